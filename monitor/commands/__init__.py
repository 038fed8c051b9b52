"""One file for each command. Each imports what is heavy inside the command, to keep --help quick."""
