"""The mutation that looks for a whole new scope, judging each by an estimate.

A scope that leaves little capacity unused is a subset sum over the options, so single flips
seldom lead from one such scope to another.
"""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels import scope
from planner.search.kernels.precedence import violation_of
from planner.search.kernels.rng import below, uniform
from planner.search.kernels.scores import COST, EPSILON, NEGATED_AFFINITY
from planner.search.kernels.structures import ProblemData, Record, Solution

_FEWEST_STEPS, _STEPS_A_GROUP = 110, 6
# Each step goes through all the stories.
_MOST_STEPS_TIMES_STORIES = 5_000_000
_TEMPERATURE = 0.5
# The share of the affinity within a scope that a plan is expected to win.
_AFFINITY_WON = 0.7
# The penalty for infeasibility rises from 1 to the first, and is paid on at least the second.
_FINAL_PENALTY = 30.0
_LEAST_INFEASIBILITY = 0.2


@inlined
def _relaxed_cost(data: ProblemData, solution: Solution, team: Record) -> float:
    """Give a team's priority cost if stories could be split, and were poured in by density."""
    cost, position, room = 0.0, team.first - 1, 0.0
    for rank in range(team.stories_from, team.stories_to):
        if solution.at[data.by_density[rank]]:
            story = data.stories[data.by_density[rank]]
            cost += (position - team.first + 1) * story.weight
            room -= story.points
            while room < 0 and position < team.last:
                position += 1
                sprint = solution.sprints[position]
                cost += story.weight * min(1.0, -room / story.points)
                room += sprint.capacity if sprint.is_open else 0.0
            room = max(room, 0.0)
    return cost


@kernel
def _optional_affinity(data: ProblemData, solution: Solution) -> float:
    """Sum the degrees of the planned pairs that involve an option."""
    total = 0.0
    for number in range(len(data.options)):
        for index in data.links[data.options[number].start : data.options[number].stop]:
            story = data.stories[index]
            for link in range(story.partners_from, story.partners_to):
                partner = data.links[link]
                if solution.at[index] and solution.at[partner]:
                    total += data.amounts[link] / (1 + (data.stories[partner].group >= 0))
    return total


@kernel
def _infeasibility(data: ProblemData, solution: Solution, job: Record) -> float:
    """Sum the points too many or too few, and the needs of which no candidate is planned."""
    shortfall, slack = scope.shortfall_and_slack(data, solution)
    excess: float = shortfall + max(slack - job.most_unused, 0.0)
    infeasibility = excess + _LEAST_INFEASIBILITY if excess > EPSILON else 0.0
    if solution.totals[0].violation + solution.totals[0].handoff_violation:
        for number in range(len(data.needs)):
            violation = violation_of(data, solution.at, data.needs[number])
            infeasibility += violation == data.rules[0].beyond
    return infeasibility


@kernel
def _estimate(data: ProblemData, solution: Solution, job: Record) -> tuple[float, float]:
    score = 0.0
    for team in range(len(data.teams)):
        score += job.prices[COST] * _relaxed_cost(data, solution, data.teams[team])
    score -= job.prices[NEGATED_AFFINITY] * _AFFINITY_WON * _optional_affinity(data, solution)
    return score, _infeasibility(data, solution, job)


@kernel
def _is_accepted(
    solution: Solution, old: tuple[float, float], new: tuple[float, float], price: float
) -> bool:
    loss = new[0] - old[0] + price * (new[1] - old[1])
    return loss < -_TEMPERATURE * math.log(uniform(solution.totals[0]))


@kernel
def _try_trade(
    data: ProblemData, solution: Solution, job: Record, old: tuple[float, float], price: float
) -> tuple[float, float]:
    one = scope.random_sprint(solution)
    other = scope.unlike_sprint(solution, one)
    scope.trade(one, other)
    new = _estimate(data, solution, job)
    if _is_accepted(solution, old, new, price):
        return new
    scope.trade(one, other)
    return old


@kernel
def _try_flips(
    data: ProblemData, solution: Solution, job: Record, old: tuple[float, float], price: float
) -> tuple[float, float]:
    totals = solution.totals[0]
    one = below(totals, len(data.groups))
    other = below(totals, len(data.groups)) if below(totals, 2) else one
    ones_option = scope.chosen_option(data, solution, one)
    others_option = scope.chosen_option(data, solution, other)
    scope.flip(data, solution, one)
    if other != one:
        scope.flip(data, solution, other)
    new = _estimate(data, solution, job)
    if _is_accepted(solution, old, new, price):
        return new
    scope.choose(data, solution, one, ones_option)
    if other != one:
        scope.choose(data, solution, other, others_option)
    return old


@kernel
def search_scope(data: ProblemData, solution: Solution, job: Record) -> None:
    totals = solution.totals[0]
    roll = below(totals, 8)
    if roll == 0:
        scope.close_one(solution, data.teams[job.team])
    elif roll == 1:
        scope.open_one(solution, data.teams[job.team])
    estimate = _estimate(data, solution, job)
    affordable = _MOST_STEPS_TIMES_STORIES // len(data.stories)
    steps = max(_FEWEST_STEPS, min(_STEPS_A_GROUP * len(data.groups), affordable))
    for step in range(steps):
        price = _FINAL_PENALTY ** (step / steps)
        if data.rules[0].skip_sprints and (len(data.groups) == 0 or below(totals, 3) == 0):
            estimate = _try_trade(data, solution, job, estimate, price)
        elif len(data.groups):
            estimate = _try_flips(data, solution, job, estimate, price)
