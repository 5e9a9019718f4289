"""Teams, hand-offs, limits, orderings and dates: the rules, their errors, triage and the proofs."""

import math
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, BacklogError, InfeasibleError, PlannerError, Sprint, Stop, solve
from planner.dates import bound
from planner.dates.date_trial import just_in_time
from planner.exact import bounds
from planner.exact.front import solve_exact
from planner.model import gates
from planner.model.evaluation import objectives_of, violations
from planner.model.feasibility import check_feasibility
from planner.model.fill import FILL_ORDERS, sound_fill
from planner.model.problem import Problem
from planner.model.triage import make_plannable
from planner.solving.request import Request
from tests.support.brute_force import front_of, sound_assignments
from tests.support.programmes import programme, sprint, story
from tests.support.strategies import MONDAY, programmes


@pytest.mark.parametrize(
    ("first", "then", "days", "is_in_time"),
    [
        ("api1", "web1", 0, False),
        ("api1", "web1", 12, False),
        ("api1", "web1", 13, True),
        ("api1", "web2", 0, True),
        ("api1", "web2", -2, False),
        ("api2", "web1", 99, False),
    ],
)
def test_a_handoff_compares_dates(first, then, days, is_in_time):
    stories = story("A"), story("B", "web", after_all=["A"])
    backlog = programme(*stories, rules={"handoff_days": days})

    assert violations(backlog, {"A": first, "B": then}) == ([] if is_in_time else ["B needs A"])


def test_objectives_count_within_each_team():
    milestone = {"id": "M", "stories": ["A", "B"], "due": "2027-01-28", "weight": 2}
    backlog = programme(story("A", points=4), story("B", "web", 3), milestones=[milestone])

    scores = objectives_of(backlog, {"A": "api1", "B": "web2"})

    assert (scores.unused_capacity, scores.priority_cost, scores.days_late) == (23, 3, 6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stories": [story("A", "wbe")]}, "'A' names the unknown team 'wbe'.*api, web"),
        ({"stories": [story("A", "")]}, "'A' has no team"),
        ({"stories": [story("A", sprint="web1")]}, "'web1' in sprint, which is a sprint of team"),
        ({"sprints": [sprint("api", 1), sprint("web", 1, end=None)]}, "'web1' has no 'end'"),
        ({"sprints": [sprint("api", 1, end="2027-01-01"), sprint("web", 1)]}, "'api1'.* before"),
        ({"sprints": [sprint("api", 2), sprint("api", 1), sprint("web", 1)]}, "'api1'.* after"),
        ({"milestones": [{"id": "M", "stories": ["Z"], "due": MONDAY}]}, "'M' names .* 'Z'"),
        ({"milestones": [{"id": "M", "stories": []}]}, "Milestone 'M' has no 'due'"),
        ({"milestones": [{"id": "M", "stories": [], "due": "soon"}]}, "'M' has due.*a date such"),
        ({"orderings": [{"first": ["A"], "then": ["A"]}]}, "'A' in both first and then"),
        ({"rules": {"handoff_days": 1.5}}, "handoff_days = 1.5: use a whole number"),
    ],
)
def test_a_malformed_programme_names_the_fault(changes, message):
    with pytest.raises(BacklogError, match=message):
        Backlog.from_dict(programme(story("A")).to_dict() | changes)


CYCLE = story("A", after_all=["B"]), story("B", "web", after_all=["A"])
IOS = {"ios": 4}


@pytest.mark.parametrize(
    ("stories", "message"),
    [
        (CYCLE, "A, B wait for each other in a cycle of hand-offs .* Remove a link"),
        ([story("A", uses={"ios": 6})], "'A' uses 6 of ios, .* more than 5. Split"),
        ([story(key, uses=IOS) for key in "ABCD"], "team api use 16 .* allow 15"),
        ([story(key, "web", 8) for key in "ABCD"], "team web need 32 .* 2 points are missing"),
        ([story(k, uses=IOS, sprint="api1", pinned=True) for k in "AB"], "A, B .* use 8 of ios"),
        (
            [story("A", not_before="api3"), story("B", "web", after_all=["A"])],
            "'B' needs 'A' of team api.* Add a sprint of team web",
        ),
    ],
)
def test_a_programme_with_no_plan_says_why(stories, message):
    with pytest.raises(InfeasibleError, match=message):
        solve(programme(*stories))


def test_teams_that_hand_over_within_a_sprint_may_need_each_other():
    backlog = programme(*CYCLE, rules={"handoff_days": 13})

    check_feasibility(Problem(backlog))
    assert fill_in_backlog_order(backlog) == {"A": "api1", "B": "web1"}


def test_the_papers_algorithms_refuse_a_programme():
    with pytest.raises(PlannerError, match="several teams or limits"):
        solve(programme(story("A")), algorithm="paper-nsga2", stop=Stop(generations=1))


def projections(backlog):
    def after(last):
        def project(number):
            start = last.end + timedelta(1 + 14 * number)
            dates = {"start": start, "end": start + timedelta(13)}
            return Sprint(id=f"{last.id}+{number}", capacity=10, limits={"ios": 5}, **dates)

        return project

    return {last.team: after(last) for last in backlog.sprints}


def test_triage_projects_each_teams_sprints_and_sets_aside_what_cannot_fit():
    board = programme(
        *CYCLE,
        story("over", uses={"ios": 9}),
        story("last", not_before="api3"),
        story("next", "web", after_all=["last"]),
        *(story(key, uses=IOS, sprint="api1", pinned=True) for key in ("P", "Q")),
        milestones=[{"id": "M", "stories": ["over", "last"], "due": "2027-03-01"}],
    )
    backlog = make_plannable(board, projections(board))

    reasons = {it.id: it.reason for it in backlog.set_aside}
    assert reasons.keys() == {"A", "B", "over"}
    assert "cycle of hand-offs between teams api, web" in reasons["A"]
    assert "It uses 9 of ios" in reasons["over"]
    assert [(it.id, it.team) for it in backlog.sprints[6:]] == [("web3+0", "web")]
    assert backlog.sprints[0].limits == {"ios": 8}
    assert (backlog.milestones[0].stories, backlog.milestones[0].set_aside) == (
        ("last",),
        ("over",),
    )


@st.composite
def untidy_programmes(draw):
    """With further links, pins, uses and an ordering that take no heed of what can hold."""
    data = draw(programmes()).to_dict()
    keys = [it["id"] for it in data["stories"]]
    for it in draw(st.lists(st.sampled_from(data["stories"]), max_size=6)):
        other = draw(st.sampled_from([key for key in keys if key != it["id"]]))
        pin = {"sprint": f"{it['team']}1", "pinned": True}
        it |= draw(st.sampled_from([{"after_all": [other]}, pin, {"uses": {"ios": 9}}]))
    cut = draw(st.integers(0, len(keys)))
    return Backlog.from_dict(data | {"orderings": [{"first": keys[:cut], "then": keys[cut:][:3]}]})


@settings(max_examples=120)
@given(untidy_programmes(), st.sampled_from([0, 8]))
def test_any_programme_becomes_plannable_and_loses_no_story(board, most_links):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gates, "_MOST_LINKS_A_STORY", most_links)
        backlog = make_plannable(board, projections(board))
        plans = [sound_fill(Problem(backlog), order) for order in FILL_ORDERS]

    assert Backlog.from_dict(backlog.to_dict()) == backlog
    assert any(plan is not None and not violations(backlog, plan) for plan in plans)
    accounted = [it.id for it in (*backlog.stories, *backlog.set_aside)]
    assert sorted(accounted) == sorted(it.id for it in board.stories)
    pins = {it.id: it.sprint for it in board.stories if it.pinned}
    assert {it.id: it.sprint for it in backlog.stories if it.pinned} == pins


def test_an_ordering_takes_links_in_proportion_to_its_stories():
    first = [story(f"A{n}", team, 0) for n, team in enumerate(["api", "web"] * 200)]
    then = [story(f"B{n}", "web", 0) for n in range(400)]
    ordering = {"first": [it["id"] for it in first], "then": [it["id"] for it in then]}
    backlog = programme(*then, *first, orderings=[ordering])

    assert sum(len(it.after_all) for it in Problem(backlog).gated.stories.values()) == 1200
    plan = fill_in_backlog_order(backlog)
    assert {plan[key] for key in ordering["then"]} == {"web2"}
    assert violations(backlog, plan | {"B7": "web1"}) == ["B7 needs A398"]


@settings(max_examples=60)
@given(programmes(max_stories=6, max_sprints=3), st.sampled_from([0, 8]))
def test_the_exact_front_and_the_bounds_agree_with_enumeration(backlog, most_links):
    plans = list(sound_assignments(backlog))
    least = min(objectives_of(backlog, plan).days_late for plan in plans)
    front = front_of(backlog, plans)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gates, "_MOST_LINKS_A_STORY", most_links)
        gated = Problem(backlog).gated
        check_feasibility(gated)
        outcome = solve_exact(Request(problem=gated, algorithm="exact"))
        assert bound.days_late_bound(gated) == least
        patch.setattr(bound, "_LARGEST_WHOLE_PROGRAM", 0)
        assert bound.days_late_bound(gated) <= least
        for size in (0, math.inf):
            patch.setattr(bounds, "_LARGEST_LINEAR_PROGRAM", size)
            assert bounds.priority_cost_bound(Problem(backlog), least) <= min(it[1] for it in front)

    assert outcome.report.proven
    assert not any(violations(backlog, plan) for plan in outcome.assignments)
    assert {objectives_of(backlog, plan).days_late for plan in outcome.assignments} == {least}
    assert front_of(backlog, outcome.assignments) == front


def test_the_quick_bound_sees_milestones_compete_for_a_team(monkeypatch):
    monkeypatch.setattr(bound, "_LARGEST_WHOLE_PROGRAM", 0)
    milestones = [{"id": key, "stories": [key], "due": "2027-01-17"} for key in "ABC"]
    backlog = programme(*(story(key, uses=IOS) for key in "ABC"), milestones=milestones)

    assert bound.days_late_bound(Problem(backlog)) == 14 + 28


@given(programmes(min_milestones=1))
def test_dated_work_done_just_in_time_is_sound_and_no_later(backlog):
    problem = Problem(backlog).gated
    by_date = sound_fill(problem, "earliest-date")
    if later := by_date and just_in_time(problem, by_date):
        assert not violations(backlog, later)
        days_late = problem.calendars.days_late
        assert all(days_late(m, later) <= days_late(m, by_date) for m in backlog.milestones)


def test_work_that_is_due_later_makes_way_for_urgent_work_until_then():
    stories = [story(key, points=8, weight=9) for key in "AB"]
    milestone = {"id": "M", "stories": ["minor"], "due": "2027-01-31"}
    problem = Problem(programme(*stories, story("minor", points=8), milestones=[milestone]))
    by_date = sound_fill(problem, "earliest-date")
    assert by_date["minor"] == "api1"
    assert just_in_time(problem, by_date) == {"A": "api1", "minor": "api2", "B": "api3"}
