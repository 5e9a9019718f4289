"""One team's part of the pooled plans as prefixes: the sets of stories done by each sprint.

The team's empty prefix is kept at the position before its first.
"""

from planner.search.jit import inlined, kernel
from planner.search.kernels.local_archive import is_paused
from planner.search.kernels.precedence import delay, last_in_time, soonest_candidate
from planner.search.kernels.solution import copy_plan
from planner.search.kernels.structures import Indices, PlanPool, ProblemData, Record, Solution
from planner.search.kernels.symmetry import break_symmetry


@kernel
def add_to_pool(data: ProblemData, solution: Solution, pool: PlanPool, plan: Indices) -> None:
    """Pool a plan. In a full pool it replaces the last, as later snapshots are the better."""
    totals = solution.totals[0]
    totals.pooled = min(totals.pooled + 1, len(pool.plans))
    copy_plan(plan, pool.plans[totals.pooled - 1])


@kernel
def add_snapshot(data: ProblemData, solution: Solution, pool: PlanPool, plan: Indices) -> None:
    """Pool a plan from the annealer, and break its symmetry as the parents' has been."""
    if not is_paused(solution.totals[0]):
        add_to_pool(data, solution, pool, plan)
        break_symmetry(data, solution, pool.plans[solution.totals[0].pooled - 1])


@inlined
def _allowed_range(data: ProblemData, at: Indices, index: int) -> tuple[int, int]:
    """Find the positions that the other teams' plans leave a story; unplanned is `beyond`."""
    story, beyond = data.stories[index], int(data.rules[0].beyond)
    first, last = int(data.teams[story.team].first), beyond
    if story.is_shared_option:
        first, last = (first, int(data.teams[story.team].last)) if at[index] else (beyond, beyond)
    for link in range(story.handoffs_from, story.handoffs_to):
        need = data.needs[data.links[link]]
        giver = soonest_candidate(data, at, need)
        is_own_team = data.stories[need.story].team == story.team
        if need.story == index and at[giver]:
            while first <= story.latest and delay(data.sprints, need, at[giver], first):
                first += 1
        elif need.story == index:
            first = first if data.rules[0].waived else beyond
        elif giver == index and (at[need.story] or is_own_team):
            if at[index] == 0:
                first = beyond
            elif is_own_team:
                last = min(last, at[index])
            else:
                last = min(last, last_in_time(data, need, story.team, at[need.story]))
    return first, last


@inlined
def _forbid(pool: PlanPool, team: Record, row: int, start: int, stop: int) -> None:
    for position in range(max(start, team.first), min(stop, team.last + 1)):
        pool.prefixes[position, row].is_allowed = False


@inlined
def _add_story(
    data: ProblemData, solution: Solution, pool: PlanPool, team: Record, index: int
) -> None:
    """Add a story to its single sprint in each plan's column of `prefixes`."""
    story, beyond = data.stories[index], data.rules[0].beyond
    first, last = _allowed_range(data, solution.at, index)
    deadline, soonest, latest = solution.stories[index].latest, int(beyond), 0
    for row in range(solution.totals[0].pooled):
        position = pool.plans[row, index]
        if 0 < position < beyond:
            prefix = pool.prefixes[position, row]
            prefix.points += story.points
            prefix.weight += story.weight
            prefix.key += story.key
            prefix.count += 1
            if position > deadline:
                _forbid(pool, team, row, deadline, position)
        else:
            position = pool.plans[row, index] = beyond
        if not first <= position <= last:
            _forbid(pool, team, row, position, first)
            _forbid(pool, team, row, last, position)
        # A story is at home if it is in the prefix of its home, and not in the one before.
        if position <= story.home:
            pool.prefixes[story.home, row].stays += 1
            pool.prefixes[story.home - 1, row].stays -= int(position < story.home)
        soonest, latest = min(soonest, position), max(latest, position)
    pool.soonest[index], pool.latest[index] = soonest, latest
    pool.next_starter[index], pool.starters[soonest] = pool.starters[soonest], index


@inlined
def _clear_column(pool: PlanPool, team: Record, row: int) -> None:
    for position in range(team.first - 1, team.last + 1):
        prefix = pool.prefixes[position, row]
        prefix.points = prefix.weight = 0.0
        prefix.key = prefix.count = prefix.stays = prefix.paths = 0
        prefix.row, prefix.is_allowed = row, True


@inlined
def _accumulate(pool: PlanPool, team: Record, row: int) -> None:
    for position in range(team.first, team.last + 1):
        earlier, prefix = pool.prefixes[position - 1, row], pool.prefixes[position, row]
        prefix.points += earlier.points
        prefix.weight += earlier.weight
        prefix.key += earlier.key
        prefix.count += earlier.count
    for position in range(team.first - 1, team.last + 1):
        prefix = pool.prefixes[position, row]
        prefix.is_complete = prefix.count == pool.prefixes[team.last, row].count


@inlined
def _is_listed(pool: PlanPool, position: int, prefix: Record) -> bool:
    for node in range(pool.distinct[position]):
        if pool.prefixes[position, node].key == prefix.key:
            return True
    return False


@kernel
def list_prefixes(data: ProblemData, solution: Solution, pool: PlanPool, team: Record) -> None:
    """Leave each position's distinct prefixes at the start of its row, less those of no use.

    From here on the position of the team's unplanned stories in the pool is `beyond`.
    """
    plans = solution.totals[0].pooled
    for row in range(plans):
        _clear_column(pool, team, row)
    for position in range(team.first, team.last + 1):
        pool.starters[position] = -1
    for index in range(team.stories_from, team.stories_to):
        _add_story(data, solution, pool, team, index)
    for row in range(plans):
        _accumulate(pool, team, row)
    room, pool.distinct[team.first - 1] = 0.0, 1
    for position in range(team.first, team.last + 1):
        room += data.sprints[position].capacity + data.rules[0].tolerance
        pool.distinct[position] = 0
        for row in range(plans):
            prefix = pool.prefixes[position, row]
            is_of_use = prefix.is_allowed and prefix.points <= room
            if is_of_use and not _is_listed(pool, position, prefix):
                pool.prefixes[position, pool.distinct[position]] = prefix
                pool.distinct[position] += 1


@inlined
def _may_rest_on_a_waiver(data: ProblemData, index: int) -> bool:
    """Say whether a story, though done, may rule out prefixes that choose its prerequisite."""
    story = data.stories[index]
    for link in range(story.needs_from, story.needs_to if data.rules[0].waived else 0):
        need = data.needs[data.links[link]]
        for candidate in data.links[need.candidates_from : need.candidates_to]:
            if need.story == index and data.stories[candidate].group >= 0:
                return True
    return False


@inlined
def bring_into_play(data: ProblemData, pool: PlanPool, position: int, count: int) -> int:
    """Move on to this sprint from the one before, which had `count` in play. Returns its own."""
    kept = 0
    for index in pool.in_play[:count]:
        if pool.latest[index] >= position or _may_rest_on_a_waiver(data, index):
            pool.in_play[kept] = index
            kept += 1
    index = pool.starters[position]
    while index >= 0:
        pool.in_play[kept] = index
        kept += 1
        index = pool.next_starter[index]
    return kept
