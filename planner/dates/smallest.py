"""The smallest remedy by integer programming: of the whole backlog, or of its urgent stories."""

from typing import NamedTuple

from planner.dates.date_trial import DateTrial, StartingPlan, unlimited
from planner.exact.formulation import Formulation, placement_count
from planner.exact.highs import bounded_search
from planner.exact.program import Grid, Terms
from planner.model.backlog import TOLERANCE, Assignment, Milestone
from planner.model.calendars import last_day

# In placement columns.
_LARGEST_WHOLE_PROGRAM = 300
_MOST_NODES = 50
# All stories staying where they are is worth this much of one unit, so it only breaks ties.
_STAYING = 0.4


class Smallest(NamedTuple):
    plan: Assignment | None
    """Its urgent stories keep the rules as remedied. The others may overload a sprint."""
    least: float
    """No remedy of this kind is smaller."""


class RemedyProgram:
    def __init__(self, start: StartingPlan) -> None:
        self._start, whole = start, start.problem
        self.size = placement_count(whole, affinity=False)
        self._is_whole = self.size <= _LARGEST_WHOLE_PROGRAM
        self._problem = whole if self._is_whole else start.plain.part(start.urgent.values())
        self._backlog = self._problem.backlog
        has_choices = whole.option_of or any(story.after_any for story in whole.backlog.stories)
        self._proves = self._is_whole or not has_choices
        if not self._is_whole:
            self.size = sum(len(start.windows[key]) for key in start.urgent)

    def take_out(self, milestone: Milestone, seconds: float) -> Smallest:
        others = {k: days for k, days in self._start.days_late.items() if k != milestone.id}
        model = Formulation(self._problem, affinity=False, by=self._problem.deadlines(others))
        members, grid = set(milestone.stories), Grid.of(s.points for s in self._backlog.stories)
        costs = [
            (column, grid.count(story.points))
            for sprint in self._backlog.sprints
            if last_day(sprint) > milestone.due
            for column, (story, *_) in model.candidates(sprint)
            if story.id in members
        ]
        return self._solve(model, costs, grid, seconds)

    def add_capacity(self, milestone: Milestone, seconds: float) -> Smallest:
        backlog = self._backlog
        by = self._problem.deadlines(self._start.days_late | {milestone.id: 0})
        model = Formulation(unlimited(self._problem), affinity=False, by=by)
        amounts = [amount for story in backlog.stories for amount in story.takes.values()]
        grid = Grid.of([*amounts, *(n for s in backlog.sprints for n in s.offers.values())])
        costs: Terms = []
        for sprint in backlog.sprints:
            candidates = model.candidates(sprint)
            for name, most in sprint.offers.items() if candidates else ():
                load = [(k, grid.count(batch[0].takes.get(name, 0))) for k, batch in candidates]
                added = model.program.add_column(0, round(sum(amounts) / grid.unit) + 1)
                model.program.add_row([*load, (added, -1)], upper=grid.at_most(most + TOLERANCE))
                costs.append((added, 1))
        return self._solve(model, costs, grid, seconds)

    def _solve(self, model: Formulation, costs: Terms, grid: Grid, seconds: float) -> Smallest:
        staying = [
            (column, -_STAYING / len(self._backlog.stories))
            for sprint in self._backlog.sprints
            for column, batch in model.candidates(sprint)
            if self._start.assignment[batch[0].id] == sprint.id
        ]
        answer = bounded_search(model.program, [*costs, *staying], _MOST_NODES, seconds, _STAYING)
        least = grid.amount(grid.at_least(answer.bound)) if self._proves and grid.exact else 0.0
        if not answer.solutions:
            return Smallest(None, least)
        plan = model.assignment(answer.solutions[-1])
        return Smallest(plan if self._is_whole else self._completed(plan), least)

    def _completed(self, urgent: Assignment) -> Assignment | None:
        """Seat the other stories, if the calendar has room for those that wait for the urgent."""
        position, last = self._start.calendars.position, self._start.plain.windows.last
        if any(position[sprint] > last[key] for key, sprint in urgent.items()):
            return None
        trial = DateTrial(self._start)
        trial.adopt(urgent)
        return trial.finish(lambda: False)
