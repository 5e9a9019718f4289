"""The choice of features as an integer program: a knapsack under prerequisites.

Each team's calendar is divided into periods, and a column says that a story is done by the end of
one. With a single period the program is quick, but its choice may not fit sprint by sprint. With
one period a sprint it is exact. Either way it leaves out no plan, so its bound is proven.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from planner.exact.formulation import add_options
from planner.exact.highs import Highs
from planner.exact.program import Floats, Program, Terms
from planner.features.fitting import Fitting
from planner.model.backlog import CAPACITY, TOLERANCE, Assignment, Feature

# Where a search must be repeatable, this ends it in place of the clock.
_MOST_NODES = 300


class Choice(NamedTuple):
    features: frozenset[str]
    bound: float
    """No choice is worth more. It is minus infinity if there is provably none."""
    positions: dict[str, int] | None
    """The end of each story's period, for those that have one. None if nothing was found."""


class FeatureProgram:
    def __init__(
        self, fitting: Fitting, periods: Mapping[str, Sequence[int]], *, is_timed: bool
    ) -> None:
        """By team, `periods` has the last position of each period."""
        problem, windows, features = fitting.problem, fitting.windows, fitting.features.values()
        self._problem, self._windows = problem, windows
        self._ends, self._periods = fitting.ends, periods
        self._program = program = Program()
        self._never, self._always = program.add_column(0, 0), program.add_column(1, 1)
        self._chosen = {feature.id: program.add_column() for feature in features}
        self._planned = dict.fromkeys(problem.stories, self._always) | add_options(program, problem)
        self._done = {
            (key, end): program.add_column()
            for key, story in problem.stories.items()
            for end in periods[story.team]
            if end >= windows.first[key]
        }
        self._add_stories()
        for feature in features:
            self._add_feature(feature)
        self._room_rows = [self._add_room(team) for team in periods if periods[team]]
        nodes = {} if is_timed else {"mip_max_nodes": _MOST_NODES}
        self._solver = Highs(program, integer=True, mip_rel_gap=0.0, **nodes)
        self._costs = program.dense([(self._chosen[f.id], -f.value) for f in features])
        self._solver.set_costs(self._costs)

    def _by(self, key: str, position: int) -> int:
        """Find the column that is 1 if the story is done by the period that has this position."""
        if position < self._windows.first[key]:
            return self._never
        periods = self._periods[self._problem.stories[key].team]
        return self._done[key, periods[bisect_left(periods, position)]]

    def _implies(self, column: int, terms: Terms) -> None:
        self._program.add_row([(column, -1), *terms], lower=0)

    def _unplanned(self, key: str) -> Terms:
        is_optional = key in self._problem.option_of
        return [(self._always, 1), (self._planned[key], -1)] if is_optional else []

    def _add_stories(self) -> None:
        problem = self._problem
        for key, story in problem.stories.items():
            columns = [self._by(key, end) for end in self._periods[story.team]]
            optional = [self._planned[key]] if key in problem.option_of else []
            for earlier, later in pairwise([*columns, *optional]):
                self._implies(earlier, [(later, 1)])
            for end, column in zip(self._periods[story.team], columns, strict=True):
                if end >= self._windows.last[key]:
                    self._implies(self._planned[key], [(column, 1)])
                for keys in story.requirements:
                    self._implies(column, [term for k in keys for term in self._met(k, key, end)])

    def _met(self, first: str, then: str, end: int) -> Terms:
        problem, stories = self._problem, self._problem.stories
        last = problem.calendars.last_before(stories[then], end, stories[first].team)
        return [(self._by(first, last), 1), *(self._unplanned(first) if problem.waivable else ())]

    def _add_feature(self, feature: Feature) -> None:
        chosen, problem = self._chosen[feature.id], self._problem
        for key in feature.stories:
            done = self._by(key, self._ends[problem.stories[key].team])
            self._implies(chosen, [(done, 1), *self._unplanned(key)])
        if all(key in problem.option_of for key in feature.stories):
            self._implies(chosen, [(self._planned[key], 1) for key in feature.stories])

    def _add_room(self, team: str) -> tuple[int, float, float]:
        """Add its capacities and limits. Gives the last period's row, fixed load and capacity."""
        stories, sprints = self._problem.by_team[team], self._problem.calendars.teams[team]
        last, rows = self._windows.last, {}
        for before, end in pairwise([0, *self._periods[team]]):
            for name in sprints[before].offers:
                most = math.fsum(each.offers.get(name, math.inf) for each in sprints[before:end])
                terms = [
                    (self._by(story.id, position), sign * size)
                    for story in stories
                    if (size := story.takes.get(name))
                    for position, sign in ((end, 1), (before, -1))
                ]
                rows[name] = self._program.add_row(terms, upper=most + TOLERANCE), most
        certain = [story for story in stories if story.id not in self._problem.option_of]
        offered = [0.0, *accumulate(sprint.capacity for sprint in sprints)]
        # Room must be left for work that is due later.
        for due in {last[story.id] for story in certain} - {*range(end + 1), len(sprints)}:
            needed = math.fsum(story.points for story in certain if last[story.id] <= due)
            others = [(self._by(s.id, end), s.points) for s in stories if last[s.id] > due]
            self._program.add_row(others, upper=offered[due] - needed + TOLERANCE)
        fixed = math.fsum(story.points for story in certain if last[story.id] <= end)
        return rows[CAPACITY][0], fixed, rows[CAPACITY][1]

    def limit(self, share: float, among: Collection[str], wanted: Collection[str] = ()) -> None:
        """Allow only some features, and a share of each team's free room. Some are `wanted`."""
        for row, fixed, capacity in self._room_rows:
            self._solver.limit_row(row, fixed + share * (capacity - fixed) + TOLERANCE)
        lower, upper = np.array(self._program.lower, float), np.array(self._program.upper, float)
        for key, column in self._chosen.items():
            lower[column], upper[column] = key in wanted, key in among
        self._solver.limit_columns(lower, upper)

    def fractions(self, seconds: float) -> dict[str, float]:
        """Say how much of each feature is taken, if parts of features and stories may be."""
        relaxed = Highs(self._program, integer=False)
        relaxed.set_costs(self._costs)
        answer = relaxed.minimise_within(seconds)
        return {k: float(own[c]) for own in answer.solutions[-1:] for k, c in self._chosen.items()}

    def start_from(self, plan: Assignment, features: Collection[str]) -> Floats:
        """Express a sound plan that finishes these features in time as a solution."""
        position = self._problem.calendars.position
        ones = {self._always, *map(self._chosen.__getitem__, features)}
        ones |= {column for key, column in self._planned.items() if plan.get(key)}
        at = {key: position.get(plan.get(key), math.inf) for key in self._planned}
        ones |= {column for (key, end), column in self._done.items() if at[key] <= end}
        return self._program.dense([(column, 1) for column in ones])

    def best(
        self, seconds: float, should_stop: Callable[[], bool], start: Floats | None = None
    ) -> Choice:
        """Solve it. Raises `KeyboardInterrupt` after Ctrl-C."""
        answer = self._solver.minimise_within(seconds, start, should_stop)
        if not answer.solutions or answer.bound == math.inf:
            return Choice(features=frozenset(), bound=-answer.bound, positions=None)
        is_set = answer.solutions[-1] > 0.5
        return Choice(
            features=frozenset(key for key, column in self._chosen.items() if is_set[column]),
            bound=-answer.bound,
            positions={key: end for (key, end), c in reversed(self._done.items()) if is_set[c]},
        )
