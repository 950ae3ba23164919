"""The two failures that reach users as a message rather than a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure. Exit code 2."""


class RunError(RuntimeError):
    """A run that started and could not finish. Exit code 1."""
