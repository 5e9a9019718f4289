"""Apply and undo through the real clients, on boards that people keep changing."""

from datetime import UTC, datetime, timedelta

import pytest

from config.load import load_settings
from connector.errors import AccessError, UnavailableError
from connector.writer.staleness import StalePlanError
from tests.support.commands import BOTH_TRACKERS, team_on
from tests.support.faults import Fault
from tests.support.sandbox import board_of, small_board
from tests.support.slow import slow_for
from worker.errors import BusyError, HeldBackError, LeaseLostError, RunStateError
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import tables
from worker.store.leases import board_lease

# One story a sprint, so that each tracker makes three writes, in this order.
PLACES = {"X": "Sprint 2", "Y": "Sprint 3", "Z": "Sprint 4"}
UNPLACED = dict.fromkeys(PLACES)


@pytest.fixture(params=slow_for(BOTH_TRACKERS, "azure-devops"))
def kind(request):
    return request.param


@pytest.fixture
def team(kind, tmp_path):
    with team_on(kind, tmp_path, board_of(dict.fromkeys(PLACES, 5)), retry_attempts=2) as team:
        yield team


def shift_to(board, name):
    """Let time pass until this sprint is the active one."""
    step = board.sprint(name).start - board.sprint("Sprint 1").start
    for sprint in board.sprints.values():
        board.edit_sprint(sprint, start=sprint.start - step, end=sprint.end - step)
        if sprint.start < datetime.now(UTC):
            board.edit_sprint(sprint, state="active" if sprint.name == name else "closed")


def cut_short(team, run, *, landed):
    """Leave the apply with X written, and Y sent without an answer."""

    def go_down():
        team.faults.down = True
        return Fault("drop")

    (team.faults.after_write if landed else team.faults.before_write)(2, go_down)
    with pytest.raises(UnavailableError):
        team.pipeline.apply(run)
    team.faults.clear()
    assert team.state(run) == "applying"


def test_only_the_stories_that_change_are_written(team):
    team.board.move("Y", "Sprint 3")
    revision = team.board.item("Y").revision
    report = team.pipeline.apply(team.plan_exactly(PLACES))
    assert team.board.assignment() == PLACES
    assert (len(team.sandbox.writes), team.board.item("Y").revision) == (2, revision)
    assert report.complete and len(report.moved) == 2


def test_a_run_is_applied_once_and_undone_once(team):
    run = team.plan_exactly(PLACES)
    with pytest.raises(RunStateError, match="nothing to undo"):
        team.pipeline.undo(run)
    team.pipeline.apply(run)
    with pytest.raises(RunStateError, match="applied already"):
        team.pipeline.apply(run)
    assert team.pipeline.undo(run).complete
    team.sandbox.log.clear()
    for again in (team.pipeline.apply, team.pipeline.undo):
        with pytest.raises(RunStateError, match="undone already"):
            again(run)
    assert (team.board.assignment(), team.sandbox.log) == (UNPLACED, [])


EDITS = {
    "estimate went from 5 to 8": lambda board: board.edit("X", points=8),
    "priority is now": lambda board: board.edit("X", priority=1),
    "links have changed": lambda board: board.link("Z", "blocks", "X"),
    "labels have changed: sprintwright-pin": lambda b: b.edit("X", labels=["sprintwright-pin"]),
    "was moved from the backlog to Sprint 4": lambda board: board.move("X", "Sprint 4"),
    "was finished, deleted": lambda board: board.edit("X", status="done"),
    "is new": lambda board: board.add("W", points=1),
    "Sprint 2 has started": lambda board: shift_to(board, "Sprint 2"),
    "Sprint 4 was closed or deleted": lambda board: board.delete_sprint("Sprint 4"),
    "Sprint 4 has new dates": lambda board: board.edit_sprint(
        "Sprint 4", end=board.sprint("Sprint 4").end + timedelta(days=7)
    ),
}


@pytest.mark.parametrize("named", EDITS)
def test_a_stale_plan_is_refused_naming_what_changed(team, named):
    run = team.plan_exactly(PLACES)
    EDITS[named](team.board)
    with pytest.raises(StalePlanError, match=named):
        team.pipeline.apply(run)
    assert (team.sandbox.writes, team.state(run)) == ([], "planned")


def test_edits_that_no_plan_rests_on_do_not_make_it_stale(team):
    team.board.add("Doing", points=3, sprint="Sprint 1")
    team.board.link("Doing", "blocks", "X")
    run = team.plan_exactly(PLACES)
    team.board.edit("X", title="Reworded", labels=["ux"])
    team.board.edit("Doing", status="done")
    team.board.add("Late task", kind="sub-task", parent="Y")
    assert team.pipeline.apply(run).complete
    assert team.board.assignment() == {**PLACES, "Doing": "Sprint 1", "Late task": "Sprint 3"}


def test_a_colleagues_edits_in_mid_apply_are_kept_and_named(team):
    run = team.plan_exactly(PLACES)
    team.faults.after_write(1, lambda: team.board.move("Y", "Sprint 4"))
    team.faults.after_write(1, lambda: team.board.edit("Z", status="done"))
    report = team.pipeline.apply(run)
    assert team.board.assignment() == {"X": "Sprint 2", "Y": "Sprint 4", "Z": None}
    assert team.reasons(report) == {
        "Y": "it has since been moved to Sprint 4",
        "Z": "it has been finished",
    }
    assert team.state(run) == "partial"


def test_a_sprint_that_starts_in_mid_apply_is_neither_entered_nor_left(team):
    team.board.move("Z", "Sprint 3")
    run = team.plan_exactly(PLACES)
    team.faults.after_write(1, lambda: team.board.edit_sprint("Sprint 3", state="active"))
    report = team.pipeline.apply(run)
    assert team.reasons(report) == dict.fromkeys("YZ", "Sprint 3 has started")
    assert len(team.sandbox.writes) == 1


def test_an_edit_to_another_field_between_look_and_write_only_costs_a_repeat(tmp_path):
    with team_on("azure-devops", tmp_path, board_of({"X": 1})) as team:
        run = team.plan_exactly({"X": "Sprint 2"})
        team.faults.before_write(1, lambda: team.board.edit("X", title="Reworded"))
        assert team.pipeline.apply(run).complete
        assert team.board.assignment() == {"X": "Sprint 2"}


def test_a_refused_story_keeps_its_tasks_and_holds_up_no_other(team):
    team.board.add("X task", kind="sub-task", parent="X")
    team.board.edit("X", locked=True)
    run = team.plan_exactly({**PLACES, "Y": "Sprint 2"})
    report = team.pipeline.apply(run)
    assert team.board.assignment() == {"X": None, "X task": None, "Y": "Sprint 2", "Z": "Sprint 4"}
    assert team.reasons(report)["X"] and team.state(run) == "partial"
    assert team.pipeline.report(run) == report


def test_a_story_that_breaks_the_tracker_holds_up_no_other(team):
    dialect, key, handle = team.sandbox.dialect, team.sandbox.key("Y"), team.sandbox.dialect.handle

    def break_on_y(request):
        if dialect.is_write(request) and (
            request.path.endswith(f"/{key}") or f'"{key}"' in request.body.decode()
        ):
            return dialect.error(500, "Internal error.")
        return handle(request)

    dialect.handle = break_on_y
    run = team.plan_exactly(dict.fromkeys(PLACES, "Sprint 2"), capacity=15)
    reasons = team.reasons(team.pipeline.apply(run))
    assert team.board.assignment() == {"X": "Sprint 2", "Y": None, "Z": "Sprint 2"}
    assert list(reasons) == ["Y"] and "answered 500" in reasons["Y"]


def test_a_tracker_that_breaks_on_every_write_is_taken_to_be_down(team):
    run = team.plan_exactly(PLACES)
    team.faults.inject(Fault("error", status=500), on="write", times=100)
    with pytest.raises(UnavailableError):
        team.pipeline.apply(run)
    assert team.state(run) == "applying"


def test_a_move_that_is_accepted_but_does_not_stick_is_reported(team):
    run = team.plan_exactly(PLACES)
    team.faults.after_write(2, lambda: team.board.move("Y", None))
    assert "Y" in team.reasons(team.pipeline.apply(run))


@pytest.mark.parametrize("landed", [False, True])
def test_an_outage_leaves_an_apply_that_resumes_without_a_repeat(team, landed):
    run = team.plan_exactly(PLACES)
    cut_short(team, run, landed=landed)
    assert team.pipeline.resume("team").complete
    assert team.board.assignment() == PLACES
    assert [item.revision for item in team.board.items.values()] == [2, 2, 2]
    assert team.pipeline.resume("team") is None


@pytest.mark.parametrize("landed", [False, True])
def test_a_half_applied_run_can_be_undone_instead(team, landed):
    run = team.plan_exactly(PLACES)
    cut_short(team, run, landed=landed)
    assert team.pipeline.undo(run).complete
    assert team.board.assignment() == UNPLACED


def test_a_stale_resume_stops_and_can_still_be_undone(team):
    run = team.plan_exactly(PLACES)
    cut_short(team, run, landed=True)
    team.board.edit("Z", points=9)
    with pytest.raises(StalePlanError, match="2 of its 3 moves") as refusal:
        team.pipeline.apply(run)
    assert refusal.value.differences == (f"{team.sandbox.key('Z')}'s estimate went from 5 to 9",)
    assert (team.board.assignment(), team.state(run)) == ({**PLACES, "Z": None}, "partial")
    team.pipeline.undo(run)
    assert team.board.assignment() == UNPLACED


def test_no_other_run_is_written_while_one_is_unfinished(team):
    first, second = team.plan_exactly(PLACES), team.plan_exactly(PLACES)
    cut_short(team, first, landed=False)
    with pytest.raises(RunStateError, match=f"sprintwright apply {first}"):
        team.pipeline.apply(second)


def test_a_token_that_expires_in_mid_apply_leaves_it_to_be_resumed(team):
    run, token = team.plan_exactly(PLACES), team.sandbox.dialect.token
    team.faults.after_write(1, lambda: setattr(team.sandbox.dialect, "token", "another"))
    with pytest.raises(AccessError):
        team.pipeline.apply(run)
    team.sandbox.dialect.token = token
    assert team.pipeline.apply(run).complete


def test_one_apply_at_a_time(team):
    run = team.plan_exactly(PLACES)
    with team.store.leases.hold(board_lease("team")), pytest.raises(BusyError):
        team.pipeline.apply(run)
    assert team.sandbox.writes == []


def test_a_second_name_for_a_board_waits_for_the_first(team):
    team.config.write_text(team.config.read_text() + team.sandbox.toml("alias", capacity=10))
    team.pipeline = pipeline = Pipeline(load_settings(team.config), team.store)
    first = team.plan_exactly(PLACES)
    second = pipeline.execute(pipeline.create_run("alias", options=RunOptions(generations=1)).id).id

    def try_meanwhile(_progress):
        with pytest.raises(BusyError):
            pipeline.apply(second)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pipeline.apply(first, on_progress=try_meanwhile)
    cut_short(team, first, landed=False)
    with pytest.raises(RunStateError, match=f"sprintwright apply {first}"):
        pipeline.apply(second)


def test_an_unfinished_run_does_not_block_another_board_that_takes_its_name(team, kind):
    cut_short(team, team.plan_exactly(PLACES), landed=False)
    with team_on(kind, team.folder, board_of({"W": 1})) as other:
        assert other.pipeline.resume("team") is None
        assert other.pipeline.apply(other.plan()).moved


def test_a_writer_that_has_lost_its_lease_sends_no_more(team):
    def take_over():
        with team.store.transaction() as connection:
            connection.execute(tables.leases.update().values(owner="another process"))

    run = team.plan_exactly(PLACES)
    team.faults.after_write(1, take_over)
    with pytest.raises(LeaseLostError):
        team.pipeline.apply(run)
    assert len(team.sandbox.writes) == 1


def test_the_cap_stops_only_an_unattended_apply(team):
    team.configure(max_moves=2)
    run = team.plan_exactly(PLACES)
    with pytest.raises(HeldBackError, match="moves 3 stories, and max_moves is 2"):
        team.pipeline.apply(run, unattended=True)
    assert (team.sandbox.writes, team.state(run)) == ([], "planned")
    team.configure(max_moves=3)
    assert team.pipeline.apply(run, unattended=True).complete
    team.configure(max_moves=0)
    assert team.pipeline.apply(team.plan_exactly({**PLACES, "X": "Sprint 3"})).moved


def test_a_run_is_not_written_to_another_board_of_the_same_name(team, kind):
    run = team.plan_exactly(PLACES)
    team.configure(**({"board": 999} if kind == "jira-cloud" else {"team": "Another"}))
    with pytest.raises(RunStateError, match="Change it back"):
        team.pipeline.apply(run)


def test_undo_leaves_and_names_what_a_person_has_moved_since(team):
    team.board.add("Y task", kind="sub-task", parent="Y")
    run = team.plan_exactly(PLACES)
    team.pipeline.apply(run)
    team.board.move("Y", "Sprint 4")
    report = team.pipeline.undo(run)
    assert team.board.assignment() == {**UNPLACED, "Y": "Sprint 4", "Y task": "Sprint 4"}
    assert team.reasons(report)["Y"] == "it has since been moved to Sprint 4"


def test_what_the_tracker_refused_to_put_back_can_be_tried_again(team):
    team.board.add("X task", kind="sub-task", parent="X")
    run = team.plan_exactly(PLACES)
    team.pipeline.apply(run)
    team.board.edit("X", locked=True)
    assert not team.pipeline.undo(run).complete
    team.board.edit("X", locked=False)
    team.board.move("Y", PLACES["Y"])
    assert [move.key for move in team.pipeline.undo_changes(run).stories] == [team.sandbox.key("X")]
    assert team.pipeline.undo(run).complete
    assert team.board.assignment() == {**UNPLACED, "X task": None, "Y": PLACES["Y"]}
    with pytest.raises(RunStateError, match="undone already"):
        team.pipeline.undo(run)


def test_undo_copes_with_old_sprints_that_have_closed_or_started(team):
    team.board.move("X", "Sprint 2")
    team.board.move("Y", "Sprint 3")
    run = team.plan_exactly({"X": "Sprint 4", "Y": "Sprint 4", "Z": "Sprint 2"})
    team.pipeline.apply(run)
    shift_to(team.board, "Sprint 3")
    reasons = team.reasons(team.pipeline.undo(run))
    assert (team.board.assignment()["X"], team.board.assignment()["Y"]) == (None, "Sprint 4")
    assert "Sprint 2 has been closed" in reasons["X"] and reasons["Y"] == "Sprint 3 has started"


def test_undo_returns_tasks_and_leftovers_to_where_each_was(tmp_path):
    board = board_of({"X": 1}, future=4)
    shift_to(board, "Sprint 2")
    board.move("X", "Sprint 1")
    board.add("Ahead", kind="sub-task", parent="X", sprint="Sprint 5")
    board.add("Under way", kind="sub-task", parent="X", sprint="Sprint 2")
    original = board.assignment()
    with team_on("azure-devops", tmp_path, board) as team:
        run = team.plan_exactly({"X": "Sprint 3"})
        team.pipeline.apply(run)
        assert board.assignment() == {"X": "Sprint 3", "Ahead": "Sprint 3", "Under way": "Sprint 2"}
        assert team.pipeline.undo(run).complete
        assert board.assignment() == original


def test_what_is_not_planned_goes_to_the_backlog_or_stays_put(kind, tmp_path):
    board = small_board()
    board.add("Huge", points=99, sprint="Sprint 4")
    for name, points in (("Cheap", 1), ("Dear", 2)):
        board.add(name, points=points, sprint="Sprint 3", labels=["sprintwright-alt-way"])
    with team_on(kind, tmp_path, board) as team:
        team.pipeline.apply(team.plan())
    places = board.assignment()
    assert [places[name] for name in ("Huge", "Doing", "Done", "Epic")] == [
        "Sprint 4",
        "Sprint 1",
        "Sprint 1",
        None,
    ]
    assert [places["Cheap"], places["Dear"]].count(None) == 1


@pytest.mark.parametrize("create", [False, True])
def test_projected_sprints_are_the_backlog_unless_they_may_be_created(team, create):
    team.configure(create_sprints=create)
    team.board.move("Z", "Sprint 2")
    run = team.plan_exactly({**PLACES, "Z": "Sprint 5"})
    assert team.pipeline.apply(run).complete
    assert team.board.assignment() == {**PLACES, "Z": "Sprint 5" if create else None}
    assert len(team.board.sprints) == 4 + create
    assert team.pipeline.undo(run).complete
    assert team.board.assignment() == {**UNPLACED, "Z": "Sprint 2"}


def test_a_projected_sprint_that_the_plan_does_not_use_is_not_created(team):
    team.configure(create_sprints=True)
    run = team.plan(capacities={"Sprint 6": 10})
    assert team.store.runs.backlog(run).sprints[-1].id == "Sprint 6"
    team.pipeline.apply(run)
    assert len(team.board.sprints) == 4
