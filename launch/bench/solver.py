"""`orbswarm solver`."""


def solver() -> None:
    """Not built yet."""
    raise NotImplementedError
