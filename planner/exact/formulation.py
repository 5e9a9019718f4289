"""The mixed-integer model of Ozcelikkan et al. (2022), Eq. 1 to 16, with this planner's rules.

Every column is an integer, and each objective is counted in the units of its `Grid`.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from planner.exact.program import Floats, Grid, Program, Terms, times
from planner.model.backlog import TOLERANCE, Assignment, Backlog, Feature, Milestone, Sprint, Story
from planner.model.calendars import Calendars
from planner.model.evaluation import opened_sprints
from planner.model.problem import Problem, Windows

# Writing out "in this sprint or an earlier one" grows with the square of the sprints.
# Beyond this many, a column holds the running total.
_MOST_SPRINTS_WRITTEN_OUT = 24


def objective_grids(backlog: Backlog) -> tuple[Grid, Grid, Grid]:
    """Find the units of unused capacity, priority cost and affinity."""
    sizes = [*(s.points for s in backlog.stories), *(s.capacity for s in backlog.sprints)]
    return (
        Grid.of(sizes),
        cost_grid(backlog),
        Grid.of(degree for story in backlog.stories for degree in story.affinity.values()),
    )


def cost_grid(backlog: Backlog) -> Grid:
    step = Grid.of(Calendars(backlog).finish.values()).unit if backlog.features else 0
    values = (feature.value * step for feature in backlog.features)
    return Grid.of([*(story.weight for story in backlog.stories), *values])


def lateness_grid(backlog: Backlog) -> Grid:
    return Grid.of(milestone.weight for milestone in backlog.milestones)


def placement_count(problem: Problem, *, affinity: bool = True) -> int:
    """Count the most columns that say where stories go, or the rows that say when sets end."""
    batches = interchangeable(problem, affinity=affinity)
    placements = sum(len(problem.calendars.teams[batch[0].team]) for batch in batches)
    return max(placements, sum(map(len, (*problem.due_in.values(), *problem.part_of.values()))))


def interchangeable(problem: Problem, *, affinity: bool = True) -> list[list[Story]]:
    """Batch the stories. Those of one batch are unlinked and alike, so they share columns."""
    backlog = problem.backlog
    linked = problem.linked.union(problem.option_of, problem.pins)
    linked.update(*(problem.affine_pairs if affinity else ()))
    linked.update(*(milestone.stories for milestone in backlog.milestones))
    linked.update(*(feature.stories for feature in backlog.features))
    batches: dict[Hashable, list[Story]] = defaultdict(list)
    for story in backlog.stories:
        likeness = (story.points, story.weight, story.not_before, story.team, *story.uses.items())
        batches[story.id if story.id in linked else likeness].append(story)
    return list(batches.values())


def add_options(program: Program, problem: Problem) -> dict[str, int]:
    """Add Eq. 5, as an equality. Returns, by story, the column that says its option is chosen."""
    chosen: dict[str, int] = {}
    for group in problem.backlog.alternatives:
        columns = [program.add_column(not problem.pins.keys().isdisjoint(each)) for each in group]
        program.add_row([(column, 1) for column in columns], 1, 1)
        for column, option in zip(columns, group, strict=True):
            chosen |= dict.fromkeys(option, column)
    return chosen


def waivers(problem: Problem, needed: Iterable[str], chosen: Mapping[str, int], one: int) -> Terms:
    """Count those of the prerequisites that are waived. `one` is a column that is always 1."""
    waivable = filter(problem.waivable.__contains__, needed)
    return [term for key in waivable for term in ((one, 1), (chosen[key], -1))]


class Formulation:
    """The program, its minimised objectives, and the way between columns and plans.

    `by` gives days by which stories of milestones must be done.
    """

    def __init__(
        self, problem: Problem, *, affinity: bool = True, by: Mapping[str, date] | None = None
    ) -> None:
        self.backlog = backlog = problem.backlog
        self._problem, self._calendars, self._stories = problem, problem.calendars, problem.stories
        self.program = Program()
        self.grids = objective_grids(backlog)
        self._lateness_grid = lateness_grid(backlog)
        self._size_grid = Grid.of(story.points for story in backlog.stories)
        self._all_sizes = sum(self._size_grid.count(story.points) for story in backlog.stories)
        self._batches = interchangeable(problem, affinity=affinity)
        self._one = self.program.add_column(1, 1)
        self._opened = {sprint.id: self.program.add_column() for sprint in backlog.sprints}  # M
        self._placed: dict[str, dict[int, int]] = {}  # X, by a batch's first story and position
        self._totals: dict[str, dict[int, int]] = {}
        self._together: list[tuple[int, int, int]] = []  # Y, with the two X that it needs
        self._reached: list[tuple[dict[tuple[str, int], float], dict[float, int]]] = []
        self._chosen = add_options(self.program, problem)
        self._place_stories(Windows(problem, by) if by else problem.windows)
        for sprint in backlog.sprints:
            self._hold_capacity(sprint)
            self._hold_limits(sprint)
        self._order_stories()
        self.objectives: tuple[Terms, Terms, Terms] = (
            self._unused_capacity(),
            self._priority_cost() + [t for f in backlog.features for t in self._feature_cost(f)],
            self._lost_affinity() if affinity else [],
        )
        self.days_late = [term for m in backlog.milestones for term in self._days_late(m)]

    def _is_chosen(self, key: str) -> int:
        return self._chosen.get(key, self._one)

    def _place_stories(self, windows: Windows) -> None:
        """Add Eq. 4, 6 and 13."""
        for batch in self._batches:
            story, size = batch[0], len(batch)
            columns = self._placed[story.id] = {
                j: self.program.add_column(0, size)
                for j in windows[story.id]
                if self._calendars.at(story.team, j).can_hold(story)
            }
            placements: Terms = [(column, 1) for column in columns.values()]
            self.program.add_row([*placements, (self._is_chosen(story.id), -size)], 0, 0)

    def candidates(self, sprint: Sprint) -> list[tuple[int, list[Story]]]:
        """List each batch that may go in the sprint, after the column that counts how many do."""
        position = self._calendars.position[sprint.id]
        return [
            (self._placed[batch[0].id][position], batch)
            for batch in self._batches
            if batch[0].team == sprint.team and position in self._placed[batch[0].id]
        ]

    def _hold_capacity(self, sprint: Sprint) -> None:
        """Add Eq. 7 and 8. Eq. 8 implies Eq. 7 for all but the stories that take no room."""
        grid, opened, load = self._size_grid, self._opened[sprint.id], []
        for column, batch in self.candidates(sprint):
            size = grid.count(batch[0].points)
            load.append((column, size))
            if size < 1:
                self.program.add_row([(column, 1), (opened, -len(batch))], upper=0)
        room = min(grid.at_most(sprint.capacity + TOLERANCE), self._all_sizes)
        self.program.add_row([*load, (opened, -room)], upper=0)
        position = self._calendars.position[sprint.id]
        if position > 1 and not self.backlog.rules.skip_sprints:
            before = self._calendars.at(sprint.team, position - 1)
            self.program.add_row([(opened, 1), (self._opened[before.id], -1)], upper=0)

    def _hold_limits(self, sprint: Sprint) -> None:
        for name, most in sprint.limits.items():
            uses = [(column, own[0].uses.get(name, 0)) for column, own in self.candidates(sprint)]
            grid = Grid.of(amount for _, amount in uses)
            load = [(column, grid.count(amount)) for column, amount in uses]
            self.program.add_row(load, upper=grid.at_most(most + TOLERANCE))

    def _order_stories(self) -> None:
        """Add Eq. 9 and 10, tightened: for each prerequisite apart, over all sprints so far."""
        calendars, stories = self._calendars, self._stories
        for story in self.backlog.stories:
            for needed in story.requirements:
                waived = waivers(self._problem, needed, self._chosen, self._one)
                for j in self._placed[story.id]:
                    last = {k: calendars.last_before(story, j, stories[k].team) for k in needed}
                    met = [term for key in needed for term in self._done_by(key, last[key])]
                    due = times(-1, self._done_by(story.id, j))
                    self.program.add_row([*met, *waived, *due], lower=0)

    def _done_by(self, key: str, position: int) -> Terms:
        placed = self._placed[key]
        sprint_count = len(self._calendars.teams[self._stories[key].team])
        if sprint_count <= _MOST_SPRINTS_WRITTEN_OUT:
            return [(column, 1) for j, column in placed.items() if j <= position]
        if key not in self._totals:
            self._totals[key] = {}
            so_far: Terms = []
            for j in range(min(placed, default=1), sprint_count + 1):
                if j in placed:
                    total = self.program.add_column()
                    self.program.add_row([*so_far, (placed[j], 1), (total, -1)], 0, 0)
                    so_far = [(total, 1)]
                if so_far:
                    self._totals[key][j] = so_far[0][0]
        return [(self._totals[key][position], 1)] if position in self._totals[key] else []

    def _unused_capacity(self) -> Terms:
        """Express Eq. 1."""
        count = self.grids[0].count
        return [
            *((self._opened[sprint.id], count(sprint.capacity)) for sprint in self.backlog.sprints),
            *((self._is_chosen(story.id), -count(story.points)) for story in self.backlog.stories),
        ]

    def _priority_cost(self) -> Terms:
        """Express Eq. 2."""
        return [
            (column, j * self.grids[1].count(story.weight))
            for story, *_ in self._batches
            for j, column in self._placed[story.id].items()
        ]

    def _lost_affinity(self) -> Terms:
        """Express Eq. 3, 11, 12 and 14, negated. A column a pair is tighter than one a story."""
        terms = []
        for (one, other), degree in self._problem.affine_pairs.items():
            for j in sorted(self._placed[one].keys() & self._placed[other].keys()):
                both = self.program.add_column()
                needed = self._placed[one][j], self._placed[other][j]
                for column in needed:
                    self.program.add_row([(both, 1), (column, -1)], upper=0)
                self._together.append((both, *needed))
                terms.append((both, -self.grids[2].count(degree)))
        return terms

    def _days_late(self, milestone: Milestone) -> Terms:
        weight = self._lateness_grid.count(milestone.weight)
        steps = self._steps(milestone.stories, lambda sprint: milestone.days_past(sprint.end))
        return times(weight, steps)

    def _feature_cost(self, feature: Feature) -> Terms:
        steps = self._steps(feature.stories, lambda sprint: self._calendars.finish[sprint.id])
        return [(column, self.grids[1].count(feature.value * rise)) for column, rise in steps]

    def _steps(self, keys: Sequence[str], level: Callable[[Sprint], float]) -> Terms:
        """Express the highest `level` of the stories' sprints. It never falls within a team.

        There is a column for each level that might be reached, with the rise since the last.
        """
        levels = {
            (key, j): height
            for key in keys
            for j in self._placed[key]
            if (height := level(self._calendars.at(self._stories[key].team, j)))
        }
        reached = {height: self.program.add_column() for height in sorted(set(levels.values()))}
        for (key, j), height in levels.items():
            waiting = [(self._is_chosen(key), 1.0), *times(-1, self._done_by(key, j - 1))]
            self.program.add_row([*waiting, (reached[height], -1)], upper=0)
        for sooner, later in pairwise(reached.values()):
            self.program.add_row([(later, 1), (sooner, -1)], upper=0)
        self._reached.append((levels, reached))
        return [(reached[height], height - below) for below, height in pairwise([0, *reached])]

    def assignment(self, values: Floats) -> dict[str, str | None]:
        """Read the plan in a solution. Of like stories, those higher in the backlog go first."""
        counts = np.rint(values).astype(int).tolist()
        plan: dict[str, str | None] = {story.id: None for story in self.backlog.stories}
        for batch in self._batches:
            slots = [
                self._calendars.at(batch[0].team, j).id
                for j, column in self._placed[batch[0].id].items()
                for _ in range(counts[column])
            ]
            plan.update(zip((story.id for story in batch), slots, strict=False))
        return plan

    def values(self, assignment: Assignment) -> Floats:
        """Make the solution that stands for a sound plan."""
        at = {key: self._calendars.position.get(assignment.get(key), 0) for key in self._stories}
        values = np.zeros(len(self.program.lower))
        values[self._one] = 1
        for batch in self._batches:
            for story in filter(lambda story: at[story.id], batch):
                values[self._is_chosen(story.id)] = 1
                values[self._placed[batch[0].id][at[story.id]]] += 1
        for sprint in opened_sprints(self._calendars, {assignment.get(key) for key in at}):
            values[self._opened[sprint.id]] = 1
        for levels, reached in self._reached:
            highest = max([0, *(height for (key, j), height in levels.items() if at[key] == j)])
            values[[column for height, column in reached.items() if height <= highest]] = 1
        for key, totals in self._totals.items():
            values[[column for j, column in totals.items() if 0 < at[key] <= j]] = 1
        for both, one, other in self._together:
            values[both] = values[one] * values[other]
        return values
