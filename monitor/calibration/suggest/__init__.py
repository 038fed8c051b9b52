"""`spcmon suggest`: proposes a settings file from a history that nobody has cleaned."""
