"""One exact solve: the model, the clock, and every plan met on the way."""

import math
import time
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from planner.errors import InfeasibleError
from planner.exact.formulation import Formulation, lateness_grid, objective_grids, placement_count
from planner.exact.highs import Highs, Solved
from planner.exact.program import Terms
from planner.model.backlog import Assignment
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from planner.solving.request import OBJECTIVES, Outcome, Request

# The minimised objectives, each in the units of its grid.
Vector = tuple[float, ...]
UNUSED, COST, AFFINITY = range(3)
NO_LIMITS: Vector = (math.inf,) * 3
# Objective values closer than this count as equal. On an exact grid only equal ones are.
MARGIN = 0.5
# Beyond this many columns and rows, HiGHS needs minutes to begin and cannot be stopped meanwhile.
_LARGEST_MODEL = 150_000


class Floor(NamedTuple):
    """A proof: within these limits, no plan has a lower value of the minimised objective."""

    limits: Vector
    value: float
    final: bool
    """More time would not raise it."""


def within(vector: Vector, limits: Vector) -> bool:
    return all(value <= limit for value, limit in zip(vector, limits, strict=True))


def label(objective: int) -> str:
    return OBJECTIVES[objective].replace("_", " ")


def model_size(problem: Problem) -> int:
    backlog = problem.backlog
    links = sum(2 * len(story.requirements) for story in backlog.stories)
    dated = sum(len(milestone.stories) for milestone in backlog.milestones)
    dated += sum(len(feature.stories) for feature in backlog.features)
    each_sprint = 3 * len(problem.affine_pairs) + links + dated
    teams = len(backlog.team_names())
    return placement_count(problem) + each_sprint * len(backlog.sprints) // teams


class Session:
    """Answers "how low can this objective go within these limits?" until it is told to stop.

    Dates come first: only plans as little late as the best known are kept, or sought.
    """

    def __init__(self, request: Request) -> None:
        self._began = time.monotonic()
        self.request = request
        self.backlog = request.backlog
        self.grids = objective_grids(self.backlog)
        self.plans: dict[Vector, Assignment] = {}
        """Sound plans, none dominated by another."""
        self.solves = 0
        self.interrupted = False
        self.cost_floor = 0.0
        self._lateness_grid = lateness_grid(self.backlog)
        self._lateness = math.inf
        self._lateness_floor = self._lateness_grid.count(request.days_late_bound)
        self._too_large = model_size(request.problem) > _LARGEST_MODEL
        for start in request.starts:
            self._offer({story.id: start.get(story.id) for story in self.backlog.stories})

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return (self.request.stop.seconds or math.inf) - self.seconds

    def must_stop(self) -> bool:
        stop = self.request.stop
        self.interrupted |= stop.is_cancelled()
        spent = stop.fraction(self.seconds, self.solves) == 1
        return self.interrupted or spent or self._too_large

    @cached_property
    def _loaded(self) -> tuple[Formulation, Highs, list[int]]:
        model = Formulation(self.request.problem)
        rows = [model.program.add_row(terms) for terms in (*model.objectives, model.days_late)]
        solver = Highs(
            model.program,
            integer=True,
            mip_rel_gap=0.0,
            mip_abs_gap=MARGIN / 2,
            mip_feasibility_tolerance=1e-6 if all(grid.exact for grid in self.grids) else 1e-7,
            # It spends a fixed time on every solve, however small.
            mip_heuristic_run_feasibility_jump=False,
            random_seed=self.request.seed % 2**31,
        )
        return model, solver, rows

    def minimise_lateness(self) -> None:
        """Minimise days late before the other objectives, in at most half of the time."""
        if self.backlog.milestones and not self._is_least_late() and not self.must_stop():
            start = next(iter(self.plans), None)
            answer = self._solve(self._loaded[0].days_late, NO_LIMITS, start, self.seconds_left / 2)
            if (floor := self._lateness_grid.at_least(answer.bound)) <= self._lateness + MARGIN:
                self._lateness_floor = max(self._lateness_floor, floor)

    def _is_least_late(self) -> bool:
        return self._lateness <= self._lateness_floor + MARGIN

    def minimise(self, objective: int, limits: Vector, seconds: float = math.inf) -> Floor:
        """Plans found go to `plans`. Raises `InfeasibleError` if there is provably none at all."""
        known = [vector for vector in self.plans if within(vector, limits)]
        best = min(known, key=lambda vector: vector[objective], default=None)
        answer = self._solve(self._loaded[0].objectives[objective], limits, best, seconds)
        self.solves += 1
        self._report_progress()
        value = self.grids[objective].at_least(answer.bound)
        reached = [vector[objective] for vector in self.plans if within(vector, limits)]
        if value > min(reached, default=math.inf) + MARGIN:
            value = -math.inf  # A sound plan refutes the solver, whose rounding went astray.
        if limits == NO_LIMITS and objective == COST:
            self.cost_floor = max(self.cost_floor, value)
        return Floor(limits, value, answer.finished)

    def _solve(self, costs: Terms, limits: Vector, start: Vector | None, seconds: float) -> Solved:
        model, solver, rows = self._loaded
        for row, limit in zip(rows, (*limits, self._lateness + MARGIN / 2), strict=True):
            solver.limit_row(row, limit)
        solver.set_costs(model.program.dense(costs))
        values = None if start is None else model.values(self.plans[start])
        answer = solver.minimise(values, min(seconds, self.seconds_left), self._poll)
        self.interrupted |= answer.interrupted
        for solution in answer.solutions:
            self._offer(model.assignment(solution))
        if limits == NO_LIMITS and answer.bound == math.inf and not self.plans:
            raise InfeasibleError(
                "No plan keeps all the rules; the exact solver proved it."
                " Add a sprint or capacity, or remove a pin or a dependency."
            )
        return answer

    def _poll(self) -> bool:
        self._report_progress()
        return self.must_stop()

    def _report_progress(self) -> None:
        try:
            self.request.report(self.solves, self.seconds, len(self.plans))
        except KeyboardInterrupt:
            self.interrupted = True

    def _offer(self, assignment: Assignment) -> None:
        """The reference rules have the last word, never the solver's arithmetic."""
        objectives = objectives_of(self.backlog, assignment)
        values, lateness = objectives.minimised(), self._lateness_grid.count(objectives.days_late)
        vector = tuple(grid.count(value) for grid, value in zip(self.grids, values, strict=True))
        rivals = self.plans if lateness == self._lateness else {}
        if lateness > self._lateness or any(within(known, vector) for known in rivals):
            return
        if not violations(self.backlog, assignment):
            kept = {known: plan for known, plan in rivals.items() if not within(vector, known)}
            self.plans, self._lateness = kept | {vector: assignment}, lateness

    def amount(self, objective: int, units: float) -> float:
        """Give a minimised value as the user knows it."""
        sign = -1 if objective == AFFINITY else 1
        return sign * self.grids[objective].amount(units) + 0.0

    def outcome(self, vectors: Iterable[Vector], proven: bool, remarks: list[str]) -> Outcome:
        if self._too_large:
            remarks = [
                "This backlog is too large for the exact solver, so nothing is proven."
                " Use the default algorithm."
            ]
        else:
            remarks += [
                f"Values of {label(objective)} that differ by less than {grid.unit:.2g} count as"
                " equal in the proofs."
                for objective, grid in enumerate(self.grids)
                if not grid.exact
            ]
        floor = self._lateness_grid.amount(self._lateness_floor)
        if self.plans and not self._is_least_late():
            proven = False
            remarks = [
                f"Not proven: a plan may be less late, though none is under {floor:.10g} days."
                " What follows holds among plans that are no later than these.",
                *remarks,
            ]
        return Outcome(
            assignments=[self.plans[vector] for vector in sorted(set(vectors))],
            report=self.request.summary(
                generations=self.solves,
                interrupted=self.interrupted,
                proven=proven,
                remarks=tuple(remarks),
            ),
            priority_cost_bound=self.amount(COST, self.cost_floor),
            days_late_bound=floor,
        )
