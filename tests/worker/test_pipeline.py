"""Planning a run: what is saved, what-ifs, and calm."""

import random

import pytest

from connector.errors import UnavailableError
from planner import Backlog, BacklogError
from tests.support.commands import BOTH_TRACKERS, team_on
from tests.support.sandbox import empty_board
from tests.support.slow import slow_for
from worker.errors import BusyError, RunStateError
from worker.options import RunOptions
from worker.store.leases import run_lease


@pytest.fixture
def team(tmp_path):
    with team_on("jira-cloud", tmp_path, retry_attempts=1) as team:
        yield team


def random_board(seed):
    """More than its two future sprints hold, with links, a pin, alternatives and a misfit."""
    chance, board = random.Random(seed), empty_board(future=2)
    names = [f"S{number}" for number in range(12)]
    for name in names:
        size, place = chance.choice([1, 2, 3, 5, 8]), chance.choice([None, None, "Sprint 3"])
        board.add(name, points=size, priority=chance.randint(1, 4), sprint=place)
    for kind in ("blocks", "relates") * 3:
        first, second = sorted(chance.sample(range(len(names)), 2))
        board.link(names[first], kind, names[second])
    board.add("Pinned", points=2, sprint="Sprint 2", labels=["sprintwright-pin"])
    board.add("Huge", points=50)
    for name in ("One way", "Another"):
        board.add(name, points=3, labels=["sprintwright-alt-way"])
    return board


def test_a_run_is_saved_with_its_snapshot_settings_seed_and_front(team):
    queued = team.pipeline.create_run(
        "team", trigger="api", options=RunOptions(seed=7, generations=2)
    )
    seen = []

    def listen(progress):
        seen.append((progress.phase, team.store.runs.get(queued.id).progress["phase"]))

    run = team.pipeline.execute(queued.id, on_progress=listen)
    assert (queued.state, run.state, run.attempts, run.trigger) == ("queued", "planned", 1, "api")
    assert {("pulling", "pulling"), ("searching", "searching")} <= set(seen)
    result = team.store.runs.result(run.id)
    assert (result.run, result.search.seed, run.seed) == (run.id, 7, 7)
    assert (run.settings["capacity"], run.story_count, run.change_count) == (10, 6, 6)
    assert len(team.store.runs.snapshot(run.id).items) == 7
    assert team.pipeline.execute(run.id) == run


def test_a_failure_is_saved_and_the_run_can_be_queued_again(team):
    run = team.pipeline.create_run("team", options=RunOptions(generations=1)).id
    team.faults.down = True
    with pytest.raises(UnavailableError) as failure:
        team.pipeline.execute(run)
    assert (team.state(run), team.store.runs.get(run).error) == ("failed", str(failure.value))
    team.faults.clear()
    assert team.store.runs.update(run, when=["failed"], state="queued")
    again = team.pipeline.execute(run)
    assert (again.state, again.attempts, again.error) == ("planned", 2, None)


def test_a_cancelled_search_is_queued_again_and_a_held_run_is_left_alone(team):
    run = team.pipeline.create_run("team", options=RunOptions(time_limit=600)).id
    assert team.pipeline.execute(run, cancelled=lambda: True).state == "queued"
    with team.store.leases.hold(run_lease(run)), pytest.raises(BusyError):
        team.pipeline.execute(run)


def test_with_no_broker_each_step_runs_in_this_process(team):
    original = team.board.assignment()
    run = team.pipeline.create_run("team", options=RunOptions(generations=1)).id
    for name, state in (("execute", "planned"), ("apply", "applied"), ("undo", "undone")):
        getattr(team.pipeline, name)(run)
        assert team.state(run) == state
        assert (team.board.assignment() != original) == (state == "applied")


def test_a_what_if_replans_an_earlier_reading_without_asking_the_tracker(team):
    team.board.edit("A", labels=["sprintwright-pin"], sprint="Sprint 4")
    base, key, sprint = team.plan(), team.sandbox.key, team.sandbox.sprint_id
    team.sandbox.log.clear()
    run = team.plan(
        based_on=base,
        pins={key("F"): sprint("Sprint 4")},
        unpins=[key("A")],
        capacities={sprint("Sprint 2"): 30},
        prefer="priority",
        fresh=True,
    )
    assert team.sandbox.log == []
    team.store.runs.delete([base])
    team.pipeline.apply(run)
    places = team.board.assignment()
    assert [places[name] for name in "ABCDEF"] == ["Sprint 2"] * 5 + ["Sprint 4"]


@pytest.mark.parametrize(
    "what_if", [{"pins": {"NOPE": "1"}}, {"unpins": ["NOPE"]}, {"capacities": {"NOPE": 1}}]
)
def test_a_what_if_about_something_unknown_is_named(team, what_if):
    with pytest.raises(BacklogError, match="NOPE is not a"):
        team.plan(**what_if)


def test_a_file_can_be_replanned_but_not_applied(team):
    sprints = [{"id": "S1", "capacity": 5}, {"id": "S2", "capacity": 5}]
    backlog = Backlog.from_dict({"sprints": sprints, "stories": [{"id": "A", "points": 5}]})
    first = team.pipeline.create_file_run(backlog, "a.json", options=RunOptions(generations=1))
    options = RunOptions(based_on=first.id, capacities={"S1": 1}, generations=1)
    second = team.pipeline.create_run(None, options=options)
    for run, place in ((first, "S1"), (second, "S2")):
        team.pipeline.execute(run.id)
        assert team.store.runs.result(run.id).recommended.assignment == {"A": place}
    with pytest.raises(RunStateError, match="no board to write to"):
        team.pipeline.apply(second.id)


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
@pytest.mark.parametrize("seed", slow_for(range(4), 2, 3))
def test_an_unchanged_board_gives_zero_writes_whichever_plan_was_applied(kind, seed, tmp_path):
    with team_on(kind, tmp_path, random_board(seed), create_sprints=seed % 2 == 0) as team:
        first = team.plan(fresh=True)
        plans = team.store.runs.result(first).plans
        # The worst for priority: a search would never recommend it of its own accord.
        worst = max(range(len(plans)), key=lambda index: plans[index].objectives.priority_cost)
        assert team.pipeline.apply(first, worst).moved
        team.sandbox.log.clear()
        for other_seed in (1, 2):
            report = team.pipeline.apply(team.plan(seed=other_seed, generations=4))
            assert (report.moves, team.sandbox.writes) == ((), [])


def test_an_applied_what_if_pin_holds_through_other_changes_and_a_fresh_plan(team):
    team.pipeline.apply(team.plan_exactly({"A": "Sprint 4"}))
    for _ in range(2):
        assert team.pipeline.apply(team.plan()).moves == ()
    team.board.add("G", points=1)
    for fresh in (False, True):
        moved = {move.key for move in team.pipeline.changes(team.plan(fresh=fresh)).moves}
        assert team.sandbox.key("G") in moved
        assert team.sandbox.key("A") not in moved


def test_the_preference_last_applied_holds_until_another_is_given(team):
    def preference(**options):
        run = team.plan(**options)
        notices = team.store.runs.backlog(run).notices
        stands = any("that plan stands" in notice.message for notice in notices)
        return team.store.runs.get(run).prefer, stands

    applied = team.plan(prefer="affinity")
    team.pipeline.apply(applied)
    assert preference() == preference(prefer="affinity") == ("affinity", True)
    assert preference(prefer="priority") == ("priority", False)
    team.board.add("G", points=1)
    assert preference() == ("affinity", False)
    team.pipeline.undo(applied)
    assert preference() == ("balanced", False)


def test_applied_pins_releases_and_capacities_hold_when_the_board_changes(team):
    key, short = team.sandbox.key, {team.sandbox.sprint_id("Sprint 2"): 5}
    team.board.edit("E", labels=["sprintwright-pin"], sprint="Sprint 4")
    team.pipeline.apply(team.plan_exactly({"F": "Sprint 4"}, capacities=short, unpins=[key("E")]))
    team.board.add("G", points=1)
    backlog = team.store.runs.backlog(team.plan())
    assert [story.id for story in backlog.stories if story.pinned] == [key("F")]
    assert backlog.sprints[0].capacity == 5
