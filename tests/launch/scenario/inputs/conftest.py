import pytest
import tomli_w

from orbswarm.launch.scenario.overrides import apply_changes
from orbswarm.launch.scenario.prepare import prepare


@pytest.fixture
def scenario_of(tmp_path):
    """A coasting scenario. `start`, `target` and `source` are the texts of files; other keys are dotted."""

    def write(start, target=None, source=None, **keys):
        table = {"duration_s": 600, "guidance": {"law": "coast"}, "swarm": {"collision_radius_m": 10}}
        keys = {key.replace("__", "."): value for key, value in keys.items()}
        for key, content in {"swarm.start": start, "swarm.target": target, "orbit.source": source}.items():
            if isinstance(content, str):
                name = "start.txt" if content == start else f"{key.partition('.')[2]}.txt"
                (tmp_path / name).write_text(content)
                keys[key] = name
            elif content is not None:
                keys[key] = content
        (tmp_path / "scenario.toml").write_text(tomli_w.dumps(apply_changes(table, keys)))
        return tmp_path / "scenario.toml"

    return write


@pytest.fixture
def prepared(scenario_of):
    return lambda *files, **keys: prepare(scenario_of(*files, **keys))
