"""Dynasearch: of many independent moves along a chain of sprints, the best set that fits them all.

A tight plan improves only when several stories cross each of several sprint ends at once, which
single exchanges seldom hit on. Here a knapsack at each sprint's end finds the least loss for each
flow of points across it, and a shortest path chooses the flows.

Points are counted in grains, of which each story has a whole number.
"""

import math

import numpy as np

from planner.search.jit import inlined, kernel
from planner.search.kernels.limits import clear_pending
from planner.search.kernels.proposals import estimate, pick_group, propose, room_cost, unlock
from planner.search.kernels.rng import below, uniform
from planner.search.kernels.scores import MOVES
from planner.search.kernels.solution import update_affinity, update_loads
from planner.search.kernels.structures import (
    AFTER,
    BEFORE,
    CHAIN_FLOWS,
    FLOWS,
    ProblemData,
    Record,
    Solution,
)

# In a `temperature_scale`: what a point too many costs, and the rise with each pass that it stays.
_OVERLOAD, _OVERLOAD_RISE = 2.0, 8.0
# That the chain of an overfull plan joins only the sprints that are not exactly full.
_MENDING_CHANCE = 0.75
# That a chain leaves out half of the sprints, so that stories move further.
_SPARSE_CHANCE = 0.2
# The share of the stories that consider a jump in each pass.
_JUMPERS = 0.25
# Where a flow of nothing is among a knapsack's cells, and among the chain's fewer.
_NO_FLOW, _NO_CHAIN_FLOW = FLOWS // 2, CHAIN_FLOWS // 2


@inlined
def _room(data: ProblemData, sprint: Record) -> int:
    """Count a sprint's free grains, as far as a flow can tell; negative if it is overfull."""
    rules = data.rules[0]
    grains: float = (sprint.capacity + rules.tolerance - sprint.load) / rules.grain
    return math.floor(min(max(grains, -FLOWS), FLOWS))


@inlined
def _update_strain(data: ProblemData, solution: Solution, window: Record) -> bool:
    """Strain each overfull sprint, and say if there is one. Strain is forgotten once none is."""
    is_overfull = False
    for position in range(window.first, window.last + 1):
        is_strained = _room(data, solution.sprints[position]) < 0
        solution.sprints[position].strain += int(is_strained)
        is_overfull |= is_strained
    for position in range(window.first, 0 if is_overfull else window.last + 1):
        solution.sprints[position].strain = 0
    return is_overfull


@inlined
def _link_chain(data: ProblemData, solution: Solution, window: Record, is_overfull: bool) -> int:
    """Choose this pass's sprints, and return the last."""
    totals, previous = solution.totals[0], 0
    is_mending = is_overfull and uniform(totals) < _MENDING_CHANCE
    is_sparse = uniform(totals) < _SPARSE_CHANCE
    for position in range(window.first, window.last + 1):
        sprint = solution.sprints[position]
        if is_mending:
            is_left_out = _room(data, sprint) == 0
        else:
            is_left_out = is_sparse and below(totals, 2) == 0
        sprint.previous, sprint.following, sprint.head = 0, 0, -1
        if sprint.is_open and not is_left_out:
            if previous:
                sprint.previous, solution.sprints[previous].following = previous, position
            previous = position
    return previous


@inlined
def _send(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    """Make a move that is known to keep every prerequisite."""
    source = solution.at[index]
    update_affinity(data, solution, index, target)
    update_loads(data, solution, index, source, target)


@inlined
def _far_target(data: ProblemData, solution: Solution, story: Record, job: Record) -> int:
    """Draw a partner's sprint, or the story's home if moves have a price; 0 if it has neither."""
    choices = story.partners_to - story.partners_from + int(job.prices[MOVES] > 0)
    link = story.partners_from + below(solution.totals[0], choices)
    if link < story.partners_to:
        return int(solution.at[data.links[link]])
    return int(story.home) if choices else 0


@inlined
def _jump(data: ProblemData, solution: Solution, window: Record, job: Record) -> None:
    """Send a few stories far, where that pays for the room they take. The chain then makes room."""
    totals, count = solution.totals[0], window.active_to - window.active_from
    for _ in range(math.ceil(count * _JUMPERS)):
        index = solution.active[window.active_from + below(totals, count)]
        source, target = solution.at[index], _far_target(data, solution, data.stories[index], job)
        is_usable = window.first <= target <= window.last and solution.sprints[target].is_open
        if is_usable and target != source and estimate(data, solution, index, target, job) < 0:
            loss, points = pick_group(data, solution, index, target, job)
            if loss + room_cost(solution, points, source, target) < 0:
                for place in range(totals.picked):
                    _send(data, solution, solution.picked[place], target)


@inlined
def _row_of(number: int) -> int:
    """Where a move's row of `losses` begins. The first row, for move -1, is that of no move."""
    return (2 * number + 3) * FLOWS


@inlined
def _knapsack(solution: Solution, number: int) -> None:
    """Find each flow's least loss, with this move and those listed before it to choose from.

    The infinite rows between the others spare it a test for the edges.
    """
    move, losses = solution.moves[number], solution.losses
    old, new, loss = _row_of(move.earlier), _row_of(number), np.float32(move.loss)
    shifted = old - move.flow
    for cell in range(FLOWS):
        without, taken = losses[old + cell], losses[shifted + cell] + loss
        losses[new + cell] = taken if taken < without else without


@inlined
def _arrive_within_room(solution: Solution, position: int, room: int) -> None:
    """Find, for each flow out of a sprint, the best flow in that leaves it within capacity."""
    before, after = solution.chain_losses[BEFORE], solution.chain_losses[AFTER]
    least, best, inflow = math.inf, 0, 0
    for outflow in range(CHAIN_FLOWS):
        while inflow < CHAIN_FLOWS and inflow <= outflow + room:
            if before[inflow] < least:
                least, best = before[inflow], inflow
            inflow += 1
        after[outflow], solution.inflows[position, outflow] = least, best


@inlined
def _arrive_overfull(solution: Solution, position: int, room: int, penalty: float) -> None:
    """Take a larger flow into it instead, where that loses less at `penalty` a grain too many."""
    before, after = solution.chain_losses[BEFORE], solution.chain_losses[AFTER]
    least, best, inflow = math.inf, 0, CHAIN_FLOWS - 1
    for outflow in range(CHAIN_FLOWS - 1, -1, -1):
        while inflow >= 0 and inflow > outflow + room:
            if before[inflow] + penalty * inflow < least:
                least, best = before[inflow] + penalty * inflow, inflow
            inflow -= 1
        if least - penalty * (outflow + room) < after[outflow]:
            after[outflow] = least - penalty * (outflow + room)
            solution.inflows[position, outflow] = best


@inlined
def _find_flows(data: ProblemData, solution: Solution, window: Record, is_overfull: bool) -> None:
    """Find the shortest path, from a flow of nothing into the first sprint."""
    before, after = solution.chain_losses[BEFORE], solution.chain_losses[AFTER]
    for flow in range(CHAIN_FLOWS):
        before[flow] = 0.0 if flow == _NO_CHAIN_FLOW else math.inf
    for position in range(window.first, window.last + 1):
        sprint = solution.sprints[position]
        if sprint.previous or sprint.following:
            room = _room(data, sprint)
            _arrive_within_room(solution, position, room)
            if is_overfull:
                strain = (_OVERLOAD + _OVERLOAD_RISE * sprint.strain) * sprint.temperature_scale
                penalty = (sprint.worth + strain) * data.rules[0].grain
                _arrive_overfull(solution, position, room, penalty)
            row = _row_of(sprint.head) + _NO_FLOW - _NO_CHAIN_FLOW
            for flow in range(CHAIN_FLOWS):
                before[flow] = after[flow] + solution.losses[row + flow]


@inlined
def _make_moves(data: ProblemData, solution: Solution, number: int, cell: int) -> None:
    """Make the moves behind this cell of a knapsack, from its last move back."""
    while number >= 0:
        move = solution.moves[number]
        if solution.losses[_row_of(number) + cell] < solution.losses[_row_of(move.earlier) + cell]:
            cell -= move.flow
            for place in range(move.start, move.stop):
                _send(data, solution, solution.spare[place], move.target)
        number = move.earlier


@inlined
def _improve_team(
    data: ProblemData, solution: Solution, window: Record, temperature: float, job: Record
) -> None:
    is_overfull = _update_strain(data, solution, window)
    position = _link_chain(data, solution, window, is_overfull)
    unlock(solution, window)
    if not is_overfull and temperature > 0:
        _jump(data, solution, window, job)
        is_overfull = solution.totals[0].overfull > 0
    for number in range(propose(data, solution, window, temperature, job)):
        _knapsack(solution, number)
    _find_flows(data, solution, window, is_overfull)
    flow = int(_NO_CHAIN_FLOW)
    while position:
        sprint = solution.sprints[position]
        _make_moves(data, solution, sprint.head, flow + _NO_FLOW - _NO_CHAIN_FLOW)
        clear_pending(solution, position)
        flow, position = solution.inflows[position, flow], sprint.previous


@kernel
def dynasearch(data: ProblemData, solution: Solution, temperature: float, job: Record) -> None:
    """Make one pass for each team being annealed. No prerequisite within a team may be broken.

    At a temperature of 0 no story jumps, so a sprint is overfilled only to relieve another.
    """
    for team in range(0 if job.is_called_off else len(solution.teams)):
        if solution.teams[team].last:
            _improve_team(data, solution, solution.teams[team], temperature, job)
