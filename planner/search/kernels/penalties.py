"""Capacities, limits and hand-offs as penalties rather than walls.

Good plans fill early sprints to the last point, so under a hard limit nearly every move is
either impossible or leaves a costly gap. Instead a sprint charges `overload_penalty` for each point
too many and refunds `slack_reward` for each point left free. Both start near what a point of
room in that sprint is worth, which makes small imbalances cheap. They then part until no sprint
is overfull and no gap is paid for.

A hand-off works like an auction. While it is broken its penalty rises, until the team that loses
less gives way. That is how one team's urgent story pulls another's minor blocker forward.
"""

from planner.search.jit import inlined, kernel
from planner.search.kernels.scores import COST
from planner.search.kernels.structures import ProblemData, Record, Solution
from planner.search.kernels.window import is_in_window

# In starting temperatures: how far to either side of its worth a sprint's two penalties begin.
_MARGIN = 2.0
# For a hand-off of which one side is outside the window, and so cannot give way.
_PROHIBITIVE = 1e7


@inlined
def load_penalty(sprint: Record, added: float) -> float:
    excess: float = sprint.load + added - sprint.capacity
    price: float = sprint.overload_penalty if excess > 0 else sprint.slack_reward
    return excess * price


@inlined
def _is_anchored(story: Record, state: Record) -> bool:
    """Say whether a deadline or another team has more say in a story's place than its density."""
    return bool(state.latest < story.latest or story.handoffs_from < story.handoffs_to)


@inlined
def _free_room(data: ProblemData, solution: Solution, sprint: Record) -> float:
    room: float = sprint.capacity if sprint.is_open else 0.0
    for slot in range(sprint.start, sprint.start + sprint.count):
        index = solution.members[slot]
        if _is_anchored(data.stories[index], solution.stories[index]):
            room -= data.stories[index].points
    return room


@inlined
def _set_marginal_densities(data: ProblemData, solution: Solution, team: Record) -> None:
    """Pour the stories in by density, leaving that of the first left over in `overload_penalty`."""
    rank, room = team.stories_from, 0.0
    for position in range(team.first, team.last + 1):
        sprint = solution.sprints[position]
        room += _free_room(data, solution, sprint)
        sprint.overload_penalty = 0.0
        while rank < team.stories_to:
            index = data.by_density[rank]
            story = data.stories[index]
            if solution.at[index] and not _is_anchored(story, solution.stories[index]):
                if story.points > room + data.rules[0].tolerance:
                    sprint.overload_penalty = story.density
                    break
                room -= story.points
            rank += 1


@inlined
def _set_sprint_penalties(data: ProblemData, solution: Solution, team: Record, job: Record) -> None:
    """A point of room is worth the delay that it spares the marginal story of each later sprint."""
    _set_marginal_densities(data, solution, team)
    worth, following = 0.0, 0
    for position in range(team.last, team.first - 1, -1):
        sprint = solution.sprints[position]
        if sprint.is_open:
            if following:
                worth += job.prices[COST] * sprint.overload_penalty * (following - position)
            margin = _MARGIN * job.temperature * sprint.temperature_scale
            sprint.overload_penalty, sprint.slack_reward = worth + margin, max(worth - margin, 0.0)
            for column in range(solution.limits.shape[1]):
                solution.limits[position, column].penalty = margin
            following = position
        sprint.worth, sprint.strain = worth, 0


@kernel
def set_penalties(data: ProblemData, solution: Solution, job: Record) -> None:
    for team in range(len(data.teams)):
        if solution.teams[team].last:
            _set_sprint_penalties(data, solution, data.teams[team], job)
    for number in range(len(data.needs)):
        need, penalty = data.needs[number], _PROHIBITIVE
        if is_in_window(data, solution, need.story) and is_in_window(
            data, solution, data.links[need.candidates_from]
        ):
            penalty = (
                job.handoff_penalty * solution.sprints[solution.at[need.story]].temperature_scale
            )
        solution.handoffs[number].penalty = penalty


@inlined
def _adapt_sprint(rules: Record, sprint: Record, step: float, over: float, under: float) -> None:
    excess = sprint.load - sprint.capacity
    penalty = sprint.overload_penalty + step * (int(excess > rules.tolerance) - over)
    reward = sprint.slack_reward - step * (int(excess < -rules.smallest_gap) - under)
    if reward > penalty:
        reward = penalty = (reward + penalty) / 2
    sprint.overload_penalty, sprint.slack_reward = max(penalty, 0.0), max(reward, 0.0)


@inlined
def _adapt_handoffs(
    data: ProblemData, solution: Solution, index: int, step: float, over: float
) -> None:
    story = data.stories[index]
    for link in range(story.handoffs_from, story.handoffs_to):
        handoff = solution.handoffs[data.links[link]]
        change = step * solution.sprints[solution.at[index]].temperature_scale
        handoff.penalty = max(handoff.penalty + change * (int(handoff.violation > 0) - over), 0.0)


@kernel
def adapt_penalties(
    data: ProblemData,
    solution: Solution,
    count: int,
    step: float,
    over: float,
    under: float,
    job: Record,
) -> None:
    """Steer toward breaking each rule a share `over` of the time, and leaving room `under`."""
    rules = data.rules[0]
    for team in range(len(solution.teams)):
        for position in range(solution.teams[team].first, solution.teams[team].last + 1):
            scaled = step * solution.sprints[position].temperature_scale
            _adapt_sprint(rules, solution.sprints[position], scaled, over, under)
            for column in range(solution.limits.shape[1]):
                limit = solution.limits[position, column]
                is_exceeded = limit.load > limit.most + rules.tolerance
                limit.penalty = max(limit.penalty + scaled * (int(is_exceeded) - over), 0.0)
    for place in range(count if len(solution.teams) > 1 else 0):
        _adapt_handoffs(data, solution, solution.active[place], job.handoff_step * step, over)
