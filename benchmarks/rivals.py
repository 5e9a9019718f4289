"""What the search is compared with: a plain fill, the paper's algorithms and two MIP solvers."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from benchmarks.rival_task import Found, Task, fill_in_backlog_order
from benchmarks.rivals_mip import CpSatSolver, HighsSolver, sweep
from planner.model.problem import Problem
from planner.solving.request import Request
from planner.solving.stopping import Stop
from planner.switches import Algorithm

CORES = 2


def backlog_order(task: Task) -> Found:
    plan = fill_in_backlog_order(task.backlog)
    return Found([plan] if plan else [], 0.0)


def paper_ga(task: Task) -> Found:
    """NSGA-II on one core and SPEA2 on the other, for the whole time, with their plans pooled."""
    algorithms: list[Algorithm] = ["paper-nsga2", "paper-spea2"]
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(_paper_run, algorithms, [task] * CORES))
    plans = [plan for run in runs for plan in run.assignments]
    return Found(plans, max(run.seconds for run in runs))


def _paper_run(algorithm: Algorithm, task: Task) -> Found:
    from planner.paper.baselines import solve_paper

    stop = Stop(seconds=task.seconds)
    outcome = solve_paper(
        Request(problem=Problem(task.backlog), algorithm=algorithm, stop=stop, seed=task.seed)
    )
    return Found(outcome.assignments, outcome.report.seconds)


def highs(task: Task) -> Found:
    # Its branch and bound gains little from a second thread, so each core takes its own weightings.
    return sweep(task, HighsSolver, lanes=CORES)


def cp_sat(task: Task) -> Found:
    return sweep(task, CpSatSolver, lanes=1)


RIVALS: dict[str, Callable[[Task], Found]] = {
    "backlog-order": backlog_order,
    "paper-ga": paper_ga,
    "highs": highs,
    "cp-sat": cp_sat,
}
