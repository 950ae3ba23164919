"""State files."""

from datetime import timedelta
from pathlib import Path

import numpy as np

from ....astro.frames import states_inertial_to_rtn
from ....astro.reference import Reference
from .satellites import Satellite
from .state_file import MAX_RANGE_M, read_state_file
from .state_table import StateTable
from .text import file_error


def read_states(path: Path, reference: Reference, t_s: float = 0.0) -> StateTable:
    """The states in a file, which hold at `t_s`. The reference orbit places inertial ones in RTN."""
    content = read_state_file(path)
    return content if isinstance(content, StateTable) else _placed(path, content, reference, t_s)


def _placed(path: Path, satellites: list[Satellite], reference: Reference, t_s: float) -> StateTable:
    orbit, frame = reference.orbit, satellites[0].frame
    cure = f'Take the reference orbit from this file, with source = "{path.name}" under [orbit]'
    if reference.dynamics == "free":
        raise file_error(path, None, 'holds Earth orbits, but world.dynamics is "free". Choose "j2" or "cw"')
    if frame not in (None, orbit.frame):
        raise file_error(path, None, f"is in the frame {frame}, but orbit.frame is {orbit.frame}. {cure}")
    inertial = np.array([each.state_at(orbit.epoch + timedelta(seconds=t_s)) for each in satellites])
    states = states_inertial_to_rtn(reference.inertial(t_s)[0], inertial, j2=reference.dynamics == "j2")
    ranges_m = np.linalg.norm(states[:, :3], axis=1)
    if ranges_m.max() > MAX_RANGE_M:
        stray = satellites[ranges_m.argmax()]
        problem = f"{stray.id} is {ranges_m.max() / 1e3:,.0f} km from the reference orbit's position"
        cure = cure if ranges_m.min() > MAX_RANGE_M else "Remove it"
        raise file_error(path, stray.line, f"{problem}, and the limit is {MAX_RANGE_M / 1e3:,.0f} km. {cure}")
    attitudes = None if satellites[0].attitude is None else np.array([each.attitude for each in satellites])
    return StateTable(tuple(each.id for each in satellites), states[:, :3], states[:, 3:], attitudes)
