"""The ways of planning a programme that are compared: days late first, and then priority cost."""

import time
from collections.abc import Callable
from functools import partial

import planner
from benchmarks.generate import generate
from benchmarks.rival_task import Found, Task
from benchmarks.rivals import CORES
from benchmarks.rivals_mip import CpSatSolver, HighsSolver, Solver
from planner.exact.formulation import Formulation
from planner.exact.program import Floats, Program
from planner.model.backlog import Assignment, Backlog
from planner.model.calendars import Calendars
from planner.model.fill import sound_fill
from planner.model.problem import Problem


def _compile() -> None:
    """Imports and compiling are not part of a time limit."""
    planner.solve(generate(8), stop=planner.Stop(generations=2))


def ours(task: Task) -> Found:
    """Timed from outside, so that bounds, remedies and checks count too."""
    _compile()
    stop, began = planner.Stop(seconds=task.seconds), time.monotonic()
    result = planner.solve(task.backlog, stop=stop, seed=task.seed, threads=CORES)
    return Found([plan.assignment for plan in result.plans], time.monotonic() - began)


def by_earliest_date(task: Task) -> Found:
    began = time.monotonic()
    plan = sound_fill(Problem(task.backlog), "earliest-date")
    return Found([plan] if plan else [], time.monotonic() - began)


def dates_then_cost(make_solver: Callable[[Program, int], Solver], task: Task) -> Found:
    """Up to half the time for days late, and the rest for cost among plans that are no later.

    The model and the start, a fill by earliest date, are free of charge.
    """
    model = Formulation(Problem(task.backlog), affinity=False)
    lateness, cost = model.program.dense(model.days_late), model.program.dense(model.objectives[1])
    found = [model.values(plan) for plan in by_earliest_date(task).assignments]

    def standing(values: Floats) -> tuple[int, float]:
        return round(float(lateness @ values)), float(cost @ values)

    seconds = 0.0
    for costs, deadline in ((lateness, task.seconds / 2), (cost, task.seconds)):
        start = min(found, key=standing, default=None)
        if start is not None and costs is cost:
            model.program.add_row(model.days_late, upper=standing(start)[0])
        elif start is not None and standing(start)[0] == 0:
            continue
        solver, began = make_solver(model.program, task.seed), time.monotonic()
        found += solver.minimise(costs, start, max(deadline - seconds, 0.01))
        seconds += time.monotonic() - began
    best = sorted(found, key=standing)[:1]
    return Found([model.assignment(values) for values in best], seconds)


def each_team_alone(task: Task) -> Found:
    """Each team gets our search for its own stories and dates, blind to the other teams.

    The plans are then reconciled: in the order of their intended dates, each story goes into the
    first sprint that can take it, with its prerequisites brought up to just before it.
    """
    _compile()
    teams, began = task.backlog.team_names(), time.monotonic()
    intended: dict[str, str | None] = {}
    for team in teams:
        stop = planner.Stop(seconds=task.seconds / len(teams))
        own = _part_of(task.backlog, team)
        result = planner.solve(own, stop=stop, seed=task.seed, prefer="priority", threads=CORES)
        intended |= result.recommended.assignment
    plan = _reconciled(task.backlog, intended)
    return Found([plan] if plan else [], time.monotonic() - began)


def _part_of(backlog: Backlog, team: str) -> Backlog:
    own = {story.id: story for story in backlog.stories if story.team == team}
    stories = [
        story.model_copy(
            update={
                "after_all": tuple(key for key in story.after_all if key in own),
                "after_any": story.after_any if own.keys() >= set(story.after_any) else (),
                "affinity": {key: it for key, it in story.affinity.items() if key in own},
            }
        )
        for story in own.values()
    ]
    milestones = [
        milestone.model_copy(update={"stories": keys})
        for milestone in backlog.milestones
        if (keys := tuple(key for key in milestone.stories if key in own))
    ]
    return Backlog(
        sprints=tuple(sprint for sprint in backlog.sprints if sprint.team == team),
        stories=tuple(stories),
        milestones=tuple(milestones),
        rules=backlog.rules,
    )


def _reconciled(backlog: Backlog, intended: Assignment) -> Assignment | None:
    """A first fit in the order of the intended dates."""
    sprint = Calendars(backlog).sprint
    stories = sorted(backlog.stories, key=lambda it: str(sprint[intended[it.id]].end))
    reordered = backlog.model_copy(update={"stories": tuple(stories)})
    return sound_fill(Problem(reordered), "backlog")


METHODS: dict[str, Callable[[Task], Found]] = {
    "nsga2": ours,
    "cp-sat": partial(dates_then_cost, CpSatSolver),
    "highs": partial(dates_then_cost, HighsSolver),
    "each-team-alone": each_team_alone,
    "earliest-date": by_earliest_date,
}
