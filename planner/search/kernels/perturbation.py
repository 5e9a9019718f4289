"""Mutations that carry stories across many sprints, with all that is tied to them."""

from planner.search.jit import inlined, kernel
from planner.search.kernels.precedence import delay, last_in_time, soonest_candidate, violation_of
from planner.search.kernels.rng import below
from planner.search.kernels.solution import relocate
from planner.search.kernels.structures import ProblemData, Record, Solution

_TRIES = 60


@kernel
def _parted_pair(data: ProblemData, solution: Solution) -> tuple[int, int]:
    """Find two planned partners in different sprints, or -1 twice."""
    totals = solution.totals[0]
    for _ in range(_TRIES):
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
    for _ in range(_TRIES if len(data.needs) else 0):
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
