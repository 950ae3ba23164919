import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orbswarm.agents.assignment.gossip import GossipTable
from orbswarm.comms.records import HEADER_BYTES, RAW, Inbox, Packet

LAYOUT = np.dtype([("price", ">f4"), ("winner", ">u2")])
ROWS = 40


def table_with(entries, epoch=5):
    table = GossipTable(epoch, ROWS, LAYOUT.itemsize)
    for row, entry in entries.items():
        table.post(row, LAYOUT, entry)
    return table


def inbox_of(*packets, sent_s=1.0):
    columns = [(i, each.topic + RAW, len(each.body)) for i, each in enumerate(packets)]
    senders, topics, lengths = np.array(columns, np.int64).T.copy()
    data = np.frombuffer(b"".join(each.body for each in packets), np.uint8)
    return Inbox(senders, np.full(len(packets), sent_s), topics, lengths, data)


def held(table):
    return {row: entry for row, entry in enumerate(table.entries(LAYOUT).tolist()) if entry[0]}


ENTRIES = st.dictionaries(st.integers(0, ROWS - 1), st.tuples(st.integers(1, 4), st.integers(0, 999)), min_size=1)


@given(st.lists(ENTRIES, min_size=1, max_size=4), st.randoms())
def test_any_order_and_any_repeats_leave_the_highest_entry_in_each_row(posted, random):
    packets, table = [table_with(each).news(np.inf, 0) for each in posted] * 2, table_with({})
    random.shuffle(packets)
    for packet in packets:
        table.merge(inbox_of(packet), 0.0)
    assert held(table) == {row: max(each[row] for each in posted if row in each) for row in set().union(*posted)}


def test_news_keeps_to_its_budget_and_is_passed_on_once():
    table, other = table_with({row: (1, row) for row in range(10)}), table_with({})
    packets = list(iter(lambda: table.news(50, 3), None))
    assert [len(each.body) + HEADER_BYTES for each in packets] == [44, 44, 28]  # 12 of heading, and 8 an entry
    assert other.merge(inbox_of(*packets), 0.0).news == 10
    assert other.news(np.inf, 0) is not None
    assert other.merge(inbox_of(*packets), 0.0).news == 0
    assert other.news(np.inf, 0) is None


def test_checksums_bring_back_a_lost_entry_and_little_else():
    entries = {row: (2, row) for row in range(ROWS)}
    full, lacking = table_with(entries), table_with({row: each for row, each in entries.items() if row != 7})
    full.news(np.inf, 0)  # lost
    assert full.merge(inbox_of(lacking.checksums()), changed_s=1.0).gaps == 0  # too old to tell anything
    assert full.merge(inbox_of(lacking.checksums()), changed_s=0.0).gaps == 1
    repeat = full.news(np.inf, 0)
    assert len(repeat.body) < 8 * ROWS / 4
    assert (lacking.merge(inbox_of(repeat), 0.0).news, held(lacking)) == (1, entries)
    assert full.merge(inbox_of(lacking.checksums()), 0.0).gaps == 0


def test_another_epoch_is_reported_and_not_merged():
    table = table_with({})
    heard = table.merge(inbox_of(table_with({1: (1, 1)}, epoch=70_000).news(np.inf, 0)), 0.0)
    assert (heard.epoch, heard.news, held(table)) == (70_000, 0, {})


@given(st.binary(max_size=40), st.sampled_from([0, 136, 137]))
def test_no_packet_changes_more_than_the_rows_that_it_names(body, topic):
    table = table_with({})
    heard = table.merge(inbox_of(Packet((5).to_bytes(4) + body, topic=topic)), 0.0)
    assert len(held(table)) <= heard.news <= (len(body) // 8 if topic == 136 else 0)
