"""A plan's scope: which options it takes and which sprints it may use.

The scope alone fixes unused capacity. The annealer repairs and improves within it.
"""

from planner.search.jit import inlined, kernel
from planner.search.kernels.precedence import last_by, violation_of
from planner.search.kernels.rng import below
from planner.search.kernels.solution import relocate
from planner.search.kernels.structures import ProblemData, Record, Solution

_TRIES = 12


@kernel
def open_used_sprints(data: ProblemData, solution: Solution) -> None:
    used_later = False
    for position in range(len(solution.sprints) - 1, 0, -1):
        used = solution.sprints[position].count > 0
        used_later &= data.sprints[position].team == data.sprints[position + 1].team
        used_later = used or (used_later and not data.rules[0].skip_sprints)
        solution.sprints[position].is_open = used_later


@inlined
def slack(data: ProblemData, solution: Solution, team: int) -> float:
    slack: float = -solution.teams[team].planned
    for position in range(data.teams[team].first, data.teams[team].last + 1):
        slack += solution.sprints[position].capacity if solution.sprints[position].is_open else 0.0
    return slack


@kernel
def shortfall_and_slack(data: ProblemData, solution: Solution) -> tuple[float, float]:
    """Sum the points that teams lack in their open sprints, and those that all have spare."""
    shortfall = total = 0.0
    for team in range(len(data.teams)):
        spare = slack(data, solution, team)
        shortfall += max(-spare - data.rules[0].tolerance, 0.0)
        total += spare
    return shortfall, total


@kernel
def nearest_open(data: ProblemData, solution: Solution, index: int, wanted: int) -> int:
    """Find the open sprint nearest to `wanted` that the story may use; one is opened if need be."""
    story = data.stories[index]
    wanted = min(max(wanted, story.earliest), story.latest)
    for distance in range(len(solution.sprints)):
        for position in (wanted - distance, wanted + distance):
            if story.earliest <= position <= story.latest and solution.sprints[position].is_open:
                return position
    solution.sprints[wanted].is_open = True
    return wanted


@kernel
def chosen_option(data: ProblemData, solution: Solution, group: int) -> int:
    for option in range(data.groups[group].start, data.groups[group].stop):
        if solution.at[data.links[data.options[option].start]]:
            return option
    return -1


@kernel
def choose(data: ProblemData, solution: Solution, group: int, option: int) -> None:
    """The new option's stories take the place of the old one's."""
    position = 1
    old, new = data.options[chosen_option(data, solution, group)], data.options[option]
    for link in range(old.start, old.stop):
        position = solution.at[data.links[link]]
        relocate(data, solution, data.links[link], 0)
    for link in range(new.start, new.stop):
        index = data.links[link]
        team, wanted = data.stories[index].team, position
        if team != data.sprints[position].team:
            wanted = last_by(data.sprints, data.teams[team], data.sprints[position].end)
        relocate(data, solution, index, nearest_open(data, solution, index, wanted))


@kernel
def flip(data: ProblemData, solution: Solution, group: int) -> None:
    span = data.groups[group]
    count = span.stop - span.start
    if count > 1:
        offset = chosen_option(data, solution, group) - span.start
        offset += 1 + below(solution.totals[0], count - 1)
        choose(data, solution, group, span.start + offset % count)


@kernel
def _group_at_fault(data: ProblemData, solution: Solution) -> int:
    """Find a group whose choice leaves some need without a planned candidate, or -1."""
    totals = solution.totals[0]
    for number in range(len(data.needs)):
        need = data.needs[number]
        if violation_of(data, solution.at, need) == data.rules[0].beyond:
            own_group = data.stories[need.story].group
            if own_group >= 0 and below(totals, 2):
                return int(own_group)
            link = need.candidates_from + below(totals, need.candidates_to - need.candidates_from)
            return int(data.stories[data.links[link]].group)
    return -1


@kernel
def repair_options(data: ProblemData, solution: Solution) -> None:
    totals = solution.totals[0]
    for _ in range(_TRIES):
        group = (
            _group_at_fault(data, solution) if totals.violation + totals.handoff_violation else -1
        )
        if group < 0:
            return
        flip(data, solution, group)


@kernel
def random_sprint(solution: Solution) -> Record:
    return solution.sprints[1 + below(solution.totals[0], len(solution.sprints) - 1)]


@kernel
def unlike_sprint(solution: Solution, one: Record) -> Record:
    """Draw a closed sprint if `one` is open, and an open one if not; `one` if none turns up."""
    for _ in range(_TRIES):
        other = random_sprint(solution)
        if other.is_open != one.is_open:
            return other
    return one


@kernel
def trade(one: Record, other: Record) -> None:
    one.is_open, other.is_open = other.is_open, one.is_open


@inlined
def close_one(solution: Solution, team: Record) -> None:
    for position in range(team.last, team.first - 1, -1):
        if solution.sprints[position].is_open:
            solution.sprints[position].is_open = False
            return


@inlined
def open_one(solution: Solution, team: Record) -> bool:
    for position in range(team.first, team.last + 1):
        if not solution.sprints[position].is_open:
            solution.sprints[position].is_open = True
            return True
    return False
