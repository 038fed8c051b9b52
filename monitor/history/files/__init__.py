"""The bytes of a history file, in any format, to tables of cells."""
