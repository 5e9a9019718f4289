"""What fits by a date."""

import json
from datetime import date, timedelta

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from planner import Backlog, PlannerError, Result, Stop, solve
from planner.explaining.explain import Explanation
from planner.model.calendars import Calendars
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from tests.support.brute_force import sound_assignments
from tests.support.strategies import programmes

MONDAY = date(2027, 1, 4)
BRIEFLY = Stop(generations=3)


def end_of(sprint):
    return MONDAY + timedelta(14 * sprint - 1)


def backlog_of(points, features, *, capacity=10, sprints=4, changes=None, **more):
    calendar = [
        {"id": f"S{n}", "capacity": capacity, "start": end_of(n) - timedelta(13), "end": end_of(n)}
        for n in range(1, sprints + 1)
    ]
    stories = [
        {"id": k, "points": size, **(changes or {}).get(k, {})} for k, size in points.items()
    ]
    listed = [{"id": key, "stories": list(key), "value": value} for key, value in features.items()]
    return Backlog.from_dict({"sprints": calendar, "stories": stories, "features": listed, **more})


def finished(backlog, plan, by):
    done = Calendars(backlog).done
    return {f.id for f in backlog.features if (done(f.stories, plan) or date.max) <= by}


def test_the_best_set_is_not_the_greedy_one_and_says_what_the_rest_would_displace():
    backlog = backlog_of(
        {"a": 6, "b": 5, "c": 4, "p": 1, "z": 10, "y": 1},
        {"a": 9, "b": 6, "c": 6, "zy": 50},
        changes={"c": {"after_all": ["p"]}},
    )
    result = solve(backlog, by=end_of(1), stop=BRIEFLY)
    cut = result.to_dict()["cut"]
    assert (cut["in"], cut["out"], cut["value"], cut["bound"]) == (["b", "c"], ["zy", "a"], 12, 12)
    too_large, rival = cut["exchanges"]
    assert (too_large["displaces"], rival["displaces"], rival["value"]) == (None, ["b", "c"], 9)
    assert rival["sentence"] == "a would displace b and c, which loses 3 in value."
    assert Result.model_validate(json.loads(json.dumps(result.to_dict()))) == result
    assert (result.milestones, result.recommended.objectives.days_late) == ((), 0)
    explanation = Explanation(Problem(backlog), result.recommended.assignment, result.cut)
    reasons = {key: explanation.of_story(key)[0].text for key in "abp"}
    assert reasons["b"] == "It is part of b, which fits by 17 Jan 2027."
    assert reasons["p"] == "c needs it, and fits by 17 Jan 2027."
    assert "left out of what fits by 17 Jan 2027. a would displace b and c" in reasons["a"]


def test_points_that_add_up_but_fill_no_sprint_do_not_fit():
    backlog = backlog_of({"a": 6, "b": 6, "c": 6}, {"a": 3, "b": 2, "c": 1})
    cut = solve(backlog, by=end_of(2), stop=BRIEFLY).cut
    assert (cut.inside, cut.value, cut.bound) == (("a", "b"), 5, 5)


@settings(max_examples=30, phases=[Phase.generate])
@given(programmes(max_stories=6, max_sprints=3, max_teams=2, placed=False), st.data())
def test_the_cut_is_the_best_that_enumeration_finds(backlog, data):
    keys = st.sets(st.sampled_from([story.id for story in backlog.stories]), min_size=1, max_size=3)
    features = [
        {"id": f"F{n}", "stories": sorted(data.draw(keys)), "value": data.draw(st.integers(1, 9))}
        for n in range(4)
    ]
    backlog = Backlog.from_dict(backlog.to_dict() | {"features": features, "milestones": []})
    by = data.draw(st.sampled_from([sprint.end for sprint in backlog.sprints]))
    values = {feature.id: feature.value for feature in backlog.features}
    best = max(sum(map(values.get, finished(backlog, p, by))) for p in sound_assignments(backlog))
    result = solve(backlog, by=by, stop=BRIEFLY)
    assert result.cut.value == result.cut.bound == best
    for plan in result.plans:
        assert not violations(backlog, plan.assignment)
        assert plan.objectives == objectives_of(backlog, plan.assignment)
    assert set(result.cut.inside) == finished(backlog, result.recommended.assignment, by)


def test_dated_and_started_work_is_always_in_and_a_later_date_keeps_its_room():
    points, values = dict.fromkeys("abcdef", 5), {"a": 1, "b": 1, "c": 90, "d": 80, "e": 1}
    dated = [{"id": "law", "stories": ["a"], "due": end_of(1)}]
    backlog = backlog_of(points, values, changes={"b": {"started": True}}, milestones=dated)
    assert solve(backlog, by=end_of(1), stop=BRIEFLY).cut.inside == ("a", "b")
    later = [{"id": "fair", "stories": ["a", "b", "f"], "due": end_of(2)}]
    result = solve(backlog_of(points, values, milestones=later), by=end_of(1), stop=BRIEFLY)
    assert (result.cut.value, result.cut.bound, result.milestones[0].days_late) == (91, 91, 0)


def test_dated_work_that_overflows_is_said_first():
    dated = [{"id": "law", "stories": ["a", "b"], "due": end_of(1)}]
    backlog = backlog_of({"a": 8, "b": 8, "c": 5}, {"ab": 1, "c": 9}, milestones=dated)
    result = solve(backlog, by=end_of(1), stop=BRIEFLY)
    assert result.cut.sentences[0].startswith("Dated and started work alone does not fit by 17 Jan")
    assert (result.cut.inside, result.milestones[0].days_late) == ((), 14)


def test_a_date_before_the_first_sprint_ends_gives_nothing_and_says_why():
    cut = solve(backlog_of({"a": 1}, {"a": 1}), by=MONDAY, stop=BRIEFLY).cut
    assert (cut.inside, cut.out, cut.value, cut.bound) == ((), ("a",), 0, 0)
    assert cut.sentences == (
        "Nothing fits by 4 Jan 2027, as the first sprint ends on 17 Jan 2027.",
    )


def test_sprints_without_dates_are_refused():
    backlog = Backlog.from_dict({"sprints": [{"id": "S", "capacity": 1}], "stories": []})
    with pytest.raises(PlannerError, match=r"needs its dates.*--start"):
        solve(backlog, by=MONDAY)


def test_without_features_epics_stand_in_and_without_epics_stories():
    points = {"a": 5, "b": 5, "c": 8}
    weights = {"a": {"weight": 2}, "b": {"weight": 2}, "c": {"weight": 3}}
    cut = solve(backlog_of(points, {}, changes=weights), by=end_of(1), stop=BRIEFLY).cut
    assert (cut.inside, cut.value) == (("a", "b"), 4)
    epics = {key: own | {"epic": "Pay" if key == "b" else "Ship"} for key, own in weights.items()}
    cut = solve(backlog_of(points, {}, changes=epics), by=end_of(1), stop=BRIEFLY).cut
    assert (cut.inside, cut.out) == (("Pay",), ("Ship",))


def test_with_a_forecast_only_what_is_likely_is_in():
    points, values = dict.fromkeys("abcdefghijkl", 5), dict.fromkeys("abcdefghijkl", 1)
    past = {"sprints": 7, "velocity": [4, 14, 10, 6, 16, 10, 8, 12]}
    cuts = [
        solve(
            backlog_of(points, values, rules={"confidence": confidence}, **past),
            by=end_of(4),
            stop=BRIEFLY,
        ).cut
        for confidence in (0, 0.85)
    ]
    assert (cuts[0].value, cuts[0].chance) == (8, None)
    assert 3 <= cuts[1].value < 8 == cuts[1].bound and cuts[1].chance >= 0.85


def test_a_feature_that_the_final_plan_makes_likely_is_in():
    keys, past = "abcdefghijkl", [4, 14, 10, 6, 16, 10, 8, 12]
    values = {key: number for number, key in enumerate(keys, 1)}
    backlog = backlog_of(dict.fromkeys(keys, 5), values, sprints=7, velocity=past)
    least_first = {key: backlog.sprints[number // 2].id for number, key in enumerate(keys)}
    cut = solve(
        backlog, by=end_of(4), stop=BRIEFLY, warm_start=least_first, keep_warm_start=True
    ).cut
    assert len(cut.inside) >= 3 and cut.chance >= 0.85
