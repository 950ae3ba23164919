import pandas
import pytest

from orbswarm.results.sweep import mean_of, share_of

from scenarios import in_a_row, write_scenario

LAW = """
    class Mine(Law):
        class Settings(Guidance):
            divisor: int = 1

        def talk(self, seen):
            return [Packet(1)]

        def hear(self, seen, inbox):
            self.heard = getattr(self, "heard", 0) + len(inbox)

        def act(self, seen):
            return Command.hold([1e-4 * getattr(self, "heard", 0) / self.settings.divisor, 0, 0], 1)
"""
GRID = ["--grid", "radio.loss=0,0.5", "--grid", "guidance.divisor=1,0", "--out", "out"]


def test_intervals_match_the_tables():
    assert share_of([False] * 20) == pytest.approx((0, 0, 0.1611), abs=1e-4)
    assert mean_of([1.0, 2.0, 3.0, None]) == pytest.approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3)


@pytest.mark.ray
def test_a_sweep_records_failures_goes_on_and_resumes(cli, tmp_path, fly):
    scenario = write_scenario(tmp_path / "case", in_a_row(3), law=LAW)
    assert "4 of 8 runs failed" in cli("sweep", scenario, *GRID, "--seeds", 2).stdout
    first = pandas.read_csv(tmp_path / "out/sweep.csv")
    assert first.status.tolist() == ["complete", "complete", "failed", "failed"] * 2
    assert "ZeroDivisionError" in first.error[2]
    assert first.digest[5] == fly(scenario, {"radio.loss": 0.5}, seed=2).summary["digest"]

    assert "4 of 12 runs are already done" in cli("sweep", scenario, *GRID, "--seeds", 3, "--backend", "inline").stderr
    second = pandas.read_csv(tmp_path / "out/sweep.csv")
    assert len(second) == 12
    assert second.wall_s[0] == first.wall_s[0]
    assert (tmp_path / "out/sweep.html").is_file()


def test_a_wide_table_keeps_one_line_for_each_row_in_a_pipe(cli, tmp_path):
    grid = ["--grid", "sensor.relative_position_noise_m=0,1", "--grid", "sensor.relative_velocity_noise_m_s=0"]
    scenario = write_scenario(tmp_path / "case", in_a_row(3), law=LAW)
    _, *lines = cli("sweep", scenario, *grid, "--seeds", 2, "--backend", "inline").stdout.splitlines()
    assert "sensor.relative_position_noise_m" in lines[0]
    assert "sensor.relative_velocity_noise_m_s" in lines[0]
    assert [line.count(")") for line in lines[2:4]] == [2, 2]


def test_a_misspelt_key_is_refused_before_anything_runs(cli, tmp_path):
    assert "Did you mean loss" in cli("sweep", "morgan-10", "--grid", "radio.los=0,1", code=2).stderr
    assert not list(tmp_path.iterdir())
