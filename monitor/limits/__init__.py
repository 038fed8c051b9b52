"""The limit file: its model, and how it is read and written."""
