"""State and jet files, as spreadsheets, MATLAB and numpy write them."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbswarm import InputError
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.launch.scenario.inputs import table, text
from orbswarm.launch.scenario.inputs.jets import read_jets
from orbswarm.launch.scenario.inputs.states import read_states

REFERENCE = Reference(Orbit(), "cw", 100.0)
HEADER = "id,x_m,y_m,z_m\n"
ROWS = "007,172.792,-1410.809,0\nZoë,-651.579,452.678,223.187\n"
CLEAN = HEADER + ROWS
POSITIONS = [[172.792, -1410.809, 0.0], [-651.579, 452.678, 223.187]]
KILOMETRES = "007,0.172792,-1.410809,0\nZoë,-0.651579,0.452678,0.223187\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(content):
        path = tmp_path_factory.getbasetemp() / "start.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def written_by_numpy(**options):
    np.savetxt(buffer := io.StringIO(), POSITIONS, **options)
    return buffer.getvalue()


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligned": "id   x [m]  y [m]  z [m]\n" + ROWS.replace(",", "   "),
    "blank rows": "\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Start of campaign 3,,,\nx, y, z in RTN\n\n" + CLEAN,
    "comments": f"# x_km,y_km,z_km before\n{HEADER}% x, y, z are relative\n# 008,1,2,3\n{ROWS}",
    "comment in another code page": "# Начало\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "order and case": "Z_M,Name,y (m),X [m]\n0,007,-1410.809,172.792\n223.187,Zoë,452.678,-651.579\n",
    "extra columns": "id,x_m,y_m,z_m,x_sigma_m,note\n" + ROWS.replace("\n", ',3,"a, b\nc"\n'),
    "pandas index": pd.read_csv(io.StringIO(CLEAN), dtype={"id": str}).to_csv(),
    "km": "id,x_km,y [km],z in kilometres\n" + KILOMETRES,
    "units row": "id,x,y,z\n-,km,[km],(km)\n" + KILOMETRES,
    "units twice": f"{HEADER},m,m,m\n{ROWS}",
    "thousands": CLEAN.replace("-1410.809", '"-1,410.809"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1410", "1.410"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "guarded ids": CLEAN.replace("007", '"=""007"""').replace("Zo", "'Zo"),
    "two files joined": CLEAN.replace("Zoë", f"\ufeff{HEADER}Zoë"),
}
NO_IDS = {
    "numpy": written_by_numpy(header="x_m y_m z_m"),
    "numpy with commas": written_by_numpy(header="x_m,y_m,z_m", delimiter=","),
    "numpy with a mismatched header": written_by_numpy(header="x_m, y_m, z_m"),
    "matlab": written_by_numpy(header="x_m_\ty_m_\tz_m_", delimiter="\t", comments="% "),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_very_same_floats_and_ids(saved, name):
    states = read_states(saved(SAME[name]), REFERENCE)
    assert (states.ids, states.positions.tolist(), states.velocities) == (("007", "Zoë"), POSITIONS, None)


@pytest.mark.parametrize("name", NO_IDS)
def test_rows_without_ids_are_numbered(saved, name):
    states = read_states(saved(NO_IDS[name]), REFERENCE)
    assert (states.ids, states.positions.tolist()) == (("sc0000", "sc0001"), POSITIONS)


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ".")]),
)
def test_what_pandas_writes_is_read_back_exactly(saved, rows, marks):
    content = pd.DataFrame(rows, columns=["x_m", "y_m", "z_m"]).to_csv(sep=marks[0], decimal=marks[1])
    assert read_states(saved(content), REFERENCE).positions.tolist() == [list(row) for row in rows]


def test_velocities_and_attitudes_come_in_si(saved):
    header = "x_m,y_m,z_m,Vx [km/s],v_y (cm/s),zdot_m_s,qw,qx,qy,qz,wx_deg_s,wy_deg_s,wz_rad_s\n"
    states = read_states(saved(header + "1,2,3,0.004,5,6,0,0,1,0,180,0,0.5"), REFERENCE)
    assert states.velocities.tolist() == [[4, 0.05, 6]]
    assert states.attitudes.tolist() == [[0, 0, 1, 0, np.pi, 0, 0.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "line 1: there are no rows"),
        ("1,2,3\n4,5,6\n", "no header"),
        ("id,x,y,z\n" + ROWS, "line 1: the column 'x' has no unit. Name it x_m or x_km"),
        ("x_ft,y_ft,z_ft\n1,2,3", "'x_ft' has a unit that is not known"),
        ("x_m,y_m,z_m\nkm,km,km\n1,2,3", "'x_m or km' has a unit that is not known"),
        ("x_m,y_m,z_m,vx,vy,vz\n1,2,3,4,5,6", "'vx' has no unit"),
        ("x_m,y_m,z_m,vx_m_s,vy_m_s\n1,2,3,4,5", "no column vz_m_s"),
        ("id,x_m,y_m\na,1,2", "no column z_m"),
        ("x_m,x_km,y_m,z_m\n1,2,3,4", "both give x"),
        (CLEAN + "c,1,NaN,3", "line 4: y_m is 'NaN'"),
        (CLEAN + "c,1,1e999,3", "line 4: y_m is '1e999'"),
        (CLEAN + "c,1,,3", "line 4: y_m is empty"),
        (CLEAN + "c,1,1e200,3", "line 4: the position is over 5,000 km"),
        (CLEAN + "c,6878137,0,0", "if these are inertial states"),
        (CLEAN + "\n007,1,2,3", "line 5: the id '007' is a duplicate, first on line 2"),
        (CLEAN + ",1,2,3", "line 4: the id is empty"),
        (CLEAN + "Total,1,2,3", "row of totals"),
        (CLEAN + "%{a},1,2,3", "could start a row or a comment"),
        (CLEAN + "#3,1,2,3", "could start a row or a comment"),
        (CLEAN + "c,1,5,2,5,3,5", "line 4: has 7 cells under 4 headings"),
        (CLEAN + '"c,1,2,3', "line 4: a quotation mark is never closed"),
        ("x_m;y_m;z_m\n1.500;200;0", "'1.500' could be a decimal or a number of thousands"),
        ('x_m,y_m,z_m\n"1,500","2,500","3,500"', "could be a decimal or a number of thousands"),
        ("x_m;y_m;z_m\n1,5;2.5;0", "Use one mark throughout"),
        ("x_m,y_m,z_m,qw,qx,qy,qz\n1,2,3,0,0,0,0", "not of unit length"),
        ((HEADER + "Союз,1,2,3").encode("cp1251"), "line 2: the id has letters in a code page"),
        (b"PK\x03\x04\x14\x00", "is a workbook"),
        (bytes(range(256)), "binary"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_refused_with_its_place(saved, content, message):
    with pytest.raises(InputError, match=r"start\.csv") as refusal:
        read_states(saved(content), REFERENCE)
    assert message in str(refusal.value)


@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.sampled_from('\n\t ",;#%.e-<[{\0é')), max_size=6))
def test_a_mangled_file_is_read_or_refused_but_never_crashes(saved, insertions):
    content = CLEAN
    for place, character in insertions:
        content = content[:place] + character + content[place:]
    try:
        assert np.isfinite(read_states(saved(content), REFERENCE).positions).all()
    except InputError as error:
        assert "start.csv" in str(error)


def test_files_past_the_limits_are_refused(saved):
    with pytest.raises(InputError, match="limit of 200,000"):
        read_states(saved("x_m,y_m,z_m\n" + "1,2,3\n" * (table.MAX_ROWS + 1)), REFERENCE)
    with pytest.raises(InputError, match="limit of 128 MB"):
        read_states(saved(b"x" * (text.MAX_FILE_BYTES + 1)), REFERENCE)


def test_jets_use_the_same_reader_and_come_as_unit_vectors(saved):
    positions, directions = read_jets(saved("Jets\nx [cm];y [cm];z [cm];Fx;Fy;Fz\n4,5;0;-2;0;3;4\n"))
    assert (positions.tolist(), directions.tolist()) == ([[0.045, 0, -0.02]], [[0, 0.6, 0.8]])
    with pytest.raises(InputError, match="line 2: the force has no usable direction"):
        read_jets(saved("x_m,y_m,z_m,force_x,force_y,force_z\n1,0,0,0,0,0\n"))


def test_a_clean_file_pays_for_no_heavy_import(saved):
    script = (
        "import sys, pathlib\n"
        "from orbswarm.launch.scenario.inputs.states import read_state_file\n"
        f"assert read_state_file(pathlib.Path({str(saved(CLEAN))!r})).ids\n"
        "assert not {'brahe', 'pandas', 'sgp4', 'scipy', 'xml'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
