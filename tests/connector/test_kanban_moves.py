"""Any plan's changes of rank are sound, the fewest, and none the second time."""

from itertools import combinations

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

from connector.snapshot import Item, Snapshot
from connector.trackers.finished import with_ranking
from connector.writer.order import queue_after, rank_moves
from planner import Backlog, Sprint, Story

WEEKS = [Sprint(id=f"w{number}", capacity=9, kanban=True) for number in range(3)]


def board(ranking):
    """Keys that are numbers are planned, and the others are set aside or another team's."""
    items = tuple(Item(key=key) for key in ranking)
    return with_ranking(Snapshot(name="", items=items, throughput=()))


@settings(max_examples=60)
@given(st.data())
def test_any_plan(data):
    keys = list("012345")
    weeks = {key: data.draw(st.sampled_from(WEEKS)).id for key in keys}
    drawn = data.draw(st.sets(st.tuples(*[st.sampled_from(keys)] * 2), max_size=4))
    links = {(a, b) for a, b in drawn if a != b and weeks[a] <= weeks[b]}
    stories = [
        Story(
            id=key,
            points=1,
            weight=data.draw(st.integers(1, 3)),
            after_all=[first for first, then in links if then == key],
        )
        for key in keys
    ]
    backlog = Backlog(sprints=WEEKS, stories=stories)
    before = data.draw(st.permutations([*keys, *"xy"[: data.draw(st.integers(0, 2))]]))
    moves = rank_moves(board(before), backlog, weeks)
    after = queue_after(before, moves)

    assert {move.key for move in moves} <= set(keys)
    assert [weeks[key] for key in after if key in weeks] == sorted(weeks.values())
    if nx.is_directed_acyclic_graph(nx.DiGraph(list(links))):
        assert all(after.index(first) < after.index(then) for first, then in links)
    assert not rank_moves(board(after), backlog, weeks)

    def is_enough(written):
        return [k for k in before if k not in written] == [k for k in after if k not in written]

    assert is_enough({move.key for move in moves})
    assert not moves or not any(map(is_enough, combinations(keys, len(moves) - 1)))
