"""Plans that keep their dates in life: margins, what they cost, and dates at risk."""

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, BacklogError, Stop, Tuning, solve
from planner.dates.remedies import with_remedy
from planner.explaining.explain import Explanation
from planner.explaining.outlook import Outlook
from planner.explaining.reselection import with_selected
from planner.model.backlog import Finished, Team
from planner.model.evaluation import violations
from planner.model.problem import Problem
from tests.support.commands import invoke
from tests.support.histories import day, past, velocity_of
from tests.support.programmes import sprint, story
from tests.support.strategies import programmes

TEAMS = ("api", "web")
PASTS = {team: past(team, old=8, new=1, added=1, luck=2, seed=n) for n, team in enumerate(TEAMS)}


def programme(dated, due, *, capacity=10, urgent=16, **more):
    """Each team has urgent work with no date, which a cheap plan would do first."""
    others = [story(f"{t}-U{n}", t, 5, weight=50) for t in TEAMS for n in range(urgent)]
    return Backlog.from_dict(
        {
            "sprints": [sprint(t, j, capacity=capacity) for t in TEAMS for j in range(1, 17)],
            "stories": others + dated,
            "milestones": [{"id": "2.4", "stories": [s["id"] for s in dated], "due": day(due, -1)}],
            "teams": [{"id": team, "velocity": velocity_of(PASTS[team])} for team in TEAMS],
            "history": [item for team in TEAMS for item in PASTS[team]],
        }
        | more
    )


def part(team, count, **more):
    return [story(f"{team}-{n}", team, 5, weight=5, **more) for n in range(count)]


def solved(backlog, **more):
    brief = {"stop": Stop(generations=4), "tuning": Tuning(population=16), "threads": 1}
    return solve(backlog, **brief | more)


def chance(result):
    return next(entry.chance for entry in result.forecast if entry.kind == "milestone")


def last(result, prefix):
    places = result.recommended.assignment
    return max(
        int(at[3:]) for key, at in places.items() if key.startswith(prefix) and "U" not in key
    )


@pytest.fixture(scope="module")
def release():
    backlog = programme(part("api", 4) + part("web", 2), due=8)
    return backlog, solved(backlog)


def test_a_date_is_made_likely_and_no_safer_than_it_needs_to_be(release):
    backlog, result = release
    assert chance(result) >= 0.85
    assert 2 < last(result, "api") < 8
    assert Outlook.of(backlog, result).milestones[0].standing == "likely"
    assert not any(violations(backlog, plan.assignment) for plan in result.plans)


def test_the_plan_without_margins_is_offered_with_what_they_cost(release):
    backlog, result = release
    plain = with_selected(backlog, result, result.safety.plan)
    costs = [each.recommended.objectives.priority_cost for each in (result, plain)]
    assert result.safety.priority_cost == costs[0] - costs[1] > 0
    assert last(plain, "api") == 8
    assert chance(plain) < 0.5
    assert "The recommended plan gives it" in plain.milestones[0].causes[0].sentence
    assert f"Plan {result.safety.plan} has none, and gives 2.4 a chance" in result.safety.sentence
    assert result.safety.plan not in result.choices.values()


def test_reasons_say_that_a_story_is_early_for_a_dates_sake(release):
    backlog, result = release
    why = Explanation(Problem(backlog, margins=result.margins), result.recommended.assignment)
    reasons = [reason for n in range(4) for reason in why.of_story(f"api-{n}")]
    assert "early for the sake of 2.4" in next(r.text for r in reasons if r.kind == "for_margin")


def test_a_confidence_of_nothing_plans_as_if_there_were_no_forecast(release):
    backlog = release[0]
    unguarded = solved(programme(part("api", 4) + part("web", 2), due=8, rules={"confidence": 0}))
    blind = solved(backlog.model_copy(update={"teams": (), "history": ()}))
    assert unguarded.plans == blind.plans
    assert unguarded.safety is blind.safety is None


def test_a_date_with_room_to_spare_pushes_no_urgent_work_back():
    result = solved(programme(part("api", 2), due=20))
    assert last(result, "api") == 9
    assert chance(result) > 0.95


def test_margins_cost_nothing_where_the_plan_without_them_is_likely_enough():
    result = solved(programme(part("api", 2), due=13))
    assert last(result, "api") == 9
    assert chance(result) >= 0.85
    assert not (result.safety and result.safety.priority_cost)


def test_a_hand_off_on_the_way_to_a_date_has_slack():
    dated = part("api", 1) + part("web", 1, after_all=["api-0"])
    result = solved(programme(dated, 8))
    assert last(result, "web") - last(result, "api") == 2


def test_a_team_does_its_part_in_time_although_another_will_be_late():
    result = solved(programme(part("api", 12) + part("web", 2), due=3))
    assert (last(result, "api"), result.milestones[0].days_late) == (6, 42)
    assert last(result, "web") <= 3
    (cut,) = (remedy for remedy in result.milestones[0].remedies if remedy.kind == "take_out")
    assert all(key.startswith("api") for key in cut.stories)


def test_a_pin_outranks_a_margin():
    result = solved(programme(part("api", 1, sprint="api8", pinned=True) + part("web", 2), due=8))
    assert result.recommended.assignment["api-0"] == "api8"


@pytest.mark.parametrize("wobble", [0.98, 1, 1.02])
def test_a_chance_that_wobbles_moves_no_card(release, wobble):
    backlog, result = release
    places = result.recommended.assignment
    stories = tuple(s.model_copy(update={"sprint": places[s.id]}) for s in backlog.stories)
    applied = backlog.model_copy(update={"stories": stories}).at_pace("api", wobble)
    assert solved(applied, calm=True, seed=1).recommended.moves == 0


def test_a_date_at_risk_gets_a_cause_and_remedies_that_make_it_likely():
    backlog = programme(part("api", 12) + part("web", 2), due=6, urgent=4)
    result = solved(backlog)
    (outcome,) = result.milestones
    assert (outcome.days_late, last(result, "api")) == (0, 6)
    assert Outlook.of(backlog, result).milestones[0].standing == "at risk"
    assert "No plan was found that makes 2.4 85 % likely" in result.safety.sentence
    assert (outcome.causes[0].kind, outcome.causes[0].team) == ("pace", "api")
    assert [remedy.kind for remedy in outcome.remedies] == ["take_out", "add_capacity", "move_date"]
    for remedy in outcome.remedies:
        assert remedy.chance >= 0.85
        assert chance(solved(with_remedy(backlog, "2.4", remedy))) >= 0.83


def test_stories_are_taken_out_only_of_the_part_that_is_at_risk():
    dated = part("api", 6) + part("web", 1, not_before="web4")
    result = solved(programme(dated, due=5, urgent=0).at_pace("api", 0.6))
    assert last(result, "web") > last(result, "api")
    (cut,) = (remedy for remedy in result.milestones[0].remedies if remedy.kind == "take_out")
    assert {key.split("-")[0] for key in cut.stories} == {"api"}
    assert cut.chance >= 0.85


def test_the_team_with_too_much_to_do_is_the_cause_and_not_one_that_waits_for_it():
    dated = part("api", 10) + part("web", 1, after_all=[f"api-{n}" for n in range(10)])
    cause = solved(programme(dated, due=6, urgent=2)).milestones[0].causes[0]
    assert cause.team == "api"
    assert "Dated work of web waits for it" in cause.sentence


def test_a_kept_plan_that_is_at_risk_is_named_as_the_cause(release):
    backlog, result = release
    plain = result.plans[result.safety.plan].assignment
    kept = solved(backlog, warm_start=plain, keep_warm_start=True)
    assert kept.recommended.assignment == plain
    assert [cause.kind for cause in kept.milestones[0].causes] == ["plan"]


def test_a_kept_plan_that_is_uncertain_is_not_called_the_likeliest(release):
    plain = release[1].plans[release[1].safety.plan].assignment
    later = programme(part("api", 4) + part("web", 2), due=9, rules={"confidence": 0.98})
    kept = solved(later, warm_start=plain, keep_warm_start=True)
    assert 0.5 < chance(kept) < 0.92
    assert "No plan was found" not in kept.safety.sentence


def test_a_date_that_cannot_spare_a_sprint_spares_part_of_one():
    dated = [story(f"api-{n}", "api", 2, weight=1) for n in range(11)]
    small = [story(f"api-U{n}", "api", 2, weight=50) for n in range(30)]
    backlog = programme(dated, due=4, urgent=0)
    result = solved(Backlog.from_dict(backlog.to_dict() | {"stories": small + dated}))
    places = result.recommended.assignment
    assert 0 < sum(places[each["id"]] == "api1" for each in small) < 5
    assert chance(result) >= 0.85


def test_the_exact_solver_keeps_margins_too():
    sprints = [sprint(team, j) for team in TEAMS for j in range(1, 7)]
    backlog = programme(part("api", 1), due=4, urgent=7, sprints=sprints)
    assert chance(solve(backlog, algorithm="exact", stop=Stop(seconds=60))) >= 0.85


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(2, 8), st.integers(4, 9), st.integers(1, 10))
def test_more_capacity_never_makes_a_planned_date_less_safe(count, due, more):
    less, most = (
        chance(solved(programme(part("api", count), due, capacity=size, urgent=10)))
        for size in (10, 10 + more)
    )
    assert most >= min(less, 0.85) - 0.04


@settings(max_examples=15, phases=[Phase.generate])
@given(programmes(), st.sampled_from([3, 8, 20]))
def test_margins_keep_every_rule_and_make_no_programme_later(backlog, pace):
    assume(backlog.milestones and fill_in_backlog_order(backlog))
    teams = backlog.team_names()
    history = [Finished(**item) for team in teams for item in past(team, old=pace, new=1, added=1)]
    velocities = [Team(id=team, velocity=(pace, pace + 3, pace - 1, pace)) for team in teams]
    known = backlog.model_copy(update={"teams": tuple(velocities), "history": tuple(history)})
    result, blind = solved(known), solved(backlog)
    assert not any(violations(backlog, plan.assignment) for plan in result.plans)
    assert result.recommended.objectives.days_late <= blind.recommended.objectives.days_late
    ends = {sprint.id: sprint.end for sprint in backlog.sprints}
    places = result.recommended.assignment
    for margin in result.margins:
        assert all(ends[places[key]] <= margin.by for key in margin.stories if places[key])
    why = Explanation(Problem(known, margins=result.margins), places)
    assert all(why.of_story(each.id) for each in backlog.stories)


@pytest.mark.parametrize("confidence", [-0.1, 1, 85])
def test_a_confidence_out_of_range_is_refused_with_the_range(confidence, tmp_path):
    with pytest.raises(BacklogError, match=r"confidence.*0 to 0\.99"):
        programme(part("api", 1), 8, rules={"confidence": confidence})
    refused = invoke("plan", tmp_path, "--confidence", str(confidence), code=2)
    assert "from 0 to 0.99" in refused.stderr
