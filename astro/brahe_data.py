"""brahe, with the tables that it ships. It is imported only when a scenario needs it, and downloads nothing.

brahe keeps Earth orientation and space weather in globals that can be set but not fetched. So where the user's program
has set its own, they are left alone, and the work is done in a second process. The results are the same.
"""

import atexit
import contextlib
import functools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..core.errors import RunError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_USUAL_NUTATION = "IAU 2006/2000A"
_left: dict[str, object] = {"orientation": None, "weather": None}
"""How the globals looked when this module last set them. None stands for not set."""
_lock = threading.RLock()


class SteadyWeather(NamedTuple):
    f107_sfu: float
    ap: float


def with_tables(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Marks a module's function that needs brahe's Earth orientation, or calls `space_weather`.

    It may be run in another process, so it takes and returns plain values, and none of brahe's objects.
    """

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        import brahe

        with _lock:
            if _globals(brahe) != _left or str(brahe.get_precession_nutation_model()) != _USUAL_NUTATION:
                return _elsewhere(wrapper, args, kwargs)
            if _left["orientation"] is None:
                brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
                _left.update(_globals(brahe))
            return function(*args, **kwargs)

    return wrapper


@contextlib.contextmanager
def space_weather(steady: SteadyWeather | None = None) -> Iterator[None]:
    """Within a function marked `with_tables`: these indices, or else those of the table."""
    import brahe

    if steady:
        brahe.set_global_space_weather_provider(
            brahe.StaticSpaceWeatherProvider.from_values(0.0, steady.ap, steady.f107_sfu, steady.f107_sfu, 0)
        )
    elif _left["weather"] is None:
        brahe.set_global_space_weather_provider(weather_table())
        _left.update(_globals(brahe))
    try:
        yield
    finally:
        if steady:  # or the user's own later calls would get them unawares
            brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider())
            _left["weather"] = None


@functools.cache
def weather_table() -> Any:
    import brahe

    return brahe.FileSpaceWeatherProvider.from_default_file()


def _globals(brahe: Any) -> dict[str, object]:
    orientation = weather = None
    if brahe.get_global_eop_initialization():
        settings = brahe.get_global_eop_interpolation(), brahe.get_global_eop_extrapolation()
        orientation = brahe.get_global_eop_type(), brahe.get_global_eop_len(), brahe.get_global_eop_mjd_max(), settings
    if brahe.get_global_sw_initialization():
        ends = brahe.get_global_sw_mjd_last_observed(), brahe.get_global_sw_extrapolation()
        weather = brahe.get_global_sw_type(), brahe.get_global_sw_len(), ends
    return {"orientation": orientation, "weather": weather}


def _elsewhere(function: Callable[..., _Result], args: Any, kwargs: Any) -> _Result:
    process, request = _second_process(os.getpid()), pickle.dumps((function, args, kwargs))
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request)
        process.stdin.flush()
        result, error = pickle.load(process.stdout)
    except BaseException as failure:  # an answer may still be on its way, and would be taken for the next
        process.kill()
        _second_process.cache_clear()
        if isinstance(failure, EOFError | OSError):
            raise RunError("the process that holds brahe's own tables has stopped. Try again") from None
        raise
    if error:
        raise error
    return result


@functools.cache
def _second_process(parent: int) -> "subprocess.Popen[bytes]":
    """One for each parent, so that a forked program does not share the pipes."""
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import _serve; _serve()"
    pipe = subprocess.PIPE
    process = subprocess.Popen([sys.executable, "-c", program], stdin=pipe, stdout=pipe, start_new_session=True)
    atexit.register(process.__exit__, None, None, None)
    return process


def _serve() -> None:
    """Answer calls until the parent closes the pipe."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            function, args, kwargs = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((function(*args, **kwargs), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            answers.write(answer)
            answers.flush()
