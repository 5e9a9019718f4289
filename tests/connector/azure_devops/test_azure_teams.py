"""Teams as people really keep them, planned and written through the real client."""

import csv
import io
from contextlib import ExitStack
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from connector.errors import TrackerError
from connector.rules.build import build_backlog
from sprintwright.sandbox.azure.project import CLOSED, ITERATION
from tests.support.azure import by_title, team
from tests.support.commands import QUICK, team_on
from tests.support.damage import EACH, Damage
from tests.support.faults import Fault
from tests.support.sandbox import board_of, board_with_history, empty_board
from tests.support.sandboxes.board import FullBoard
from worker.service.schedule import next_lead_slot

STATE = "System.State"
NO_PATHS = Damage(path="workItemsBatch", kind="absent", field=("value", EACH, "fields", ITERATION))


def days(first, length=14):
    start = datetime.combine(datetime.now(UTC), time(), UTC) + timedelta(days=first)
    return {"start": start, "end": start + timedelta(days=length - 1)}


def board_with(sprints, **stories):
    """Sprints by name, with their dates; stories of 5 points by name, with their sprint."""
    board = FullBoard()
    for name, fields in sprints.items():
        board.add_sprint(name, **fields)
    for name, sprint in stories.items():
        board.add(name, points=5, sprint=sprint)
    return board


def states(tracker):
    return {sprint.name: sprint.state for sprint in tracker.pull().sprints}


def warnings(team):
    findings = [it for it in team.json("doctor", "team") if it["level"] == "warning"]
    assert all(finding["remedy"] for finding in findings)
    return " ".join(finding["detail"] for finding in findings)


def sync(team):
    team.invoke("sync", "team", "--yes", *QUICK)
    return team.board.assignment()


@pytest.fixture
def working_on(tmp_path):
    """A team whose service picks the current iteration for itself."""
    with ExitStack() as stack:

        def start(board, **settings):
            team = stack.enter_context(team_on("azure-devops", tmp_path, board, **settings))
            team.project = team.sandbox.dialect.project
            team.project.picks_current = True
            return team

        yield start


class TestWorkUnderWay:
    def test_a_sprint_runs_although_its_release_is_called_current(self, working_on):
        sprints = {"R1": days(-17, 60), "R1\\Sprint 1": days(-17), "R1\\Sprint 2": days(-3)}
        sprints["R1\\Sprint 3"] = days(11)
        team = working_on(board_with(sprints, Doing="R1\\Sprint 2", Kept="R1", New=None))
        assert "R1 holds selected iterations" in warnings(team)
        assert sync(team) == {
            "Doing": "R1\\Sprint 2",
            "Kept": "R1\\Sprint 3",
            "New": "R1\\Sprint 3",
        }

    def test_the_first_undated_sprint_of_a_current_release_may_be_running(self):
        board = board_with({"R1": days(-3, 60), "R1\\Sprint 1": {}, "R1\\Sprint 2": {}})
        with team(board, picks_current=True) as (_, tracker):
            assert states(tracker) == {"Sprint 1": "active", "Sprint 2": "future"}
            assert "may be running" in tracker.pull().cautions[0].cause

    @pytest.mark.parametrize(
        ("sprints", "place"),
        [
            ({"S": days(-10), "S\\Week 1": days(-10, 7), "S\\Week 2": days(-3, 7)}, "S"),
            ({"T": days(-3) | {"elsewhere": True}, "T\\Week": {"elsewhere": True}}, "T\\Week"),
            ({"Q": days(-3, 90), "Sprint 1": days(-3), "Sprint 2": days(11)}, "Q"),
        ],
    )
    def test_running_iterations_that_are_not_the_teams_sprints_keep_work(self, sprints, place):
        with team(board_with(sprints, Doing=place, New=None)) as (sandbox, tracker):
            snapshot, places = tracker.pull(), tracker.locate(["1", "2"])
            assert "has started" in tracker.move([places["2"]], sandbox.sprint_id(place))["2"]
        assert list(by_title(snapshot)) == ["New"]
        assert "is running" in snapshot.cautions[-1].cause and "is running" in places["1"].doubt

    def test_a_story_stays_if_its_iterations_dates_cannot_be_read(self):
        board = board_with({"Theirs": days(-3) | {"elsewhere": True}}, Doing="Theirs")
        with team(board) as (sandbox, tracker):
            sandbox.faults.inject(Fault("error", status=403), path="classificationNodes")
            snapshot = tracker.pull()
        assert snapshot.items == () and "could not be read" in snapshot.cautions[0].cause

    def test_a_story_without_a_path_is_not_taken_to_be_in_the_backlog(self):
        with team() as (sandbox, tracker), pytest.raises(TrackerError, match="unreadable value"):
            sandbox.faults.damage(NO_PATHS)
            tracker.pull()

    def test_a_query_confirms_what_the_running_sprint_holds(self):
        with team() as (sandbox, tracker):
            sandbox.faults.damage(NO_PATHS)
            assert tracker.running(["1", sandbox.key("Doing")]) == {sandbox.key("Doing")}

    def test_a_blocker_in_a_state_that_the_process_has_lost_still_blocks(self):
        board = board_of({"A": 1, "Old": 1})
        board.link("Old", "blocks", "A")
        with team(board) as (sandbox, tracker):
            sandbox.dialect.project.overrides["Old"][STATE] = "Parked"
            assert tracker.pull().items[0].blocked_by == ("2",)
            assert "Parked" in tracker.locate(["2"])["2"].doubt


class TestWhatIsASprint:
    @pytest.mark.parametrize("folder", ["Q2\\", ""])
    def test_next_quarter_is_not_filled_as_one_more_sprint(self, folder):
        sprints = {"Sprint 1": days(-3), "Q2": days(11, 28)}
        sprints |= {folder + "Sprint 2": days(11), folder + "Sprint 3": days(25)}
        with team(board_with(sprints), picks_current=True) as (_, tracker):
            assert list(states(tracker)) == ["Sprint 1", "Sprint 2", "Sprint 3"]
            assert tracker.pull().taken_names == ("Q2",)

    def test_a_story_pinned_in_a_week_takes_room_in_its_sprint(self, working_on):
        board = board_of({"A": 5, "B": 5})
        board.add_sprint("Sprint 2\\Week 1", elsewhere=True)
        board.add("Pinned", points=5, sprint="Sprint 2\\Week 1", labels=["sprintwright-pin"])
        places = sync(working_on(board))
        assert places == {"A": "Sprint 2", "B": "Sprint 3", "Pinned": "Sprint 2\\Week 1"}

    def test_a_story_parked_in_a_release_stays_with_its_task(self, working_on):
        board = board_of({"A": 10}, future=1)
        board.add_sprint("Release 2", elsewhere=True, **days(60, 60))
        board.add("Parked", points=5, priority=4, sprint="Release 2")
        board.add("Task", kind="sub-task", parent="Parked")
        places = sync(working_on(board))
        assert places == {"A": "Sprint 2", "Parked": "Release 2", "Task": "Release 2"}

    def test_a_team_with_no_sprints_gets_them_and_can_undo(self, working_on):
        team = working_on(board_with({}, A=None, B=None), capacity=5, create_sprints=True)
        assert sync(team) == {"A": "Sprint 1", "B": "Sprint 2"}
        first, second = team.board.sprints.values()
        assert datetime.now(UTC) < first.start < first.end < second.start
        team.invoke("undo", team.json("runs")[0]["id"], "--yes")
        assert team.board.assignment() == {"A": None, "B": None}

    def test_a_sprint_that_ended_last_year_is_closed_though_called_current(self, working_on):
        board = board_with({"Sprint 7": days(-410)}, Left="Sprint 7")
        team = working_on(board, create_sprints=True)
        assert "calls Sprint 7 current, but by its dates it is closed" in warnings(team)
        assert sync(team) == {"Left": "Sprint 8"}
        assert board.sprint("Sprint 8").start > datetime.now(UTC)

    @pytest.mark.parametrize(("first", "state"), [(-15, "active"), (-30, "closed"), (3, "future")])
    def test_the_only_sprint_goes_by_its_dates_with_a_weeks_overrun(self, first, state):
        with team(board_with({"S": days(first)}), picks_current=True) as (_, tracker):
            assert states(tracker) == {"S": state}


def read_stories(board, **overrides):
    with team(board, {"capacity": 20}) as (sandbox, tracker):
        sandbox.dialect.project.overrides |= overrides
        backlog = build_backlog(tracker.pull(), sandbox.settings(capacity=20))
    names = {story.id: story.title for story in backlog.stories}
    waits = {it.title: {names[key] for key in it.after_all} for it in backlog.stories}
    return waits, {story.title: story.points for story in backlog.stories}, backlog.notices


class TestAboveAndBelow:
    def test_a_tasks_links_are_its_storys_however_deep_it_is(self):
        board = board_of(dict.fromkeys("ABC", 5))
        for task, parent in (("a", "A"), ("aa", "a"), ("c", "C")):
            board.add(task, kind="sub-task", parent=parent)
        board.link("aa", "blocks", "B")
        board.link("B", "blocks", "c")
        assert read_stories(board)[0] == {"A": set(), "B": {"A"}, "C": {"B"}}

    def test_a_link_between_epics_orders_the_stories_of_their_features(self):
        board = empty_board()
        for name in "AB":
            board.add(f"Feature {name}", kind="epic", parent=board.add(f"Epic {name}", kind="epic"))
            board.add(name, points=5, parent=f"Feature {name}")
        board.link("Epic B", "blocks", "Epic A")
        assert read_stories(board)[0] == {"A": {"B"}, "B": set()}

    @pytest.mark.parametrize(
        ("written", "counted"),
        [
            ((10, 5, 5), (0, 5, 5)),
            ((13, 5, 5), (3, 5, 5)),
            ((5, 5, 5), (0, 5, 5)),
            ((None, 5, 3), (0, 5, 3)),
            ((8, None, 2), (0, 6, 2)),
        ],
    )
    def test_a_split_story_counts_once_and_follows_its_children(self, written, counted):
        board = board_of(dict(zip(["Whole", "A", "B"], written, strict=True)))
        board.link(board.add("First", points=1), "blocks", "Whole")
        for child in "AB":
            board.edit(child, parent="Whole")
        waits, points, notices = read_stories(board)
        assert (points["Whole"], points["A"], points["B"]) == counted
        assert waits["Whole"] >= {"A", "B"} and waits["A"] == waits["B"] == {"First"}
        assert [it.stories for it in notices if "child stories" in it.message] == [("1",)]

    def test_finished_children_are_taken_off_and_a_bug_is_further_work(self):
        board = board_of({"Whole": 8})
        board.add("Done", points=5, parent="Whole", status="done")
        board.add("Bug", kind="bug", points=2, parent="Whole")
        assert read_stories(board)[:2] == ({"Whole": set(), "Bug": set()}, {"Whole": 3, "Bug": 2})


class TestVelocity:
    @pytest.fixture
    def board(self):
        return board_with_history([20])

    def later(self, board, count):
        return board.sprint("Sprint 1").end + timedelta(days=count)

    def test_what_counts_is_the_state_and_sprint_when_it_ended(self, board):
        end, release = self.later(board, -1), self.later(board, 3)
        board.add("Released", points=1, status="done", sprint="Sprint 1", finished_at=end)
        board.add("Reopened", points=2, status="started", sprint="Sprint 2")
        board.add("Late", points=13, status="done", sprint="Sprint 1", finished_at=release)
        board.add("Whole", points=20, status="done", sprint="Sprint 1")
        board.edit("Finished 1", parent="Whole")
        history = {
            "Released": [(release, {CLOSED: end.isoformat()})],
            "Reopened": [(release, {STATE: "Closed", ITERATION: "Sandbox\\Sprint 1"})],
        }
        with team(board, history=history) as (sandbox, tracker):
            sandbox.dialect.project.overrides["Released"][CLOSED] = release.isoformat()
            snapshot = tracker.pull()
        assert snapshot.sprints[0].completed_points == 23
        assert [caution.stories for caution in snapshot.cautions] == [(sandbox.key("Late"),)]

    def test_without_history_the_closing_dates_decide(self, board):
        late = self.later(board, 3)
        board.add("Late", points=13, status="done", sprint="Sprint 1", finished_at=late)
        with team(board) as (sandbox, tracker):
            sandbox.faults.inject(Fault("error", status=400), path="wiql", skip=2)
            snapshot = tracker.pull()
        assert snapshot.sprints[0].completed_points == 20
        assert "history could not be read" in snapshot.cautions[0].cause

    def test_past_sprints_are_optional_only_with_a_fixed_capacity(self, board):
        with team(board, {"capacity": 10}) as (sandbox, tracker):
            sandbox.faults.inject(Fault("error", status=500), path="wiql", skip=1, times=99)
            assert "Past sprints could not be read" in tracker.pull().cautions[0].cause
        with team(board) as (sandbox, tracker), pytest.raises(TrackerError, match="500"):
            sandbox.faults.inject(Fault("error", status=500), path="wiql", skip=1, times=99)
            tracker.pull()


@pytest.mark.parametrize(("zone", "hours_before"), [("Australia/Sydney", 8), (None, 11)])
def test_a_run_comes_before_the_sprint_begins_in_sydney(zone, hours_before):
    dates = {"start": datetime(2031, 1, 6, tzinfo=UTC), "end": datetime(2031, 1, 17, tzinfo=UTC)}
    settings = {"lead_hours": 8, "timezone": zone}
    with team(board_with({"S": dates}, A=None), settings) as (sandbox, tracker):
        slot = next_lead_slot(
            tracker.sprints(), sandbox.settings(**settings).lead(settings["lead_hours"]), None
        )
        assert tracker.pull().sprints[0].start.date() == dates["start"].date()
        assert ("time zone" in {finding.check for finding in tracker.diagnose()}) == (not zone)
    begins = datetime(2031, 1, 6, tzinfo=ZoneInfo("Australia/Sydney"))
    assert begins - slot == timedelta(hours=hours_before)


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_a_sprint_begins_at_the_teams_midnight(zone):
    today = datetime.combine(datetime.now(ZoneInfo(zone)).date(), time(), UTC)
    for start, state in ((today, "active"), (today + timedelta(days=1), "future")):
        board = board_with({"S": {"start": start, "end": start + timedelta(days=13)}})
        with team(board, {"timezone": zone}, picks_current=True) as (_, tracker):
            assert states(tracker) == {"S": state}


def test_priority_0_comes_before_priority_1(working_on):
    board = board_of({"One": 10, "Nought": 10})
    board.edit("One", priority=1)
    board.edit("Nought", priority=0)
    assert sync(working_on(board)) == {"Nought": "Sprint 2", "One": "Sprint 3"}


def test_one_sprints_failing_capacities_cost_only_its_days_off():
    board = board_with_history([10])
    start = board.sprint("Sprint 3").start.date()
    board.edit_sprint("Sprint 3", days_off=[start + timedelta(days=n) for n in range(7)])
    with team(board) as (sandbox, tracker):
        route = sandbox.dialect.project.sprint_guid(board.sprint("Sprint 1")) + "/capacities"
        sandbox.faults.inject(Fault("error", status=500), path=route, times=99)
        snapshot = tracker.pull()
    assert [sprint.availability for sprint in snapshot.sprints] == [1, 1, 0.5, 1, 1]
    assert "Days off could not be read for Sprint 1," in snapshot.cautions[0].cause


class TestImportFile:
    def rows(self, team, run, *flags):
        text = team.invoke("export", run, "--format", "azure-devops", *flags).stdout
        return list(csv.DictReader(io.StringIO(text)))

    def test_it_does_what_apply_does(self, working_on):
        board = board_of({"A": 5})
        board.add("Task", kind="sub-task", parent="A")
        board.add_sprint("Sprint 2\\Week 1", elsewhere=True)
        board.add("Week", points=1, sprint="Sprint 2\\Week 1", labels=["sprintwright-pin"])
        for name, priority in (("Chosen", 1), ("Dropped", 4)):
            option = {"priority": priority, "labels": ["sprintwright-alt-x"]}
            board.add(name, points=1, sprint="Sprint 3", **option)
        team = working_on(board)
        team.project.backlog_iteration, team.project.process_name = "Live", "scrum"
        run = team.plan_exactly({"Chosen": "Sprint 3"})
        rows = self.rows(team, run)
        team.pipeline.apply(run)
        names = {"Title": "System.Title", "Work Item Type": "System.WorkItemType", "State": STATE}
        names["Iteration Path"] = ITERATION
        applied = [team.project.fields(item) for item in board.items.values()]
        assert sorted(rows, key=lambda row: row["ID"]) == [
            {"ID": str(it["System.Id"])} | {column: it[name] for column, name in names.items()}
            for it in applied
        ]
        assert applied[-1][ITERATION] == "Sandbox\\Live"

    def test_new_stories_get_the_processs_names(self, working_on, tmp_path):
        team, sheet = working_on(empty_board()), tmp_path / "typed.csv"
        sheet.write_text("id,title,points\nA,Search,3\n")
        run = team.json("plan", sheet, "--capacity", 5, *QUICK)["run"]
        (row,) = self.rows(team, run, "--process", "scrum")
        assert (row["Work Item Type"], row["Effort"]) == ("Product Backlog Item", "3")
