"""The real command, killed at every write or fed failures, still ends in the planned board."""

import itertools
import os
import signal

import pytest

from tests.support.commands import BOTH_TRACKERS, QUICK, team_on
from tests.support.faults import Fault
from tests.support.programme_site import programme_on
from tests.support.sandbox import board_of, small_board
from tests.support.sandboxes.board import FullBoard
from tests.support.slow import slow_for


def crowded_board():
    """Needs a sprint to be created, has a child task, and moves a story that is placed already."""
    board = board_of({"X": 8, "Y": 7}, future=1)
    board.edit("X", priority=1)
    board.move("Y", "Sprint 2")
    board.add("X task", kind="sub-task", parent="X")
    return board


PLANNED = {"X": "Sprint 2", "X task": "Sprint 2", "Y": "Sprint 3"}


def killed_at(team, write, moment, *arguments, sign=signal.SIGKILL):
    """Whether the command got as far as that write, and so was killed."""
    process = team.process(*arguments, "--yes")

    def kill():
        os.kill(process.pid, sign)
        return Fault("timeout")

    getattr(team.faults, f"{moment}_write")(write, kill)
    process.start()
    process.join()
    team.faults.clear()
    assert process.exitcode in (0, -signal.SIGKILL if sign == signal.SIGKILL else 130)
    return process.exitcode != 0


@pytest.mark.parametrize(
    ("moment", "failing"),
    [
        pytest.param("before", 0, marks=pytest.mark.slow),
        pytest.param("after", 0, marks=pytest.mark.slow),
        ("after", 0.2),
    ],
)
@pytest.mark.parametrize("kind", slow_for(BOTH_TRACKERS, "jira-cloud"))
def test_killed_at_each_write_of_apply_and_of_undo(kind, moment, failing, tmp_path):
    def kill_then_finish(command):
        team.faults.fail_randomly(failing, seed=1)
        if was_killed := killed_at(team, write, moment, command, run):
            assert "cut short" in team.invoke("runs").stdout
            team.faults.fail_randomly(failing, seed=write)
            team.invoke(command, run, "--yes")
        return was_killed

    def check_revisions(*expected):
        # Jira has no revision test, so there a move whose answer is lost is simply sent again.
        if kind == "azure-devops" or not failing:
            assert tuple(item.revision for item in team.board.items.values()) == expected

    original, keys = crowded_board().assignment(), {"create_sprints": True, "retry_attempts": 12}
    for write in itertools.count(1):
        with team_on(kind, tmp_path / str(write), crowded_board(), **keys) as team:
            run = team.plan(fresh=True)
            apply_was_killed = kill_then_finish("apply")
            assert (team.board.assignment(), len(team.board.sprints)) == (PLANNED, 3)
            # Each has one revision for this apply; Y and X had one more while they were set up.
            check_revisions(3, 3, 2)
            undo_was_killed = kill_then_finish("undo")
            assert team.board.assignment() == original
            check_revisions(4, 4, 3)
            assert any(exchange.fault for exchange in team.sandbox.log) or not failing
        if not (apply_was_killed or undo_was_killed):
            break
    assert write > 3


def three_boards():
    """api hands work to web, which needs a new sprint for it, and ops has its queue to reorder."""
    site = FullBoard()
    for team in ("api", "web"):
        site.add_team(team)
        site.add_cadence(team=team, future=1)
    site.add_team("ops", kanban=True)
    site.add("Schema", team="api", points=5)
    site.add("Screen", team="web", points=5, sprint="Web Sprint 2")
    site.add("Launch", team="ops")
    site.add("Backup", team="ops")
    site.link("Schema", "blocks", "Screen")
    site.link("Screen", "blocks", "Launch")
    return site


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "moment", "failing"), [("jira-cloud", "after", 0.2)])
def test_a_programme_killed_at_each_write_of_apply_and_of_undo(kind, moment, failing, tmp_path):
    def killed_then_finished(command):
        shop.faults.fail_randomly(failing, seed=1)
        if was_killed := killed_at(shop, write, moment, command, run):
            shop.faults.fail_randomly(failing, seed=write)
            shop.invoke(command, run, "--yes")
            shop.faults.clear()
        return was_killed

    def boards():
        queue = [item.name for item in shop.board.ranked() if item.team.name == "ops"]
        return shop.places(), queue

    keys = {"create_sprints": True, "retry_attempts": 12, "each": {"ops": {"write_order": True}}}
    planned = {"Schema": "Api Sprint 2", "Screen": "Web Sprint 3"}, ["Backup", "Launch"]
    for write in itertools.count(1):
        with programme_on(kind, tmp_path / str(write), three_boards(), **keys) as shop:
            original, run = boards(), shop.plan()
            apply_was_killed = killed_then_finished("apply")
            assert (boards(), len(shop.board.sprints)) == (planned, 5)
            undo_was_killed = killed_then_finished("undo")
            assert boards() == original
            assert any(exchange.fault for exchange in shop.sandbox.log) or not failing
            assert shop.pipeline.pins("shop").listed() == []
        if not (apply_was_killed or undo_was_killed):
            break
    assert write > 4


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT])
def test_sync_finishes_an_apply_that_was_cut_short_before_it_plans(sign, tmp_path):
    with team_on("jira-cloud", tmp_path, crowded_board(), create_sprints=True) as team:
        run = team.plan(fresh=True)
        assert killed_at(team, 2, "after", "apply", run, sign=sign)
        team.sandbox.log.clear()
        assert f"apply {run}" in team.invoke("sync", "team", *QUICK, code=5).stderr
        assert team.sandbox.writes == []
        team.invoke("sync", "team", "--yes", *QUICK)
        assert (team.board.assignment(), team.state(run)) == (PLANNED, "applied")
        assert len(team.sandbox.writes) == 1


def test_sync_plans_afresh_when_the_half_written_plan_has_gone_stale(tmp_path):
    with team_on("jira-cloud", tmp_path, crowded_board(), create_sprints=True) as team:
        run = team.plan(fresh=True)
        assert killed_at(team, 2, "after", "apply", run)
        team.board.edit("Y", points=9)
        assert "Planning afresh" in team.invoke("sync", "team", "--yes", *QUICK).stderr
        assert (team.board.assignment(), team.state(run)) == (PLANNED, "partial")


@pytest.mark.parametrize("kind", BOTH_TRACKERS)
def test_a_fifth_of_all_requests_failing_and_a_kill_change_nothing(kind, tmp_path):
    board = small_board()
    board.move("E", "Sprint 2")
    original = board.assignment()
    with team_on(kind, tmp_path, board, capacity=8, create_sprints=True, retry_attempts=12) as team:
        team.board.delete_sprint("Sprint 4")
        team.faults.fail_randomly(0.2, seed=2)
        result = team.json("plan", "team", *QUICK)
        assert killed_at(team, 4, "after", "apply", result["run"])
        team.faults.fail_randomly(0.2, seed=12)
        team.invoke("apply", result["run"], "--yes")
        plan = result["plans"][result["selected"]]["assignment"]
        created = {it.name: team.sandbox.sprint_id(it) for it in board.sprints.values()}
        assert len(created) == len(board.sprints) > 3
        planned = team.expected({key: created.get(place, place) for key, place in plan.items()})
        assert board.assignment() == planned != original
        team.invoke("undo", result["run"], "--yes")
        assert board.assignment() == original
        assert sum(exchange.fault is not None for exchange in team.sandbox.log) >= 3
