"""Dates, releases, limits, values and epics on every tracker, through its real client."""

from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from config.load import load_settings
from config.planning import PlanningSettings
from connector.azure_devops.planning_fields import day_picked
from connector.errors import SettingError
from connector.rules.build import build_backlog
from connector.writer.staleness import differences
from sprintwright.sandbox.board import SandboxRelease
from tests.support.commands import team_on
from tests.support.faults import Fault
from tests.support.sandbox import board_of, connected, serving, small_board
from tests.support.sandboxes import KINDS
from tests.support.shared import ROOT
from tests.support.slow import slow_for

AZURE = "azure-devops"


@pytest.fixture(params=slow_for(KINDS, "jira-dc"))
def kind(request):
    return request.param


@pytest.fixture
def served(kind):
    with ExitStack() as stack:
        yield lambda board, **options: stack.enter_context(serving(kind, board, **options))


def end_of(board, number):
    return board.sprint(f"Sprint {number}").end.date()


def pull(sandbox, **keys):
    with connected(sandbox, **keys) as tracker:
        return tracker.pull()


def backlog_of(sandbox, **keys):
    return build_backlog(pull(sandbox, **keys), sandbox.settings(capacity=10, **keys))


def due(backlog):
    """The stories that are due on each day, by name."""
    titles = {story.id: story.title for story in backlog.stories}
    return {it.due: {titles[key] for key in it.stories} for it in backlog.milestones}


def said(backlog):
    return " ".join(notice.message for notice in backlog.notices)


def order(backlog):
    return [it.title for it in sorted(backlog.stories, key=lambda it: -it.weight / it.points)]


def test_a_written_plan_keeps_dates_and_limits(kind, tmp_path):
    board = board_of(dict.fromkeys(["A", "B", "Due", "In epic", "Shipping", "Later"], 5), future=4)
    first, second = end_of(board, 2), end_of(board, 3)
    board.edit("Due", due=first, priority=4)
    board.edit("In epic", parent=board.add("Epic", kind="epic", due=second), priority=4)
    board.edit("Shipping", releases=(SandboxRelease(name="2.4", due=first),), priority=4)
    board.edit("Later", start=second + timedelta(days=3), priority=1)
    for name in "AB":
        board.edit(name, assignee="Ana", priority=2)
    keys = {"limits": {"assignee:*": 5}, "start_field": "Start date"}
    keys |= {"releases": {"2.4": first}} if kind == AZURE else {}
    with team_on(kind, tmp_path, board, **keys) as team:
        team.pipeline.apply(team.plan(generations=10))
    places = board.assignment()
    assert places["Due"] == places["Shipping"] == "Sprint 2"
    assert (places["In epic"], places["Later"]) == ("Sprint 3", "Sprint 4")
    assert {places["A"], places["B"]} == {"Sprint 3", "Sprint 4"}


def test_only_the_dates_that_are_named_and_still_to_come_bind(served):
    board = board_of(dict.fromkeys(["Due", "Target", "Stale", "Shipped"], 2))
    first, second = end_of(board, 2), end_of(board, 3)
    board.edit("Due", due=first)
    board.edit("Target", target_end=second)
    board.edit("Stale", due=date(2020, 1, 1))
    board.edit("Shipped", releases=(SandboxRelease(name="1.0", due=first, released=True),))
    sandbox = served(board)
    usual = backlog_of(sandbox)
    assert due(usual) == {first: {"Due"}}
    assert [it.stories for it in usual.notices if "passed" in it.message] == [
        (sandbox.key("Stale"),)
    ]
    field = "finish date" if sandbox.kind == AZURE else "target END"
    assert due(backlog_of(sandbox, dates=[field])) == {second: {"Target"}}
    assert due(backlog_of(sandbox, dates=[])) == {}


def test_a_board_whose_sprints_have_no_dates_still_plans(served):
    board = board_of({"A": 2})
    board.edit("A", due=end_of(board, 3))
    for sprint in list(board.sprints.values()):
        board.edit_sprint(sprint, state="future", start=None, end=None)
    backlog = backlog_of(served(board))
    assert list(due(backlog).values()) == [{"A"}]
    assert "No sprint has dates" in said(backlog)


def test_limits_select_by_everything_that_the_tracker_has(served):
    board = board_of({"A": 2, "B": 3})
    board.edit("A", components=("iOS",), area="Apps\\iOS", assignee="Ana", labels=["upkeep"])
    board.edit("B", kind="bug", assignee="Bo")
    sandbox = served(board)
    part = "area:Apps" if sandbox.kind == AZURE else "component:iOS"
    limits = {part: 4, "assignee:*": 5, "assignee:bo": 6, "label:upkeep": "25%", "type:bug": 7}
    backlog = backlog_of(sandbox, limits=limits)
    assert [story.uses for story in backlog.stories] == [
        dict.fromkeys([part, "assignee:Ana", "label:upkeep"], 2),
        dict.fromkeys(["assignee:Bo", "type:Bug"], 3),
    ]
    allowed = {part: 4, "assignee:Ana": 5, "assignee:Bo": 6, "label:upkeep": 2.5, "type:Bug": 7}
    assert [sprint.limits for sprint in backlog.sprints] == [allowed] * 3


def test_a_value_field_or_the_epics_rank_sets_the_order(served):
    board = board_of(dict.fromkeys("ABCD", 2))
    lower, upper = (
        board.add("Lower", kind="epic", rank=100),
        board.add("Upper", kind="epic", rank=9),
    )
    board.edit("A", parent=lower, priority=1, value=5)
    board.edit("B", parent=upper, priority=3, value=100)
    board.edit("C", parent=lower, priority=2, value=40)
    board.edit("D", parent=upper, priority=2, value=20)
    sandbox = served(board)
    assert order(backlog_of(sandbox, weighting="epic")) == list("DBAC")
    assert order(backlog_of(sandbox, value_field="Business Value")) == list("BCDA")


def test_a_features_value_is_its_epics_or_follows_its_priority_and_rank(served):
    board = board_of(dict.fromkeys("ABC", 2))
    for story, rank, priority, value in (("A", 100, 3, 70), ("B", 9, 3, 5), ("C", 200, 1, 20)):
        epic = board.add(f"Of {story}", kind="epic", rank=rank, priority=priority, value=value)
        board.edit(story, parent=epic)
    sandbox = served(board)
    ranked = backlog_of(sandbox, weighting="feature").features
    assert [f.id for f in sorted(ranked, key=lambda f: -f.value)] == ["Of C", "Of B", "Of A"]
    keys = {"weighting": "feature", "value_field": "Business Value"}
    valued = backlog_of(sandbox, **keys)
    assert {f.id: f.value for f in valued.features} == {"Of A": 70, "Of B": 5, "Of C": 20}
    then = pull(sandbox, **keys)
    board.edit("Of B", value=500)
    (difference,) = differences(then, pull(sandbox, **keys), sandbox.settings(**keys))
    assert difference.endswith("value or priority has changed")


def test_any_change_to_these_values_makes_a_plan_stale(served):
    board = board_of({"A": 2, "B": 2})
    day, release = end_of(board, 2), SandboxRelease(name="2.4", due=end_of(board, 3))
    board.edit("A", parent=board.add("Epic", kind="epic"))
    board.edit("B", parent=board.add("Other", kind="epic"))
    sandbox = served(board)
    keys = {"start_field": "Start date", "value_field": "Business Value", "weighting": "epic"}
    keys |= {"limits": {"assignee:*": 5}}
    keys |= {"releases": {"2.4": day}} if sandbox.kind == AZURE else {}
    changes = {
        f"{sandbox.key('A')}'s due date": lambda: board.edit("A", due=day),
        f"{sandbox.key('Epic')}'s start date": lambda: board.edit("Epic", start=day),
        "is now in release 2.4": lambda: board.edit("B", releases=(release,)),
        "value has changed": lambda: board.edit("B", value=3),
        "other limits: assignee:Ana": lambda: board.edit("B", assignee="Ana"),
        "epics are in a different order": lambda: board.edit("Other", rank=0),
    }
    if sandbox.kind == AZURE:
        away = {"Ana": tuple(day - timedelta(days=n) for n in range(7))}
        changes["Ana has different"] = lambda: board.edit_sprint("Sprint 2", member_days_off=away)
    else:
        changes["release 2.4 has a new date"] = lambda: setattr(release, "due", day)
    with connected(sandbox, **keys) as tracker:
        then = tracker.pull()
        for words, change in changes.items():
            change()
            now = tracker.pull()
            assert words in " ".join(differences(then, now, sandbox.settings(**keys)))
            then = now
        board.edit("A", components=("Unlimited",), target_end=day, labels=["other"])
        assert differences(then, tracker.pull(), sandbox.settings(**keys)) == []


def test_dates_cost_no_request_for_each_story(served):
    board = board_of({str(number): 1 for number in range(40)})
    for number in range(40):
        epic = board.add(f"Epic {number}", kind="epic", due=end_of(board, 3))
        release = SandboxRelease(name=f"1.{number}", due=end_of(board, 4))
        board.edit(str(number), parent=epic, releases=(release,), assignee=f"Person {number}")
    sandbox = served(board)

    def requests(**keys):
        sandbox.log.clear()
        pull(sandbox, **keys)
        return len(sandbox.log)

    everything = {"weighting": "epic", "start_field": "Start date", "limits": {"assignee:*": 5}}
    assert requests(**everything) <= requests(dates=[]) + 1 < 30


def test_doctor_names_what_the_settings_get_wrong(kind, tmp_path):
    board = board_of({"A": 2})
    board.edit("A", labels=["upkeep"])
    keys = {"limits": {"label:upkep": 3}, "releases": {"9.9": end_of(board, 2)}}
    with team_on(kind, tmp_path, board, value_field="Business Value", **keys) as team:
        found = {it["check"]: it for it in team.json("doctor", "team") if it["level"] != "ok"}
        assert "Did you mean 'upkeep'?" in found["limits"]["remedy"]
        assert "'9.9'" in found["releases"]["detail"]
        assert "no open story has filled in" in found["fields"]["detail"]
        team.configure(dates=["Strat date"])
        (failed,) = [it for it in team.json("doctor", "team", code=2) if it["level"] == "failed"]
        assert "did you mean 'start date'?" in failed["remedy"].lower()
        with pytest.raises(SettingError, match="not a number field"):
            pull(team.sandbox, value_field="Start date")


def test_the_first_releases_settings_ask_nothing_new_of_a_board_without_dates(served):
    stored = load_settings(ROOT / "tests/config/stored/settings-1.toml").board("payments")
    keys = stored.model_dump(include=set(PlanningSettings.model_fields), exclude_unset=True)
    board = small_board()
    release = SandboxRelease(name="Undated")
    board.edit("A", assignee="Ana", components=("iOS",), value=9, releases=(release,))
    board.edit("B", target_end=end_of(board, 2), start=end_of(board, 3))
    plain, decorated = (
        build_backlog(pull(served(it)), PlanningSettings(**keys)) for it in (small_board(), board)
    )
    without_urls = {"stories": {"__all__": {"url"}}}
    without_urls["active"] = {"__all__": dict(without_urls)}
    assert decorated.model_dump(exclude=without_urls) == plain.model_dump(exclude=without_urls)
    assert not plain.milestones


@pytest.mark.parametrize("kind", [AZURE])
class TestAzureDevOps:
    def test_days_off_scale_that_persons_limit_alone(self, served):
        board = board_of({"A": 2, "B": 2})
        board.edit("A", assignee="Ana")
        board.edit("B", assignee="Bo")
        week = tuple(end_of(board, 2) - timedelta(days=n) for n in range(7))
        board.edit_sprint("Sprint 2", member_days_off={"Ana": week})
        sprints = backlog_of(served(board), limits={"assignee:*": 8}).sprints
        assert [list(it.limits.values()) for it in sprints[:2]] == [[4, 8], [8, 8]]

    def test_a_features_date_and_its_epics_both_bind(self, served):
        board = board_of({"A": 2})
        epic = board.add("Epic", kind="epic", due=end_of(board, 4))
        board.edit("A", parent=board.add("Feature", kind="epic", due=end_of(board, 3), parent=epic))
        backlog = backlog_of(served(board, timezone="Europe/Berlin"))
        assert due(backlog) == {end_of(board, 3): {"A"}, end_of(board, 4): {"A"}}

    def test_without_the_list_of_fields_there_is_a_notice_and_a_plan(self, served):
        board = board_of({"A": 2, "B": 2})
        board.edit("A", value=1)
        board.edit("B", value=9)
        sandbox = served(board)
        sandbox.faults.inject(Fault("error", status=403), path="wit/fields")
        backlog = backlog_of(sandbox, value_field="Business Value")
        assert order(backlog) == ["B", "A"]
        assert "The list of fields could not be read" in said(backlog)


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "UTC", "Asia/Kolkata", "Australia/Sydney"])
def test_a_day_picked_in_azure_devops_is_that_day_with_or_without_the_zone(zone):
    picked = datetime(2027, 3, 31, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    imported = datetime(2027, 3, 31, tzinfo=UTC)
    days = {day_picked(it, known) for it in (picked, imported) for known in (None, ZoneInfo(zone))}
    assert days == {date(2027, 3, 31)}
