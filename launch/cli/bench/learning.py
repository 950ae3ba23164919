"""`orbswarm bench learning`."""

import importlib.util
import json

from ....core.errors import InputError
from ..options import Json


def learning(as_json: Json = False) -> None:
    """Agent-steps a second in the PettingZoo environment, and what a reset costs."""
    if importlib.util.find_spec("pettingzoo") is None:
        raise InputError('bench learning needs PettingZoo. Install it with: pip install pettingzoo (the extra "rl")')
    from ...bench.stepping import time_environment
    from ..display import print_table

    rows = [time_environment(count) for count in (10, 100)]
    if as_json:
        print(json.dumps({"sizes": rows}, indent=1))
        return
    headings = ("agents", "agent-steps a second", "a reset, in steps")
    print_table(headings, [list(row.values()) for row in rows], "Medians in one process. Each reset has a new seed")
