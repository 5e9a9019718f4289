"""States mean what a team means by them, through the real clients."""

from datetime import UTC, datetime, timedelta

import pytest

from connector.rules.build import build_backlog
from tests.support.commands import BOTH_TRACKERS, team_on
from tests.support.jira_boards import items, pull
from tests.support.kanban import kanban_board
from tests.support.sandbox import board_with_history, empty_board, serving

both = pytest.mark.parametrize("kind", BOTH_TRACKERS)
NOW = datetime.now(UTC)
LAST_WEEK = NOW - timedelta(days=NOW.weekday() + 5)


def board_with_columns(kind, board, *columns):
    """Jira hides a status that has no column. By default the team's own go in the middle."""
    columns = columns or (("new",), ("started", *board.own_states()), ("done", "removed"))
    return serving(kind, board, **{"columns": columns} if kind != "azure-devops" else {})


def synced(kind, folder, board, **settings):
    with team_on(kind, folder, board, **settings) as team:
        if kind != "azure-devops":
            team.sandbox.dialect.site.columns = (("new", "started", *board.own_states()), ("done",))
        team.pipeline.apply(team.plan())
    return board.assignment()


@both
@pytest.mark.parametrize(
    ("state", "sprint", "states"),
    [
        ("On Hold", None, {}),
        ("Committed", "Sprint 4", {}),
        ("Cooling off", None, {"cooling off": "blocked"}),
    ],
)
def test_work_that_is_held_or_only_promised_waits_its_turn(kind, state, sprint, states, tmp_path):
    board = empty_board()
    for name in "AB":
        board.add(name, points=5, priority=1, sprint="Sprint 2")
    for name in "YZ":
        board.add(name, points=5, priority=5, status="started", state=state, sprint=sprint)
    places = synced(kind, tmp_path, board, states=states)
    assert places["A"] == places["B"] == "Sprint 2" != places["Y"]


@both
def test_committed_work_that_a_sprint_left_unfinished_has_begun(kind):
    board = board_with_history([10])
    board.add("Left", status="started", state="Committed", sprint="Sprint 1")
    with board_with_columns(kind, board) as sandbox:
        assert items(sandbox)["Left"].started
        assert items(sandbox, kanban=True)["Left"].started
        assert not items(sandbox, states={"Committed": "ready"})["Left"].started


@both
@pytest.mark.parametrize("outcome", ["Obsolete", "Spring cleaning", ""])
@pytest.mark.parametrize("marks_starts", [True, False])
def test_a_clear_out_is_not_throughput_whatever_it_is_called(kind, outcome, marks_starts):
    board = kanban_board({"A": 3}, (3,) * 10)
    for item in board.items.values():
        if item.finished_at and marks_starts:
            item.started_at = item.finished_at - timedelta(days=2)
    for number in range(60):
        board.add(f"Stale {number}", status="done", outcome=outcome, finished_at=LAST_WEEK)
    with serving(kind, board) as sandbox:
        snapshot = pull(sandbox)
        assert snapshot.throughput == (3,) * 10
        assert bool(snapshot.cautions) == (outcome != "Obsolete")
        if outcome == "Obsolete":
            assert pull(sandbox, states={outcome: "done"}).throughput[-1] == 63


@both
def test_a_release_day_counts_and_old_tickets_that_expire_one_by_one_do_not(kind):
    board = kanban_board({"A": 3}, (3, 3, 3, 30))
    for item in list(board.items.values())[1:]:
        item.started_at = item.created = item.finished_at - timedelta(days=20)
    board.add("Old", status="done", created=NOW - timedelta(days=400), finished_at=LAST_WEEK)
    with serving(kind, board) as sandbox:
        assert pull(sandbox).throughput == (3, 3, 3, 30)


@both
@pytest.mark.parametrize("outcome", ["Obsolete", ""])
def test_a_clear_out_is_not_velocity(kind, outcome):
    board = board_with_history([20, 20, 20, 20])
    for item in board.items.values():
        item.started_at = item.finished_at - timedelta(days=5)
    for number in range(20):
        board.add(f"Stale {number}", points=5, status="done", outcome=outcome, sprint="Sprint 3")
    with serving(kind, board) as sandbox:
        assert build_backlog(pull(sandbox), sandbox.settings()).velocity == (20, 20, 20, 20)


@both
def test_the_setting_can_end_work_early_or_keep_it_open(kind):
    board = kanban_board({"A": 3}, (2, 2))
    for number in range(9):
        board.add(
            f"Waiting {number}",
            status="started",
            state="Resolved",
            started_at=LAST_WEEK - timedelta(days=3),
            finished_at=LAST_WEEK,
        )
    board.add("To verify", status="done", state="Deployed")
    board.link("Waiting 0", "blocks", "A")
    with board_with_columns(kind, board) as sandbox:
        assert len(pull(sandbox).items) == 10
        snapshot = pull(sandbox, states={"resolved": "done", "Deployed": "started"})
    read = [(item.title, item.started, item.blocked_by) for item in snapshot.items]
    assert read == [("A", False, ()), ("To verify", True, ())]
    assert snapshot.throughput == (2, 11)


@both
def test_an_open_state_that_reads_as_dropped_is_left_out_and_named(kind):
    board = empty_board()
    board.add("Gone", state="Cancelled")
    with board_with_columns(kind, board) as sandbox:
        snapshot = pull(sandbox)
        assert (snapshot.items, snapshot.cautions[0].stories) == ((), (sandbox.key("Gone"),))
        assert "Gone" in items(sandbox, states={"Cancelled": "ready"})


def test_on_hold_in_jiras_last_column_is_not_done():
    board = empty_board()
    board.add("Held", status="started", state="On Hold")
    with board_with_columns("jira-dc", board, ("new",), ("done",), ("On Hold",)) as sandbox:
        assert items(sandbox)["Held"].flagged


def test_a_reason_that_azure_devops_makes_up_names_some_other_state():
    board = board_with_history([8])
    board.edit("Finished 1", outcome="Moved out of state On Hold")
    with serving("azure-devops", board) as sandbox:
        assert pull(sandbox).sprints[0].completed_points == 8


@both
def test_doctor_lists_each_state_and_names_a_setting_that_matches_nothing(kind, tmp_path):
    board = board_with_history([5])
    board.add("Held", points=1, status="started", state="On Hold")
    states = {"On Hlod": "ready"}
    with team_on(kind, tmp_path, board, states=states) as team:
        if kind != "azure-devops":
            team.sandbox.dialect.site.columns = (("new",), ("started", "On Hold"), ("done",))
        found = [line for line in team.json("doctor", "team") if line["check"] == "states"]
    assert "On Hold = blocked" in found[0]["detail"]
    assert " = started" in found[0]["detail"]
    assert (found[-1]["level"], "'On Hlod'" in found[-1]["detail"]) == ("warning", True)
    assert "Did you mean 'On Hold'?" in found[-1]["remedy"]
