"""Moves along a chain of sprints, with no link between any two, so that any set can be made."""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels import groups
from planner.search.kernels.limits import add_pending, limit_change
from planner.search.kernels.rng import below, noise, uniform
from planner.search.kernels.scores import NEGATED_AFFINITY
from planner.search.kernels.solution import update_affinity
from planner.search.kernels.structures import FLOWS, ProblemData, Record, Solution

# The bits of a story's `locks`: the ways in which it may not move.
_EARLIER, _LATER = 1, 2
# The rest are losses, in a sprint's `temperature_scale`. A move that loses more is not proposed,
# and a story may be proposed for its worse direction if that is within so much of the better.
_HOPELESS, _CLOSE_CALL = 0.8, 0.3
# Both are this many times as large for an overfull plan, which is worth mending at a high price.
_WIDENING = 8.0
# So that like stories do not trade places for nothing.
_INERTIA = 1e-5
# In temperatures: the size of the noise in a move's loss.
_NOISE = 0.35


@inlined
def room_cost(solution: Solution, points: float, source: int, target: int) -> float:
    """Price the points' room in `target`, less what is freed in `source`."""
    cost: float = points * (solution.sprints[target].worth - solution.sprints[source].worth)
    return cost


@inlined
def estimate(data: ProblemData, solution: Solution, index: int, target: int, job: Record) -> float:
    """Estimate a move's loss with room at its price, were the story to lose no partner."""
    story, source = data.stories[index], solution.at[index]
    if not story.earliest <= target <= solution.stories[index].latest:
        return math.inf
    loss: float = groups.own_change(data, solution, index, target, job)
    loss -= job.prices[NEGATED_AFFINITY] * groups.affinity_gain(data, solution, story, target)
    return loss + room_cost(solution, story.points, source, target)


@inlined
def _lost_affinity(data: ProblemData, solution: Solution, source: int, target: int) -> float:
    """Give the affinity that moving the picks loses, or infinity if it breaks a prerequisite."""
    totals = solution.totals[0]
    before: float = totals.affinity
    for place in range(totals.picked):
        update_affinity(data, solution, solution.picked[place], target)
    lost = before - totals.affinity if groups.picks_keep_their_needs(data, solution) else math.inf
    for place in range(totals.picked):
        solution.at[solution.picked[place]] = source
    totals.affinity = before
    return lost


@inlined
def pick_group(
    data: ProblemData, solution: Solution, index: int, target: int, job: Record
) -> tuple[float, float]:
    """Pick a story with its companions. Returns their move's loss, room aside, and their points."""
    totals, story, source = solution.totals[0], data.stories[index], solution.at[index]
    totals.picked = 0
    groups.pick(solution, index)
    is_linked = story.needs_from < story.needs_to or story.partners_from < story.partners_to
    if is_linked:
        groups.pick_companions(data, solution, 0, target)
    loss = points = 0.0
    for place in range(totals.picked):
        member = solution.picked[place]
        if solution.stories[member].locks & (_EARLIER if target < source else _LATER):
            return math.inf, points
        loss += groups.own_change(data, solution, member, target, job)
        loss += limit_change(data, solution, data.stories[member], source, target)
        points += data.stories[member].points
    lost = _lost_affinity(data, solution, source, target) if is_linked else 0.0
    return (loss + job.prices[NEGATED_AFFINITY] * lost if lost < math.inf else lost), points


@inlined
def _lock(solution: Solution, index: int, early: int, late: int) -> None:
    """Keep a story from any move that would change what one between these two sprints is worth."""
    position, state = solution.at[index], solution.stories[index]
    if early <= position <= late:
        state.locks = _EARLIER | _LATER
    elif position == solution.sprints[early].previous:
        state.locks |= _LATER
    elif position == solution.sprints[late].following:
        state.locks |= _EARLIER


@inlined
def _lock_around(data: ProblemData, solution: Solution, index: int, early: int, late: int) -> None:
    story = data.stories[index]
    solution.stories[index].locks = _EARLIER | _LATER
    for link in range(story.partners_from, story.partners_to):
        _lock(solution, data.links[link], early, late)
    for link in range(story.needs_from, story.needs_to):
        need = data.needs[data.links[link]]
        _lock(solution, need.story, early, late)
        for place in range(need.candidates_from, need.candidates_to):
            _lock(solution, data.links[place], early, late)


@inlined
def _list_picks(data: ProblemData, solution: Solution, move: Record, start: int) -> None:
    """Make the picks this move's stories, and lock what is linked to them."""
    source = solution.at[solution.picked[0]]
    early, late = min(source, move.target), max(source, move.target)
    move.start, move.stop = start, start + solution.totals[0].picked
    for place in range(solution.totals[0].picked):
        index = solution.spare[start + place] = solution.picked[place]
        _lock_around(data, solution, index, early, late)
        add_pending(data, solution, data.stories[index], move.target, 1.0)


@inlined
def _likelier_target(
    data: ProblemData, solution: Solution, index: int, leeway: float, job: Record
) -> int:
    """Choose the better of the story's neighbours in the chain, or 0 if both are hopeless."""
    sprint, locks = solution.sprints[solution.at[index]], solution.stories[index].locks
    earlier = estimate(data, solution, index, 0 if locks & _EARLIER else sprint.previous, job)
    later = estimate(data, solution, index, 0 if locks & _LATER else sprint.following, job)
    is_later = later + _CLOSE_CALL * leeway * (2 * uniform(solution.totals[0]) - 1) < earlier
    target, loss = (sprint.following, later) if is_later else (sprint.previous, earlier)
    return int(target) if loss <= _HOPELESS * leeway else 0


@inlined
def unlock(solution: Solution, window: Record) -> None:
    for place in range(window.active_from, window.active_to):
        solution.stories[solution.active[place]].locks = 0


@kernel
def propose(
    data: ProblemData, solution: Solution, window: Record, temperature: float, job: Record
) -> int:
    """Propose moves for a team's stories in random order, and count them. Noise acts as heat."""
    totals, active, moves, members = solution.totals[0], solution.active, 0, 0
    for place in range(window.active_from, window.active_to):
        drawn = place + below(totals, window.active_to - place)
        index = active[drawn]
        active[drawn], active[place] = active[place], index
        source = solution.at[index]
        scale = solution.sprints[source].temperature_scale
        leeway = scale * (_WIDENING if totals.overfull else 1.0)
        target = _likelier_target(data, solution, index, leeway, job)
        if target == 0 or moves == len(solution.moves):
            continue
        loss, points = pick_group(data, solution, index, target, job)
        loss += scale * (_NOISE * temperature * noise(totals) + _INERTIA)
        is_hopeful = loss + room_cost(solution, points, source, target) <= _HOPELESS * leeway
        if is_hopeful and points < (FLOWS - 1) * data.rules[0].grain:
            grains = int(points / data.rules[0].grain + 0.5)
            move, early = solution.moves[moves], solution.sprints[min(source, target)]
            move.loss, move.target = loss, target
            move.flow = grains if source < target else -grains
            move.earlier, early.head = early.head, moves
            _list_picks(data, solution, move, members)
            moves, members = moves + 1, move.stop
    return moves
