"""Following long work as it goes."""


class Observer:
    """This one does nothing. The progress bar is another."""

    def tell(self, news: str) -> None:
        pass

    def compiling(self, done: int, total: int) -> None:
        """Before the work itself, on a first run."""

    def advance(self, done: int, total: int) -> None:
        pass
