"""Replanning around an edit, from the plan that was on screen."""

import pytest

from planner import BacklogError
from planner.model.evaluation import plan_of
from tests.support.commands import team_on
from tests.support.programmes import programme, story
from tests.support.sandbox import board_of
from tests.support.sandboxes import demo_board
from worker.errors import UnknownRunError
from worker.options import RunOptions


@pytest.fixture
def team(tmp_path):
    with team_on("jira-cloud", tmp_path) as team:
        yield team


def differing(before, after):
    return {key for key, sprint in after.assignment.items() if before.assignment[key] != sprint}


@pytest.mark.parametrize("preference", ["balanced", "affinity"])
def test_one_pin_moves_few_stories_of_whichever_plan_was_on_screen(tmp_path, preference):
    with team_on("jira-cloud", tmp_path, demo_board(), capacity=38) as team:
        runs, base = team.store.runs, team.plan(generations=6)
        index = runs.result(base).choices[preference]
        before, backlog = runs.result(base).plans[index], runs.backlog(base)
        first, _, third = (sprint.id for sprint in backlog.sprints[:3])
        free = (it for it in backlog.stories if not (it.after_all or it.after_any or it.pinned))
        key = next(it.id for it in free if before.assignment[it.id] == third)
        team.pipeline.pins("team").pin(key, first)
        around = {"run": base, "plan": index}
        run = team.plan(based_on=base, around=around, generations=6, seed=1)
        after = runs.result(run).recommended
        assert after.assignment[key] == first
        assert len(differing(before, after)) <= 8
        assert runs.result(run).choices[preference] == runs.result(run).selected
        assert after == plan_of(runs.backlog(run), after.assignment)  # Moves are from the board.


def test_added_room_is_used_but_not_by_a_story_that_the_board_has_placed(tmp_path):
    board = board_of({"A": 10, "B": 3, "C": 3})
    board.edit("B", sprint="Sprint 3")
    with team_on("jira-cloud", tmp_path, board, move_price=100) as team:
        base, first = team.plan(), team.sandbox.sprint_id("Sprint 2")
        team.pipeline.apply(team.plan(based_on=base, around={"run": base}, capacities={first: 16}))
        assert board.assignment() == {"A": "Sprint 2", "B": "Sprint 3", "C": "Sprint 2"}


def test_a_plan_keeps_its_places_in_sprints_that_its_apply_created(tmp_path):
    board = board_of(dict.fromkeys("ABC", 10), future=1)
    with team_on("jira-cloud", tmp_path, board, create_sprints=True) as team:
        base = team.plan()
        team.pipeline.apply(base)
        run = team.plan(around={"run": base})
        assert not team.pipeline.changes(run).moves
        assert not any("plan stands" in it.message for it in team.store.runs.result(run).notices)


def test_every_remedy_that_is_tried_puts_its_own_milestone_on_time(team):
    backlog = programme(
        *(story(key, points=5, uses={"ios": 5}) for key in "ABC"),
        story("D", points=1),
        milestones=[
            {"id": "first", "stories": ["A"], "due": "2027-01-17", "weight": 9},
            {"id": "major", "stories": ["B"], "due": "2027-01-17", "weight": 5},
            {"id": "minor", "stories": ["C", "D"], "due": "2027-01-17"},
        ],
    )
    pipeline, runs = team.pipeline, team.store.runs
    base = pipeline.create_file_run(backlog, "a.json", options=RunOptions(generations=2)).id
    pipeline.execute(base)
    *others, minor = runs.result(base).milestones
    assert [it.kind for it in minor.remedies] == ["take_out", "add_capacity", "move_date"]
    for remedy in minor.remedies:
        tried = remedy.model_dump(include={"stories", "due", "limits"}) | {"milestone": "minor"}
        options = RunOptions(
            based_on=base,
            around={"run": base, "moves": remedy.moves},
            remedies=[tried],
            capacities={sprint: 10 + more for sprint, more in remedy.capacity.items()},
            generations=2,
        )
        run = pipeline.execute(pipeline.create_run(None, options=options).id)
        *now, eased = runs.result(run.id).milestones
        assert eased.days_late == 0
        assert all(new.days_late <= old.days_late for new, old in zip(now, others, strict=True))


def test_an_unknown_plan_or_milestone_is_named(team):
    with pytest.raises(UnknownRunError, match="has no plan 999"):
        team.plan(around={"run": team.plan(), "plan": 999})
    with pytest.raises(BacklogError, match="NOPE is not a milestone"):
        team.plan(remedies=[{"milestone": "NOPE"}])


def test_taking_out_replaces_a_pin_and_holds_even_where_moves_by_hand_do_not(team):
    team.configure(keep_manual_moves=False)
    pins, key = team.pipeline.pins("team"), team.sandbox.key("A")
    pins.pin(key, "Sprint 2")
    pins.pin(key, "Sprint 2", out=True)
    assert [it.summary for it in pins.listed()] == ["Not in Sprint 2 or earlier"]
    team.pipeline.apply(team.plan())
    assert team.board.assignment()["A"] == "Sprint 3"
