import _thread
import random
import threading
from itertools import permutations

import highspy
import pytest
from hypothesis import given, settings

from benchmarks.generate import generate
from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, InfeasibleError, Stop
from planner.exact import formulation
from planner.exact.front import solve_exact
from planner.exact.goals import solve_goals
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from planner.solving.request import OBJECTIVES, Request, Tuning
from tests.support.backlog_variants import reference_backlog, reference_front, squeezed_backlogs
from tests.support.brute_force import front_of, sound_assignments, true_front

both_solvers = pytest.mark.parametrize("solver", [solve_exact, solve_goals])


def vectors(backlog, outcome):
    assert not any(violations(backlog, plan) for plan in outcome.assignments)
    return sorted(objectives_of(backlog, plan).minimised() for plan in outcome.assignments)


def lexicographic_optima(front, orders):
    return {min(front, key=lambda vector: [vector[k] for k in order]) for order in orders}


def assert_agrees_with_enumeration(backlog):
    front = true_front(backlog)
    for solver in (solve_exact, solve_goals):
        if not front:
            with pytest.raises(InfeasibleError, match="proved"):
                solver(Request(problem=Problem(backlog)))
            continue
        outcome = solver(Request(problem=Problem(backlog)))
        optima = lexicographic_optima(front, permutations(range(3)))
        assert vectors(backlog, outcome) == sorted(front if solver is solve_exact else optima)
        assert outcome.report.proven
        lowest = min(cost for _, cost, _ in front)
        assert lowest * (1 - 1e-4) <= outcome.priority_cost_bound <= lowest


@pytest.mark.slow
@settings(max_examples=100)
@given(squeezed_backlogs())
def test_both_solvers_agree_with_enumeration(backlog):
    assert_agrees_with_enumeration(backlog)


@settings(max_examples=30)
@given(squeezed_backlogs())
def test_running_totals_for_long_horizons_keep_the_same_rules(backlog):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formulation, "_MOST_SPRINTS_WRITTEN_OUT", 0)
        assert_agrees_with_enumeration(backlog)


@pytest.mark.parametrize("written_out", [0, 99])
@given(backlog=squeezed_backlogs())
def test_every_sound_plan_is_a_solution_with_its_own_objectives(backlog, written_out):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formulation, "_MOST_SPRINTS_WRITTEN_OUT", written_out)
        model = formulation.Formulation(Problem(backlog))
    program = model.program
    for plan, _ in zip(sound_assignments(backlog), range(10), strict=False):
        values = model.values(plan)
        assert (program.lower <= values).all() and (values <= program.upper).all()
        for row, (lower, upper) in enumerate(
            zip(program.row_lower, program.row_upper, strict=True)
        ):
            entries = slice(*program.row_starts[row : row + 2])
            assert (
                lower <= values[program.columns[entries]] @ program.coefficients[entries] <= upper
            )
        counted = [
            program.dense(terms) @ values * grid.unit
            for terms, grid in zip(model.objectives, model.grids, strict=True)
        ]
        assert counted == pytest.approx(objectives_of(backlog, plan).minimised(), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_amounts_with_no_common_unit_are_solved_to_a_stated_resolution(seed):
    rng = random.Random(seed)
    stories = [
        {
            "id": str(i),
            "points": rng.uniform(1, 8),
            "weight": rng.uniform(1, 9),
            "affinity": {str((i + 3) % 7): rng.random()},
        }
        for i in range(7)
    ]
    sprints = [{"id": f"S{j}", "capacity": rng.uniform(16, 20)} for j in range(3)]
    backlog = Backlog.from_dict(
        {"sprints": sprints, "stories": stories, "alternatives": [[["0"], ["1"]]]}
    )
    assert_agrees_with_enumeration(backlog)
    assert "count as equal" in solve_exact(Request(problem=Problem(backlog))).report.remarks[-1]


@pytest.mark.parametrize("number", range(1, 8))
def test_the_papers_small_instances_give_their_reference_fronts(shared, number):
    backlog = reference_backlog(shared, f"bank-10-{number}")
    outcome = solve_exact(Request(problem=Problem(backlog)))
    assert vectors(backlog, outcome) == sorted(reference_front(shared, f"bank-10-{number}"))
    assert outcome.report.remarks == ("Proven: this is the whole Pareto front.",)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_one_goal_order_gives_its_one_optimum(shared, order):
    backlog = reference_backlog(shared, "bank-10-5")
    tuning = Tuning(goal_orders=(tuple(OBJECTIVES[k] for k in order),))
    outcome = solve_goals(Request(problem=Problem(backlog), tuning=tuning))
    optimum = lexicographic_optima(reference_front(shared, "bank-10-5"), [order])
    assert vectors(backlog, outcome) == list(optimum)
    (remark,) = outcome.report.remarks
    assert remark.endswith(": proven optimal.")


def test_what_a_solve_cut_short_calls_proven_is_true(shared):
    backlog, front = reference_backlog(shared, "bank-10-5"), reference_front(shared, "bank-10-5")
    claims = []
    for solves in (1, 4, 7):
        outcome = solve_exact(Request(problem=Problem(backlog), stop=Stop(generations=solves)))
        assert not outcome.report.proven
        assert outcome.report.remarks[0].startswith("Not proven")
        claims.append(int(outcome.report.remarks[1].split()[-3]))
        assert claims[-1] <= len(front.intersection(vectors(backlog, outcome)))
    assert claims[-1] > 0


def test_goals_cut_short_say_how_far_each_order_is_proven(shared):
    request = Request(
        problem=Problem(reference_backlog(shared, "bank-10-5")), stop=Stop(generations=1)
    )
    report = solve_goals(request).report
    assert not report.proven
    verdicts = [remark.split(": ")[1] for remark in report.remarks]
    assert verdicts == ["proven as far as unused capacity."] * 2 + ["not proven."] * 4


@both_solvers
def test_a_time_limit_keeps_the_sound_starts_and_ignores_the_others(solver):
    backlog = generate(150, links="dense")
    start = fill_in_backlog_order(backlog)
    overfull = {story.id: "S1" for story in backlog.stories}
    request = Request(
        problem=Problem(backlog), stop=Stop(seconds=0.2), starts=({}, overfull, start)
    )
    outcome = solver(request)
    assert not outcome.report.proven
    assert not outcome.report.interrupted
    lowest = min(cost for _, cost, _ in vectors(backlog, outcome))
    assert outcome.priority_cost_bound <= lowest <= objectives_of(backlog, start).priority_cost


@both_solvers
@pytest.mark.parametrize("how", ["cancelled", "ctrl-c"])
def test_a_solve_with_no_limit_can_be_ended_and_keeps_its_plans(solver, how):
    backlog = generate(100, links="dense")
    polls = []

    def cancelled():
        polls.append(None)
        if how == "ctrl-c" and len(polls) == 3:
            _thread.interrupt_main()
        return how == "cancelled" and len(polls) >= 3

    starts = (fill_in_backlog_order(backlog),)
    outcome = solver(
        Request(problem=Problem(backlog), stop=Stop(cancelled=cancelled), starts=starts)
    )
    assert outcome.report.interrupted
    assert not outcome.report.proven
    assert vectors(backlog, outcome)


@both_solvers
def test_a_solver_that_will_not_stop_is_left_behind_and_its_plans_are_kept(solver, monkeypatch):
    stuck, released, ended = threading.Event(), threading.Event(), threading.Event()
    run = highspy.Highs.run

    def run_and_hang(highs):
        run(highs)
        stuck.set()
        released.wait(120)
        ended.set()

    monkeypatch.setattr(highspy.Highs, "run", run_and_hang)
    backlog = generate(8)
    try:
        outcome = solver(Request(problem=Problem(backlog), stop=Stop(cancelled=stuck.is_set)))
        assert not ended.is_set()
    finally:
        released.set()
    assert outcome.report.interrupted
    assert not outcome.report.proven
    lowest = min(cost for _, cost, _ in true_front(backlog))
    assert outcome.priority_cost_bound <= lowest <= vectors(backlog, outcome)[0][1]


@both_solvers
def test_a_backlog_too_large_to_model_says_so(solver):
    backlog = generate(2000, links="dense")
    start = fill_in_backlog_order(backlog)
    outcome = solver(Request(problem=Problem(backlog), starts=(start,)))
    assert set(vectors(backlog, outcome)) == front_of(backlog, [start])
    assert "too large" in outcome.report.remarks[0]
    assert not outcome.report.proven


@both_solvers
def test_with_no_sprints_only_an_empty_backlog_has_a_plan(solver):
    assert solver(Request(problem=Problem(Backlog(sprints=(), stories=())))).assignments == [{}]
    homeless = Backlog.from_dict({"sprints": [], "stories": [{"id": "A", "points": 0}]})
    with pytest.raises(InfeasibleError):
        solver(Request(problem=Problem(homeless)))
