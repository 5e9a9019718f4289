"""Boards as real teams keep them, on every tracker, from the reading to the write."""

from contextlib import ExitStack
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from connector.rules.build import build_backlog
from connector.writer.staleness import StalePlanError
from tests.support.commands import team_on
from tests.support.sandbox import board_of, connected, empty_board
from tests.support.sandboxes import KINDS
from tests.support.sandboxes.board import FullBoard
from tests.support.slow import slow_for
from worker.service.schedule import next_lead_slot

BRISBANE = ZoneInfo("Australia/Brisbane")


@pytest.fixture(params=slow_for(KINDS, "jira-dc"))
def team_with(request, tmp_path):
    with ExitStack() as stack:
        yield lambda board, **keys: stack.enter_context(
            team_on(request.param, tmp_path, board, **keys)
        )


def sync(team):
    team.pipeline.apply(team.plan())
    return team.board.assignment()


def backlog_of(team, **keys):
    with connected(team.sandbox) as tracker:
        return build_backlog(tracker.pull(), team.sandbox.settings(capacity=10, **keys))


def waits(team):
    """What each story that waits for anything waits for, by name."""
    stories = backlog_of(team).stories
    names = {story.id: story.title for story in stories}
    return {it.title: {names[key] for key in it.after_all} for it in stories if it.after_all}


def warnings(team):
    findings = [it for it in team.json("doctor", "team") if it["level"] == "warning"]
    assert all(finding["remedy"] for finding in findings)
    return " ".join(finding["detail"] for finding in findings)


def with_icebox():
    board = board_of({"A": 5, "B": 5, "C": 5}, future=1)
    board.add_sprint("Icebox")
    for name in ("Cold", "Colder"):
        board.add(name, points=5, priority=4, sprint="Icebox")
    return board


def test_an_icebox_is_left_alone_with_its_stories_and_named(team_with):
    team = team_with(with_icebox(), create_sprints=True)
    assert "Icebox is left alone" in warnings(team)
    placed = sync(team)
    assert (placed["Cold"], placed["Colder"], team.board.load("Icebox")) == ("Icebox", "Icebox", 10)
    assert team.board.sprint("Icebox").start is None
    assert {placed[name] for name in "ABC"} == {"Sprint 2", "Sprint 3"}


def test_settings_say_which_sprints_to_plan_and_to_ignore(team_with):
    team = team_with(with_icebox(), plan_sprints=["icebox"], ignore_sprints=["Sprint *", "Ice*"])
    assert "left alone" not in warnings(team)
    assert set(sync(team).values()) == {"Icebox", None}


def test_sprints_go_by_date_whatever_order_they_are_listed_in(team_with):
    board = board_of({"Waits": 8, "First": 8}, future=2)
    board.link("First", "blocks", "Waits")
    two, three = board.sprint("Sprint 2"), board.sprint("Sprint 3")
    (two.start, two.end), (three.start, three.end) = (three.start, three.end), (two.start, two.end)
    assert sync(team_with(board)) == {"First": "Sprint 3", "Waits": "Sprint 2"}


def test_sprints_that_overlap_are_reported(team_with):
    board = board_of({"A": 5})
    board.edit_sprint("Sprint 3", start=board.sprint("Sprint 2").start + timedelta(days=5))
    assert "overlap, yet are planned one after another: Sprint 2 and Sprint 3" in warnings(
        team_with(board)
    )


def test_a_sprint_whose_dates_hold_today_is_running_though_nobody_said_so(team_with):
    board = board_of({"Urgent": 10})
    board.edit_sprint("Sprint 1", state="future")
    board.add("Doing", points=10, priority=4, sprint="Sprint 1")
    assert sync(team_with(board)) == {"Urgent": "Sprint 2", "Doing": "Sprint 1"}


def test_after_a_long_pause_new_sprints_start_in_the_future(team_with):
    board, long_ago = FullBoard(), datetime.now(UTC) - timedelta(days=400)
    board.add_sprint("Sprint 7", "closed", start=long_ago, end=long_ago + timedelta(days=11))
    board.add("Left", points=5, sprint="Sprint 7")
    assert sync(team_with(board, create_sprints=True)) == {"Left": "Sprint 8"}
    assert 0 < (board.sprint("Sprint 8").start.date() - datetime.now(UTC).date()).days <= 14


def test_a_tasks_links_are_its_storys(team_with):
    board = board_of(dict.fromkeys("ABCD", 5))
    for name in "BC":
        board.add(f"{name} task", kind="sub-task", parent=name)
    board.link("B task", "blocks", "A")
    board.link("D", "blocks", "C task")
    board.link("C task", "blocks", "C")
    team = team_with(board)
    assert waits(team) == {"A": {"B"}, "C": {"D"}}
    assert not backlog_of(team).notices


def test_an_epic_that_blocks_an_epic_orders_their_stories(team_with):
    board = empty_board()
    for epic in ("Later", "Sooner"):
        board.add(epic, kind="epic")
        for number in (1, 2):
            board.add(f"{epic} {number}", points=5, parent=epic)
    team = team_with(board)
    unordered = team.plan()
    board.link("Sooner", "blocks", "Later")
    with pytest.raises(StalePlanError, match="links have changed"):
        team.pipeline.apply(unordered)
    assert waits(team) == {name: {"Sooner 1", "Sooner 2"} for name in ("Later 1", "Later 2")}


def test_the_boards_zone_decides_the_day_and_the_lead_time(team_with):
    board = board_of({"A": 8, "B": 8}, future=1)
    team = team_with(board, timezone=BRISBANE.key, create_sprints=True)
    is_jira = team.sandbox.kind != "azure-devops"
    day = board.sprint("Sprint 2").start.date()
    if is_jira:
        # Jira keeps instants, and 09:00 in Brisbane is the evening before in UTC.
        for sprint in board.sprints.values():
            sprint.start = datetime.combine(sprint.start.date(), time(9), BRISBANE)
    begins = datetime.combine(day, time(9 if is_jira else 0), BRISBANE)
    with connected(team.sandbox, timezone=BRISBANE.key) as tracker:
        lead = timedelta(hours=8)
        assert next_lead_slot(tracker.sprints(), lead, None) == begins - lead
    run = team.plan()
    assert team.store.runs.backlog(run).sprints[0].start == day
    team.pipeline.apply(run)
    made = board.sprint("Sprint 3").start
    assert made.astimezone(BRISBANE).date() == day + timedelta(days=14)
    assert not is_jira or made == begins + timedelta(days=14)


def test_the_second_route_names_what_a_running_sprint_holds(team_with):
    board = board_of({"Waiting": 5})
    board.add("Doing", sprint="Sprint 1")
    board.add("Next", sprint="Sprint 2")
    sandbox = team_with(board).sandbox
    with connected(sandbox) as tracker:
        held = tracker.running([sandbox.key(name) for name in ("Waiting", "Doing", "Next")])
    assert held == {sandbox.key("Doing")}
