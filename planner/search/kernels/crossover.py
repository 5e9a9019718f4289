"""The crossover: the best plans that can be put together from the pooled plans' prefixes.

A plan is a chain of prefixes, each containing the one before, and a sprint is the difference
between two neighbours. Any chain whose differences fit the sprints is a plan, and its scores add
up sprint by sprint. So the best ones are shortest paths, and may hold sprints that no parent has.

It works on one team at a time, within what the other teams' present plans allow.
"""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels import bitsets
from planner.search.kernels.local_archive import is_new, record
from planner.search.kernels.prefixes import bring_into_play, list_prefixes
from planner.search.kernels.scores import COST, EPSILON, MOVES, NEGATED_AFFINITY, UNUSED
from planner.search.kernels.solution import faults, relocate
from planner.search.kernels.structures import (
    Indices,
    LocalArchive,
    PlanPool,
    ProblemData,
    Record,
    Records,
    Solution,
)

# Paths that score this much worse than the best to the same prefix are dropped.
_BEAM_MARGIN = 3.5

# A path's weighted score, cost, affinity and opened capacity.
Sums = tuple[float, float, float, float]


@inlined
def _sums_of(path: Record) -> Sums:
    return path.score, path.cost, path.affinity, path.opened


@inlined
def _is_as_good(one: Sums, other: Sums) -> bool:
    return (
        one[0] <= other[0] + EPSILON
        and one[1] <= other[1] + EPSILON
        and one[2] >= other[2] - EPSILON
        and one[3] <= other[3] + EPSILON
    )


@inlined
def _offer(prefix: Record, paths: Records, sums: Sums, source: int, rank: int) -> None:
    """Keep the prefix's paths non-dominated, and sorted by score."""
    for place in range(prefix.paths):
        if _is_as_good(_sums_of(paths[place]), sums):
            return
    kept = 0
    for place in range(prefix.paths):
        if not _is_as_good(sums, _sums_of(paths[place])):
            paths[kept] = paths[place]
            kept += 1
    place = min(kept, len(paths) - 1)
    prefix.paths = place + 1
    while place and paths[place - 1].score > sums[0]:
        paths[place] = paths[place - 1]
        place -= 1
    path = paths[place]
    path.score, path.cost, path.affinity, path.opened = sums
    path.source, path.rank = source, rank


@inlined
def _extend(pool: PlanPool, position: int, source: int, node: int, added: Sums) -> None:
    """Continue the paths to `source` with one sprint, which leads to `node`."""
    prefix, paths = pool.prefixes[position, node], pool.paths[position, node]
    for rank in range(pool.prefixes[position - 1, source].paths):
        path = pool.paths[position - 1, source, rank]
        score = path.score + added[0]
        if prefix.paths and score > paths[0].score + _BEAM_MARGIN:
            return
        if prefix.paths == len(paths) and score >= paths[len(paths) - 1].score:
            return
        sums = (score, path.cost + added[1], path.affinity + added[2], path.opened + added[3])
        _offer(prefix, paths, sums, source, rank)


@kernel
def _cross_sprint(
    data: ProblemData, pool: PlanPool, in_play: Indices, position: int, job: Record
) -> None:
    rule_words = bitsets.mark_rules(data, pool, in_play, position)
    pair_words = bitsets.mark_pairs(data, pool, in_play, position)
    bitsets.sum_uses(data, pool, in_play, position)
    rules, capacity = data.rules[0], data.sprints[position].capacity
    for source in range(pool.distinct[position - 1]):
        before = pool.prefixes[position - 1, source]
        for node in range(pool.distinct[position] if before.paths else 0):
            after = pool.prefixes[position, node]
            fits = after.points - before.points <= capacity + rules.tolerance
            if not (fits and bitsets.can_follow(pool, source, node, rule_words)):
                continue
            if not bitsets.is_within_limits(data, pool, position, source, node):
                continue
            is_opened = after.count > before.count or not (rules.skip_sprints or before.is_complete)
            opened = capacity if is_opened else 0.0
            cost = data.sprints[position].ordinal * (after.weight - before.weight)
            affinity = bitsets.affinity_between(pool, source, node, pair_words)
            score = job.prices[UNUSED] * opened + job.prices[COST] * cost
            score -= job.prices[NEGATED_AFFINITY] * affinity + job.prices[MOVES] * after.stays
            _extend(pool, position, source, node, (score, cost, affinity, opened))


@kernel
def _follow(
    data: ProblemData, solution: Solution, pool: PlanPool, team: Record, node: int, rank: int
) -> None:
    """Give the team the plan that this path to a last prefix stands for."""
    for position in range(team.last, team.first - 1, -1):
        pool.route[position] = pool.prefixes[position, node].row
        path = pool.paths[position, node, rank]
        node, rank = path.source, path.rank
    for index in range(team.stories_from, team.stories_to):
        position = pool.soonest[index]
        while position <= team.last and pool.plans[pool.route[position], index] > position:
            position += 1
        position = position if position <= team.last else 0
        if solution.at[index] != position:
            relocate(data, solution, index, position)


@inlined
def _best_end(
    data: ProblemData, solution: Solution, pool: PlanPool, team: Record, job: Record
) -> tuple[int, bool]:
    """Choose the last prefix to keep, or -1, and say whether it has the solution's options."""
    own_options = 0
    for index in range(team.stories_from, team.stories_to):
        own_options += data.stories[index].key if solution.at[index] else 0
    best, least = -1, math.inf
    for node in range(pool.distinct[team.last]):
        prefix = pool.prefixes[team.last, node]
        if prefix.paths and prefix.key == own_options:
            return node, True
        score = pool.paths[team.last, node, 0].score - job.prices[UNUSED] * prefix.points
        if prefix.paths and score < least:
            best, least = node, score
    return best, False


@kernel
def crossover(
    data: ProblemData,
    solution: Solution,
    pool: PlanPool,
    team: Record,
    job: Record,
    archive: LocalArchive,
) -> None:
    """The child keeps the solution's options if it can, or a new choice would have no chance."""
    totals, ends, paths = solution.totals[0], pool.prefixes[team.last], pool.paths[team.last]
    list_prefixes(data, solution, pool, team)
    pool.prefixes[team.first - 1, 0].paths = 1
    empty = pool.paths[team.first - 1, 0, 0]
    empty.score = empty.cost = empty.affinity = empty.opened = 0.0
    count = 0
    for position in range(team.first, team.last + 1):
        if job.is_called_off:
            return
        count = bring_into_play(data, pool, position, count)
        _cross_sprint(data, pool, pool.in_play[:count], position, job)
    best, has_own_options = _best_end(data, solution, pool, team, job)
    if best < 0:
        return
    _follow(data, solution, pool, team, best, 0)
    record(solution, job, archive, has_own_options)
    if faults(totals):
        return
    # What the other teams add to each objective.
    unused = totals.opened - totals.planned - paths[best, 0].opened + ends[best].points
    cost, affinity = totals.cost - paths[best, 0].cost, totals.affinity - paths[best, 0].affinity
    for node in range(pool.distinct[team.last]):
        for rank in range(ends[node].paths):
            path = paths[node, rank]
            own_unused = path.opened - ends[node].points
            if is_new(
                archive, totals, unused + own_unused, cost + path.cost, -affinity - path.affinity
            ):
                _follow(data, solution, pool, team, node, rank)
                record(solution, job, archive, False)
    _follow(data, solution, pool, team, best, 0)
