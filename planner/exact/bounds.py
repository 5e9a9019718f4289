"""A lower bound on priority cost: what "within x % of the best possible" is measured from.

Three relaxations, the tightest that the backlog's size allows. Work is limited by counts, never
by the clock, so one backlog always gives one bound.
"""

import math

import numpy as np

from planner.exact.formulation import (
    Formulation,
    add_options,
    cost_grid,
    lateness_grid,
    placement_count,
    waivers,
)
from planner.exact.highs import Highs, bounded_search
from planner.exact.program import Floats, Grid, Program
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Backlog, total_uses
from planner.model.problem import Problem, Windows

# Sizes are placement columns: batches of like stories, times sprints.
_LARGEST_BRANCHED_PROGRAM = 80
_LARGEST_INTEGER_PROGRAM = 300
_LARGEST_LINEAR_PROGRAM = 1600
_MOST_NODES = 20
# Sprints times stories for which the relaxation by sprint ends is solved afresh.
_REPRICING_BUDGET = 60_000
# Sprint ends that are bounded one by one. Among more, each stands for a few before it.
_MOST_ENDS = 1000


def priority_cost_bound(problem: Problem, days_late: float = math.inf) -> float:
    """No plan that keeps the backlog's rules, and is at most this late, has a lower cost."""
    problem, backlog = problem.gated, problem.gated.backlog
    if not backlog.sprints or not any(problem.weights.values()):
        return 0.0
    grid = cost_grid(backlog)
    allowed = {m.id: days_late / m.weight + 1e-6 for m in backlog.milestones if m.weight}
    by = problem.deadlines(allowed)
    windows, teams = Windows(problem, by) if by else problem.windows, backlog.team_names()
    budget = _REPRICING_BUDGET // len(teams) + 1
    shared = _with_values_shared(problem)
    share_grid = cost_grid(shared.backlog) if backlog.features else grid
    units = sum(_by_sprint_ends(_alone(shared, t), windows, share_grid, budget) for t in teams)
    units *= share_grid.unit / grid.unit
    size = placement_count(problem, affinity=False)
    if size <= _LARGEST_LINEAR_PROGRAM:
        model = Formulation(problem, affinity=False, by=by)
        model.program.add_row(model.days_late, upper=days_late / lateness_grid(backlog).unit + 0.25)
        nodes = _MOST_NODES if size <= _LARGEST_BRANCHED_PROGRAM else 1
        if size <= _LARGEST_INTEGER_PROGRAM:
            tighter = bounded_search(model.program, model.objectives[1], nodes).bound
        else:
            tighter = _linear_bound(model)
        # Infinite where no plan exists, which is for a solver to report.
        if math.isfinite(tighter):
            units = max(units, tighter)
    return grid.amount(max(0.0, grid.at_least(units)))


def quick_priority_cost_bound(problem: Problem) -> float:
    """Bound the cost in the time of one sort, by splitting stories and minding only capacity."""
    problem = _with_values_shared(problem)
    backlog, stories, optional = problem.backlog, problem.stories, problem.option_of
    work = grouped((s.team, (s.points, s.weight)) for s in stories.values() if s.id not in optional)
    for group in backlog.alternatives:
        rivals = [stories[key] for option in group for key in option]
        if len(rivals) == len(group) and len({story.team for story in rivals}) == 1:
            least = min(story.points for story in rivals), min(story.weight for story in rivals)
            work[rivals[0].team].append(least)
    rooms = grouped((sprint.team, sprint.capacity + TOLERANCE) for sprint in backlog.sprints)
    total = math.fsum(_poured_in(np.array(own), np.cumsum(rooms[t])) for t, own in work.items())
    grid = Grid.of(story.weight for story in backlog.stories)
    return grid.amount(max(0.0, grid.at_least(total / grid.unit)))


def _with_values_shared(problem: Problem) -> Problem:
    """Relax the features into weights: no mean of their stories' sprints is after the last one."""
    if not (problem.backlog.features and problem.backlog.sprints):
        return problem
    calendars, weights = problem.calendars, problem.weights
    rate = {
        team: min(calendars.finish[sprint.id] / j for j, sprint in enumerate(sprints, 1))
        for team, sprints in calendars.teams.items()
        if sprints
    }
    stories = (
        s.but(weight=s.weight + rate.get(s.team, 0) * (weights[key] - s.weight))
        for key, s in problem.stories.items()
    )
    return problem.revised(stories=tuple(stories), features=())


def _poured_in(work: Floats, room_by_end: Floats) -> float:
    """Price rows of points and weight that fill the sprints, the densest first."""
    points, weights = work[(work > 0).all(axis=1)].T
    with np.errstate(over="ignore"):
        order = np.argsort(points / weights, kind="stable")
    waiting = weights.sum() - _taken_in_order(points[order], weights[order], room_by_end[:-1])
    return float(work[:, 1].sum() + waiting.sum())


def _taken_in_order(sizes: Floats, values: Floats, rooms: Floats) -> Floats:
    """Find the value that each room holds of things taken in turn, the last of them in part."""
    filled, taken = (np.append(0.0, np.cumsum(amounts)) for amounts in (sizes, values))
    return np.asarray(np.interp(rooms, filled, taken))


def _alone(problem: Problem, team: str) -> Problem:
    """Make the team's part, without the links and the alternatives that it shares with others."""
    own, groups = {story.id: story for story in problem.by_team[team]}, []
    for group in problem.backlog.alternatives:
        members = {key for option in group for key in option}
        if members <= own.keys():
            groups.append(group)
        else:
            for key in members:
                own.pop(key, None)
    sprints = tuple(problem.calendars.teams[team])
    return problem.part(own.values(), sprints=sprints, alternatives=(*groups,))


def _linear_bound(model: Formulation) -> float:
    program = model.program
    costs = program.dense(model.objectives[1])
    solver = Highs(program, integer=False, simplex_iteration_limit=5000)
    solver.set_costs(costs)
    constant, reduced = program.priced(costs, solver.row_duals())
    return constant + float(reduced @ np.where(reduced < 0, program.upper, program.lower))


def _by_sprint_ends(problem: Problem, windows: Windows, grid: Grid, budget: int) -> float:
    """Priority cost is the weight still waiting at the start, plus that at each sprint's end.

    Each of those is bounded apart, as a knapsack with prerequisites that may take parts of stories.
    """
    backlog = problem.backlog
    if not backlog.sprints or not backlog.stories:
        return 0.0
    knapsack = _Knapsack(problem, windows, grid)
    ends = len(backlog.sprints)
    stride = min(ends, math.ceil(ends * len(backlog.stories) / budget))
    step, total = math.ceil(ends / _MOST_ENDS), 0.0
    for start in range(0, ends, stride):
        span = range(start, min(start + stride, ends))
        knapsack.reprice(span[len(span) // 2])
        runs = (span[i : i + step] for i in range(0, len(span), step))
        total += sum(len(run) * knapsack.least_waiting(run[-1]) for run in runs)
    return total


class _Knapsack:
    """A column for each story says that it is done, and one for each option that it is chosen."""

    def __init__(self, problem: Problem, windows: Windows, grid: Grid) -> None:
        program = self._program = Program()
        backlog = problem.backlog
        done = {story.id: program.add_column() for story in backlog.stories}
        one = program.add_column(1, 1)
        chosen = add_options(program, problem)
        for key, column in chosen.items():
            program.add_row([(done[key], 1), (column, -1)], upper=0)
        for story in backlog.stories:
            for needed in story.requirements:
                met = [*((done[key], 1) for key in needed), *waivers(problem, needed, chosen, one)]
                program.add_row([*met, (done[story.id], -1)], lower=0)
        self._allowances = self._add_limits(backlog, done)
        sizes = Grid.of(story.points for story in backlog.stories)
        load = [(done[story.id], sizes.count(story.points)) for story in backlog.stories]
        self._capacity_row = program.add_row(load)
        self._sizes = program.dense(load)
        room = [sizes.at_most(sprint.capacity + TOLERANCE) for sprint in backlog.sprints]
        self._room = np.cumsum([0.0, *room])
        weights = {story.id: grid.count(story.weight) for story in backlog.stories}
        self._costs = program.dense(
            [term for k, w in weights.items() for term in ((chosen.get(k, one), w), (done[k], -w))]
        )
        # The sprint ends from which each column may be 1, and must be.
        self._may = np.zeros(len(program.lower))
        self._must = np.where(program.lower, 0, math.inf)
        self._may[list(self._allowances)] = math.inf
        for key in done:
            window = windows[key]
            self._may[done[key]] = window.start
            if key not in chosen:
                self._must[done[key]] = max(window.start, window.stop - 1)
        self._solver = Highs(program, integer=False, presolve="off", simplex_iteration_limit=5000)
        self._solver.set_costs(self._costs)

    def _add_limits(self, backlog: Backlog, done: dict[str, int]) -> dict[int, Floats]:
        """Add a column for each limit. Returns the share that each allows by each sprint end."""
        allowances = {}
        for name, total in total_uses(backlog.stories).items():
            most = [sprint.limits.get(name, total) + TOLERANCE for sprint in backlog.sprints]
            if total > min(most):
                column = self._program.add_column()
                allowances[column] = np.minimum(np.cumsum([0.0, *most]) / total, 1)
                shares = [(done[s.id], s.uses.get(name, 0) / total) for s in backlog.stories]
                self._program.add_row([*shares, (column, -1)], upper=0)
        return allowances

    def reprice(self, end: int) -> None:
        """Find the best prices for breaking a link at this sprint end. They hold at any other."""
        must, may = (self._must <= end).astype(np.float64), (self._may <= end).astype(np.float64)
        for column, allowed in self._allowances.items():
            must[column] = may[column] = allowed[end]
        self._solver.limit_columns(must, may)
        self._solver.limit_row(self._capacity_row, self._room[end])
        duals = self._solver.row_duals()
        duals[self._capacity_row] = 0
        self._constant, self._reduced = self._program.priced(self._costs, duals)
        worthwhile = np.flatnonzero(self._reduced < 0)
        with np.errstate(over="ignore"):
            size_per_gain = self._sizes[worthwhile] / -self._reduced[worthwhile]
        self._best_first = worthwhile[np.argsort(size_per_gain, kind="stable")]

    def least_waiting(self, end: int) -> float:
        """Bound the weight left at a sprint's end. With the links priced, greed is optimal."""
        forced = self._must <= end
        free = self._best_first[((self._may <= end) & ~forced)[self._best_first]]
        room = max(0.0, self._room[end] - self._sizes[forced].sum())
        gain = float(_taken_in_order(self._sizes[free], self._reduced[free], np.asarray(room)))
        gain += math.fsum(self._reduced[k] * shares[end] for k, shares in self._allowances.items())
        return max(0.0, self._constant + float(self._reduced[forced].sum()) + gain)
