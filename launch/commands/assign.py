"""`orbswarm assign`."""


def assign() -> None:
    """Not built yet."""
    raise NotImplementedError
