"""Moving one story, with every objective and broken rule updated incrementally."""

from planner.search.jit import inlined, kernel
from planner.search.kernels.precedence import violation_of
from planner.search.kernels.scores import COST, MOVES, NEGATED_AFFINITY, UNUSED
from planner.search.kernels.structures import Indices, ProblemData, Record, Solution


@inlined
def violation_around(data: ProblemData, at: Indices, story: Record) -> int:
    total = 0
    for link in range(story.needs_from, story.needs_to):
        total += violation_of(data, at, data.needs[data.links[link]])
    return total


@inlined
def update_affinity(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    """Put a story in its new position, minding only its partners."""
    story, totals, source = data.stories[index], solution.totals[0], solution.at[index]
    for link in range(story.partners_from, story.partners_to):
        partner_at = solution.at[data.links[link]]
        if partner_at:
            change = int(partner_at == target) - int(partner_at == source)
            totals.affinity += change * data.amounts[link]
    solution.at[index] = target


@kernel
def update_links(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    """Begin a move with its position, affinity and violation, which are cheap to take back."""
    story = data.stories[index]
    before = violation_around(data, solution.at, story)
    update_affinity(data, solution, index, target)
    solution.totals[0].violation += violation_around(data, solution.at, story) - before


@inlined
def moves_change(story: Record, source: int, target: int) -> int:
    return int(source == story.home) - int(target == story.home) if story.home else 0


@inlined
def _add(state: Record, amount: float, most: float) -> int:
    """Add to a sprint's or a limit's load. Returns the change in whether it is exceeded."""
    was_exceeded = state.load > most
    state.load += amount
    return int(state.load > most) - int(was_exceeded)


@inlined
def _add_loads(
    data: ProblemData, solution: Solution, story: Record, position: int, sign: int
) -> None:
    totals, tolerance = solution.totals[0], data.rules[0].tolerance
    sprint = solution.sprints[position]
    sprint.count += sign
    totals.overfull += _add(sprint, sign * story.points, sprint.capacity + tolerance)
    totals.cost += sign * story.weight * data.sprints[position].ordinal
    for link in range(story.uses_from, story.uses_to):
        limit = solution.limits[position, data.links[link]]
        totals.overfull += _add(limit, sign * data.amounts[link], limit.most + tolerance)


@inlined
def _move_member(solution: Solution, index: int, source: int, target: int) -> None:
    """Pass the story's slot along the sprints between, each of which shifts by one place."""
    hole, step = solution.stories[index].slot, 1 if source < target else -1
    for position in range(source, target, step):
        if step > 0:
            solution.sprints[position + 1].start -= 1
            edge = solution.sprints[position + 1].start
        else:
            edge = solution.sprints[position].start
            solution.sprints[position].start += 1
        if edge != hole:
            solution.members[hole] = solution.members[edge]
            solution.stories[solution.members[hole]].slot = hole
            hole = edge
    solution.members[hole], solution.stories[index].slot = index, hole


@inlined
def _update_opened(data: ProblemData, solution: Solution, team: int) -> None:
    opened, used_later, last_used = 0.0, False, 0
    for position in range(data.teams[team].last, data.teams[team].first - 1, -1):
        used = solution.sprints[position].count > 0
        last_used = max(last_used, position if used else 0)
        used_later = used or (used_later and not data.rules[0].skip_sprints)
        opened += solution.sprints[position].capacity if used_later else 0.0
    solution.totals[0].opened += opened - solution.teams[team].opened
    solution.teams[team].opened, solution.teams[team].last_used = opened, last_used


@inlined
def _update_handoffs(data: ProblemData, solution: Solution, story: Record) -> None:
    for link in range(story.handoffs_from, story.handoffs_to):
        handoff = solution.handoffs[data.links[link]]
        violation = violation_of(data, solution.at, data.needs[data.links[link]])
        solution.totals[0].handoff_violation += violation - handoff.violation
        handoff.violation = violation


@inlined
def _end(data: ProblemData, milestone: Record, position: int) -> int:
    return position if milestone.by_position else int(data.sprints[position].end)


@inlined
def _done(data: ProblemData, at: Indices, milestone: Record) -> int:
    done = int(milestone.due)
    for link in range(milestone.stories_from, milestone.stories_to):
        done = max(done, _end(data, milestone, at[data.links[link]]))
    return done


@inlined
def _sum_days_late(data: ProblemData, solution: Solution) -> None:
    """Sum the days late afresh, as plans are compared on them before all else."""
    total = 0.0
    for number in range(data.rules[0].dated):
        milestone = data.milestones[number]
        total += milestone.weight * (solution.milestones[number].done - milestone.due)
    solution.totals[0].days_late = total


@inlined
def _update_milestones(
    data: ProblemData, solution: Solution, story: Record, source: int, target: int
) -> None:
    has_changed = False
    for link in range(story.milestones_from, story.milestones_to):
        milestone, state = data.milestones[data.links[link]], solution.milestones[data.links[link]]
        was_last = _end(data, milestone, source) == state.done > milestone.due
        if was_last or _end(data, milestone, target) > state.done:
            before, state.done = state.done, _done(data, solution.at, milestone)
            if data.links[link] >= data.rules[0].dated:
                solution.totals[0].cost += milestone.weight * (state.done - before)
            else:
                has_changed |= state.done != before
    if has_changed:
        _sum_days_late(data, solution)


@inlined
def update_loads(
    data: ProblemData, solution: Solution, index: int, source: int, target: int
) -> None:
    """Finish a move with its sprints' contents, loads, cost, hand-offs and milestones."""
    story, totals = data.stories[index], solution.totals[0]
    _move_member(solution, index, source, target)
    _add_loads(data, solution, story, source, -1)
    _add_loads(data, solution, story, target, 1)
    planned = (int(source == 0) - int(target == 0)) * story.points
    totals.planned += planned
    solution.teams[story.team].planned += planned
    totals.moves += moves_change(story, source, target)
    if (solution.sprints[source].count == 0 or solution.sprints[target].count == 1) and (
        data.rules[0].skip_sprints or max(source, target) >= solution.teams[story.team].last_used
    ):
        _update_opened(data, solution, story.team)
    _update_handoffs(data, solution, story)
    _update_milestones(data, solution, story, source, target)


@kernel
def relocate(data: ProblemData, solution: Solution, index: int, target: int) -> None:
    source = solution.at[index]
    if source != target:
        update_links(data, solution, index, target)
        update_loads(data, solution, index, source, target)


@inlined
def _clear(solution: Solution) -> None:
    totals = solution.totals[0]
    totals.cost = totals.affinity = totals.planned = totals.opened = 0.0
    totals.moves = totals.violation = totals.handoff_violation = totals.overfull = 0
    for position in range(len(solution.sprints)):
        solution.sprints[position].load, solution.sprints[position].count = 0.0, 0
        for column in range(solution.limits.shape[1]):
            solution.limits[position, column].load = 0.0
    for team in range(len(solution.teams)):
        solution.teams[team].planned = solution.teams[team].opened = 0.0
    for number in range(len(solution.handoffs)):
        solution.handoffs[number].violation = 0


@inlined
def _sort_members(solution: Solution) -> None:
    end = 0
    for position in range(len(solution.sprints)):
        end += solution.sprints[position].count
        solution.sprints[position].start = end
    for index in range(len(solution.at)):
        sprint = solution.sprints[solution.at[index]]
        sprint.start -= 1
        solution.members[sprint.start], solution.stories[index].slot = index, sprint.start


@inlined
def _count_links(data: ProblemData, solution: Solution, index: int) -> None:
    """Each pair and each need is counted at one of its stories."""
    story, totals, at = data.stories[index], solution.totals[0], solution.at
    for link in range(story.partners_from, story.partners_to):
        if data.links[link] < index and at[data.links[link]] == at[index]:
            totals.affinity += data.amounts[link]
    for link in range(story.needs_from, story.needs_to):
        if data.needs[data.links[link]].story == index:
            totals.violation += violation_of(data, at, data.needs[data.links[link]])
    _update_handoffs(data, solution, story)


@kernel
def load(data: ProblemData, solution: Solution, plan: Indices) -> None:
    """Make the solution equal to `plan`, summing afresh so that no drift carries over."""
    totals = solution.totals[0]
    _clear(solution)
    copy_plan(plan, solution.at)
    for index in range(len(plan)):
        story = data.stories[index]
        _add_loads(data, solution, story, plan[index], 1)
        totals.moves += int(story.home != 0 and story.home != plan[index])
        if plan[index]:
            totals.planned += story.points
            solution.teams[story.team].planned += story.points
            _count_links(data, solution, index)
    _sort_members(solution)
    for team in range(len(data.teams)):
        _update_opened(data, solution, team)
    for number in range(len(data.milestones)):
        milestone, state = data.milestones[number], solution.milestones[number]
        state.done = _done(data, plan, milestone)
        if number >= data.rules[0].dated:
            totals.cost += milestone.weight * (state.done - milestone.due)
    _sum_days_late(data, solution)


@inlined
def faults(totals: Record) -> int:
    """Count the broken rules, of which a sound plan has none."""
    return int(totals.overfull + totals.violation + totals.handoff_violation)


@inlined
def weighted_score(totals: Record, job: Record) -> float:
    score: float = job.prices[UNUSED] * (totals.opened - totals.planned)
    score += job.prices[COST] * totals.cost + job.prices[MOVES] * totals.moves
    score -= job.prices[NEGATED_AFFINITY] * totals.affinity
    return score


@inlined
def copy_plan(source: Indices, target: Indices) -> None:
    for index in range(len(source)):
        target[index] = source[index]
