"""Features as deadlines that have a price, and the search that shifts whole features.

A feature's cost is a maximum over its stories, so single moves seldom lower it. A job therefore
holds each feature to a finish, as it holds a milestone to a day. To find better finishes, a few
features that compete for a team are taken out, and put back in another order. Each takes the first
finish by which the work of all its teams could be done if stories could be split.
"""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.deadlines import hold_where_done, shortfall
from planner.search.kernels.groups import is_picked
from planner.search.kernels.rng import below, uniform
from planner.search.kernels.scores import EPSILON
from planner.search.kernels.structures import ProblemData, Record, Solution

_MOST_TAKEN_OUT = 5
# Of so many features that share a team with one that is taken out, the nearest in time joins it.
_RIVALS_COMPARED = 3


@kernel
def hold_features(data: ProblemData, solution: Solution, loosening: float) -> None:
    """Hold each feature to its finish, which slips by each further step with that chance."""
    for number in range(data.rules[0].dated, len(data.milestones)):
        hold_where_done(data, solution, number)
        state, last = solution.milestones[number], data.milestones[number].ends_to - 1
        while state.deadline < last and uniform(solution.totals[0]) < loosening:
            state.deadline += 1
        state.first_deadline = state.best_deadline = state.deadline


@inlined
def _finish(data: ProblemData, solution: Solution, number: int) -> int:
    return int(data.links[solution.milestones[number].first_deadline])


@inlined
def _rival(data: ProblemData, solution: Solution, number: int) -> int:
    """Draw a feature that has a story in a team of this one, or -1."""
    totals, feature = solution.totals[0], data.milestones[number]
    link = feature.stories_from + below(totals, feature.stories_to - feature.stories_from)
    team = data.teams[data.stories[data.links[link]].team]
    story = data.stories[team.stories_from + below(totals, team.stories_to - team.stories_from)]
    if story.milestones_from == story.milestones_to:
        return -1
    link = story.milestones_from + below(totals, story.milestones_to - story.milestones_from)
    return int(data.links[link]) if data.links[link] >= data.rules[0].dated else -1


@inlined
def _pick_rivals(data: ProblemData, solution: Solution) -> int:
    """List a few competing features in `picked`, in random order. Returns how many."""
    totals, picked, dated, count = solution.totals[0], solution.picked, data.rules[0].dated, 1
    picked[0] = dated + below(totals, len(data.milestones) - dated)
    for _ in range(min(1 + below(totals, _MOST_TAKEN_OUT - 1), len(picked) - 1)):
        known, nearest, least = picked[below(totals, count)], -1, math.inf
        for _ in range(_RIVALS_COMPARED):
            rival = _rival(data, solution, known)
            if rival >= 0 and not is_picked(solution, count, rival):
                distance = abs(_finish(data, solution, rival) - _finish(data, solution, known))
                nearest, least = (rival, float(distance)) if distance < least else (nearest, least)
        if nearest >= 0:
            place = below(totals, count + 1)
            picked[count] = picked[place]
            picked[place], count = nearest, count + 1
    return count


@inlined
def _put_back(data: ProblemData, solution: Solution, number: int, allowed: float) -> None:
    """Give a feature the first finish that leaves no more work undone than is `allowed`."""
    feature, state = data.milestones[number], solution.milestones[number]
    state.deadline = state.first_deadline
    while state.deadline + 1 < feature.ends_to and shortfall(data, solution) > allowed:
        state.deadline += 1
    while feature.ends_from < state.deadline <= state.first_deadline:
        state.deadline -= 1
        if shortfall(data, solution) > allowed:
            state.deadline += 1
            return


@kernel
def _reorder(data: ProblemData, solution: Solution, count: int, job: Record) -> float:
    """Take the picked features out and put them back in turn. Returns the rise in cost."""
    for number in solution.picked[:count]:
        solution.milestones[number].deadline = data.milestones[number].ends_to - 1
    allowed, rise = shortfall(data, solution) + EPSILON, 0.0
    for number in solution.picked[:count]:
        _put_back(data, solution, number, allowed)
        feature, finish = data.milestones[number], data.links[solution.milestones[number].deadline]
        weight = feature.weight + job.story_share * feature.stories_weight
        rise += weight * (finish - _finish(data, solution, number))
    return rise


@kernel
def search_finishes(data: ProblemData, solution: Solution, job: Record) -> None:
    """Anneal the order of the features, until the job's steps or its aim are reached."""
    features, rise, least = range(data.rules[0].dated, len(data.milestones)), 0.0, 0.0
    for step in range(job.finish_steps if len(features) else 0):
        if job.is_called_off or least < -job.finish_gain:
            break
        count = _pick_rivals(data, solution)
        change = _reorder(data, solution, count, job)
        temperature = job.finish_temperature * (1 - step / job.finish_steps)
        is_accepted = change <= EPSILON - temperature * math.log(uniform(solution.totals[0]))
        for number in solution.picked[:count]:
            state = solution.milestones[number]
            kept = state.deadline if is_accepted else state.first_deadline
            state.deadline = state.first_deadline = kept
        rise += change if is_accepted else 0.0
        if is_accepted and rise <= least + EPSILON:
            least = rise
            for number in features:
                solution.milestones[number].best_deadline = solution.milestones[number].deadline
    for number in features:
        solution.milestones[number].deadline = solution.milestones[number].best_deadline
