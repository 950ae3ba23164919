import numpy as np
import pytest

from orbswarm.results.folder import ATTITUDE_COLUMNS, STATE_COLUMNS


@pytest.fixture
def starting(tmp_path):
    """The changes that start a scenario from these rows: position, velocity and perhaps attitude."""

    def changes(*rows):
        lines = [["id", *(STATE_COLUMNS + ATTITUDE_COLUMNS)[: len(rows[0])]]]
        lines += [[f"b{number}", *map(str, np.array(row, float))] for number, row in enumerate(rows, 1)]
        (tmp_path / "start.csv").write_text("".join(",".join(line) + "\n" for line in lines))
        return {"swarm.start": str(tmp_path / "start.csv")}

    return changes
