"""Whatever a search returns, the mended plan is sound and takes no story out without a cause."""

import json
import operator

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from planner import Backlog, Stop, solve
from planner.explaining.moves import MoveCauses
from planner.model.evaluation import violations
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.solving.calm import reseated
from tests.support.brute_force import sound_assignments
from tests.support.strategies import backlogs


@settings(max_examples=150)
@given(backlogs(max_stories=5, max_sprints=3), st.randoms(use_true_random=False), st.booleans())
def test_no_story_leaves_for_a_trade_off(backlog, random, hurry):
    plan = random.choice(list(sound_assignments(backlog)))
    mended = reseated(Problem(backlog), plan, calm=True, hurry=hurry)
    assume(mended is not None)
    assert violations(backlog, mended) == []
    moves = MoveCauses(LivePlan(Problem(backlog), mended))
    for story in backlog.stories:
        if moves.is_put_off(story, story.sprint):
            assert moves.cause(story, story.sprint).kind != "left_for_trade_off"


def planned(stories, capacity=5, **arguments):
    sprints = [{"id": f"S{j}", "capacity": capacity} for j in (1, 2, 3)]
    stories = [{"id": key, "points": 5} | story for key, story in stories.items()]
    backlog = Backlog.from_dict({"sprints": sprints, "stories": stories})
    result = solve(backlog, stop=Stop(generations=3), threads=1, **arguments)
    return result.recommended.assignment, [plan.assignment for plan in result.plans]


def test_related_work_does_not_push_out_a_story_that_is_as_urgent():
    stories = {"A": {"sprint": "S1"}, "B": {"sprint": "S1"}, "C": {"affinity": {"A": 1}}}
    assert planned(stories, 10, move_price=0)[0]["C"] == "S1"
    assert planned(stories, 10, move_price=0, calm=True)[0] == {"A": "S1", "B": "S1", "C": "S2"}


def test_rank_alone_trades_nothing_out_of_the_next_sprint_but_does_out_of_later_ones():
    def traded(first, second, priority):
        low = {"sprint": first, "priority": "Medium"}
        high = {"sprint": second, "priority": priority, "weight": 9}
        third = {"pinned": True, "sprint": ({"S1", "S2", "S3"} - {first, second}).pop()}
        stories = {"low": low, "high": high, "third": third}
        return planned(stories, calm=True)[0]["high"] == first

    assert traded("S2", "S3", "Medium")
    assert traded("S1", "S2", "High")
    assert not traded("S1", "S2", "Medium")


def test_urgent_work_displaces_a_lesser_story_even_where_most_stories_are_urgent():
    stories = {
        "placed": {"sprint": "S1", "weight": 9},
        "lesser": {"sprint": "S1"},
        "new": {"weight": 8},
    }
    assert planned(stories, 10)[0]["new"] == "S2"
    assert planned(stories, 10, calm=True)[0] == {"placed": "S1", "new": "S1", "lesser": "S2"}
    assert planned(stories, 10, calm=True, prefer="calm")[0]["new"] == "S2"


def test_every_plan_keeps_started_work_first_and_a_ranked_story_ahead():
    stories = {"up": {"ranked_above": ["top"]}, "top": {"weight": 9}, "begun": {"started": True}}
    _, plans = planned(stories)
    assert plans == [{"begun": "S1", "up": "S2", "top": "S3"}]


def test_no_sprint_stays_empty_before_work_that_could_fill_it():
    stories = {"first": {"sprint": "S1", "weight": 9}, "far": {"sprint": "S3", "weight": 0.1}}
    stories |= {"small": {"sprint": "S1", "weight": 9, "points": 0}}
    assert planned(stories)[0]["far"] == "S3"
    assert planned(stories, calm=True)[0]["far"] == "S2"
    assert planned(stories, calm=True, prefer="calm")[0]["far"] == "S3"
    stories["far"] |= {"not_before": "S3"}
    assert planned(stories, calm=True)[0]["far"] == "S3"


@settings(max_examples=25)
@given(backlogs(max_stories=9, max_sprints=4))
def test_a_plan_that_beats_the_recommended_one_is_accounted_for(backlog):
    result = solve(backlog, stop=Stop(generations=2), threads=1, calm=True)
    assert is_beaten(result) == any("scores better" in each for each in result.search.remarks)


def is_beaten(result):
    scores = [(*plan.objectives.minimised(), plan.moves) for plan in result.plans]
    own = scores[result.selected]
    return any(each != own and all(map(operator.le, each, own)) for each in scores)


@pytest.mark.parametrize("name", ["beaten-plan", "empty-sprint"])
def test_the_demo_boards_get_a_compact_plan_that_none_beats(shared, name):
    backlog = Backlog.from_dict(json.loads((shared / "faults" / f"{name}.json").read_text()))
    result = solve(backlog, stop=Stop(generations=8), threads=1, calm=True)
    assert not is_beaten(result)
    assert result.recommended.objectives.unused_capacity < backlog.sprints[0].capacity
