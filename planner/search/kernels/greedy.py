"""Serial fills: sprint after sprint by date, the densest stories that are ready and fit."""

from planner.search.jit import inlined, kernel
from planner.search.kernels.limits import keeps_limits
from planner.search.kernels.precedence import violation_of
from planner.search.kernels.rng import uniform
from planner.search.kernels.solution import copy_plan, load
from planner.search.kernels.structures import ROUNDS, Indices, ProblemData, Record, Solution
from planner.search.kernels.waiting import build, clear, leaf, next_waiting, remove

# A sprint is filled in rounds, each open to more stories than the one before: those that are due
# in it, those with a deadline that it held or would have held, all that it held, and any.
_DUE, _DATED, _HELD, _ANY = range(ROUNDS)


@inlined
def _list_waiting(data: ProblemData, solution: Solution) -> None:
    """Note, for each story without a place, the first sprint in which each round may take it."""
    beyond = data.rules[0].beyond
    for rank in range(len(solution.waiting) // 2):
        node = leaf(solution.waiting, rank)
        clear(node, beyond)
        if rank < len(solution.at) and solution.spare[data.by_density[rank]] == beyond:
            index = data.by_density[rank]
            story, latest = data.stories[index], solution.stories[index].latest
            due = latest if latest < story.latest else beyond
            held = min(due, solution.at[index]) if solution.at[index] else due
            node.points, node.first[_ANY] = story.points, story.earliest
            node.first[_DUE] = max(due, story.earliest)
            node.first[_DATED] = max(held if due < beyond else beyond, story.earliest)
            node.first[_HELD] = max(held, story.earliest)
    build(solution.waiting)


@inlined
def _is_ready(data: ProblemData, plan: Indices, index: int) -> bool:
    story = data.stories[index]
    for link in range(story.needs_from, story.handoffs_to):
        need = data.needs[data.links[link]]
        if need.story == index and not need.in_cycle and violation_of(data, plan, need):
            return False
    return True


@inlined
def _occupy(data: ProblemData, solution: Solution, story: Record, position: int) -> None:
    solution.sprints[position].load += story.points
    for link in range(story.uses_from, story.uses_to):
        solution.limits[position, data.links[link]].load += data.amounts[link]


@kernel
def _fill_sprint(
    data: ProblemData, solution: Solution, position: int, turn: int, noise: float
) -> None:
    plan, rules, sprint = solution.spare, data.rules[0], solution.sprints[position]
    team = data.teams[data.sprints[position].team]
    rank = team.stories_from - 1
    while True:
        room = sprint.capacity + rules.tolerance - sprint.load
        rank = next_waiting(solution.waiting, rank + 1, room, position, turn)
        if rank >= team.stories_to:
            return
        index = data.by_density[rank]
        story = data.stories[index]
        plan[index] = position
        if (
            uniform(solution.totals[0]) >= noise
            and _is_ready(data, plan, index)
            and keeps_limits(data, story, solution, position)
        ):
            _occupy(data, solution, story, position)
            remove(solution.waiting, rank, rules.beyond)
        else:
            plan[index] = rules.beyond


@kernel
def greedy_fill(
    data: ProblemData, solution: Solution, noise: float, calm: bool, keeps_order: bool
) -> None:
    """Lay the solution's stories out afresh, passing each over with a chance of `noise`.

    With `calm`, placed stories stay. With `keeps_order`, a sprint first takes what it holds now and
    what earlier ones have pushed on. What finds no room goes into its team's last sprint, for the
    annealer to repair.
    """
    plan, rules = solution.spare, data.rules[0]
    copy_plan(solution.at, plan)
    for position in range(len(solution.sprints)):
        solution.sprints[position].load = 0.0
        for column in range(solution.limits.shape[1]):
            solution.limits[position, column].load = 0.0
    for index in range(len(plan)):
        story = data.stories[index]
        if story.earliest == story.latest or (calm and 0 < plan[index] == story.home):
            _occupy(data, solution, story, plan[index])
        elif plan[index] or story.group < 0:
            plan[index] = rules.beyond
    _list_waiting(data, solution)
    for link in range(rules.by_date_from, rules.by_date_to):
        for turn in range(_ANY if keeps_order else _DATED if len(data.milestones) else _DUE):
            _fill_sprint(data, solution, data.links[link], turn, 0.0)
        _fill_sprint(data, solution, data.links[link], _ANY, noise)
        _fill_sprint(data, solution, data.links[link], _ANY, 0.0)
    for index in range(len(plan)):
        plan[index] = min(plan[index], data.stories[index].latest)
    load(data, solution, plan)
