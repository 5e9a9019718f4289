"""Finishing features, beside a local search over orders of whole features and two MIP solvers.

    python -m benchmarks.features
    python -m benchmarks.features --teams 2 6 --methods nsga2 feature-order --seeds 3

The programmes are those of ../shared/tools/quarter.py, without dates. Each epic is a feature, and
its stories have no weight of their own. Odd seeds value a feature at its worth, and even ones at
its worth times its points. Every method gets the same seconds. With all of them it takes two
minutes a seed.
"""

import argparse
import math
import multiprocessing
import random
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from statistics import mean

from benchmarks.programme_rivals import ours
from benchmarks.quality import hardware, keep_to_two_cores
from benchmarks.rival_task import Found, Task
from benchmarks.rivals_mip import CpSatSolver, HighsSolver, Solver
from benchmarks.yardsticks import yardstick
from planner import Backlog, Feature, Story
from planner.exact.formulation import Formulation
from planner.exact.program import Program
from planner.grouping import grouped
from planner.model.backlog import Assignment
from planner.model.calendars import Calendars
from planner.model.evaluation import objectives_of, violations
from planner.model.problem import Problem
from sprintwright.experiment.tables import Row, markdown

# A solver gets this many sprints more than its start uses, since the rest only slow it down.
_SPARE_SPRINTS = 2


def programme(teams: int, seed: int) -> Backlog:
    data = yardstick("quarter").Programme(seed, teams=teams).backlog(0, {})
    features = [
        {
            "id": epic,
            "stories": [story["id"] for story in stories],
            "value": sum(story["weight"] for story in stories)
            / (sum(story["points"] for story in stories) if seed % 2 else 1),
        }
        for epic, stories in grouped((story["epic"], story) for story in data["stories"]).items()
    ]
    stories = [story | {"weight": 0} for story in data["stories"]]
    return Backlog.from_dict({"sprints": data["sprints"], "stories": stories, "features": features})


class FeatureOrders:
    """Fills sprints feature by feature, each one's largest story first, after its prerequisites."""

    def __init__(self, backlog: Backlog) -> None:
        self._stories = stories = {story.id: story for story in backlog.stories}
        self._calendars = Calendars(backlog)
        self._members = {
            feature.id: sorted(map(stories.__getitem__, feature.stories), key=lambda s: -s.points)
            for feature in backlog.features
        }
        self.by_value_a_point = sorted(
            backlog.features, key=lambda f: sum(s.points for s in self._members[f.id]) / f.value
        )

    def fill(self, order: Sequence[Feature]) -> tuple[float, Assignment]:
        calendars, at = self._calendars, dict[str, int]()
        free = {team: [s.capacity for s in sprints] for team, sprints in calendars.teams.items()}

        def place(story: Story) -> int:
            """The teams share their dates, so a hand-off takes one sprint."""
            if story.id not in at:
                firsts = map(self._stories.__getitem__, story.after_all)
                index = max((place(s) + (s.team != story.team) for s in firsts), default=0)
                while free[story.team][index] < story.points:
                    index += 1
                free[story.team][index] -= story.points
                at[story.id] = index
            return at[story.id]

        cost = sum(f.value * (1 + max(map(place, self._members[f.id]))) for f in order)
        return cost, {key: calendars.teams[self._stories[key].team][j].id for key, j in at.items()}


def feature_order(task: Task) -> Found:
    """Move one feature at a time to any other place, and sometimes two, unless that is worse."""
    began, rng, orders = time.monotonic(), random.Random(task.seed), FeatureOrders(task.backlog)
    order = orders.by_value_a_point
    least, plan = orders.fill(order)
    while time.monotonic() - began < task.seconds:
        trial = list(order)
        for _ in range(rng.choice([1, 1, 1, 2])):
            trial.insert(rng.randrange(len(trial)), trial.pop(rng.randrange(len(trial))))
        cost, filled = orders.fill(trial)
        if cost <= least:
            order, least, plan = trial, cost, filled
    return Found([plan], task.seconds)


def by_solver(make_solver: Callable[[Program, int], Solver], task: Task) -> Found:
    """The model and the start, a fill by value for each point, are free of charge."""
    orders, position = FeatureOrders(task.backlog), Calendars(task.backlog).position
    _, start = orders.fill(orders.by_value_a_point)
    last = max(map(position.__getitem__, start.values())) + _SPARE_SPRINTS
    sprints = tuple(sprint for sprint in task.backlog.sprints if position[sprint.id] <= last)
    model = Formulation(Problem(task.backlog).revised(sprints=sprints), affinity=False)
    costs, solver = model.program.dense(model.objectives[1]), make_solver(model.program, task.seed)
    found = solver.minimise(costs, model.values(start), task.seconds)
    return Found([start, *map(model.assignment, found[-1:])], task.seconds)


METHODS: dict[str, Callable[[Task], Found]] = {
    "feature-order": feature_order,
    "nsga2": ours,
    "cp-sat": partial(by_solver, CpSatSolver),
    "highs": partial(by_solver, HighsSolver),
}


def costs_of(method: str, tasks: Sequence[Task]) -> list[float]:
    """The lowest priority cost of a sound plan, for each task."""
    costs = []
    for task in tasks:
        sound = (p for p in METHODS[method](task).assignments if not violations(task.backlog, p))
        scores = (objectives_of(task.backlog, plan).priority_cost for plan in sound)
        costs.append(min(scores, default=math.inf))
    return costs


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--teams", nargs="+", type=int, default=range(1, 7))
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    add("--seconds", type=float, default=5.0)
    add("--seeds", type=int, default=1, help="programmes of each size")
    add("--first-seed", type=int, default=100)
    arguments = parser.parse_args()
    if "cp-sat" in arguments.methods and not find_spec("ortools"):
        parser.error("cp-sat needs the `bench` extra; install it, or leave it out of --methods")
    return arguments


def main() -> int:
    arguments, cores = _arguments(), keep_to_two_cores()
    sizes = [teams for teams in arguments.teams for _ in range(arguments.seeds)]
    tasks = [
        Task(backlog=programme(teams, seed), seconds=arguments.seconds, seed=seed)
        for seed, teams in enumerate(sizes, arguments.first_seed)
    ]
    costs = {}
    for method in dict.fromkeys(("feature-order", *arguments.methods)):
        # A fresh process keeps the solvers apart.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            costs[method] = process.submit(costs_of, method, tasks).result()
    base = costs.pop("feature-order")
    gaps = {m: [100 * (c / b - 1) for c, b in zip(costs[m], base, strict=True)] for m in costs}
    rows: list[Row] = [
        {"Teams": teams, "Stories": len(task.backlog.stories), "feature-order": f"{base[n]:,.0f}"}
        | {method: f"{gaps[method][n]:+.1f} %" for method in gaps}
        for n, (teams, task) in enumerate(zip(sizes, tasks, strict=True))
    ]
    means = ", ".join(f"{method} {mean(gaps[method]):+.1f} %" for method in gaps)
    print(markdown(rows), f"Mean cost against feature-order: {means}", hardware(cores), sep="\n\n")
    return int(max(gaps.get("nsga2", [0])) > 0)


if __name__ == "__main__":
    sys.exit(main())
