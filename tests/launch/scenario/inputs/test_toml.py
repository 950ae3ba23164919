"""Scenario files as Windows and word processors save them."""

import pytest

from orbswarm import InputError
from orbswarm.launch.scenario.inputs.text import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_crlf_change_nothing(tmp_path, encoding):
    path = tmp_path / "scenario.toml"
    path.write_bytes('# 45° inclined\r\nstep_s = 30\r\n[swarm]\r\nstart = "départ.csv"\r\n'.encode(encoding))
    assert read_toml(path) == {"step_s": 30, "swarm": {"start": "départ.csv"}}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\start.csv"', r"data\start.csv"),
        (r'"new\target.csv"', r"new\target.csv"),
        (r'"C:\Users\me\a.csv"', r"C:\Users\me\a.csv"),
        (r'"\\server\share\a.csv"', r"\\server\share\a.csv"),
        (r'"data\\target.csv"', r"data\target.csv"),
        (r"'data\target.csv'", r"data\target.csv"),
        (r'"d\u00e9part.csv"', "départ.csv"),
    ],
)
def test_a_path_with_backslashes_means_what_was_typed(tmp_path, written, meant):
    (path := tmp_path / "scenario.toml").write_text(f"start = {written}  # the start\n")
    assert read_toml(path) == {"start": meant}


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("law = \u201cmpc\u201d", "curly quotes"),
        ("loss = 0,3", "decimal point"),
        ("loss = .3", "a digit on each side"),
        ("range_m = 2000 m", "Leave out the unit"),
        ("law = mpc", "in quotes"),
        ("on_off = True", "lower case"),
        ("loss =\u00a00.3", "non-breaking space"),
        ("seed = 2", "given twice"),
        (r'law = "laws\mine:Mine"', "forward slashes"),
    ],
)
def test_a_slip_is_named_with_its_line_and_cure(tmp_path, line, cure):
    (path := tmp_path / "scenario.toml").write_text(f"seed = 1\n{line}\nstep_s = 1\n", "utf-8")
    with pytest.raises(InputError, match=rf"scenario\.toml, line 2: .*{cure}"):
        read_toml(path)


def test_an_unknown_code_page_matters_in_values_but_not_in_comments(tmp_path):
    (path := tmp_path / "scenario.toml").write_bytes("seed = 1  # зерно\n".encode("cp1251"))
    assert read_toml(path) == {"seed": 1}
    path.write_bytes('seed = 1\nstart = "начало.csv"\n'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: .*Save the file as UTF-8"):
        read_toml(path)
