"""Picking the stories that move together, and what their move would lose."""

from planner.search.jit import inlined
from planner.search.kernels.precedence import handoff_change
from planner.search.kernels.rng import uniform
from planner.search.kernels.scores import COST, MOVES
from planner.search.kernels.solution import moves_change, violation_around
from planner.search.kernels.structures import ProblemData, Record, Solution

_LARGEST_GROUP = 24
# Each partner follows with this chance, lessened so that on average no more than so many do.
_PARTNER_FOLLOWS, _MOST_FOLLOWERS = 0.65, 1.5


@inlined
def is_picked(solution: Solution, count: int, number: int) -> bool:
    for place in range(count):  # noqa: SIM110 (numba has no generators)
        if solution.picked[place] == number:
            return True
    return False


@inlined
def may_pick(data: ProblemData, solution: Solution, index: int, target: int) -> bool:
    if target < data.stories[index].earliest or target > solution.stories[index].latest:
        return False
    return not is_picked(solution, solution.totals[0].picked, index)


@inlined
def pick(solution: Solution, index: int) -> None:
    totals = solution.totals[0]
    solution.picked[totals.picked] = index
    totals.picked += 1


@inlined
def pick_companions(data: ProblemData, solution: Solution, start: int, target: int) -> None:
    """Add what the picks from `start` on would leave behind: stories tied to them, and partners."""
    totals, source = solution.totals[0], solution.at[solution.picked[start]]
    place = start
    while place < totals.picked < _LARGEST_GROUP:
        index = solution.picked[place]
        story = data.stories[index]
        for link in range(story.needs_from, story.needs_to):
            other = _tied_story(data, solution, data.needs[data.links[link]], index, target)
            if solution.at[other] == source and may_pick(data, solution, other, target):
                pick(solution, other)
        follows = min(_PARTNER_FOLLOWS, _MOST_FOLLOWERS / (story.partners_to - story.partners_from))
        for link in range(story.partners_from, story.partners_to):
            other = data.links[link]
            if (
                solution.at[other] == source
                and uniform(totals) < follows
                and may_pick(data, solution, other, target)
            ):
                pick(solution, other)
        place += 1


@inlined
def _tied_story(
    data: ProblemData, solution: Solution, need: Record, index: int, target: int
) -> int:
    """Find the story that has to come along to keep this need met, or `index` if none does."""
    source = solution.at[index]
    if (need.story == index) != (target < source):
        return index
    tied = index if need.story == index else need.story
    for link in range(need.candidates_from, need.candidates_to):
        candidate = data.links[link]
        position = solution.at[candidate]
        if candidate != index and 0 < position <= min(source, target):
            return index
        if need.story == index and position == source:
            tied = candidate
    return int(tied)


@inlined
def own_change(
    data: ProblemData, solution: Solution, index: int, target: int, job: Record
) -> float:
    """Give the part of a move's loss that does not depend on what else moves in its team."""
    story, source = data.stories[index], solution.at[index]
    change: float = job.prices[COST] * story.weight * (target - source)
    change += job.prices[MOVES] * moves_change(story, source, target)
    return change + handoff_change(data, solution, index, target)


@inlined
def picks_keep_their_needs(data: ProblemData, solution: Solution) -> bool:
    for index in solution.picked[: solution.totals[0].picked]:
        if violation_around(data, solution.at, data.stories[index]):
            return False
    return True


@inlined
def affinity_gain(data: ProblemData, solution: Solution, story: Record, target: int) -> float:
    """Find the most affinity that this story can gain in `target`."""
    pull = 0.0
    for link in range(story.partners_from, story.partners_to):
        if solution.at[data.links[link]] == target:
            pull += data.amounts[link]
    return pull
