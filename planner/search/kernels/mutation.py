"""Mutations: changes too large for the annealer to make, which it then repairs."""

from planner.search.jit import inlined, kernel
from planner.search.kernels import scope
from planner.search.kernels.perturbation import switch_prerequisite, unite_partners
from planner.search.kernels.rng import below
from planner.search.kernels.scope_search import search_scope
from planner.search.kernels.solution import relocate
from planner.search.kernels.structures import (
    CLOSE_SPRINT,
    FLIP_OPTION,
    OPEN_SPRINT,
    SEARCH_SCOPE,
    SWITCH_PREREQUISITE,
    UNITE,
    ProblemData,
    Record,
    Solution,
)

# For each group and each sprint. A try goes through all the sprints.
_TRIES, _MOST_TRIES = 12, 6000


@inlined
def _shortfall(data: ProblemData, solution: Solution) -> float:
    return scope.shortfall_and_slack(data, solution)[0]


@kernel
def _make_room(data: ProblemData, solution: Solution) -> None:
    """Flip options, and trade open sprints for closed ones, until the points fit."""
    has_choices = len(data.groups) > 0 or data.rules[0].skip_sprints
    tries = min(_TRIES * (len(data.groups) + len(solution.sprints)), _MOST_TRIES)
    for _ in range(tries if has_choices else 0):
        before = _shortfall(data, solution)
        if before == 0:
            return
        if len(data.groups):
            group = below(solution.totals[0], len(data.groups))
            option = scope.chosen_option(data, solution, group)
            scope.flip(data, solution, group)
            if _shortfall(data, solution) >= before:
                scope.choose(data, solution, group, option)
        if data.rules[0].skip_sprints:
            before = _shortfall(data, solution)
            one, other = scope.random_sprint(solution), scope.random_sprint(solution)
            scope.trade(one, other)
            if _shortfall(data, solution) >= before:
                scope.trade(one, other)


@kernel
def _vary(data: ProblemData, solution: Solution) -> None:
    """Flip an option or two; where sprints may be skipped, sometimes trade one instead."""
    totals = solution.totals[0]
    if data.rules[0].skip_sprints and (len(data.groups) == 0 or below(totals, 4) == 0):
        one = scope.random_sprint(solution)
        scope.trade(one, scope.unlike_sprint(solution, one))
    elif len(data.groups):
        scope.flip(data, solution, below(totals, len(data.groups)))
        while below(totals, 5) < 2:
            scope.flip(data, solution, below(totals, len(data.groups)))


@inlined
def _fit_open_sprints(data: ProblemData, solution: Solution) -> None:
    """Open enough sprints for each team's points, and empty the closed ones."""
    for team in range(len(data.teams)):
        while scope.slack(data, solution, team) < -data.rules[0].tolerance:
            if not scope.open_one(solution, data.teams[team]):
                break
    for index in range(len(solution.at)):
        position = solution.at[index]
        if position and not solution.sprints[position].is_open:
            relocate(data, solution, index, scope.nearest_open(data, solution, index, position))


@kernel
def mutate(data: ProblemData, solution: Solution, job: Record) -> None:
    if job.mutation == FLIP_OPTION:
        _vary(data, solution)
    elif job.mutation == SEARCH_SCOPE:
        search_scope(data, solution, job)
    elif job.mutation == CLOSE_SPRINT:
        scope.close_one(solution, data.teams[job.team])
    elif job.mutation == OPEN_SPRINT:
        for team in range(len(data.teams)):
            scope.open_one(solution, data.teams[team])
    elif job.mutation == UNITE:
        unite_partners(data, solution)
    elif job.mutation == SWITCH_PREREQUISITE:
        switch_prerequisite(data, solution)
    if job.mutation != FLIP_OPTION or below(solution.totals[0], 4):
        _make_room(data, solution)
    scope.repair_options(data, solution)
    _fit_open_sprints(data, solution)
