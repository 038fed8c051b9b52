"""One file for each built-in chart. Files that begin with an underscore are shared parts."""
