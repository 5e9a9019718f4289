"""Milestones count the active sprint and passed dates, and a programme its shared people."""

from datetime import date

import pytest

from planner import Stop, solve
from planner.dates.remedies import with_remedy
from planner.explaining.explain import Explanation
from planner.explaining.outlook import Outlook
from planner.explaining.reselection import with_selected
from planner.model.backlog import Team
from planner.model.bookings import double_bookings
from planner.model.evaluation import plan_of
from planner.model.problem import Problem
from tests.support.programmes import programme, sprint, story

ANA = "assignee:Ana"


def with_active(*stories, due, planned=(), others=()):
    """Team api's active sprint ends on 3 January, and today is the first."""
    doing = [{"points": 3, "milestones": ["2.4"]} | work for work in stories]
    active = {"team": "api", "name": "Sprint 0", "start": "2026-12-21", "end": "2027-01-03"}
    return programme(
        *planned,
        *others,
        milestones=[{"id": "2.4", "stories": [work["id"] for work in planned], "due": due}],
        active=[active | {"stories": doing}],
        today="2027-01-01",
    )


def planned(backlog):
    return solve(backlog, stop=Stop(generations=2), threads=1)


def reasons(backlog, plan, key):
    return {it.kind: it.text for it in Explanation(Problem(backlog), plan).of_story(key)}


@pytest.mark.parametrize(
    ("work", "prerequisites", "done"),
    [
        ({}, [], date(2027, 1, 3)),
        ({"blocked": True}, [], date(2027, 1, 17)),
        ({"blocked": True, "after_all": ["P"]}, [story("P", not_before="api2")], date(2027, 1, 31)),
        ({"blocked": True, "after_all": ["P"]}, [story("P", "web")], date(2027, 1, 31)),
    ],
)
def test_a_milestone_is_done_no_sooner_than_its_active_work_allows(work, prerequisites, done):
    backlog = with_active({"id": "A"} | work, due="2027-01-02", planned=prerequisites)

    result = planned(backlog)

    (outcome,), (prospect,) = result.milestones, Outlook.of(backlog, result).milestones
    assert outcome.done == prospect.done == outcome.remedies[-1].due == done
    assert outcome.days_late == prospect.days_late == done.day - 2
    assert outcome.causes[0].stories == ("A",)
    assert "1 story in the active sprint" in prospect.caveats[0]
    assert "counts for 2.4" in reasons(backlog, result.recommended.assignment, "A")["active"]


@pytest.mark.parametrize("points", [3, 8])
def test_each_remedy_that_is_offered_puts_all_the_work_on_time(points):
    work = [story("P", points=points), story("Q", points=points)]
    waits = {"id": "A", "blocked": True, "after_all": ["W"]}
    backlog = with_active(waits, due="2027-01-17", planned=work, others=[story("W", "web")])

    (outcome,) = planned(backlog).milestones

    assert [it.kind for it in outcome.remedies] == ["take_out"] * (points == 3) + ["move_date"]
    for remedy in outcome.remedies:
        assert planned(with_remedy(backlog, "2.4", remedy)).milestones[0].days_late == 0


def test_an_overdue_milestone_says_so_and_its_work_goes_first():
    work, urgent = story("P", points=10), story("U", points=10, weight=99)
    backlog = with_active(due="2026-12-29", planned=[work], others=[urgent])

    result = planned(backlog)

    assert result.recommended.assignment == {"P": "api1", "U": "api2"}
    assert result.milestones[0].causes[0].sentence.startswith("Its date passed 3 days ago")
    assert "29 Dec 2026" in reasons(backlog, result.recommended.assignment, "P")["overdue"]


def test_a_story_that_lacks_room_is_told_of_the_room_kept_for_interruptions():
    sprints = [sprint("api", number, kept_free=4) for number in (1, 2)]
    backlog = programme(story("A", points=8, weight=9), story("B", points=5), sprints=sprints)
    plan = {"A": "api1", "B": "api2"}
    assert "keeps 4 points free" in reasons(backlog, plan, "B")["interruptions"]
    assert "interruptions" not in reasons(backlog, plan, "A")


def sharing(name, amount):
    sprints = [sprint(team, j, limits={name: 8}) for team in ("api", "web") for j in (1, 2)]
    work = (story(team, team, amount, uses={name: amount}) for team in ("api", "web"))
    return programme(*work, sprints=sprints)


@pytest.mark.parametrize(
    ("name", "amount", "web", "is_warned"),
    [
        (ANA, 5, "web1", True),
        (ANA, 4, "web1", False),
        (ANA, 8, "web2", False),
        ("ios", 8, "web1", False),
    ],
)
def test_only_a_person_whom_the_teams_together_overbook_is_warned_of(name, amount, web, is_warned):
    assert bool(double_bookings(sharing(name, amount), {"api": "api1", "web": web})) == is_warned


def test_the_warning_of_a_double_booking_follows_the_plan_that_is_selected():
    backlog = sharing(ANA, 5)
    result = planned(backlog)
    apart = plan_of(backlog, {"api": "api1", "web": "web2"})

    other = with_selected(backlog, result.model_copy(update={"plans": (*result.plans, apart)}), -1)

    (notice,) = result.notices
    assert "teams api, web together plan 10 for a limit of 8" in notice.message
    assert reasons(backlog, result.recommended.assignment, "web")["booked_twice"] == notice.message
    assert not other.notices


def test_an_unlikely_date_with_all_its_work_under_way_is_offered_a_later_one():
    work = [{"id": key, "points": 8} for key in "ABC"]
    backlog = with_active(*work, due="2027-01-03", others=[story("P")])
    backlog = backlog.but(teams=tuple(Team(id=t, velocity=(8, 10, 12, 9)) for t in ("api", "web")))

    (outcome,) = planned(backlog).milestones

    assert outcome.days_late == 0
    assert [remedy.kind for remedy in outcome.remedies] == ["move_date"]
    assert outcome.remedies[0].due > date(2027, 1, 3)
