"""Several boards' snapshots as one backlog."""

from datetime import timedelta

import pytest
from hypothesis import Phase, given, settings

from config.planning import PlanningSettings
from connector.rules.build import Member, build_programme
from connector.snapshot import OutsideBlocker, Relative, Snapshot
from planner import Backlog
from tests.support.snapshots import MONDAY, item, noticed, reasons, snapshots, sprint, stories


def board(team, items, days=14, capacity=10, **fields):
    """Its sprints are TEAM1, which is active, TEAM2 and TEAM3."""

    def own(number):
        start = MONDAY + timedelta(days=days * (number - 1))
        dates = {"start": start, "end": start + timedelta(days=days - 1)}
        return sprint(number, "future" if number > 1 else "active", id=f"{team}{number}", **dates)

    fields = {"sprints": [own(1), own(2), own(3)], "taken_at": MONDAY, **fields}
    snapshot = Snapshot(name=team, items=items, **fields)
    return {team: Member(snapshot, PlanningSettings(capacity=capacity))}


def test_a_link_between_members_is_a_handoff_and_no_outside_blocker():
    seen_from_web = [OutsideBlocker(key="A", sprint=sprint(3, id="api3"))]
    web = board("web", [item("W", blocked_by=["A"])], outside=seen_from_web)
    backlog = build_programme("shop", board("api", [item("A", sprint="api3")]) | web)
    found = stories(backlog)
    assert (found["W"].after_all, found["W"].not_before) == (("A",), None)
    assert (found["A"].team, found["A"].sprint) == ("api", "api/api3")


@pytest.mark.parametrize(("days", "earliest"), [(0, "web/web3"), (5, "web/web3"), (6, None)])
def test_work_in_another_teams_active_sprint_is_handed_off_when_that_ends(days, earliest):
    api = board("api", [item("A", sprint="api1")], days=21)
    web = board("web", [item("W", blocked_by=["A"])])
    backlog = build_programme("shop", api | web, handoff_days=days)
    assert stories(backlog)["W"].not_before == earliest


def test_what_one_team_sets_aside_holds_up_another():
    api = board("api", [item("A", labels=["sprintwright-pin"])])
    backlog = build_programme("shop", api | board("web", [item("W", blocked_by=["A"])]))
    assert reasons(backlog)["W"].startswith("It depends on A")
    assert [it.team for it in backlog.set_aside] == ["api", "web"]


def test_large_epics_are_ordered_across_teams_once():
    epics = [Relative(key="E", level="epic"), Relative(key="F", level="epic", blocked_by=["E"])]
    first = [item(f"A{n}", 1, epic="E") for n in range(200)]
    later = [item(f"W{n}", 1, epic="F") for n in range(200)]
    api = board("api", first, capacity=100, relatives=epics[:1])
    backlog = build_programme("shop", api | board("web", later, capacity=100, relatives=epics[1:]))
    assert [(len(it.first), len(it.then)) for it in backlog.orderings] == [(200, 200)]
    assert not any(story.after_all for story in backlog.stories)
    assert not backlog.set_aside


def test_a_day_of_delay_weighs_the_same_whatever_the_unit_and_cadence():
    points = board("api", [item(f"A{n}", 3) for n in range(5)])
    hours = board("web", [item(f"W{n}", 24) for n in range(5)], days=21, capacity=120)
    found = stories(build_programme("shop", points | hours))
    for n in range(5):
        assert found[f"W{n}"].weight / 21 == pytest.approx(found[f"A{n}"].weight / 14, rel=1e-3)
    assert found["W0"].points == 24


def test_each_team_has_its_own_history_and_every_sprint_has_dates():
    closed = [sprint(0, "closed", completed_points=7), sprint(1, "active")]
    undated = [sprint(2, start=None, end=None)]
    teams = board("api", [item("A")], sprints=closed) | board("web", [item("W")], sprints=undated)
    backlog = build_programme("shop", teams | board("idle", [], sprints=[]))
    assert [backlog.velocity_of(team) for team in ("api", "web")] == [(7,), ()]
    assert {it.team for it in backlog.sprints if it.start and it.end} == {"api", "web", "idle"}
    assert any(it.message.startswith("web: No sprint has dates") for it in backlog.notices)


@pytest.mark.parametrize(
    ("place", "earlier", "others", "owner", "reason"),
    [
        ("web2", {"S": "api"}, ["W"], "web", "whose sprint holds it"),
        (None, {"S": "web"}, ["W"], "web", "as in the plan last applied"),
        (None, {}, [], "web", "whose board is the narrower"),
        (None, {}, ["W"], "api", "which the programme names first"),
    ],
)
def test_a_story_on_two_boards_has_one_owner(place, earlier, others, owner, reason):
    shared = item("S", sprint=place)
    teams = board("api", [shared, item("A")]) | board("web", [shared, *map(item, others)])
    backlog = build_programme("shop", teams, earlier_owners=earlier)
    assert [it.team for it in backlog.stories if it.id == "S"] == [owner]
    assert noticed(backlog, f"planned for {owner}, {reason}") == ["S"]


@settings(max_examples=25, phases=[Phase.generate])
@given(snapshots, snapshots)
def test_any_two_snapshots_give_a_valid_backlog_with_each_story_once(one, other):
    planning = PlanningSettings(capacity=10)
    backlog = build_programme("shop", {"a": Member(one, planning), "b": Member(other, planning)})
    assert Backlog.from_dict(backlog.to_dict()) == backlog
    read = {item.key for item in (*one.items, *other.items)}
    running = {it.id for it in (*one.sprints, *other.sprints) if it.state == "active"}
    may_run = {item.key for item in (*one.items, *other.items) if item.sprint in running}
    assert read - may_run - {""} <= {story.id for story in backlog.all_stories()} <= read
