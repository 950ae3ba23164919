"""The batched form of a law flies just what the law does, and the audit catches one that does not."""

import numpy as np
import pytest

import orbswarm
from orbswarm import Batch, Command, Law, laws
from orbswarm.agents.mpc.calm_batch import CalmBatch

from scenarios import cloud

STARTS = np.array([[0.0, 300 * i, 40 * i] for i in range(1, 5)])


class Unbatched(laws.Mpc):
    pass


class Homing(Law):
    def act(self, seen):
        return Command.hold(-1e-5 * seen.state[:3], seen.step_s)


class HomingBatch(Batch):
    def act(self, frames, rows):
        accels = -1e-5 * frames.states[rows, :3]
        return {row: Command.hold(accel, frames.step_s) for row, accel in zip(rows, accels, strict=True)}


class Together(Homing):
    @classmethod
    def batched(cls):
        return HomingBatch

    def act(self, seen):
        self.record(alone=1)
        return super().act(seen)


class PeekingBatch(HomingBatch):
    def act(self, frames, rows):
        return super().act(frames._replace(states=frames.states - frames.states.mean(axis=0)), rows)


class Peeking(Homing):
    @classmethod
    def batched(cls):
        return PeekingBatch


def homing(law):
    return {"duration_s": 300, "swarm": {"start": STARTS}, "guidance": {"law": law}}


def test_a_users_batch_stands_in_for_the_law_and_is_left_out_under_the_filter(fly):
    together = fly(homing(Together))
    assert together.summary["digest"] == fly(homing(Homing)).summary["digest"]
    assert together.summary["dv_mean_m_s"] > 1
    assert not len(together.table("telemetry"))
    assert len(fly(homing(Together), {"safety.filter": True}).table("telemetry"))


def test_the_audit_passes_an_honest_batch_and_fails_one_that_reads_other_rows():
    assert orbswarm.audit(homing(Together), replays=1)["batch"].status == "passed"
    found = orbswarm.audit(homing(Peeking), replays=1)
    assert (found["replay"].status, found["batch"].status) == ("passed", "failed")


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda batch, row: {99: Command()}, "row 99"),
        (lambda batch, row: {row: [1, 2, 3]}, "not a Command"),
        (lambda batch, row: batch.laws[row].record(x=1), "only a law can"),
    ],
)
def test_a_wrong_answer_is_refused_in_plain_words(fly, monkeypatch, answer, complaint):
    monkeypatch.setattr(CalmBatch, "act", lambda self, frames, rows: answer(self, rows[0]))
    with pytest.raises(orbswarm.RunError, match=complaint):
        fly("morgan-10")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"radio.loss": 0.4, "radio.latency_s": 20, "sensor.range_m": 0},
        {"radio.channel": "shared", "radio.rate_bps": 600},
        {"radio.rounds": 0},
        {"swarm.arrive_s": 4000, "drag": {"density_kg_m3": 4e-12, "spread": 0.2}},
        {"faults": [{"kind": "dead", "fraction": 0.2, "start_s": 900}, {"kind": "leak", "fraction": 0.2}]},
    ],
)
def test_mpc_flies_the_same_with_its_batch_as_without(fly, monkeypatch, changes):
    served, sense = [], CalmBatch.sense
    monkeypatch.setattr(CalmBatch, "sense", lambda *given: served.extend(rows := sense(*given)) or rows)
    changes = cloud(15) | {"seed": 4, "step_s": 60} | changes
    batched = fly("swarm-100", changes).summary
    assert len(served) > 0.3 * 15 * batched["ticks"]
    alone = fly("swarm-100", changes | {"guidance.law": Unbatched}).summary
    assert [batched[key] for key in ("digest", "packets")] == [alone[key] for key in ("digest", "packets")]
