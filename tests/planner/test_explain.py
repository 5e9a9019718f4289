"""Every reason is checked by making the change that it talks about, under the reference rules."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, PlannerError
from planner.explaining.explain import Explanation
from planner.model.evaluation import sprint_loads, violations
from planner.model.problem import Problem
from tests.support.brute_force import sound_assignments
from tests.support.claims import Claims
from tests.support.strategies import backlogs, programmes, with_features


def check_plan(backlog, plan):
    """Check every reason for a plan, and return their kinds."""
    claims, explanation, kinds = Claims(backlog, plan), Explanation(Problem(backlog), plan), set()
    for story in backlog.stories:
        reasons = explanation.of_story(story.id)
        assert reasons
        for reason in reasons:
            getattr(claims, reason.kind)(story, reason)
            kinds.add(reason.kind)
        if plan[story.id] and any(
            not claims.faults({story.id: sprint}) for sprint in claims.earlier(story.id)
        ):
            # What pulls a story early comes after the reasons why it is not earlier.
            *_, last = (it.kind for it in reasons if it.kind not in ("needed_by", "for_date"))
            assert last in {"related", "calm", "opens_sprint", "could_be_earlier"}
    for sprint, load in sprint_loads(backlog, plan).items():
        reason = explanation.of_idle_capacity(sprint)
        free = round(claims.capacity[sprint] - load, 6)
        assert (reason is None) == (free == 0)
        if reason:
            assert reason.text.startswith(f"{free:g} point")
            getattr(claims, reason.kind)(sprint, reason)
            kinds.add(reason.kind)
    return kinds


def test_every_reason_is_true_of_its_plan():
    seen = set()

    @settings(max_examples=300)
    @given(backlogs(max_stories=5, max_sprints=3), st.randoms(use_true_random=False))
    def check(backlog, random):
        plans = list(sound_assignments(backlog))
        for _ in range(4):
            seen.update(check_plan(backlog, random.choice(plans)))

    check()
    assert {"prerequisite", "no_room", "related", "calm", "rival_better", "nothing_fits"} <= seen


@given(backlogs(max_stories=20, max_sprints=5))
def test_reasons_are_true_of_larger_plans(backlog):
    plan = fill_in_backlog_order(backlog)
    assume(plan is not None)
    check_plan(backlog, plan)


def test_every_reason_is_true_of_a_programme():
    seen = set()

    @settings(max_examples=100)
    @given(programmes(max_stories=6, max_sprints=3), st.randoms(use_true_random=False))
    def check(backlog, random):
        plans = list(sound_assignments(backlog))
        for _ in range(4):
            seen.update(check_plan(backlog, random.choice(plans)))

    check()
    assert {"handoff", "limit_full", "for_date", "no_room", "rival_better"} <= seen


def test_every_reason_is_true_with_features():
    seen = set()

    @settings(max_examples=80)
    @given(with_features(programmes(max_stories=5, max_sprints=3)), st.integers(0, 999))
    def check(backlog, number):
        plans = list(sound_assignments(backlog))
        seen.update(check_plan(backlog, plans[number % len(plans)]))

    check()
    assert {"for_feature", "no_room"} <= seen


def backlog_of(capacities, stories, **more):
    return Backlog.from_dict(
        {
            "sprints": [{"id": f"S{j}", "capacity": c} for j, c in enumerate(capacities, 1)],
            "stories": [{"id": key, "points": 2} | story for key, story in stories.items()],
            **more,
        }
    )


RIVALS = {"alternatives": [[["A"], ["B"]]]}
PINNED = {"pinned": True, "sprint": "S1"}


@pytest.mark.parametrize(
    ("stories", "more", "places", "text"),
    [
        ({"A": {}, "B": PINNED}, {}, "21", "It is pinned to S1."),
        ({"A": {}, "B": {"not_before": "S2"}}, {}, "12", "It cannot start before S2."),
        ({"7": {}, "B": {"after_all": ["7"]}}, {}, "22", "It needs story 7, planned in S2."),
        (
            {"A": {}, "C": {}, "B": {"after_any": ["A", "C"]}},
            {},
            "322",
            "It needs A or C, and the first of those is planned in S2.",
        ),
        ({"B": {"points": 5}}, {}, "2", "It takes 5 points, and S1 holds 4 points."),
        (
            {"A": {"weight": 9}, "C": {"weight": 3}, "B": {}},
            {},
            "112",
            "S1 is full. Making room would push out C."
            " That work is as urgent or more, so this story waits.",
        ),
        (
            {"A": {"points": 4, "weight": 3}, "B": {"weight": 2}},
            {},
            "12",
            "S1 is full. Making room would push out A. That work is less urgent, but more would be"
            " held up than brought forward, so this story waits.",
        ),
        (
            {"A": {"points": 3}, "B": {"after_all": ["A"]}},
            {},
            "12",
            "S1 has only 1 point free, and this takes 2 points."
            " There is too little room beside A, which it needs.",
        ),
        (
            {"A": PINNED | {"points": 3}, "B": {}},
            {},
            "12",
            "S1 has only 1 point free, and this takes 2 points."
            " There is too little room beside A, pinned there.",
        ),
        (
            {"A": {"affinity": {"B": 1}}, "B": {}},
            {},
            "22",
            "It would fit in S1, but is kept with related work: A.",
        ),
        (
            {"B": {}},
            {"rules": {"skip_sprints": True}},
            "2",
            "It would fit in S1, but the plan skips that sprint.",
        ),
        ({"B": {}}, {}, "3", "It could be earlier: S1 has room, and no rule keeps it out."),
        ({"A": PINNED, "B": {}}, RIVALS, "1-", "The plan takes A instead. A pin holds A in place."),
        (
            {"A": {}, "C": {"after_all": ["A"]}, "B": {}},
            RIVALS,
            "11-",
            "The plan takes A instead. That choice is needed by C.",
        ),
        (
            {"A": {}, "B": {"points": 9}},
            RIVALS,
            "1-",
            "The plan takes A instead."
            " No swap exists that keeps the rules without changing other stories.",
        ),
        (
            {"A": {}, "B": {"points": 1, "weight": 3}},
            RIVALS,
            "1-",
            "The plan takes A instead. Swapping in B, in S1, would raise the priority cost by 2"
            " and add 1 point of idle capacity.",
        ),
        (
            {"A": {}, "B": {}},
            RIVALS,
            "1-",
            "The plan takes A instead. Swapping in B, in S1, would be no worse for priorities,"
            " related work or idle capacity.",
        ),
    ],
)
def test_the_sentence_for_each_situation(stories, more, places, text):
    backlog = backlog_of([4, 6, 6], stories, **more)
    plan = {key: None if j == "-" else f"S{j}" for key, j in zip(stories, places, strict=True)}
    assert not violations(backlog, plan)
    check_plan(backlog, plan)
    assert [reason.text for reason in Explanation(Problem(backlog), plan).of_story("B")] == [text]


@pytest.mark.parametrize(
    ("changed", "ending"),
    [
        ({"A": {"points": 4}, "C": {"points": 0}}, ", but trading places would overfill S2."),
        ({"C": {"after_all": ["A"]}}, ", but trading places would break a dependency."),
        (
            {"D": {"affinity": {"B": 1}}},
            ", but trading places would keep less related work together.",
        ),
        (
            {"B": {"sprint": "S2"}},
            ", but trading places would take more stories out of the sprint that they are in"
            " today.",
        ),
        ({"A": {"sprint": "S2"}, "B": {"sprint": "S2"}}, "."),
    ],
)
def test_a_story_that_outranks_those_before_it_says_what_stops_the_trade(changed, ending):
    weights = {"A": 1, "B": 5, "C": 9, "D": 1}
    stories = {key: {"weight": weight} | changed.get(key, {}) for key, weight in weights.items()}
    backlog = backlog_of([4, 4], stories)
    plan = {"A": "S1", "B": "S2", "C": "S1", "D": "S2"}
    check_plan(backlog, plan)
    (reason,) = Explanation(Problem(backlog), plan).of_story("B")
    assert reason.text.endswith(f"push out A. On priority alone, this story would go first{ending}")


def test_a_lesser_story_says_what_pulls_it_early():
    backlog = backlog_of([4, 4], {"B": {}, "A": {"weight": 9, "after_all": ["B"]}, "C": {}})
    plan = {"A": "S1", "B": "S1", "C": "S2"}
    check_plan(backlog, plan)
    _, reason = Explanation(Problem(backlog), plan).of_story("B")
    assert reason.text == "It is this early because more urgent work needs it: A."


def test_a_story_that_slips_far_says_what_took_its_place_and_where_it_stands():
    stories = {"A": {"weight": 9}, "B": {"weight": 5, "sprint": "S1"}, "C": {"sprint": "S2"}}
    backlog = backlog_of([2, 2, 2], stories)
    plan = {"A": "S1", "B": "S3", "C": "S2"}
    check_plan(backlog, plan)
    assert [reason.text for reason in Explanation(Problem(backlog), plan).of_story("B")] == [
        "It leaves S1 to make room for A (ranked higher).",
        "It is ranked 2 of 3; 1 story is more urgent.",
        "S2 is full. Making room would push out C. On priority alone, this story would go first,"
        " but trading places would take more stories out of the sprint that they are in today.",
        "It goes this far so that the sprints in between can stay as they are, though they hold"
        " less urgent work: C.",
    ]


def test_a_set_aside_story_gives_its_own_reason_and_an_unknown_one_is_refused():
    backlog = backlog_of([4], {}, set_aside=[{"id": "X", "reason": "Too large. Split it."}])
    explanation = Explanation(Problem(backlog), {"X": None})
    assert [reason.text for reason in explanation.of_story("X")] == ["Too large. Split it."]
    with pytest.raises(PlannerError, match="no story 'Y'"):
        explanation.of_story("Y")
