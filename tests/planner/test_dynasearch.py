"""One pass of the dynasearch, against every set of the moves that it proposed."""

import itertools
import random

import numba
import numpy as np
import pytest

from benchmarks.generate import generate
from benchmarks.rival_task import fill_in_backlog_order
from planner import Backlog, Rules
from planner.model.evaluation import plan_of, sprint_loads, violations
from planner.model.problem import Problem
from planner.search.encoding import Encoding
from planner.search.kernels import structures
from planner.search.kernels.deadlines import keep_deadlines
from planner.search.kernels.dynasearch import dynasearch
from planner.search.kernels.penalties import set_penalties
from planner.search.kernels.scope import open_used_sprints
from planner.search.kernels.solution import load
from planner.search.kernels.window import activate, choose_window, set_temperature_scales
from planner.search.references import by_reference
from planner.search.worker_pool import new_job

PRICES = (0, 1, 2, 0)
MOST_MOVES_ENUMERATED = 9


@numba.njit(_nrt=False)
def one_pass(data, solution, plan, jobs):
    data_, solution_, job = by_reference(data), by_reference(solution), jobs[0]
    solution.totals[0].random = job.seed
    load(data_, solution_, plan)
    keep_deadlines(data_, solution_)
    open_used_sprints(data_, solution_)
    choose_window(data_, solution_, job, True)
    set_temperature_scales(data_, solution_, activate(data_, solution_), job)
    set_penalties(data_, solution_, job)
    dynasearch(data_, solution_, 0.0, job)


def linked_backlog(seed):
    """Its stories are small, so that no set of moves is past the flows that a pass tells apart."""
    draw, backlog = random.Random(seed), generate(20, seed=seed, links="dense").to_dict()
    for story in backlog["stories"]:
        story["points"] = draw.choice((1, 1, 2, 3))
    draw.shuffle(backlog["stories"])
    backlog["sprints"] = [{"id": f"S{j}", "capacity": draw.choice((6, 7))} for j in range(16)]
    rules = Rules(
        same_sprint_prerequisites=seed % 2 == 0,
        unchosen_prerequisites="waived" if seed % 3 else "unmet",
    )
    return Backlog.from_dict(backlog).model_copy(update={"rules": rules})


def outcomes(start, solution):
    """The plan that each set of the proposed moves would give."""
    moves = solution.moves[solution.moves["stop"] > 0]
    for chosen in itertools.product((False, True), repeat=len(moves)):
        plan = start.copy()
        for move in moves[list(chosen)] if chosen else ():
            plan[solution.spare[move["start"] : move["stop"]]] = move["target"]
        yield plan


def fits(backlog, assignment):
    loads = sprint_loads(backlog, assignment)
    return all(loads[sprint.id] <= sprint.capacity for sprint in backlog.sprints)


def score(encoding, assignment):
    objectives, scale = plan_of(encoding.backlog, assignment).objectives, encoding.scale
    units = (scale.points, scale.weight, scale.affinity)
    return np.divide(objectives.minimised(), units) @ PRICES[:3]


@pytest.mark.slow
def test_a_pass_makes_the_best_set_of_its_moves_and_no_set_breaks_a_link():
    improved = 0
    for seed in range(200):
        backlog = linked_backlog(seed)
        encoding = Encoding(Problem(backlog))
        start = encoding.encode(fill_in_backlog_order(backlog))
        solution = structures.new_solution(encoding.data)
        jobs = np.array([tuple(new_job(seed=seed, prices=PRICES).values())], structures.JOB)

        one_pass(encoding.data, solution, start, jobs)

        if np.count_nonzero(solution.moves["stop"]) > MOST_MOVES_ENUMERATED:
            continue
        plans = [encoding.decode(plan) for plan in outcomes(start, solution)]
        assert not [it for plan in plans for it in violations(backlog, plan) if "needs" in it]
        best = min(score(encoding, plan) for plan in plans if fits(backlog, plan))
        made = encoding.decode(solution.at)
        assert not violations(backlog, made)
        assert score(encoding, made) == pytest.approx(best, abs=1e-3)
        improved += best < score(encoding, plans[0])

    assert improved >= 40
