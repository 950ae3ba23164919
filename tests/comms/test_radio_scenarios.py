"""The radio as a user meets it: through scenarios, laws and commands."""

import copy
import pickle

import numpy as np
import pytest

from orbswarm import InputError, Packet, RunError
from orbswarm.comms.link_log import Ledger
from orbswarm.core import snapshot
from orbswarm.launch.run.checking import findings
from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.results.report.radio_panels import radio_panels
from orbswarm.results.report.view import read_views

from scenarios import in_a_row, write_scenario

# It steers by all that it hears and notices, so that the digest depends on every detail of the channel.
TALKER = """
    class Mine(Law):
        class Settings(Guidance):
            size: int = 200
            delay_s: float | None = None

        push = 0.0

        def talk(self, seen):
            to = [None, (self.craft.number + 1) % len(self.craft.roster)]
            return [Packet(bytes(self.settings.size), each, delay_s=self.settings.delay_s) for each in to]

        def hear(self, seen, inbox):
            self.push += sum(message.sender + message.sent_s for message in inbox)

        def act(self, seen):
            return Command.hold([1e-9 * self.push, 1e-6 * sum(seen.radio or ()), 0], seen.step_s)
"""
SHARED = {"channel": "shared", "rate_bps": 2000, "range_m": 250, "retries": 1}


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path, in_a_row(6), law=TALKER, radio=SHARED)


def test_a_packet_without_a_delay_is_the_tuple_that_it_always_was():
    body, to, topic = packet = Packet("hello", 3)
    assert (packet, Packet._make(packet), packet.delay_s) == (("hello", 3, 0), (body, to, topic), None)
    assert packet._replace(topic=2)._asdict() == {"body": "hello", "to": 3, "topic": 2}


def test_a_delay_survives_every_kind_of_copy():
    original, restored = Ledger(), Ledger()  # any object of ours will do
    original.packet = packet = Packet("hello", delay_s=0.0)
    snapshot.restore(restored, snapshot.capture(original))
    copies = [packet._replace(to=1), copy.deepcopy(packet), pickle.loads(pickle.dumps(packet)), restored.packet]
    assert [each.delay_s for each in copies] == [0.0] * 4


@pytest.mark.parametrize("delay_s", [-1, 10])
def test_a_delay_outside_the_tick_is_refused(fly, scenario, delay_s):
    with pytest.raises(RunError, match=r"delay_s = .* less than step_s \(10\)"):
        fly(scenario, {"guidance.delay_s": delay_s})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"radio.rate_bps": np.inf}, "radio.rate_bps .* needs a finite rate_bps"),
        ({"radio.access": "tdma", "radio.slot_s": 0.01}, "radio.slot_s .* at least 0.129"),
        ({"faults": [{"kind": "jam", "power_w": 1}]}, r"faults.0.power_w .* needs \[radio.link\]"),
        ({"faults": [{"kind": "jam"}]}, "either radius_m or"),
        ({"spacecraft.s2.radio.access": "aloha"}, "s2 has a radio.access of its own"),
        ({"spacecraft.s2.radio.link.power_w": 1}, "s2 has a link budget, and the other"),
        ({"radio.link.power_w": 1, "spacecraft.s2.radio.link.frequency_hz": 1e9}, "only one channel"),
    ],
)
def test_what_cannot_work_is_refused(scenario, changes, said):
    with pytest.raises(InputError, match=said):
        prepare(scenario, changes)


def test_keys_that_do_nothing_get_a_note(scenario):
    assert prepare(scenario).notes == ()
    assert "radio.retries is ignored" in prepare(scenario, {"radio.channel": "ideal"}).notes[0]
    assert "radio.slot_s is ignored" in prepare(scenario, {"radio.slot_s": 1}).notes[0]


def test_check_gives_the_budget_and_the_load_that_the_flight_then_has(fly, scenario):
    link = {"radio.link.power_w": 1e-6, "radio.link.noise_temperature_k": 290, "radio.retries": 0}
    found = {each.name: each for each in findings(prepare(scenario, link))}
    # -60 dBW - 100.05 dB + 228.60 - 24.62 - 33.01 dBHz
    assert "Eb/N0 is 10.91 dB" in found["Link budget"].detail
    assert "useful range is 1,163 m" in found["Link budget"].detail
    assert "expected load of 0.24" in found["The channel has room"].detail
    packets = fly(scenario, link | {"guidance.size": 42}).summary["packets"]  # two packets of 50 bytes
    assert packets["channel_load"] == pytest.approx(0.24, rel=0.05)


def test_an_overloaded_or_jammed_channel_ends_in_drops_and_a_note(fly, scenario):
    jam = {"kind": "jam", "radius_m": 1e4, "start_s": 900}
    run = fly(scenario, {"guidance.size": 2000, "radio.queue_bytes": 5000, "duration_s": 1000, "faults": [jam]})
    assert [note.split(":")[0] for note in run.summary["notes"]] == ["The radio was jammed", "The radio was overloaded"]
    assert run.table("links")["waiting"].max() <= 6 * 2
    panel = next(each for each in radio_panels(read_views([run.folder])[0]) if each.title == "Channel load")
    assert np.mean(panel.series[0].y) == pytest.approx(100 * run.summary["packets"]["channel_load"])


def test_a_restart_changes_nothing(scenario):
    prepared = prepare(scenario)
    first, second = InlineBackend(prepared), InlineBackend(prepared)
    first.start(None)
    first.fly(0, 4)
    second.start(first.capture(4))
    one, other = first.fly(4, 10), second.fly(4, 10)
    assert (one.tally.digest, one.ledger) == (other.tally.digest, other.ledger)
    assert min(one.ledger.repeats, one.ledger.dropped["collision"]) > 0


@pytest.mark.ray
def test_nor_does_the_placement(fly, scenario):
    inline, placed = fly(scenario).summary, fly(scenario, backend="ray", workers=2).summary
    assert (placed["digest"], placed["packets"]) == (inline["digest"], inline["packets"])
