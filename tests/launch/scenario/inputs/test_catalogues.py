"""A few satellites out of a list of many."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from orbswarm import InputError

KEYS = "OBJECT_NAME,NORAD_CAT_ID,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE"
KEYS += ",ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR"
STRANGER = "STRANGER,90003,1999-025A,2026-03-04T12:00:00,14.2,0.002,51,200,10,150,0.0001"
WREN = "WREN (B-1),100001,2026-901A,2026-03-04T12:00:00,15.1,0.0012,97.6,40,80,20.00,0.0001"
LARK = "LARK (B-2),90002,2026-901B,2026-03-04T12:00:00,15.1,0.0012,97.6,40,80,20.01,0.0001"
EMBER = "EMBER,90004,2026-902A,2026-03-04T12:00:00,15.9,0.0015,98,100,270,90,0.045"
STALE = "STALE,90005,1970-001A,2020-03-04T12:00:00,14.2,0.002,51,200,10,150,0.0001"
DAMAGED = "DAMAGED,90006,1970-002A,2026-03-04T12:00:00,14.2,oops,51,200,10,150,0.0001"
ROWS = [STRANGER, DAMAGED, WREN, STALE, STRANGER, LARK]
PAIR = ("WREN (B-1)", "LARK (B-2)")
TARGET = "id,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s\n{},0,0,0,0,0,0\n{},0,800,0,0,0,0"


def fields(row):
    return dict(zip(KEYS.split(","), row.split(","), strict=True))


def tle_lines(row):
    _, number, designator, epoch, motion, eccentricity, *angles, _ = row.split(",")
    i, node, perigee, anomaly = (f"{float(each):8.4f}" for each in angles)
    number, day = number.replace("10000", "A000"), datetime.fromisoformat(epoch).strftime("%y%j")
    return [
        fix_checksum(
            f"1 {number}U {designator[2:].replace('-', ''):8} {day}.50000000  .00001000  00000+0  10000-3 0  999"
        ),
        fix_checksum(f"2 {number} {i} {node} {eccentricity[2:]:0<7} {perigee} {anomaly} {float(motion):11.8f}   10"),
    ]


def as_csv(rows):
    return "\n".join([KEYS, *rows])


def as_xml(rows):
    tags = ("".join(f"<{key}>{value}</{key}>" for key, value in fields(row).items()) for row in rows)
    return f"<ndm>{''.join(f'<omm><body><segment>{each}</segment></body></omm>' for each in tags)}</ndm>"


FORMATS = {
    "csv": as_csv,
    "xml": as_xml,
    "json": lambda rows: json.dumps({"data": list(map(fields, rows))}),
    "kvn": lambda rows: "\n".join(
        f"{key} = {value}" for row in rows for key, value in ({"CCSDS_OMM_VERS": 2} | fields(row)).items()
    ),
    "tle": lambda rows: "\n".join(line for row in rows for line in (row.split(",")[0], *tle_lines(row))),
}


@pytest.mark.parametrize("form", FORMATS)
def test_objects_that_are_not_wanted_cannot_fail_the_run(prepared, form):
    catalogue = FORMATS[form](ROWS)
    flight = prepared(catalogue, source=catalogue, swarm__select=["2026-901*"])
    first, second = (np.array(Satrec.twoline2rv(*tle_lines(row)).sgp4_tsince(0)[1]) for row in (WREN, LARK))
    assert flight.ids == PAIR
    assert flight.mission.starts[0] == pytest.approx(np.zeros(6), abs=1e-6)
    assert np.linalg.norm(flight.mission.starts[1, :3]) == pytest.approx(1e3 * np.linalg.norm(first - second), abs=1e-3)
    with pytest.raises(InputError, match=r"oops|not line 2"):
        prepared(catalogue, source=catalogue, swarm__select=["WREN*", "DAMAGED"])


@pytest.mark.parametrize("form", ["tle", "csv"])
@pytest.mark.parametrize("name", ["wren (b-1)", "2026-901A", "26901A", "2026-901-A", 100001, "A0001", "W*"])
def test_an_object_is_found_by_any_of_its_names(prepared, form, name):
    catalogue = FORMATS[form](ROWS)
    flight = prepared(catalogue, source=catalogue, orbit__object=name, swarm__select=["90002", name])
    assert flight.ids == PAIR[::-1]
    assert flight.mission.starts[1] == pytest.approx(np.zeros(6), abs=1e-6)


@pytest.mark.parametrize("assignment", ["none", "hungarian"])
@pytest.mark.parametrize("names", [PAIR, ("2026-901A", "90002")])
def test_the_targets_ids_choose_who_flies(prepared, names, assignment):
    keys = {"orbit.object": 100001, "swarm.assignment": assignment, "guidance.law": "two-burn"}
    flight = prepared(as_csv(ROWS), TARGET.format(*names), as_csv(ROWS), **keys)
    assert flight.ids == PAIR
    assert flight.mission.formations[0].states[:, 1].tolist() == [0, 800]
    assert "which leaves out STRANGER, DAMAGED and STALE" in flight.notes[0]


def test_debris_with_a_law_of_its_own_flies_without_a_target(prepared):
    catalogue = as_csv(ROWS)
    target = TARGET.format(*PAIR).rpartition("\n")[0]
    flight = prepared(
        catalogue,
        target,
        catalogue,
        orbit__object=100001,
        guidance__law="two-burn",
        spacecraft={"LARK*": {"law": "coast"}},
    )
    assert (flight.ids, flight.cooperative.tolist()) == (PAIR, [True, False])


def test_a_catalogue_can_be_the_target_too(prepared):
    catalogue = as_csv(ROWS)
    formation = prepared(catalogue, catalogue, catalogue, swarm__select=["*(B-?)"]).mission.formations[0]
    assert formation.ids == PAIR
    assert formation.states[1, 1] - formation.states[0, 1] == pytest.approx(6915e3 * np.radians(0.01), abs=5)


@pytest.mark.parametrize(
    ("target", "keys", "message"),
    [
        (None, {}, "STRANGER is .* km from .* list them in swarm.select"),
        (None, {"swarm.select": ["WREN"]}, r"swarm.select: start.txt has no object named 'WREN'. Did you mean WREN \("),
        (TARGET.format(PAIR[0], "LRAK (B-2)"), {}, r"no object named 'LRAK \(B-2\)'. Did you mean LARK"),
    ],
)
def test_a_choice_that_fails_says_how_to_choose(prepared, target, keys, message):
    with pytest.raises(InputError, match=message):
        prepared(as_csv(ROWS), target, as_csv(ROWS), orbit__object=100001, **keys)


def test_rows_of_a_plain_table_can_be_selected(prepared):
    assert prepared("id,x_m,y_m,z_m\na1,0,0,0\nb,0,oops,0\na2,0,50,0", swarm__select="a*").ids == ("a1", "a2")


@pytest.mark.parametrize("form", ["tle", "csv"])
def test_a_history_is_one_object_and_gives_its_nearest_element_set(prepared, form):
    before = WREN.replace("03-04", "03-01").replace("WREN (B-1)", "OBJECT A").replace("20.00", "99")
    history = FORMATS[form]([before, WREN, before.replace("03-01", "02-20")])
    newest = prepared(history, source=history)
    assert (newest.ids, newest.scenario.orbit) == (
        PAIR[:1],
        prepared(history, source=FORMATS[form]([WREN])).scenario.orbit,
    )
    assert "has 3 element sets. That of 2026-03-04T12:00:00Z is used" in newest.notes[0]
    epoch = datetime(2026, 3, 2, tzinfo=UTC)
    earlier = prepared(history, source=FORMATS[form]([before]), orbit__epoch=epoch)
    assert earlier.mission.starts[0] == pytest.approx(np.zeros(6), abs=1e-6)


def test_an_epoch_in_two_fields_and_a_name_with_a_hard_space_change_nothing(prepared):
    whole = FORMATS["json"]([WREN.replace("12:00:00", "12:00:00.25")])
    split = whole.replace(':00.25"', ':00", "EPOCH_MICROSECONDS": "250000"').replace("WREN ", "WREN\u00a0")
    flight = prepared(f"```json\n{split}\n```", source=whole)
    assert flight.ids == PAIR[:1]
    assert flight.mission.starts[0] == pytest.approx(np.zeros(6), abs=1e-6)


def test_a_made_up_cluster_may_share_one_number(prepared):
    cluster = FORMATS["tle"]([WREN.replace("100001", "90002"), LARK])
    assert prepared(cluster, source=cluster).ids == PAIR


@pytest.mark.parametrize("days", [2, 3, 5, 10, 25])
def test_what_has_decayed_stays_decayed(prepared, days):
    with pytest.raises(InputError, match="SGP4 cannot place EMBER"):
        prepared("x_m,y_m,z_m\n0,0,0", source=as_csv([EMBER]), orbit__epoch=datetime(2026, 3, 4 + days, 12, tzinfo=UTC))


def test_under_cw_the_object_is_the_origin_and_a_run_folder_flies_again(scenario_of, fly):
    keys = {"duration_s": 5700, "guidance.law": "two-burn", "swarm.select": list(PAIR)}
    scenario = scenario_of(as_csv(ROWS), TARGET.format(*PAIR), as_csv(ROWS), **keys)
    cw, j2 = (fly(scenario, {"world.dynamics": each, "swarm.arrive_s": 4000}) for each in ("cw", "j2"))
    assert cw.history().states[0, 0] == pytest.approx(np.zeros(6), abs=1e-6)
    assert cw.summary["dv_mean_m_s"] == pytest.approx(j2.summary["dv_mean_m_s"], rel=0.2)
    assert fly(cw.folder).summary["digest"] == cw.summary["digest"]
