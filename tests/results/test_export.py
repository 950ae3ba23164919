"""CSV as pandas reads it, and OEM as brahe does."""

import brahe
import numpy as np
import pandas as pd
import pytest
from brahe.ccsds import OEM

from orbswarm import InputError
from orbswarm.launch.scenario.inputs.states import read_states
from orbswarm.results.export import write_exports
from orbswarm.results.export_csv import as_text
from orbswarm.results.export_oem import oem_paths
from orbswarm.results.run import read_reference


@pytest.fixture(autouse=True)
def _static_earth_orientation():
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())


def test_csv_keeps_every_bit_and_guards_every_id(troubled, tmp_path):
    for path in write_exports(troubled, ["csv"], tmp_path, overwrite=False)["csv"]:
        read, table = pd.read_csv(path, float_precision="round_trip"), troubled.table(path.stem)
        assert list(read) == list(table)
        for column in table.select_dtypes("number"):
            assert np.array_equal(read[column], table[column], equal_nan=True)
        for column in {"id", "id_a", "id_b", "target"} & set(table):
            assert list(read[column].str.removeprefix("'")) == list(table[column])
            assert read[column].str.match("'|Zoë").all()


@pytest.mark.parametrize("cell", ["007", "1e5", "1-2", "=A1", "+a", "-a", "@a", "\t=a", "Sep 2", "TRUE", "'a"])
def test_what_a_spreadsheet_would_evaluate_is_guarded(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["sc0001", "mars1", "Zoë", "true north", ""])
def test_plain_text_is_left_alone(cell):
    assert as_text(cell) == cell


def test_exported_targets_can_start_a_scenario(troubled, tmp_path):
    write_exports(troubled, ["csv"], tmp_path, overwrite=False)
    assert read_states(tmp_path / "targets.csv", read_reference(troubled)).ids == troubled.ids


@pytest.mark.parametrize(
    ("dynamics", "frame", "written"), [("j2", "EME2000", "EME2000"), ("cw", "GCRF", "GCRF"), ("j2", "TEME", "EME2000")]
)
def test_brahe_reads_the_oem_with_its_frame_times_and_states(fly, line_of_six, tmp_path, dynamics, frame, written):
    run = fly(line_of_six, {"world.dynamics": dynamics, "orbit.frame": frame})
    paths = write_exports(run, ["oem"], tmp_path, overwrite=False)["oem"]
    chief, deputy = (OEM.from_file(str(paths[number])).segments[0] for number in (0, 4))
    assert (deputy.object_name, deputy.ref_frame, deputy.time_system) == ("MAR1", written, "UTC")

    history, start = run.history(), brahe.Epoch("2026-12-31T23:55:00.125Z")
    assert [state.epoch - start for state in deputy.states] == pytest.approx(history.t_s, abs=1e-7)
    assert deputy.stop_time - brahe.Epoch("2027-01-01T00:05:00.375Z") == pytest.approx(0, abs=1e-7)

    chiefs, deputies = (np.array([[*s.position, *s.velocity] for s in each.states]) for each in (chief, deputy))
    elements = np.array([6878e3, 0, 45, 60, 0, 0])
    state = brahe.state_koe_to_eci(elements, brahe.AngleFormat.DEGREES)
    if frame == "TEME":  # the two sets of Earth orientation differ by centimetres
        state = brahe.state_gcrf_to_eme2000(brahe.state_teme_to_gcrf(start, state))
    assert chiefs[0] == pytest.approx(state, abs=0.05 if frame == "TEME" else 1e-4)
    # The first spacecraft rides the origin. brahe's RTN leaves out the frame's roll under J2: under 1 mm/s.
    relative = np.array([brahe.state_eci_to_rtn(*pair) for pair in zip(chiefs, deputies, strict=True)])
    assert relative[:, :3] == pytest.approx(history.states[:, 4, :3], abs=1e-4)
    assert relative[:, 3:] == pytest.approx(history.states[:, 4, 3:], abs=2e-3 if dynamics == "j2" else 1e-8)


def test_oem_files_stay_in_their_folder_and_apart_on_any_file_system(tmp_path):
    paths = oem_paths(["../a", "a", "A", "a-1", "CON", "衛星", "星"], tmp_path)
    assert {path.parent for path in paths} == {tmp_path}
    assert len({path.stem.lower() for path in paths} - {"con"}) == 7


def test_deep_space_has_no_oem(fly, line_of_six, tmp_path):
    run = fly(line_of_six, {"world.dynamics": "free"})
    assert list(write_exports(run, [], tmp_path, overwrite=False)) == ["csv"]
    with pytest.raises(InputError, match="an OEM needs an orbit"):
        write_exports(run, ["oem"], tmp_path, overwrite=False)


def test_the_command_replaces_no_file_of_the_users_unasked(cli, troubled, tmp_path):
    (tmp_path / "targets.csv").write_text("mine")
    assert "--overwrite" in cli("export", troubled.folder, "--out", ".", code=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "6 OEM files" in cli("export", troubled.folder, "--out", ".", "--overwrite").stdout
