"""The two failures that reach users as a message rather than a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure. Exit code 2."""


class RunError(RuntimeError):
    """A run that started and could not finish. Exit code 1."""


class ActorLostError(Exception):
    """A process of the run died. The driver may start the backend again from a checkpoint."""
