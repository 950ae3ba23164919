"""`orbswarm assignment`."""


def assignment() -> None:
    """Not built yet."""
    raise NotImplementedError
