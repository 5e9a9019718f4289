"""One bad story never blocks a run: any board at all is made plannable, and nothing vanishes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, Sprint
from planner.model.fill import FILL_ORDERS, sound_fill
from planner.model.problem import Problem
from planner.model.triage import make_plannable
from tests.support.strategies import rules


def projected(number):
    return Sprint(id=f"P{number}", capacity=10, projected=True)


def board(*stories, **rest):
    sprints = [{"id": "S1", "capacity": 10}, {"id": "S2", "capacity": 10}]
    return Backlog.from_dict({"sprints": sprints, "stories": stories, **rest})


@st.composite
def untidy_boards(draw):
    """Links, pins and sizes with no regard for whether they can all hold."""
    keys = [f"K{i}" for i in range(draw(st.integers(2, 12)))]
    stories = []
    for key in keys:
        others = st.lists(st.sampled_from([k for k in keys if k != key]), max_size=2, unique=True)
        sprint = draw(st.sampled_from([None, None, "S1", "S2"]))
        stories.append(
            {
                "id": key,
                "points": draw(st.sampled_from([0, 1, 3, 5, 8, 13])),
                "after_all": draw(others) if draw(st.booleans()) else [],
                "after_any": draw(others) if draw(st.integers(0, 3)) == 3 else [],
                "sprint": sprint,
                "pinned": bool(sprint) and draw(st.integers(0, 2)) == 2,
                "not_before": draw(st.sampled_from([None, None, None, "S2"])),
            }
        )
    spare = draw(st.permutations(keys))
    pairs = min(draw(st.integers(0, 2)), len(keys) // 2)
    groups = [[[spare[2 * n]], [spare[2 * n + 1]]] for n in range(pairs)]
    return board(*stories, alternatives=groups, rules=draw(rules))


@settings(max_examples=400)
@given(untidy_boards())
def test_any_board_becomes_plannable_and_loses_no_story(given_board):
    backlog = make_plannable(given_board, projected)

    assert Backlog.from_dict(backlog.to_dict()) == backlog
    assert any(sound_fill(Problem(backlog), order) is not None for order in FILL_ORDERS)
    accounted = [story.id for story in (*backlog.stories, *backlog.set_aside)]
    assert sorted(accounted) == sorted(story.id for story in given_board.stories)
    pins = {story.id: story.sprint for story in given_board.stories if story.pinned}
    assert {story.id: story.sprint for story in backlog.stories if story.pinned} == pins


def test_an_oversize_story_takes_along_only_what_cannot_do_without_it():
    backlog = make_plannable(
        board(
            {"id": "huge", "points": 40},
            {"id": "next", "points": 1, "after_all": ["huge"]},
            {"id": "last", "points": 1, "after_any": ["huge", "next"]},
            {"id": "free", "points": 1},
            {"id": "either", "points": 1, "after_any": ["huge", "free"]},
        ),
        projected,
    )

    reasons = {story.id: story.reason for story in backlog.set_aside}
    assert list(reasons) == ["huge", "next", "last"]
    assert "40 points are larger than any sprint" in reasons["huge"]
    assert "depends on huge" in reasons["next"]
    assert backlog.stories[-1].after_any == ("free",)


def test_sprints_are_projected_until_the_stories_fit():
    backlog = make_plannable(board(*({"id": i, "points": 8} for i in range(4))), projected)

    assert [sprint.id for sprint in backlog.sprints] == ["S1", "S2", "P0", "P1"]


def test_a_backlog_order_fill_brings_a_prerequisite_up_and_fills_gaps():
    backlog = board(
        {"id": "top", "points": 4, "after_all": ["bottom"]},
        {"id": "large", "points": 8},
        {"id": "small", "points": 2},
        {"id": "bottom", "points": 4},
    )

    plan = fill_in_backlog_order(backlog)

    assert plan == {"top": "S1", "bottom": "S1", "large": "S2", "small": "S1"}


@pytest.mark.timeout(60)
def test_a_pin_whose_option_cannot_be_planned_whole_loses_the_rest_of_it():
    stories = [
        {"id": "pinned", "sprint": "S1", "pinned": True},
        {"id": "mate", "after_all": ["one", "other"]},
        *({"id": key} for key in ("rival", "one", "other")),
    ]
    board = Backlog.from_dict(
        {
            "sprints": [{"id": "S1", "capacity": 9}],
            "stories": [story | {"points": 1} for story in stories],
            "alternatives": [[["pinned", "mate"], ["rival"]], [["one"], ["other"]]],
        }
    )
    backlog = make_plannable(board, lambda number: Sprint(id=f"P{number}", capacity=9))
    assert [story.id for story in backlog.set_aside] == ["mate"]
    assert fill_in_backlog_order(backlog)["pinned"] == "S1"
