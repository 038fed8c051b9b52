"""The text of cells to numbers, units and times."""
