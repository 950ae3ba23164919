import json

import numpy as np
import pytest

from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.launch.tools.assign import assign_slots

pytestmark = pytest.mark.parametrize("mode", ["hungarian", "auction"])
ALTITUDE_KM = 6878 - 6378.137


def cloud(count):
    return {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}


def swarm(mode, count, slots=None, **changes):
    return {
        "swarm.start": cloud(count),
        "swarm.target": cloud(slots or count),
        "swarm.assignment": mode,
        "guidance.law": "two-burn",
        "duration_s": 2000,
    } | {key.replace("__", "."): value for key, value in changes.items()}


def slots_after(ticks, changes):
    flight = prepare("word-300", changes)
    backend = InlineBackend(flight)
    backend.start(None)
    backend.fly(0, ticks)
    return flight, [debrief.slot and debrief.slot[1] for debrief in backend.debrief()]


def over_optimum(flight, slots):
    """By `orbswarm assign`, on the positions alone."""
    starts, targets = flight.mission.starts[:, :3], flight.mission.formations[0].states[:, :3]
    problem = {"altitude_km": ALTITUDE_KM, "duration_s": flight.scenario.duration_s}
    pairs = [(start, slot) for start, slot in enumerate(slots) if slot is not None]
    assert len({slot for _, slot in pairs}) == len(pairs) == min(len(starts), len(targets))
    flown = sum(assign_slots(starts[start], targets[slot], **problem).total_dv_m_s for start, slot in pairs)
    return flown / assign_slots(starts, targets, **problem).total_dv_m_s - 1


def filled(summary):
    """How many slots have one living spacecraft in them. None may have two."""
    rows = [row for row in summary["spacecraft"] if row["alive"] and row["target"]]
    assert len({row["target"] for row in rows}) == len(rows)
    assert max(row["terminal_error_m"] for row in rows) < 1
    return len(rows)


@pytest.mark.parametrize(("duration_s", "loss", "ticks"), [(2000, 0, 1), (5677, 0, 1), (5677, 0.3, 4)])
def test_a_hundred_reach_the_central_optimum_over_several_hops(mode, duration_s, loss, ticks):
    flight, slots = slots_after(ticks, swarm(mode, 100, duration_s=duration_s, radio__loss=loss))
    assert np.ptp(flight.mission.starts[:, 1]) > 1.5 * flight.scenario.radio.range_m
    assert over_optimum(flight, slots) == pytest.approx(0, abs=1e-9 if mode == "hungarian" else 0.01)


@pytest.mark.parametrize("slots", [1, 12, 30])
def test_spacecraft_and_slots_need_not_be_as_many(mode, slots):
    assert over_optimum(*slots_after(1, swarm(mode, 20, slots))) < 0.01


def test_news_crosses_a_lossy_chain(mode):
    chain = {"shape": "line", "count": 20, "spacing_m": 200}
    changes = swarm(mode, 20, swarm__start=chain, radio__range_m=250, radio__loss=0.3, step_s=10)
    assert over_optimum(*slots_after(12, changes)) < 0.01


def test_without_a_radio_nobody_learns_of_the_others(mode):
    flight, slots = slots_after(8, swarm(mode, 20, radio__loss=1.0))
    targets, problem = flight.mission.formations[0].states[:, :3], {"altitude_km": ALTITUDE_KM, "duration_s": 2000}
    assert slots == [assign_slots(start[:3], targets, **problem).pairs[0] for start in flight.mission.starts]
    assert len(set(slots)) < 20


def test_a_narrow_radio_is_not_flooded(fly, mode):
    summary = fly("word-300", swarm(mode, 20, radio__rate_bps=2400, radio__queue_bytes=2000, step_s=10)).summary
    assert filled(summary) == 20
    assert not any(summary["packets"]["dropped"].get(cause) for cause in ("transmit_queue", "receive_queue"))


def test_noise_and_a_long_blackout_move_nobody(fly, mode):
    noise = {"sensor__position_noise_m": 0.1, "sensor__velocity_noise_m_s": 1e-4, "thruster__magnitude_error": 0.02}
    blackout = {"kind": "blackout", "start_s": 30, "end_s": 1000}
    summary = fly("word-300", swarm(mode, 20, **noise), faults=[blackout]).summary
    assert summary["counts"]["slot_changes"] == 0


@pytest.mark.parametrize("slots", [15, 20, 25])
def test_groups_that_chose_apart_settle_it_when_they_meet(fly, mode, slots):
    partition = {"kind": "partition", "fraction": 0.5, "end_s": 900}
    summary = fly("word-300", swarm(mode, 20, slots, radio__loss=0.3), faults=[partition]).summary
    assert filled(summary) == min(20, slots)
    assert summary["counts"]["slot_changes"] > 0


@pytest.mark.parametrize(("silence_s", "expected"), [(400, 8), (np.inf, 7)])
def test_a_spare_takes_the_slot_of_the_dead_once_it_is_released(fly, mode, silence_s, expected):
    changes = swarm(mode, 10, 8, assignment__silence_s=silence_s)
    flight, slots = slots_after(1, changes)
    death = {"kind": "dead", "agents": [flight.ids[slots.index(0)]], "start_s": 200}
    assert filled(fly("word-300", changes, faults=[death]).summary) == expected


def test_with_mpc_it_saves_fuel_without_a_breach(fly, mode):
    changes = swarm(mode, 25, guidance__law="mpc", duration_s=5677, swarm__collision_radius_m=150)
    fixed = fly("word-300", changes | {"swarm.assignment": "none"}).summary
    chosen = fly("word-300", changes).summary
    assert (filled(chosen), chosen["breaches"]) == (25, 0)
    assert chosen["dv_mean_m_s"] < 0.6 * fixed["dv_mean_m_s"]


@pytest.mark.parametrize("access", ["csma", "aloha", "tdma"])
def test_on_a_shared_channel_every_slot_is_filled_and_the_talk_dies_down(fly, mode, access):
    radio = {"radio__channel": "shared", "radio__access": access, "radio__rate_bps": 2400, "radio__range_m": 3000}
    run = fly("word-300", swarm(mode, 20, duration_s=4000, step_s=30, **radio))
    loads = run.table("links")["channel_load"]
    assert (filled(run.summary), run.summary["notes"]) == (20, [])
    assert loads[len(loads) // 2 :].mean() < 0.06 < loads.max()


def test_nobody_waits_for_debris(mode):
    debris = {"sc000[12]": {"law": "coast"}}
    flight, slots = slots_after(1, swarm(mode, 12, 10, spacecraft=debris))
    assert [i for i, slot in enumerate(slots) if slot is None] == [flight.ids.index(f"sc000{i}") for i in (1, 2)]
    assert sorted(slot for slot in slots if slot is not None) == list(range(10))


@pytest.mark.parametrize("tick", [2, 30])
def test_a_checkpoint_in_mid_negotiation_changes_nothing(mode, tick):
    changes = swarm(mode, 8, radio__latency_s=1, radio__loss=0.2, swarm__arrive_s=1500)
    flight = prepare("word-300", changes, [{"kind": "partition", "fraction": 0.5, "end_s": 850}])
    first, second, end = InlineBackend(flight), InlineBackend(flight), flight.world.clock.ticks
    first.start(None)
    first.fly(0, tick)
    second.start(first.capture(tick))
    assert first.fly(tick, end).tally.digest == second.fly(tick, end).tally.digest
    assert first.debrief() == second.debrief()


def test_the_benchmark_reports_rounds_and_bytes(capsys, mode):
    from orbswarm.launch.cli.bench.assignment import assignment

    assignment(quick=True, as_json=True)
    rows = [row for row in json.loads(capsys.readouterr().out)["agreement"] if row["mode"] == mode]
    assert [row["agreed"] and row["over_optimum_percent"] < 1 for row in rows] == [True, True]
    assert rows[0]["rounds"] > 1
    assert rows[0]["bytes_per_spacecraft"] < rows[1]["bytes_per_spacecraft"]
