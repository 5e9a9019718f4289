"""HiGHS and OR-Tools CP-SAT, used as a competent person would use them.

Both get the exact solver's model, a greedy start and a sweep of weightings of the objectives. Each
weighting starts from the best plan known for it, and every improving solution is kept. Building the
model and the start is not counted against their time. One process cannot load both solvers.
"""

import math
import random
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np

from benchmarks.rival_task import Found, Task, fill_in_backlog_order
from planner.exact.formulation import Formulation
from planner.exact.highs import Highs
from planner.exact.program import Floats, Program
from planner.exact.session import model_size
from planner.model.backlog import Assignment, Backlog
from planner.model.evaluation import objectives_of
from planner.model.problem import Problem

# Of unused capacity, priority cost and affinity, each as a share of its likely range.
_Weighting = tuple[float, float, float]
_WEIGHTINGS: tuple[_Weighting, ...] = (
    (0.02, 1, 0.1),
    (0.1, 1, 1),
    (1, 1, 0.5),
    (0.3, 1, 3),
    (0.02, 1, 0.4),
    (3, 1, 1.5),
    (0.02, 1, 2),
    (1, 1, 0.1),
    (0.3, 1, 0.7),
    (1, 1, 6),
)
_SINGLE_AIMS: dict[str, _Weighting] = {"priority_cost": (0, 1, 0), "unused_capacity": (1, 0, 0)}
# With less than this for a weighting, neither solver gets far past its presolve.
_LEAST_SECONDS = 2.5
# Columns and rows. A larger model takes longer to build and load than any case allows.
_LARGEST_MODEL = 1_000_000
# Far more than the cores, since only then does CP-SAT run its neighbourhood searches in earnest.
_CP_SAT_WORKERS = 8


class Solver(Protocol):
    def minimise(self, costs: Floats, start: Floats | None, seconds: float) -> list[Floats]:
        """Every improving solution."""


class HighsSolver:
    def __init__(self, program: Program, seed: int) -> None:
        self._highs = Highs(program, integer=True, random_seed=seed)

    def minimise(self, costs: Floats, start: Floats | None, seconds: float) -> list[Floats]:
        self._highs.set_costs(costs)
        return self._highs.minimise(start, seconds, lambda: False).solutions


class CpSatSolver:
    def __init__(self, program: Program, seed: int) -> None:
        from ortools.sat.python import cp_model

        if not all(float(value).is_integer() for value in program.coefficients):
            raise ValueError("CP-SAT needs points that are whole multiples of some unit.")
        self._library, self._seed = cp_model, seed
        self._model = cp_model.CpModel()
        self._columns = [
            self._model.new_int_var(int(lower), int(upper), "")
            for lower, upper in zip(program.lower, program.upper, strict=True)
        ]
        for row, limits in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            entries = slice(*program.row_starts[row : row + 2])
            total = cp_model.LinearExpr.weighted_sum(
                [self._columns[column] for column in program.columns[entries]],
                [int(value) for value in program.coefficients[entries]],
            )
            self._model.add_linear_constraint(total, *map(int, np.clip(limits, -1e15, 1e15)))

    def minimise(self, costs: Floats, start: Floats | None, seconds: float) -> list[Floats]:
        began, solutions = time.monotonic(), []
        whole = np.rint(costs).astype(int).tolist()
        self._model.minimize(self._library.LinearExpr.weighted_sum(self._columns, whole))
        self._model.clear_hints()
        for column, value in zip(self._columns, () if start is None else start, strict=False):
            self._model.add_hint(column, round(value))

        def keep(callback: Any) -> None:
            solutions.append(np.array(list(callback.response_proto.solution), dtype=float))

        base = self._library.CpSolverSolutionCallback
        keeper = type("Keeper", (base,), {"on_solution_callback": keep})
        solver = self._library.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds - (time.monotonic() - began), 0.01)
        solver.parameters.num_workers = _CP_SAT_WORKERS
        solver.parameters.random_seed = self._seed
        solver.solve(self._model, keeper())
        return solutions


def greedy_fills(backlog: Backlog) -> list[Assignment]:
    """By weight per point, and in backlog order in case that does not fit."""
    ranked = sorted(backlog.stories, key=lambda s: -s.weight / s.points if s.points else -math.inf)
    orders = (backlog.model_copy(update={"stories": tuple(ranked)}), backlog)
    return [plan for plan in map(fill_in_backlog_order, orders) if plan]


def sweep(task: Task, make_solver: Callable[[Program, int], Solver], lanes: int) -> Found:
    """`lanes` solvers work side by side, and share their solutions between weightings."""
    starts = greedy_fills(task.backlog)
    if model_size(Problem(task.backlog)) > _LARGEST_MODEL:
        return Found(starts, 0.0, "model too large: greedy start only")
    model = Formulation(Problem(task.backlog), affinity=task.aim == "front")
    objectives = _scaled_objectives(model, starts)
    solvers = [make_solver(model.program, task.seed * lanes + lane) for lane in range(lanes)]
    pool = [model.values(start) for start in starts]
    rounds = min(max(2, int(task.seconds / _LEAST_SECONDS)), len(_WEIGHTINGS) // lanes)
    began = time.monotonic()

    def work(lane: int) -> None:
        for turn, weighting in enumerate(_weightings(task, lane, lanes)):
            if (left := task.seconds - (time.monotonic() - began)) < 0.02:
                return
            costs = np.array(weighting) @ objectives
            start = min(pool, key=lambda values: float(costs @ values), default=None)
            turns_left = max(1, rounds - turn) if task.aim == "front" else 1
            pool.extend(solvers[lane].minimise(costs, start, left / turns_left))

    with ThreadPoolExecutor(lanes) as threads:
        list(threads.map(work, range(lanes)))
    seconds = time.monotonic() - began
    distinct = {np.rint(values).astype(np.int32).tobytes(): values for values in pool}
    return Found([model.assignment(values) for values in distinct.values()], seconds)


def _weightings(task: Task, lane: int, lanes: int) -> Iterator[_Weighting]:
    """The planned ones; then, for a solver that finishes early, random ones."""
    if task.aim != "front":
        yield _SINGLE_AIMS[task.aim]
        return
    yield from _WEIGHTINGS[lane::lanes]
    rng = random.Random(task.seed * lanes + lane)
    while True:
        yield 10 ** rng.uniform(-2, 2), 1, 10 ** rng.uniform(-2, 2)


def _scaled_objectives(model: Formulation, starts: list[Assignment]) -> Floats:
    """A row for each objective, on a common scale that is large enough to round to integers."""
    backlog = model.backlog
    unplanned_cost = sum(story.weight for story in backlog.stories) * len(backlog.sprints) / 3
    costs = (objectives_of(backlog, start).priority_cost for start in starts)
    likely_ranges = (
        max(sprint.capacity for sprint in backlog.sprints) / 3,
        min(costs, default=unplanned_cost) / 12,
        sum(Problem(backlog).affine_pairs.values()),
    )
    unit_costs = [g.unit / (span or 1) for g, span in zip(model.grids, likely_ranges, strict=True)]
    pairs = zip(model.objectives, unit_costs, strict=True)
    return np.array([model.program.dense(terms) * 100 * c / unit_costs[1] for terms, c in pairs])
