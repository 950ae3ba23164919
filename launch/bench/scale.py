"""`orbswarm scale`."""


def scale() -> None:
    """Not built yet."""
    raise NotImplementedError


def peer() -> None:
    raise NotImplementedError
