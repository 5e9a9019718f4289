from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connector.rules.build import build_backlog
from planner import Stop, solve
from tests.support.sandbox import connected, empty_board, serving
from tests.support.sandboxes import KINDS
from tests.support.snapshots import built, item, noticed, stories


def by_density(backlog):
    return sorted(backlog.stories, key=lambda story: -story.weight / story.points)


@given(st.lists(st.tuples(st.sampled_from([0.5, 1, 3, 13]), st.integers(1, 60)), max_size=60))
def test_weight_for_each_point_falls_with_priority_then_rank_within_a_bounded_spread(drawn):
    items = [item(f"K{i}", points, priority=level) for i, (points, level) in enumerate(drawn)]
    weighed = stories(built(items, settings={"capacity": 1000}))
    ordered = [weighed[one.key] for one in sorted(items, key=lambda one: one.priority)]
    densities = [story.weight / story.points for story in ordered]
    assert all(higher > lower for higher, lower in pairwise(densities))
    assert all(1 <= density <= 100_010 for density in densities)
    urgent = sum(story.points for story in ordered if story.weight / story.points > 1000.1)
    assert urgent <= sum(story.points for story in ordered) / 4 + 1e-9


def test_a_level_is_worth_three_times_the_next_and_rank_up_to_twice():
    items = [item("A", 1, priority=1), item("B", 1, priority=2), item("C", 1, priority=2)]
    assert [story.weight for story in built(items).stories] == [6, 2, 1.4142]


@pytest.mark.parametrize(("weighting", "others"), [("priority", 25), ("rank", 9)])
@pytest.mark.parametrize("size", [2, 5, 20])
def test_a_small_urgent_story_does_not_wait_for_a_gap(weighting, others, size):
    """By rank, it is the top tenth of the backlog."""
    features = [item(f"F{number}", size, priority=2) for number in range(others)]
    settings = {"capacity": 20, "weighting": weighting}
    backlog = built([item("outage", 1, priority=1), *features], settings=settings)
    plan = solve(backlog, stop=Stop(generations=5), threads=1).recommended
    assert plan.assignment["outage"] == "s2"


def test_the_last_stories_keep_their_order_beside_a_far_heavier_one():
    items = [item("outage", 0.5, priority=1)]
    items += [item(f"K{number}", 10, priority=2 + number // 3) for number in range(12)]
    backlog = built(items)
    plan = solve(backlog, stop=Stop(generations=5), threads=1).recommended
    assert [plan.assignment[one.key] for one in items] == [s.id for s in backlog.sprints[:13]]


def test_rank_alone_ignores_priority_and_size():
    items = [item("A", 8, priority=5), item("B", 1, priority=1), item("C", 5, priority=3)]
    backlog = built(items, settings={"weighting": "rank"})
    assert [story.id for story in by_density(backlog)] == ["A", "B", "C"]


def test_value_per_point_lets_a_small_story_beat_a_large_urgent_one():
    items = [item("big", 8, priority=1), item("small", 1, priority=4)]
    backlog = built(items, settings={"weighting": "value-per-point"})
    assert [(story.id, story.weight) for story in by_density(backlog)] == [("small", 1), ("big", 4)]


@pytest.mark.parametrize("weighting", ["priority", "rank", "value-per-point"])
@pytest.mark.parametrize("other", [0, 5])
def test_a_story_of_no_points_has_weight(weighting, other):
    backlog = built([item("A", 0), item("B", other)], settings={"weighting": weighting})
    assert stories(backlog)["A"].weight > 0


def test_a_missing_priority_is_the_middle_one():
    items = [item("low", priority=4), item("none"), item("high", priority=2)]
    backlog = built(items, priority_levels=5)
    assert [story.id for story in by_density(backlog)] == ["high", "none", "low"]
    assert noticed(backlog, "No priority") == ["none"]


@pytest.mark.parametrize("kind", KINDS)
def test_three_large_urgent_stories_go_before_230_small_ones(kind):
    board = empty_board()
    for number in range(230):
        board.add(f"Small {number}", points=1 + number % 3, priority=4)
    for number in range(3):
        board.add(f"Large {number}", points=13, priority=1)
    with serving(kind, board) as sandbox, connected(sandbox) as tracker:
        backlog = build_backlog(tracker.pull(), sandbox.settings(capacity=40))
        large = [sandbox.key(f"Large {number}") for number in range(3)]
        first = sandbox.sprint_id("Sprint 2")
    plan = solve(backlog, stop=Stop(generations=2), threads=1).recommended
    assert len(backlog.stories) == 233
    assert [plan.assignment[key] for key in large] == [first] * 3
