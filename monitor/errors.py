"""Errors that reach the user as one message, with no traceback."""


class InputError(ValueError):
    """Bad input, usage or set-up. The message names the cause and the fix. Exit status 2."""


class NoRows(InputError):
    """A table has a header at most. That is an error in a history, but not in a list that may be empty."""


class ServiceError(RuntimeError):
    """Something outside the input failed, such as the broker. Exit status 1."""
