import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbswarm.agents.assignment.market import market_at
from orbswarm.agents.assignment.notices import Board
from orbswarm.agents.assignment.pricing import Pricing
from orbswarm.agents.assignment.trading import Ticket, Trader, Verdict
from orbswarm.comms.records import RAW, Inbox
from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare

from .test_choosers import filled, over_optimum, slots_after, swarm


def overhear(board, own, sender, ticket, offer, tick):
    speaker = Trader(sender, 0)
    speaker.ticket, speaker.offer = ticket, offer
    body, _, topic = board.packet(speaker, np.zeros(6), False, [])
    columns = ([sender], [0.0], [topic + RAW], [len(body)])
    return board.post(Inbox(*map(np.array, columns), np.frombuffer(body, np.uint8)), own, tick)[2]


@pytest.mark.parametrize(("overheard", "outcome"), [(Ticket(0, 1), True), (Ticket(1, 1), False), (Ticket(1, 0), None)])
def test_a_bystander_knows_what_became_of_an_offer_whose_answer_was_lost(overheard, outcome):
    board, maker, bystander = Board(0, 4), Trader(0, 0), Trader(2, 2)
    maker.make_offer(1, Ticket(1))
    overhear(board, bystander, 3, overheard, None, 10)
    assert overhear(board, bystander, 0, maker.ticket, maker.offer, 10) == []  # the answer may be on its way
    later = overhear(board, bystander, 0, maker.ticket, maker.offer, 500)
    assert [each.outcome for each in later] == [outcome] * (outcome is not None)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 5))
def test_no_loss_delay_or_repeat_of_packets_can_spoil_a_trade(seed, count):
    """Anything that was ever said may reach anyone at any later time, any number of times, or never."""
    random, traders, said, holders = np.random.default_rng(seed), [Trader(i, i) for i in range(count)], [], {}
    boards = [Board(0, count) for _ in traders]

    def hear(own, sender, ticket, offer, verdict):
        if verdict and verdict.maker == own.number:
            own.learn(verdict)
        own.notice(ticket)
        willing = random.random() < 0.8
        verdict = own.judge(sender, ticket, offer, willing=willing) if offer and offer.partner == own.number else None
        outcomes = [each.outcome for each in overhear(boards[own.number], own, sender, ticket, offer, len(said))]
        if not verdict and outcomes not in ([], [None]):
            verdict = Verdict(sender, offer.serial, *outcomes)
        said.append((own.number, own.ticket, own.offer, verdict))
        assert holders.setdefault(own.ticket, own.number) == own.number

    said += [(each.number, each.ticket, None, None) for each in traders]
    for _ in range(300):
        own, (sender, ticket, *rest) = traders[random.integers(count)], said[-min(random.geometric(0.15), len(said))]
        if sender != own.number:
            if own.may_offer and random.random() < 0.3:
                own.make_offer(sender, ticket)
            hear(own, sender, ticket, *rest)
    for own in traders:  # the radio clears: one offer and one answer settle each doubt
        if own.offer:
            hear(traders[own.offer.partner], own.number, own.ticket, own.offer, None)
            hear(own, *said[-1])
    assert [each.offer for each in traders] == [None] * count
    assert sorted(each.ticket.number for each in traders) == list(range(count))


@pytest.mark.parametrize(("cost", "velocities"), [("two-burn", "passive"), ("lqr", "passive"), ("lqr", "rest")])
def test_its_costs_are_those_of_the_other_choosers(cost, velocities):
    flight = prepare("word-300", swarm("swap", 5, assignment__cost=cost, swarm__velocities=velocities))
    craft, state = flight.mission.crafts[0], flight.mission.starts[0]
    now, then = (Pricing(craft, craft.formations[0], flight.scenario.assignment, t_s) for t_s in (0.0, 2000.0))
    market = market_at(now, 5)
    misses = market.of_drift @ then.own_state(state, 0.0) - np.einsum("kij,sj->ski", market.of_slot, market.slots)
    assert np.linalg.norm(misses, axis=2).sum(axis=1) == pytest.approx(now.costs(now.own_state(state, 0.0)[None])[0])


@pytest.mark.parametrize(("slots", "most"), [(60, 0.1), (40, 0.15), (90, 0.4)])
def test_it_comes_near_the_central_optimum(slots, most):
    assert 0 <= over_optimum(*slots_after(1, swarm("swap", 60, slots, radio__range_m=3500))) < most


def test_eight_times_the_swarm_is_not_even_twice_the_bytes_for_each():
    def bytes_each(count):
        backend = InlineBackend(prepare("word-300", swarm("swap", count)))
        backend.start(None)
        return backend.fly(0, 1).ledger.bytes_sent / count

    assert bytes_each(400) < 2 * bytes_each(50)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("radio", [{}, {"radio__channel": "shared", "radio__rate_bps": 2400}], ids=["ideal", "shared"])
def test_every_slot_is_filled_after_loss_and_a_partition_in_mid_trade(fly, seed, radio):
    changes = swarm("swap", 20, seed=seed, duration_s=4000, step_s=30, radio__loss=0.3, **radio)
    partition = {"kind": "partition", "fraction": 0.5, "start_s": 30 * (1 + 3 * bool(radio)), "end_s": 1500}
    summary = fly("word-300", changes, faults=[partition]).summary
    assert filled(summary) == 20
    assert summary["counts"]["trades"] > 10


def test_a_checkpoint_in_mid_trade_changes_nothing():
    flight = prepare("word-300", swarm("swap", 8, radio__latency_s=1, radio__loss=0.2, radio__range_m=5000))
    first, second, end = InlineBackend(flight), InlineBackend(flight), flight.world.clock.ticks
    first.start(None)
    first.fly(0, 3)
    second.start(first.capture(3))
    assert first.fly(3, end).tally.digest == second.fly(3, end).tally.digest
    assert first.debrief() == second.debrief()


def test_once_trading_has_settled_it_reads_no_packet_and_sends_none(monkeypatch):
    flight = prepare("word-300", swarm("swap", 12, guidance__law="mpc", step_s=50))
    backend, ticks = InlineBackend(flight), flight.world.clock.ticks
    backend.start(None)
    before = backend.fly(0, ticks // 2 + 1).ledger.delivered
    for method in ("post", "packet"):
        monkeypatch.delattr(Board, method)
    assert backend.fly(ticks // 2 + 1, ticks).ledger.delivered > before


def test_keys_that_it_has_no_use_for_get_a_note():
    notes = prepare("word-300", swarm("swap", 4, assignment__silence_s=100, assignment__refresh_s=300)).notes
    assert [each for each in notes if "ignored" in each] == ["assignment.silence_s is ignored: swap has no use for it."]


def test_an_offer_that_gets_through_only_near_the_end_is_refused(fly):
    """The first notices cross before the blackout, and so offers are made that nobody hears until 3,600 s."""
    changes = swarm("swap", 12, duration_s=4000, step_s=40, radio__latency_s=1, radio__range_m=9000)
    summary = fly("word-300", changes, faults=[{"kind": "blackout", "start_s": 30, "end_s": 3600}]).summary
    assert filled(summary) == 12
    assert summary["counts"]["trades"] == 0
    assert summary["counts"]["assignment_bytes"] > 3 * 90 * 48  # some repeated their offers all that time
