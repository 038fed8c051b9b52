"""What each column of a table is for, and the streams that the columns make."""
