"""A late milestone's causes are true, and each of its remedies does meet its date."""

import math
from itertools import combinations

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner.dates import smallest
from planner.dates.date_trial import DateTrial, unlimited
from planner.dates.outcomes import hastened, milestone_outcomes
from planner.dates.remedies import with_remedy
from planner.model import gates
from planner.model.calendars import Calendars
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from planner.model.result import Remedy
from tests.support.brute_force import sound_assignments
from tests.support.programmes import programme, story
from tests.support.strategies import programmes


def lateness(backlog, plan):
    return {it.id: Calendars(backlog).days_late(it, plan) for it in backlog.milestones}


def meets(backlog, key, plan, before):
    return all(days <= before[k] * (k != key) for k, days in lateness(backlog, plan).items())


def late_outcome(*stories, keys, due="2027-01-17", **rest):
    milestones = [*rest.pop("others", ()), {"id": "M", "stories": keys, "due": due}]
    backlog = programme(*stories, milestones=milestones, **rest)
    outcome = milestone_outcomes(Problem(backlog), fill_in_backlog_order(backlog))[-1]
    return [it.sentence for it in outcome.causes], [it.sentence for it in outcome.remedies]


def test_a_full_team_is_named_with_the_date_that_it_competes_with():
    causes, remedies = late_outcome(
        story("X", points=4),
        story("A", points=2),
        story("B", points=6),
        keys=["A", "B"],
        others=[{"id": "Audit", "stories": ["X"], "due": "2027-01-20"}],
    )

    assert causes == [
        "To be on time, team api must do 12 points in api1, and has room for 10."
        " Some of it is for Audit."
    ]
    assert remedies == [
        "Take A out of it: 2 points, the fewest that will do.",
        "Add 2 points to api1: the least that will do.",
        "Move its date to 31 Jan 2027.",
    ]


def test_another_teams_limit_is_found_behind_a_handoff():
    causes, remedies = late_outcome(
        *(story(key, uses={"ios": 4}) for key in "AB"),
        story("C", "web", after_all=["A", "B"]),
        keys=["C"],
        due="2027-01-31",
    )

    assert causes == ["To be on time, team api must do 8 of ios in api1, and the limit allows 5."]
    assert remedies[0] == "Add 3 to the limit on ios in api1: the least that will do."


@pytest.mark.parametrize(
    ("stories", "due", "cause"),
    [
        (
            [story("A"), story("B", "web", after_all=["A"]), story("Z", after_all=["B"])],
            "2027-01-31",
            "The chain A (api) → B (web) → Z (api) cannot end before 14 Feb 2027.",
        ),
        ([story("Z")], "2027-01-10", "Z is for team api, whose first sprint ends on 17 Jan 2027."),
        (
            [story("Z", sprint="api2", pinned=True)],
            "2027-01-17",
            "Z is held in api2, which ends on 31 Jan 2027.",
        ),
    ],
)
def test_where_no_room_would_help_only_the_date_can_move(stories, due, cause):
    causes, remedies = late_outcome(*stories, keys=["Z"], due=due)

    assert causes == [cause]
    assert [sentence[:13] for sentence in remedies] == ["Move its date"]


def test_a_plan_that_is_late_for_no_reason_is_hastened():
    milestone = {"id": "M", "stories": ["B"], "due": "2027-01-17"}
    backlog = programme(story("A", points=8), story("B", points=8), milestones=[milestone])

    assert hastened(Problem(backlog), {"A": "api1", "B": "api2"}) == {"A": "api2", "B": "api1"}


@settings(max_examples=60)
@given(
    programmes(max_stories=14, min_milestones=1),
    st.sampled_from([0, 8]),
    st.sampled_from([(0, math.inf), (math.inf, math.inf), (0, 0)]),
)
def test_each_remedy_meets_its_date_and_delays_no_other(backlog, most_links, effort):
    plan = fill_in_backlog_order(backlog)
    assume(plan)
    before = lateness(backlog, plan)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gates, "_MOST_LINKS_A_STORY", most_links)
        patch.setattr(smallest, "_LARGEST_WHOLE_PROGRAM", effort[0])
        outcomes = milestone_outcomes(Problem(backlog), plan, seconds=effort[1])
        gated = gates.with_gates(backlog)
        sooner = hastened(Problem(gated), Problem(gated).with_gates_placed(plan))

    assert not violations(backlog, sooner)
    assert meets(backlog, None, sooner, before)
    for outcome in outcomes:
        assert outcome.days_late == before[outcome.id]
        assert bool(outcome.days_late) == bool(outcome.causes) == bool(outcome.remedies)
        for remedy in outcome.remedies:
            changed, shown = with_remedy(backlog, outcome.id, remedy), plan | remedy.moves
            assert not violations(changed, shown)
            assert meets(changed, outcome.id, shown, before)


@settings(max_examples=25)
@given(programmes(max_stories=6, max_sprints=3, min_milestones=1), st.sampled_from([0, math.inf]))
def test_causes_and_claims_of_the_fewest_hold_against_every_plan(backlog, largest_whole):
    plans = list(sound_assignments(backlog))
    plan = min(plans, key=lambda it: objectives_of(backlog, it).days_late)
    before, points = lateness(backlog, plan), {it.id: it.points for it in backlog.stories}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(smallest, "_LARGEST_WHOLE_PROGRAM", largest_whole)
        outcomes = milestone_outcomes(Problem(backlog), plan)

    for milestone, outcome in zip(backlog.milestones, outcomes, strict=True):
        for cause in outcome.causes:
            if cause.kind != "plan" and "this plan's choices" not in cause.sentence:
                is_of_room = cause.kind in ("capacity", "limit")
                rivals = (
                    plans if is_of_room else sound_assignments(unlimited(Problem(backlog)).backlog)
                )
                assert not any(meets(backlog, outcome.id, it, before) for it in rivals)
        for remedy in (it for it in outcome.remedies if "the fewest" in it.sentence):
            for count in range(len(milestone.stories)):
                for keys in combinations(milestone.stories, count):
                    if sum(map(points.get, keys)) < remedy.points:
                        fewer = Remedy(kind="take_out", sentence="", stories=keys)
                        changed = with_remedy(backlog, outcome.id, fewer)
                        assert not any(meets(changed, outcome.id, it, before) for it in plans)


def test_a_lack_of_room_is_named_where_it_adds_to_the_delay_of_a_chain():
    stories = [
        story("A", points=6),
        story("B", points=6, after_all=["A"]),
        story("C", "web", after_all=["B"]),
    ]

    causes, _ = late_outcome(*stories, keys=["C"], due="2027-01-29")

    assert causes == [
        "The chain B (api) → C (web) cannot end before 31 Jan 2027.",
        "To be done even by 31 Jan 2027, team api must do 12 points in api1, and has room for 10.",
    ]


def test_with_no_time_only_the_worst_milestones_are_inquired_into():
    due = {"stories": ["B"], "due": "2027-01-17"}
    milestones = [due | {"id": f"M{number}", "weight": number} for number in range(1, 501)]
    backlog = programme(story("A", points=8), story("B", points=8), milestones=milestones)
    plan = {"A": "api1", "B": "api2"}
    with pytest.MonkeyPatch.context() as patch:
        inquired = []
        patch.setattr(DateTrial, "require", lambda *arguments: inquired.append(1) or True)
        outcomes = milestone_outcomes(Problem(backlog), plan, seconds=0)
    assert len(inquired) == 20
    assert all(each.causes and each.remedies[-1].kind == "move_date" for each in outcomes)
