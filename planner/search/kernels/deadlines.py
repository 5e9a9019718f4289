"""Milestones as deadlines: a job holds each to a day, which gives every story a last position.

Lateness is a maximum over stories, so moving one seldom changes it, and the annealer alone would
not find a way down. The days are searched for instead, each choice being judged by whether the work
that is due could fit if stories could be split. The annealer then has to make it fit.
"""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.precedence import last_by, last_in_time
from planner.search.kernels.rng import below, uniform
from planner.search.kernels.scores import EPSILON
from planner.search.kernels.solution import load, relocate
from planner.search.kernels.structures import RELEASES, ProblemData, Record, Solution

# As a share of the penalty for a typical story that does not fit.
_TEMPERATURE = 0.35
# Any shortfall at all counts as at least this many stories.
_LEAST_SHORTFALL = 0.5


@inlined
def _hold_stories(data: ProblemData, solution: Solution, number: int) -> bool:
    """Hold a milestone's stories to its deadline, and say if each planned one can keep it."""
    milestone, day = data.milestones[number], data.links[solution.milestones[number].deadline]
    is_possible = True
    for link in range(milestone.stories_from, milestone.stories_to):
        story, state = data.stories[data.links[link]], solution.stories[data.links[link]]
        last = day if milestone.by_position else last_by(data.sprints, data.teams[story.team], day)
        state.latest = min(state.latest, max(last, story.earliest))
        is_possible &= last >= story.earliest or solution.at[data.links[link]] == 0
    return is_possible


@inlined
def _hold_prerequisite(data: ProblemData, solution: Solution, need: Record) -> bool:
    """Pass a deadline on to a prerequisite that nothing can stand in for, if that changes it."""
    then = solution.stories[need.story].latest
    is_bound = then < data.stories[need.story].latest and solution.at[need.story] > 0
    if not is_bound or need.candidates_to - need.candidates_from > 1:
        return False
    index = data.links[need.candidates_from]
    story, state = data.stories[index], solution.stories[index]
    before = state.latest
    state.latest = min(before, max(last_in_time(data, need, story.team, then), story.earliest))
    return bool(state.latest < before)


@kernel
def _propagate(data: ProblemData, solution: Solution) -> int:
    """Set each story's last position. Returns how many deadlines are plainly impossible."""
    for index in range(len(data.stories)):
        solution.stories[index].latest = data.stories[index].latest
    impossible = 0
    for number in range(len(data.milestones)):
        impossible += int(not _hold_stories(data, solution, number))
    # Dependants come first, so only a cycle takes a second round.
    has_changed = len(data.milestones) > 0
    while has_changed:
        has_changed = False
        for number in range(len(data.needs)):
            need = data.needs[number]
            has_changed |= _hold_prerequisite(data, solution, need) and need.in_cycle
    return impossible


@inlined
def _sum_due_work(data: ProblemData, solution: Solution) -> int:
    """Sum the work by last position and earliest start. Returns the last day that any is due."""
    for position in range(len(solution.sprints)):
        for release in range(RELEASES):
            solution.sprints[position].due[release] = 0.0
            for column in range(solution.limits.shape[1]):
                solution.limits[position, column].due[release] = 0.0
    horizon = data.sprints[0].end
    for index in range(len(data.stories)):
        story, latest = data.stories[index], solution.stories[index].latest
        if solution.at[index] and latest < data.teams[story.team].last:
            horizon = max(horizon, data.sprints[latest].end)
            for release in range(min(data.sprints[story.earliest].ordinal, RELEASES)):
                solution.sprints[latest].due[release] += story.points
                for link in range(story.uses_from, story.uses_to):
                    solution.limits[latest, data.links[link]].due[release] += data.amounts[link]
    return int(horizon)


@inlined
def _shortfall_of(solution: Solution, first: int, last: int, column: int) -> float:
    """Find the most that any run of sprints lacks, in a limit or, for -1, in capacity."""
    worst = 0.0
    for release in range(RELEASES):
        missing = 0.0
        for position in range(first + release, last + 1):
            if column < 0:
                sprint = solution.sprints[position]
                missing += sprint.due[release] - sprint.capacity
            else:
                limit = solution.limits[position, column]
                missing += limit.due[release] - limit.most
            worst = max(worst, missing)
    return worst


@kernel
def shortfall(data: ProblemData, solution: Solution) -> float:
    """Measure the work that cannot be done by the deadlines."""
    missing = float(_propagate(data, solution))
    horizon = _sum_due_work(data, solution)
    for number in range(len(data.teams)):
        team = data.teams[number]
        last = last_by(data.sprints, team, horizon)
        for column in range(-1, solution.limits.shape[1]):
            missing += _shortfall_of(solution, team.first, last, column)
    return missing + _LEAST_SHORTFALL if missing > EPSILON else 0.0


@inlined
def _days_late(data: ProblemData, solution: Solution) -> float:
    days_late = 0.0
    for number in range(data.rules[0].dated):
        milestone, day = data.milestones[number], data.links[solution.milestones[number].deadline]
        days_late += milestone.weight * max(day - milestone.due, 0)
    return days_late


@inlined
def _step(data: ProblemData, solution: Solution, direction: int) -> int:
    """Move some milestone's deadline to its next day that way. Returns its number, or -1."""
    for _ in range(data.rules[0].dated):
        number = below(solution.totals[0], data.rules[0].dated)
        milestone, state = data.milestones[number], solution.milestones[number]
        if milestone.ends_from <= state.deadline + direction < milestone.ends_to:
            state.deadline += direction
            return number
    return -1


@inlined
def _differs_from_first(data: ProblemData, solution: Solution) -> bool:
    for number in range(data.rules[0].dated):
        if solution.milestones[number].deadline != solution.milestones[number].first_deadline:
            return True
    return False


@inlined
def _keep_as_best(solution: Solution) -> None:
    for number in range(len(solution.milestones)):
        solution.milestones[number].best_deadline = solution.milestones[number].deadline


@kernel
def _search_deadlines(data: ProblemData, solution: Solution, job: Record) -> None:
    """Anneal the deadlines until they seem possible and meet the aim, so as to change little."""
    totals, unit = solution.totals[0], data.sprints[data.teams[job.team].first].days
    least, missing = _days_late(data, solution), shortfall(data, solution)
    penalty = job.shortfall_penalty * unit
    energy = least + penalty * missing
    least = math.inf if missing else least
    _keep_as_best(solution)
    for _ in range(job.deadline_steps):
        roll = below(totals, 4)
        tightened = _step(data, solution, -1) if roll else -1
        relaxed = _step(data, solution, 1) if roll < 2 else -1
        days_late, missing = _days_late(data, solution), shortfall(data, solution)
        if not missing and days_late <= job.most_days_late and _differs_from_first(data, solution):
            return
        if not missing and days_late < least:
            least = days_late
            _keep_as_best(solution)
        trial = days_late + penalty * missing
        if trial < energy - _TEMPERATURE * penalty * math.log(uniform(totals)):
            energy = trial
            continue
        if tightened >= 0:
            solution.milestones[tightened].deadline += 1
        if relaxed >= 0:
            solution.milestones[relaxed].deadline -= 1
    for number in range(len(data.milestones)):
        solution.milestones[number].deadline = solution.milestones[number].best_deadline


@inlined
def hold_where_done(data: ProblemData, solution: Solution, number: int) -> None:
    """Hold a milestone to the day on which it is done now, or to its date if that is later."""
    milestone, state = data.milestones[number], solution.milestones[number]
    place = milestone.ends_from
    while place + 1 < milestone.ends_to and data.links[place + 1] <= state.done:
        place += 1
    state.deadline = state.first_deadline = place


@kernel
def keep_deadlines(data: ProblemData, solution: Solution) -> None:
    """Hold each milestone where it is done. Features stay free, until a mutation has moved them."""
    for number in range(len(data.milestones)):
        hold_where_done(data, solution, number)
        if number >= data.rules[0].dated:
            solution.milestones[number].deadline = data.milestones[number].ends_to - 1
    _propagate(data, solution)


@kernel
def meet_deadlines(data: ProblemData, solution: Solution, job: Record, days_late: float) -> bool:
    """Bring stories forward to the deadlines, which are first improved if the job asks for it.

    `days_late` is the parent's. Returns whether any story had to move.
    """
    if len(data.milestones) == 0:
        return False
    if job.trades_dates or days_late > job.most_days_late:
        _search_deadlines(data, solution, job)
    _propagate(data, solution)
    has_moved = False
    for index in range(len(solution.at)):
        latest = solution.stories[index].latest
        if solution.at[index] > latest:
            relocate(data, solution, index, latest)
            solution.sprints[latest].is_open = has_moved = True
    return has_moved


@kernel
def unplan_undated(data: ProblemData, solution: Solution) -> None:
    """Leave only what has a deadline or no freedom, and what that needs."""
    plan = solution.spare
    for index in range(len(plan)):
        story = data.stories[index]
        is_bound = solution.stories[index].latest < story.latest or story.earliest == story.latest
        plan[index] = solution.at[index] if is_bound or story.group >= 0 else 0
    for number in range(len(data.needs)):
        need = data.needs[number]
        for link in range(need.candidates_from, need.candidates_to if plan[need.story] else 0):
            plan[data.links[link]] = solution.at[data.links[link]]
    load(data, solution, plan)
