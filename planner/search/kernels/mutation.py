"""Mutations: changes too large for the annealer to make, which it then repairs."""

from planner.search.jit import inlined, kernel
from planner.search.kernels import scope, structures
from planner.search.kernels.precedence import delay, last_in_time, soonest_candidate, violation_of
from planner.search.kernels.rng import below
from planner.search.kernels.scope_search import search_scope
from planner.search.kernels.solution import relocate
from planner.search.kernels.structures import ProblemData, Record, Solution

# For each group and each sprint. A try goes through all the sprints.
_TRIES, _MOST_TRIES = 12, 6000
_DRAWS = 60


@kernel
def _parted_pair(data: ProblemData, solution: Solution) -> tuple[int, int]:
    """Find two planned partners in different sprints, or -1 twice."""
    totals = solution.totals[0]
    for _ in range(_DRAWS):
        one = below(totals, len(solution.at))
        story = data.stories[one]
        partners = story.partners_to - story.partners_from
        if partners and solution.at[one]:
            other = int(data.links[story.partners_from + below(totals, partners)])
            if solution.at[other] and solution.at[other] != solution.at[one]:
                return one, other
    return -1, -1


@kernel
def _move(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    totals = solution.totals[0]
    is_allowed = data.stories[index].earliest <= target <= solution.stories[index].latest
    if is_allowed and 0 < solution.at[index] != target and totals.picked < len(solution.picked):
        relocate(data, solution, index, target)
        solution.sprints[target].is_open |= not data.rules[0].skip_sprints
        solution.picked[totals.picked] = index
        totals.picked += 1


@inlined
def _make_way(data: ProblemData, solution: Solution, need: Record, moved: int) -> None:
    """Move the other side of a need that `moved` has broken, just far enough."""
    if need.story == moved:
        tied = soonest_candidate(data, solution.at, need)
        target = last_in_time(data, need, data.stories[tied].team, solution.at[moved])
    else:
        tied, target = need.story, solution.at[need.story]
        while target <= data.stories[tied].latest and delay(
            data.sprints, need, solution.at[moved], target
        ):
            target += 1
    _move(data, solution, tied, target)


@kernel
def _move_with_chain(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    """Move a story, and with it each prerequisite or dependant that it would pass."""
    totals = solution.totals[0]
    totals.picked = place = 0
    _move(data, solution, index, target)
    while place < totals.picked:
        moved = solution.picked[place]
        for link in range(data.stories[moved].needs_from, data.stories[moved].handoffs_to):
            need = data.needs[data.links[link]]
            if violation_of(data, solution.at, need):
                _make_way(data, solution, need, moved)
        place += 1


@kernel
def unite_partners(data: ProblemData, solution: Solution) -> None:
    """Unite two partners in a sprint between theirs."""
    one, other = _parted_pair(data, solution)
    if one >= 0:
        first, last = (
            min(solution.at[one], solution.at[other]),
            max(solution.at[one], solution.at[other]),
        )
        target = first + below(solution.totals[0], last - first + 1)
        _move_with_chain(data, solution, one, target)
        _move_with_chain(data, solution, other, target)


@kernel
def switch_prerequisite(data: ProblemData, solution: Solution) -> None:
    """Meet an `after_any` with another candidate, which trades places with the present one."""
    totals = solution.totals[0]
    for _ in range(_DRAWS if len(data.needs) else 0):
        need = data.needs[below(totals, len(data.needs))]
        link = need.candidates_from + below(totals, need.candidates_to - need.candidates_from)
        new, old = data.links[link], soonest_candidate(data, solution.at, need)
        if new == old or solution.at[need.story] == 0:
            continue
        due = last_in_time(data, need, data.stories[new].team, solution.at[need.story])
        vacated = solution.at[new]
        if data.stories[new].earliest <= due < vacated:
            _move_with_chain(data, solution, new, due)
            _move_with_chain(data, solution, old, vacated)
            return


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
    if job.mutation == structures.FLIP_OPTION:
        _vary(data, solution)
    elif job.mutation == structures.SEARCH_SCOPE:
        search_scope(data, solution, job)
    elif job.mutation == structures.CLOSE_SPRINT:
        scope.close_one(solution, data.teams[job.team])
    elif job.mutation == structures.OPEN_SPRINT:
        for team in range(len(data.teams)):
            scope.open_one(solution, data.teams[team])
    elif job.mutation == structures.UNITE:
        unite_partners(data, solution)
    elif job.mutation == structures.SWITCH_PREREQUISITE:
        switch_prerequisite(data, solution)
    if job.mutation != structures.FLIP_OPTION or below(solution.totals[0], 4):
        _make_room(data, solution)
    scope.repair_options(data, solution)
    _fit_open_sprints(data, solution)
