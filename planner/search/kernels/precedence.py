"""Whether prerequisites are in time: by position within a team, and by date across teams."""

from planner.search.jit import inlined
from planner.search.kernels.structures import Indices, ProblemData, Record, Records, Solution


@inlined
def delay(sprints: Records, need: Record, first: int, then: int) -> int:
    """Count the sprints by which a candidate at `first` is too late for a story at `then`."""
    giver, taker = sprints[first], sprints[then]
    if giver.team == taker.team:
        return int(max(first + need.gap - then, 0))
    if giver.end <= taker.ready_by:
        return 0
    # Counted in the shorter sprints, so that a step by either team lessens it.
    whole = (giver.end - taker.ready_by - 1) // min(giver.days, taker.days)
    return int(min(1 + whole, len(sprints) - 2))


@inlined
def violation_of(data: ProblemData, at: Indices, need: Record) -> int:
    """Give the best candidate's delay: 0 if the need is met, and `beyond` if none is planned."""
    position = at[need.story]
    if position == 0:
        return 0
    least = int(data.rules[0].beyond)
    for link in range(need.candidates_from, need.candidates_to):
        candidate = at[data.links[link]]
        if candidate:
            least = min(least, delay(data.sprints, need, candidate, position))
        elif data.rules[0].waived:
            return 0
    return least


@inlined
def soonest_candidate(data: ProblemData, at: Indices, need: Record) -> int:
    """Find the candidate that meets the need, or comes closest to it."""
    best, least = -1, 0
    for link in range(need.candidates_from, need.candidates_to):
        candidate = int(data.links[link])
        if at[candidate] == 0 and data.rules[0].waived:
            return candidate
        position = at[candidate] if at[candidate] else data.rules[0].beyond
        late = delay(data.sprints, need, position, at[need.story]) + int(at[candidate] == 0)
        if best < 0 or late < least:
            best, least = candidate, late
    return best


@inlined
def last_by(sprints: Records, team: Record, day: int) -> int:
    """Find the team's last position that ends by this day, or else the one before its first."""
    low, high = team.first - 1, int(team.last)
    while low < high:
        middle = (low + high + 1) >> 1
        if sprints[middle].end <= day:
            low = middle
        else:
            high = middle - 1
    return int(low)


@inlined
def last_in_time(data: ProblemData, need: Record, team: int, then: int) -> int:
    """Find the team's last position from which a candidate meets the need of a story at `then`."""
    if data.sprints[then].team == team:
        return int(then - need.gap)
    return last_by(data.sprints, data.teams[team], data.sprints[then].ready_by)


@inlined
def handoff_change(data: ProblemData, solution: Solution, index: int, target: int) -> float:
    """Give the rise in the penalties on a story's hand-offs, were it at `target`."""
    story, source, change = data.stories[index], solution.at[index], 0.0
    for link in range(story.handoffs_from, story.handoffs_to):
        handoff = solution.handoffs[data.links[link]]
        solution.at[index] = target
        violation = violation_of(data, solution.at, data.needs[data.links[link]])
        solution.at[index] = source
        change += handoff.penalty * (violation - handoff.violation)
    return change
