"""brahe, with the tables that it ships. It is imported only when a scenario needs it, and downloads nothing."""

import contextlib
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def brahe_with_tables() -> Iterator[Any]:
    """The module, with Earth orientation and space weather loaded."""
    import brahe

    if not brahe.get_global_eop_initialization():
        brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    if not brahe.get_global_sw_initialization():
        brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
    yield brahe
