"""A board's finished work is read once, kept in the store, and then topped up."""

import json
import re
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from connector.trackers import finished
from sprintwright.sandbox.board import SandboxRelease
from tests.support.commands import BOTH_TRACKERS, team_on
from tests.support.kanban import kanban_board
from tests.support.programme_site import chain_site, programme_on
from tests.support.sandbox import connected, empty_board
from tests.support.sandboxes import KINDS
from worker.options import RunOptions
from worker.planning.reading import read_boards
from worker.planning.search_input import pulled_backlog

both = pytest.mark.parametrize("kind", BOTH_TRACKERS)
NOW = datetime.now(UTC)


def finish(board, name, days_ago, **fields):
    moment = NOW - timedelta(days=days_ago)
    times = {"created": moment - timedelta(days=30), "started_at": moment - timedelta(days=2)}
    return board.add(name, **{"status": "done", "finished_at": moment} | times | fields)


def board_with_a_past(count=3):
    board = empty_board()
    board.add("Open", points=5, created=NOW - timedelta(days=9))
    for number in range(count):
        finish(board, f"Old {number}", 100 + number, points=number + 1)
    return board


def history_of(team, name="team"):
    return pulled_backlog(team.pipeline.settings, team.store, name, RunOptions()).history


@pytest.mark.parametrize("kind", KINDS)
def test_pull_prints_finished_work_as_the_open_stories_name_it(kind, tmp_path):
    board, due = board_with_a_past(0), (NOW + timedelta(days=40)).date()
    belongs = {"parent": board.add("Checkout", kind="epic")}
    belongs["releases"] = (SandboxRelease(name="2.4", due=due),)
    board.edit("Open", **belongs)
    finish(board, "Done", 700, points=3, **belongs)
    finish(board, "Too old", 740, points=3)
    finish(board, "Dropped", 50, points=3, outcome="Duplicate")
    finish(board, "Task", 50, kind="sub-task", parent="Done")
    finish(board, "Theirs", 50, points=3, elsewhere=True)
    with team_on(kind, tmp_path, board, releases={"2.4": due}) as team:
        pulled = json.loads(team.invoke("pull", "team").stdout)
    (work,), (story,) = pulled["history"], pulled["stories"]
    assert (work["points"], work["epic"], work["release"]) == (3, story["epic"], "2.4")
    days = [str((NOW - timedelta(days=ago)).date()) for ago in (730, 700, 9)]
    assert [work["created"], work["finished"], story["created"]] == days


@both
def test_a_top_up_sees_work_finished_reopened_and_dropped(kind, tmp_path):
    with team_on(kind, tmp_path, board_with_a_past()) as team:
        assert [work.points for work in history_of(team)] == [3, 2, 1]
        team.board.edit("Open", status="done")
        team.board.edit("Old 0", status="started")
        team.board.edit("Old 1", status="removed")
        # Were it all read again, this would be missed.
        team.board.delete("Old 2")
        assert [work.points for work in history_of(team)] == [3, 5]
        team.configure(states={"Verified": "done"})
        assert [work.points for work in history_of(team)] == [5]


@both
@pytest.mark.parametrize("kanban", [False, True])
def test_after_the_first_reading_history_costs_at_most_one_request(kind, kanban, tmp_path):
    def requests(read):
        team.sandbox.log.clear()
        read()
        return len(team.sandbox.log)

    with team_on(kind, tmp_path, board_with_a_past(210), kanban=kanban) as team:
        with connected(team.sandbox) as tracker:
            without = requests(tracker.pull)
        read = partial(read_boards, team.store, team.pipeline.settings.teams("team"))
        first, second = requests(read), requests(read)
        assert len(read()[""].snapshot.history) == 210
    assert second <= without + 1
    assert second < first


@both
def test_runs_keep_no_copy_in_their_snapshots_and_a_rerun_still_has_it(kind, tmp_path):
    board = kanban_board({"A": 3}, ())
    finish(board, "Done", 8, points=13)
    with team_on(kind, tmp_path, board) as team:
        run = team.plan()
        assert team.store.runs.snapshots(run)[""].history == ()
        team.faults.down = True
        again = team.store.runs.backlog(team.plan(based_on=run))
        assert [work.points for work in again.history] == [1]


@both
def test_past_the_limit_the_oldest_is_left_out(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(finished, "MOST_FINISHED", 2)
    with team_on(kind, tmp_path, board_with_a_past()) as team:
        assert [work.points for work in history_of(team)] == [2, 1]


@both
@pytest.mark.parametrize(("status", "kanban"), [(403, False), (504, True)])
def test_an_unreadable_history_gives_a_notice_and_is_tried_again(kind, status, kanban, tmp_path):
    board = board_with_a_past()
    board.edit("Old 2", finished_at=NOW - timedelta(days=300), created=NOW - timedelta(days=301))
    with team_on(kind, tmp_path, board, kanban=kanban, retry_attempts=2) as team:
        dialect = team.sandbox.dialect
        handle = dialect.handle
        dialect.handle = lambda request: (
            dialect.error(status, "No.")
            if re.search(r"- ?730\b|730d", f"{request.query}{request.body}")
            else handle(request)
        )
        backlog = pulled_backlog(team.pipeline.settings, team.store, "team", RunOptions())
        # A Kanban team's throughput needs only half a year, which is read instead.
        assert len(backlog.history) == 2 * kanban
        assert any("Finished work could not be read" in it.message for it in backlog.notices)
        dialect.handle = handle
        assert len(history_of(team)) == 3


@both
def test_each_team_of_a_programme_has_its_own(kind, tmp_path):
    site = chain_site()
    finish(site, "Schema 1", 20, team="api", points=2)
    finish(site, "Screen 1", 10, team="web", points=3)
    with programme_on(kind, tmp_path, site) as shop:
        history = history_of(shop, "shop")
    assert [(work.team, work.points) for work in history] == [("api", 2), ("web", 3)]
