"""`orbswarm bandit`."""


def bandit() -> None:
    """Not built yet."""
    raise NotImplementedError
