"""One run of an experiment, on one core. It takes and gives plain JSON, so a worker can do it."""

import time
from collections.abc import Callable
from typing import Any

import planner
from planner.model.backlog import Assignment, Backlog, Record
from planner.model.evaluation import objectives_of
from planner.model.problem import Problem
from planner.model.result import SearchReport
from planner.solving.request import Request, Tuning
from planner.solving.stopping import Stop
from planner.switches import Algorithm


class Configuration(Record):
    """An algorithm and its parameters. What is None takes the algorithm's own default."""

    algorithm: Algorithm
    population: int | None = None
    crossover: float | None = None
    evaluations: int | None = None
    """Population times generations. For the paper's algorithms, and it needs `population`."""
    generations: int | None = None
    time_limit: float | None = None

    def stop(self, cancelled: Callable[[], bool] | None = None) -> Stop:
        limits = [] if self.generations is None else [self.generations]
        if self.evaluations is not None and self.population:
            limits.append(self.evaluations // self.population)
        generations = min(limits, default=None)
        return Stop(seconds=self.time_limit, generations=generations, cancelled=cancelled)

    def tuning(self) -> Tuning:
        return Tuning(population=self.population, crossover_probability=self.crossover)


class Measurement(Record):
    points: tuple[tuple[float, float, float], ...]
    """The minimised objectives of the plans found; none if the run found no sound plan."""
    seconds: float
    generations: int = 0


def measure(
    backlog: Backlog,
    configuration: Configuration,
    seed: int,
    cancelled: Callable[[], bool] | None = None,
) -> Measurement:
    """Raise `KeyboardInterrupt` if the run was cut short, since half a run measures nothing."""
    terms = {"tuning": configuration.tuning(), "stop": configuration.stop(cancelled), "seed": seed}
    began = time.monotonic()
    try:
        assignments, report = _search(backlog, algorithm=configuration.algorithm, **terms)
    except planner.InfeasibleError:
        if cancelled is not None and cancelled():
            raise KeyboardInterrupt from None
        return Measurement(points=(), seconds=time.monotonic() - began)
    if report.interrupted:
        raise KeyboardInterrupt
    points = sorted(objectives_of(backlog, plan).minimised() for plan in assignments)
    return Measurement(points=tuple(points), seconds=report.seconds, generations=report.generations)


def _search(backlog: Backlog, **terms: Any) -> tuple[list[Assignment], SearchReport]:
    if terms["algorithm"].startswith("paper-"):
        # Directly, so that a baseline is credited with its own plans and nothing else.
        from planner.paper.baselines import solve_paper

        outcome = solve_paper(Request(problem=Problem(backlog), **terms))
        return outcome.assignments, outcome.report
    result = planner.solve(backlog, fresh=True, threads=1, **terms)
    return [plan.assignment for plan in result.plans], result.search


def experiment_run(
    backlog: dict[str, Any],
    configuration: dict[str, Any],
    seed: int,
    cancelled: Callable[[], bool] | None = None,
) -> dict[str, Any]:
    parsed = Configuration.model_validate(configuration)
    return measure(Backlog.from_dict(backlog), parsed, seed, cancelled).model_dump(mode="json")
