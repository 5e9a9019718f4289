"""Whatever the backlog, the plans are sound, correctly scored and as good as enumeration finds."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from planner import Stop, solve
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from planner.search.evolution import evolve
from planner.solving.request import Request
from tests.support.brute_force import front_of, true_front
from tests.support.slow import slow_for
from tests.support.strategies import backlogs


@pytest.mark.parametrize("algorithm", ["nsga2", "spea2", "moead", "sms-emoa"])
@settings(max_examples=25)
@given(backlogs(max_stories=16, max_sprints=5), st.integers(0, 99))
def test_plans_keep_every_rule_and_do_not_beat_each_other(algorithm, backlog, seed):
    result = solve(backlog, algorithm=algorithm, seed=seed, stop=Stop(generations=3), threads=1)

    for plan in result.plans:
        assert violations(backlog, plan.assignment) == []
        assert plan.objectives == objectives_of(backlog, plan.assignment)
        assert plan.objectives.priority_cost >= result.priority_cost_bound
    vectors = [(*plan.objectives.minimised(), plan.moves) for plan in result.plans]
    for index, one in enumerate(vectors):
        rivals = vectors[:index] + vectors[index + 1 :]
        assert not any(all(a <= b for a, b in zip(rival, one, strict=True)) for rival in rivals)


@pytest.mark.parametrize("algorithm", slow_for(["nsga2", "spea2"], "spea2"))
@given(backlogs(max_stories=30, max_sprints=6), st.integers(0, 99))
def test_the_search_itself_makes_only_sound_plans(algorithm, backlog, seed):
    """`solve` would drop an unsound plan, so look at what the search hands to it."""
    assume(backlog.stories)
    request = Request(
        problem=Problem(backlog), algorithm=algorithm, seed=seed, stop=Stop(generations=3)
    )

    assignments = evolve(request).assignments

    assert assignments
    for assignment in assignments:
        assert violations(backlog, assignment) == []


@pytest.mark.slow
@settings(max_examples=60)
@given(backlogs(max_stories=6, max_sprints=3))
def test_a_small_backlog_gets_its_true_front(backlog):
    result = solve(backlog, stop=Stop(generations=20), threads=1)

    assert front_of(backlog, [plan.assignment for plan in result.plans]) == true_front(backlog)


@settings(max_examples=25)
@given(backlogs(max_stories=20, max_sprints=5))
def test_planning_a_planned_board_again_moves_nothing_when_asked_to_keep_it(backlog):
    plan = solve(backlog, stop=Stop(generations=2), threads=1).recommended.assignment

    again = solve(backlog, warm_start=plan, keep_warm_start=True, seed=1, stop=Stop(generations=2))

    assert again.recommended.assignment == plan
