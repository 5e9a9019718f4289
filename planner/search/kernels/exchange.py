"""The annealer's move: a few stories trade places between two sprints of a team."""

import math

from planner.search.jit import inlined
from planner.search.kernels import groups
from planner.search.kernels.limits import add_pending, clear_pending, limit_change
from planner.search.kernels.penalties import load_penalty
from planner.search.kernels.rng import below, uniform
from planner.search.kernels.scores import NEGATED_AFFINITY
from planner.search.kernels.solution import update_affinity, update_links, update_loads
from planner.search.kernels.structures import ProblemData, Record, Solution

# A broken prerequisite outweighs everything else, so it is mended first and never made.
_VIOLATION_PENALTY = 1e9
_MOST_COUNTERWEIGHTS = 6
_COUNTERWEIGHTS_COMPARED = 6
# The next two are losses, in temperatures. At the first an exchange is given up half built.
_HOPELESS = 0.5
# At the second it is begun only now and then: more often for a story that others are tied to.
_UNPROMISING = 1.8
_TRIES_APART, _TRIES_APART_IF_LINKED = 16, 4


@inlined
def _pick_counterweight(
    data: ProblemData, solution: Solution, source: int, target: int, flow: float, job: Record
) -> bool:
    """Of a few stories in `source`, pick the best to send after the `flow` points already sent."""
    totals, giver, taker = solution.totals[0], solution.sprints[source], solution.sprints[target]
    if giver.count == 0:
        return False
    best, least = -1, math.inf
    for _ in range(_COUNTERWEIGHTS_COMPARED):
        index = solution.members[giver.start + below(totals, giver.count)]
        story = data.stories[index]
        sent = flow + story.points
        change = load_penalty(giver, -sent) + load_penalty(taker, sent)
        change += groups.own_change(data, solution, index, target, job)
        change += limit_change(data, solution, story, source, target)
        if change < least:
            best, least = index, change
    if not groups.may_pick(data, solution, best, target):
        return False
    groups.pick(solution, best)
    return True


@inlined
def _accept_or_undo(
    data: ProblemData, solution: Solution, one: int, other: int, allowance: float, job: Record
) -> bool:
    """Carry the exchange out, unless it loses more than `allowance` in affinity and violation."""
    totals = solution.totals[0]
    affinity, violation = totals.affinity, totals.violation
    for place in range(totals.picked):
        index = solution.picked[place]
        if violation:
            update_links(data, solution, index, one + other - solution.at[index])
        else:
            update_affinity(data, solution, index, one + other - solution.at[index])
    loss = job.prices[NEGATED_AFFINITY] * (affinity - totals.affinity)
    accepted = bool(loss + _VIOLATION_PENALTY * (totals.violation - violation) <= allowance)
    # Where no need was broken, one look at the end does, and most exchanges fail before it.
    accepted = accepted and (violation > 0 or groups.picks_keep_their_needs(data, solution))
    for place in range(totals.picked):
        index = solution.picked[place]
        source = one + other - solution.at[index]
        if accepted:
            update_loads(data, solution, index, source, solution.at[index])
        else:
            solution.at[index] = source
    if not accepted:
        totals.affinity, totals.violation = affinity, violation
    return accepted


@inlined
def _penalty_gap(giver: Record, taker: Record) -> float:
    """Say how much more a point of room is worth in `taker`."""
    gap: float = (
        taker.overload_penalty + taker.slack_reward - giver.overload_penalty - giver.slack_reward
    )
    return gap / 2


@inlined
def is_worth_trying(
    data: ProblemData, solution: Solution, index: int, target: int, temperature: float, job: Record
) -> bool:
    """Judge a move by prices alone, which spares building most exchanges that would fail."""
    totals, story, source = solution.totals[0], data.stories[index], solution.at[index]
    giver = solution.sprints[source]
    if not story.earliest <= target <= solution.stories[index].latest:
        return False
    if totals.violation or giver.load > giver.capacity:
        return True
    loss = groups.own_change(data, solution, index, target, job)
    loss += min(limit_change(data, solution, story, source, target), 0.0)
    loss += story.points * _penalty_gap(giver, solution.sprints[target])
    loss -= job.prices[NEGATED_AFFINITY] * groups.affinity_gain(data, solution, story, target)
    if loss <= _UNPROMISING * temperature:
        return True
    is_linked = story.needs_from < story.handoffs_to or story.partners_from < story.partners_to
    return below(totals, _TRIES_APART_IF_LINKED if is_linked else _TRIES_APART) == 0


@inlined
def _build_exchange(
    data: ProblemData, solution: Solution, source: int, target: int, temperature: float, job: Record
) -> bool:
    """Add counterweights to the first pick until the whole is acceptable or too big."""
    totals, giver, taker = solution.totals[0], solution.sprints[source], solution.sprints[target]
    standing = load_penalty(giver, 0.0) + load_penalty(taker, 0.0)
    allowance = standing - temperature * math.log(uniform(totals))
    flow, pull, over_limits, counted = 0.0, 0.0, 0.0, 0
    for _ in range(1 + _MOST_COUNTERWEIGHTS):
        groups.pick_companions(
            data, solution, counted, source + target - solution.at[solution.picked[counted]]
        )
        for place in range(counted, totals.picked):
            index = solution.picked[place]
            story, origin = data.stories[index], solution.at[index]
            destination = source + target - origin
            flow += story.points if origin == source else -story.points
            allowance -= groups.own_change(data, solution, index, destination, job)
            pull += job.prices[NEGATED_AFFINITY] * groups.affinity_gain(
                data, solution, story, destination
            )
            over_limits += limit_change(data, solution, story, origin, destination)
            add_pending(data, solution, story, origin, -1.0)
            add_pending(data, solution, story, destination, 1.0)
        counted = totals.picked
        left = allowance - over_limits - load_penalty(giver, -flow) - load_penalty(taker, flow)
        if (left + pull >= 0 or totals.violation) and _accept_or_undo(
            data, solution, source, target, left, job
        ):
            return True
        # What the exchange would leave if its sizes matched.
        hope = (
            allowance + pull - standing - min(over_limits, 0.0) - flow * _penalty_gap(giver, taker)
        )
        if hope < -_HOPELESS * temperature and giver.load <= giver.capacity:
            return False
        is_taker_fuller = taker.load + flow - taker.capacity > giver.load - flow - giver.capacity
        fuller, sent = (target, -flow) if is_taker_fuller else (source, flow)
        if not _pick_counterweight(data, solution, fuller, source + target - fuller, sent, job):
            return False
    return False


@inlined
def try_exchange(
    data: ProblemData, solution: Solution, index: int, target: int, temperature: float, job: Record
) -> bool:
    """Send a story to `target`, with whatever has to come along and whatever makes room."""
    source = solution.at[index]
    solution.totals[0].picked = 0
    groups.pick(solution, index)
    is_accepted = _build_exchange(data, solution, source, target, temperature, job)
    clear_pending(solution, source)
    clear_pending(solution, target)
    return is_accepted
