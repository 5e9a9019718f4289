"""Reading a team's backlog, as real teams have it set up."""

from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import Connection
from connector.errors import TrackerError
from sprintwright.sandbox.azure.project import AREA, ITERATION
from sprintwright.sandbox.azure.replies import failure
from sprintwright.sandbox.dialect import Response
from tests.support.azure import azure, by_title, rewrite, sent, team
from tests.support.sandbox import board_of, board_with_history, empty_board, small_board
from tests.support.sandboxes.azure import StrictWiqlParser
from tests.support.sandboxes.azure_project import OTHER_PROJECT, PROCESSES, TeamMember
from tests.support.sandboxes.board import FullBoard

TYPE, STATE = "System.WorkItemType", "System.State"


def titles(tracker):
    return [item.title for item in tracker.pull().items]


def fortnight(days_from_now):
    start = datetime.now(UTC) + timedelta(days=days_from_now)
    return {"start": start, "end": start + timedelta(days=13)}


@pytest.mark.parametrize("edition", ["services", "server"])
@pytest.mark.parametrize("process", PROCESSES)
def test_every_process_is_read_through_its_backlog_configuration(process, edition):
    board = small_board()
    board.edit("F", rank=0.5)
    board.add("Dropped", points=1, status="removed")
    with team(board, process=process, edition=edition) as (sandbox, tracker):
        items = by_title(tracker.pull())
    points = [(title, item.points) for title, item in items.items()]
    assert points == [("F", 1), ("A", 5), ("B", 3), ("C", 5), ("D", 2), ("E", 8), ("Doing", 3)]
    assert [task.key for task in items["A"].followers] == [sandbox.key("A task")]
    names = PROCESSES[process]
    assert (items["A"].kind, items["A"].status) == (names.types["story"], names.states["new"])
    assert items["A"].url == f"{sandbox.table()['url']}/Sandbox/_workitems/edit/1"


@pytest.mark.parametrize(
    ("bugs", "stories", "followers"),
    [("asRequirements", ["A", "Bug"], 0), ("asTasks", ["A"], 1), ("off", ["A"], 0)],
)
def test_bugs_are_what_the_team_says_they_are(bugs, stories, followers):
    board = board_of({"A": 1})
    board.add("Bug", kind="bug", parent="A")
    with team(board, bugs=bugs) as (sandbox, tracker):
        sandbox.dialect.project.overrides["Bug"][STATE] = "Resolved"
        items = by_title(tracker.pull())
    assert (list(items), len(items["A"].followers)) == (stories, followers)


@pytest.mark.parametrize(("deep", "expected"), [(True, ["In", "Below"]), (False, ["In"])])
def test_only_the_teams_areas_are_read(deep, expected):
    areas = {"In": "Sandbox\\Web", "Below": "Sandbox\\Web\\Shop", "Beside": "Sandbox\\Webhooks"}
    with team(board_of(dict.fromkeys(areas, 1)), areas=[("Sandbox\\Web", deep)]) as (sb, tracker):
        for name, area in areas.items():
            sb.dialect.project.overrides[name][AREA] = area
        assert titles(tracker) == expected


def test_a_server_may_tell_teams_apart_by_a_field_of_its_own():
    board = board_of({"Ours": 1})
    board.add("Theirs", elsewhere=True)
    with team(board, edition="server", area_field="Custom.Team") as (_, tracker):
        assert titles(tracker) == ["Ours"]


def test_a_team_with_no_areas_is_an_error_rather_than_the_whole_project():
    with team(areas=[]) as (_, tracker), pytest.raises(TrackerError, match="no areas"):
        tracker.pull()


def test_more_areas_than_fit_one_query_are_spread_over_several():
    areas = [(f"Sandbox\\{'Long name ' * 12}{n}", True) for n in range(300)]
    with team(board_of({"First": 1, "Last": 1}), areas=areas) as (sandbox, tracker):
        sandbox.dialect.project.overrides["First"][AREA] = areas[0][0]
        sandbox.dialect.project.overrides["Last"][AREA] = areas[-1][0]
        assert titles(tracker) == ["First", "Last"]
    assert len(sent(sandbox, "/wiql")) > 1


def test_names_with_quotes_and_spaces_stay_text():
    board = FullBoard()
    board.add_sprint("Year's End", "closed", **fortnight(-20))
    board.add("Old", points=3, status="done", sprint="Year's End")
    board.add("A", labels=["sprintwright-alt-x' OR [System.Id] > '0"])
    board.add("Theirs", elsewhere=True)
    names = {"name": "Baker's Dozen", "team": "Équipe {1}", "backlog_iteration": "'26"}
    with team(board, **names) as (_, tracker):
        snapshot = tracker.pull()
    assert [(item.title, item.sprint) for item in snapshot.items] == [("A", None)]
    assert snapshot.sprints[0].completed_points == 3


@given(st.text(alphabet="'\\[]() ORor=@\n\"a1"))
def test_any_text_in_a_query_matches_itself_alone(text):
    query = wiql.page(wiql.compare("System.Title", "=", text), 0)
    fields = {"system.id": 1, "system.teamproject": "P", "system.title": text}
    matches = StrictWiqlParser(query, "P", set(fields), set()).parse()
    assert matches(fields)
    assert not matches(fields | {"system.title": text + "x"})


@pytest.mark.slow
def test_more_than_20000_matches_are_paged_by_id():
    board = board_of(dict.fromkeys(map(str, range(20_001)), 1))
    with azure(board) as sandbox, closing(Connection(sandbox.settings())) as connection:
        matches = work_items.search(connection, "Sandbox", ["[System.Id] > 0"])
    assert matches.ids == list(range(1, 20_002))
    assert len(sent(sandbox, "/wiql")) == 3


def test_a_server_that_repeats_a_page_is_not_followed_for_ever(monkeypatch):
    monkeypatch.setattr(work_items, "QUERY_PAGE", 1)
    with team() as (sandbox, tracker):
        rewrite(sandbox, "/wiql", lambda _: Response(200, {"workItems": [{"id": 1}]}))
        with pytest.raises(TrackerError, match="same page"):
            tracker.pull()


def test_items_are_read_as_of_the_query():
    with team() as (sandbox, tracker):
        tracker.pull()
    (query,) = (e.response.body for e in sandbox.log if e.request.path.endswith("/wiql"))
    moments = {datetime.fromisoformat(r.json()["asOf"]) for r in sent(sandbox, "/workItemsBatch")}
    assert moments == {datetime.fromisoformat(query["asOf"])}


def test_unset_and_odd_fields_are_read_as_missing():
    board = board_of({"Unranked": None, "Negative": -1, "Text": 1, "Urgent": 0})
    board.edit("Unranked", priority=None)
    with team(board, process="custom") as (sandbox, tracker):
        overrides = sandbox.dialect.project.overrides
        overrides["Unranked"]["Custom.Order"] = None
        overrides["Text"]["Custom.Bigness"] = "XL"
        overrides["Urgent"]["Microsoft.VSTS.Common.Priority"] = "1"
        read = [(item.title, item.points, item.priority) for item in tracker.pull().items]
    assert read == [
        ("Negative", None, 3),
        ("Text", None, 3),
        ("Urgent", 0, 1),
        ("Unranked", None, None),
    ]


def test_estimate_field_overrides_the_process():
    with team(board_of({"A": 5}), {"estimate_field": "custom.days"}) as (sandbox, tracker):
        sandbox.dialect.project.overrides["A"]["Custom.Days"] = 2.5
        assert tracker.pull().items[0].points == 2.5


def test_the_project_may_be_given_by_its_id():
    with azure() as sandbox:
        guid = sandbox.dialect.project.guid("Sandbox")
    with team(board_of({"A": 1}), {"project": guid}) as (_, tracker):
        assert tracker.pull().items[0].sprint is None


def test_link_types_and_their_direction_are_settings():
    board = board_of(dict.fromkeys("ABCDE", 1))
    board.link("A", "blocks", "B")
    board.link("A", "enables", "C")
    board.link("B", "enables", "C")
    board.link("D", "alternative", "E")
    links = {
        "blocked_by_links": ["System.LinkTypes.Dependency-Forward"],
        "blocked_by_any_links": ["custom.enabler-reverse"],
        "alternative_links": ["Custom.Alternative"],
    }
    with team(board, links) as (_, tracker):
        items = by_title(tracker.pull())
        assert (items["A"].blocked_by, items["B"].blocked_by) == (("2",), ())
        assert (items["C"].blocked_by_any, items["D"].alternative_to) == (("1", "2"), ("5",))
        board.edit("A", status="done")
        assert by_title(tracker.pull())["C"].blocked_by_any == ()


def test_only_links_to_this_organisations_work_items_count():
    def relation(kind, url):
        return {"rel": kind, "url": f"https://tracker.example/{url}"}

    relations = [
        relation("AttachedFile", "_apis/wit/attachments/2"),
        relation("Hyperlink", "_apis/wit/workItems/2"),
        relation("System.LinkTypes.Remote.Dependency-Reverse", "other/_apis/wit/workItems/2"),
        relation("System.LinkTypes.Dependency-Reverse", "org/1b0fa0bc/_apis/wit/workItems/3"),
    ]
    board = board_of(dict.fromkeys("ABC", 1))
    with team(board, more_relations={"A": relations}) as (_, tracker):
        snapshot = tracker.pull()
    assert snapshot.items[0].blocked_by == ("3",)
    assert [(n.stories, "another organisation" in n.cause) for n in snapshot.cautions] == [
        (("1",), True)
    ]


def test_blockers_are_judged_by_their_own_projects_states():
    board = board_of(dict.fromkeys(["A", "Open", "Shut", "Snag", "Secret", "Unknown", "Cut"], 1))
    board.edit("Cut", status="removed")
    for name in ["Open", "Shut", "Snag", "Secret", "Unknown", "Cut"]:
        board.link(name, "blocks", "A")
    with team(board, hidden={"Secret"}) as (sandbox, tracker):
        overrides = sandbox.dialect.project.overrides
        for name, state in (("Open", "Doing"), ("Shut", "Done")):
            overrides[name] |= {"System.TeamProject": OTHER_PROJECT, TYPE: "Issue", STATE: state}
        overrides["Snag"][TYPE] = "Impediment"
        overrides["Unknown"][TYPE] = "A type whose states cannot be read"
        snapshot = tracker.pull()
    (story,) = snapshot.items
    assert story.blocked_by == tuple(map(sandbox.key, ["Open", "Snag", "Secret", "Unknown"]))
    assert [blocker.title for blocker in snapshot.outside] == ["Open", "Snag", "", "Unknown"]
    assert len(sent(sandbox, "/Issue/states")) == 1


def test_a_removed_blocker_does_not_count_as_a_finished_one():
    board = board_of({"A": 1})
    board.link(board.add("Cut", status="removed"), "blocks", "A")
    with team(board) as (_, tracker):
        (story,) = tracker.pull().items
    assert (story.blocked_by, story.has_finished_blocker) == ((), False)


def test_only_the_teams_own_waiting_tasks_follow_a_story():
    board = board_of({"A": 1})
    board.add("Waiting", kind="sub-task", parent="A", sprint="Sprint 3")
    board.add("Finished", kind="sub-task", parent="A", status="done")
    board.add("Running", kind="sub-task", parent="A", sprint="Sprint 1")
    board.add("Theirs", kind="sub-task", parent="A", elsewhere=True)
    board.add("Child story", parent="A")
    with team(board) as (sandbox, tracker):
        followers = [(task.key, task.sprint) for task in tracker.pull().items[0].followers]
    assert followers == [(sandbox.key("Waiting"), "Sandbox\\Sprint 3")]
    with team(board, {"move_child_tasks": False}) as (_, tracker):
        assert tracker.pull().items[0].followers == ()


def test_iterations_may_all_be_undated():
    board = FullBoard()
    for name, state in (("Next", "future"), ("Now", "active"), ("Later", "future")):
        board.add_sprint(name, state)
    with team(board) as (sandbox, tracker):
        sprints = [(s.name, s.state, s.start, s.availability) for s in tracker.pull().sprints]
    assert sprints == [
        ("Now", "active", None, 1),
        ("Next", "future", None, 1),
        ("Later", "future", None, 1),
    ]
    assert sent(sandbox, "/capacities") == []


def test_without_a_time_frame_the_dates_decide_and_the_last_day_counts():
    board = FullBoard()
    for name, days in (("Over", -15), ("Last day", -13), ("Coming", 2)):
        board.add_sprint(name, **fortnight(days))

    def forget_time_frames(response):
        for iteration in response.body["value"]:
            del iteration["attributes"]["timeFrame"]
        return response

    with team(board) as (sandbox, tracker):
        rewrite(sandbox, "/iterations", forget_time_frames)
        assert [sprint.state for sprint in tracker.pull().sprints] == ["closed", "active", "future"]


def test_having_no_current_iteration_is_no_error():
    with team(empty_board()) as (sandbox, tracker):
        refusal = failure(404, "VS1530019", "CurrentIterationDoesNotExistException")
        rewrite(sandbox, "/iterations", lambda _: refusal)
        assert tracker.sprints() == ()


def test_a_misshapen_list_is_not_taken_for_an_empty_one():
    with team() as (sandbox, tracker):
        rewrite(sandbox, "/iterations", lambda r: Response(200, {"values": r.body["value"]}))
        with pytest.raises(TrackerError, match="not one that Azure DevOps would give"):
            tracker.sprints()


def test_where_a_story_is_when_its_iteration_is_not_one_of_the_teams():
    board = FullBoard()
    board.add_sprint("Q1", elsewhere=True, **fortnight(-1))
    board.add_sprint("Q1\\Now", "active")
    for name, dates in (("Q1\\Now\\Week 1", {}), ("Theirs", fortnight(-1)), ("Someday", {})):
        board.add_sprint(name, elsewhere=True, **dates)
    for sprint in list(board.sprints.values()):
        board.add(sprint.name, sprint=sprint)
    board.add("Outside the backlog iteration")
    with team(board, backlog_iteration="Live") as (sandbox, tracker):
        sandbox.dialect.project.overrides["Outside the backlog iteration"][ITERATION] = "Sandbox"
        snapshot = tracker.pull()
    assert {item.title: item.sprint for item in snapshot.items} == {
        "Q1": "Sandbox\\Live\\Q1",
        "Q1\\Now": "Sandbox\\Live\\Q1\\Now",
        "Q1\\Now\\Week 1": "Sandbox\\Live\\Q1\\Now",
        "Someday": "Sandbox\\Live\\Someday",
    }
    assert [caution.stories for caution in snapshot.cautions] == [(sandbox.key("Theirs"),)]


@pytest.mark.parametrize("edition", ["services", "server"])
@pytest.mark.parametrize(
    ("hours", "expected"),
    [((), 9 / 10), ((6, 2), (6 * 9 + 2 * 5) / 80), ((0, 0), (9 + 5) / 20), ((6, 0), 9 / 10)],
)
def test_days_off_become_availability(edition, hours, expected):
    """Ten working days. The team is off on one of them, within the second member's week away."""
    board = FullBoard()
    dates = {"start": datetime(2030, 1, 7, tzinfo=UTC), "end": datetime(2030, 1, 18, tzinfo=UTC)}
    board.add_sprint("S", days_off=(date(2030, 1, 9), date(2030, 1, 12)), **dates)
    away = [(), ((date(2030, 1, 1), date(2030, 1, 11)),)]
    members = {"S": [TeamMember(*each) for each in zip(hours, away, strict=False)]}
    with team(board, members=members, edition=edition) as (_, tracker):
        assert tracker.pull().sprints[0].availability == pytest.approx(expected)


def test_unreadable_days_off_are_a_notice():
    with team() as (sandbox, tracker):
        rewrite(sandbox, "/capacities", lambda _: failure(403, "Not for stakeholders."))
        snapshot = tracker.pull()
    assert {sprint.availability for sprint in snapshot.sprints} == {1}
    assert "Days off could not be read" in snapshot.cautions[0].cause


def test_velocity_counts_the_teams_finished_stories_in_recent_sprints():
    board = board_with_history(range(1, 13))
    for name, fields in {
        "Removed": {"status": "removed"},
        "Theirs": {"status": "done", "elsewhere": True},
        "Task": {"status": "done", "kind": "sub-task"},
    }.items():
        board.add(name, points=100, sprint="Sprint 12", **fields)
    with team(board) as (_, tracker):
        finished = [sprint.completed_points for sprint in tracker.pull().sprints]
    assert finished == [*range(3, 13), None, None, None, None]


def test_an_alternative_finished_long_ago_still_settles_its_group():
    board = empty_board()
    board.add("Open", labels=["sprintwright-alt-pay"])
    long_ago = datetime(2020, 1, 1, tzinfo=UTC)
    board.add("Old", labels=["x", "sprintwright-alt-pay"], status="done", finished_at=long_ago)
    with team(board) as (_, tracker):
        assert tracker.pull().chosen_labels == ("sprintwright-alt-pay",)


def test_started_and_blocked_stories_are_told_apart():
    board = board_of({"New": 1, "Field": 1, "Cleared": 1})
    board.add("Active", status="started")
    board.add("Resolved", kind="bug")
    board.add("Tag", labels=["ui", "Blocked"])
    with team(board) as (sandbox, tracker):
        overrides = sandbox.dialect.project.overrides
        overrides["Resolved"][STATE] = "Resolved"
        overrides["Field"]["Microsoft.VSTS.CMMI.Blocked"] = "Yes"
        overrides["Cleared"]["Microsoft.VSTS.CMMI.Blocked"] = "No"
        snapshot = tracker.pull()
    assert [item.title for item in snapshot.items if item.started] == ["Active", "Resolved"]
    assert [item.title for item in snapshot.items if item.flagged] == ["Field", "Tag"]
    assert len({sprint.uid for sprint in snapshot.sprints} - {""}) == 4
