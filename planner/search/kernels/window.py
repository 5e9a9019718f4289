"""What one job anneals: a run of neighbouring sprints in each of some teams, and how hot."""

from planner.search.jit import inlined, kernel
from planner.search.kernels.limits import excess_of
from planner.search.kernels.rng import below
from planner.search.kernels.scores import NEGATED_AFFINITY
from planner.search.kernels.structures import ProblemData, Record, Solution

# How far a sprint's temperature follows the weights near it rather than those of the whole window.
_LOCALITY = 0.6
_AFFINITY_SCALE = 0.3
_TRIES_A_TEAM = 30


@inlined
def _last_open(solution: Solution, team: Record) -> int:
    last = int(team.last)
    while last > team.first and not solution.sprints[last].is_open:
        last -= 1
    return last


@kernel
def _add_run(data: ProblemData, solution: Solution, centre: int, width: int) -> None:
    """Add the sprints around a position that hold `width` stories, and at least three."""
    number = data.sprints[centre].team
    start, final = data.teams[number].first, _last_open(solution, data.teams[number])
    first = last = min(centre, final)
    held = solution.sprints[first].count
    while (held < width or last - first < 2) and (first > start or last < final):
        if last == final or (first > start and below(solution.totals[0], 2)):
            first -= 1
            held += solution.sprints[first].count
        else:
            last += 1
            held += solution.sprints[last].count
    solution.teams[number].first, solution.teams[number].last = first, last


@inlined
def _is_overfull(data: ProblemData, solution: Solution, team: Record) -> bool:
    is_overfull = False
    for position in range(team.first, team.last + 1):
        is_overfull |= excess_of(data, solution, position) > 0
    return is_overfull


@inlined
def _across_a_handoff(data: ProblemData, solution: Solution) -> int:
    """Draw the position of a story that has a hand-off with one in the window; 0 on a miss."""
    totals = solution.totals[0]
    team = below(totals, len(solution.teams))
    while solution.teams[team].last == 0:
        team = below(totals, len(solution.teams))
    first, last = (
        solution.sprints[solution.teams[team].first],
        solution.sprints[solution.teams[team].last],
    )
    count = last.start + last.count - first.start
    if count == 0:
        return 0
    index = solution.members[first.start + below(totals, count)]
    story = data.stories[index]
    if story.handoffs_from == story.handoffs_to:
        return 0
    link = story.handoffs_from + below(totals, story.handoffs_to - story.handoffs_from)
    need = data.needs[data.links[link]]
    return int(solution.at[data.links[need.candidates_from] if need.story == index else need.story])


@kernel
def choose_window(data: ProblemData, solution: Solution, job: Record, is_whole: bool) -> None:
    """Take the job's team, any that is overfull, and as many more as it asks, along hand-offs."""
    totals, size, chosen = solution.totals[0], len(solution.at), 0
    is_whole |= job.width >= size or totals.violation + totals.handoff_violation > 0
    for number in range(len(data.teams)):
        team = data.teams[number]
        solution.teams[number].first, solution.teams[number].last = 1, 0
        if is_whole or (totals.overfull > 0 and _is_overfull(data, solution, team)):
            _add_run(data, solution, team.first, size + 1)
            chosen += 1
    if chosen == 0:
        team = data.teams[job.team]
        centre = team.first + int(job.centre * (_last_open(solution, team) - team.first + 1))
        _add_run(data, solution, centre, job.width // job.teams)
        chosen += 1
    for _ in range(_TRIES_A_TEAM * job.teams):
        position = _across_a_handoff(data, solution) if chosen < job.teams else 0
        if position and solution.teams[data.sprints[position].team].last == 0:
            _add_run(data, solution, position, job.width // job.teams)
            chosen += 1


@inlined
def is_in_window(data: ProblemData, solution: Solution, index: int) -> bool:
    window = solution.teams[data.stories[index].team]
    return bool(window.first <= solution.at[index] <= window.last)


@kernel
def activate(data: ProblemData, solution: Solution) -> int:
    """List the stories that may move, and return their number."""
    count = 0
    for team in range(len(data.teams)):
        solution.teams[team].active_from = count
        for index in range(data.teams[team].stories_from, data.teams[team].stories_to):
            # Each pass unlocks only the active ones, and nothing may carry over from another job.
            solution.stories[index].locks = 0
            can_move = data.stories[index].earliest < solution.stories[index].latest
            if can_move and is_in_window(data, solution, index):
                solution.active[count] = index
                count += 1
        solution.teams[team].active_to = count
    return count


@inlined
def _mean_weight(
    data: ProblemData, solution: Solution, first: int, last: int, otherwise: float
) -> float:
    start = solution.sprints[first].start
    stop, weight = solution.sprints[last].start + solution.sprints[last].count, 0.0
    for slot in range(start, stop):
        weight += data.stories[solution.members[slot]].weight
    return float(weight / (stop - start)) if weight else otherwise


@inlined
def _mean_degree(data: ProblemData, solution: Solution, count: int) -> float:
    degree = 0.0
    for place in range(count):
        story = data.stories[solution.active[place]]
        for link in range(story.partners_from, story.partners_to):
            degree += data.amounts[link]
    return degree / max(count, 1)


@kernel
def set_temperature_scales(data: ProblemData, solution: Solution, count: int, job: Record) -> None:
    """A tracker's weights span orders of magnitude, so no one temperature suits all sprints."""
    added = _AFFINITY_SCALE * job.prices[NEGATED_AFFINITY] * _mean_degree(data, solution, count)
    added += job.added_temperature_scale
    for team in range(len(solution.teams)):
        first, last = solution.teams[team].first, solution.teams[team].last
        overall = _mean_weight(data, solution, first, last, 1.0)
        for position in range(first, last + 1):
            start, stop = max(position - 1, first), min(position + 1, last)
            nearby = _mean_weight(data, solution, start, stop, overall)
            scale = overall * (nearby / overall) ** _LOCALITY
            solution.sprints[position].temperature_scale = scale + added
