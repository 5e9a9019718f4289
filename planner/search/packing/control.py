"""Deciding when to pack, which team and how hard, by the generation and never by the clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from planner.model.backlog import TOLERANCE, Assignment
from planner.model.problem import Problem
from planner.search.packing.bounds import quick_bounds, sprints_used
from planner.search.packing.problem import PackingProblem
from planner.search.packing.terms import certain_terms, terms_around
from planner.solving.clock import loading
from planner.solving.stopping import OnProgress

if TYPE_CHECKING:
    from planner.search.packing.attempt import Attempt

# By then annealing has reached the bound of most backlogs, or the dates of most programmes.
_FIRST_GENERATION, _FIRST_FOR_A_PROGRAMME = 2, 16
# Of a team. Past it, setting a problem up would take longer than a generation.
_MOST_STORIES = _MOST_SPRINTS = 5_000
# Past it, setting up is all the packing that one generation has time for.
_LARGE_TEAM = 2_000
# A unit of work takes about two nanoseconds. This much goes to each end in a generation.
_WORK_A_STORY, _LEAST_WORK, _MOST_WORK = 200_000, 4_000_000, 70_000_000
_SET_UP_A_STORY = 60_000
# Generations of full effort after a gain. Few, if the problem is only one reading of the backlog.
_PATIENCE, _PATIENCE_WITH_CHOICES = 20, 2
# A packed plan is packed again by priority for so many generations, once gains have paused.
_GUIDED_GENERATIONS, _PAUSE = 4, 8


class Packing:
    """The packing of a gated problem, across the generations of one search."""

    def __init__(self, problem: Problem, seed: int, on_progress: OnProgress) -> None:
        self._problem, self._on_progress = problem, on_progress
        self._backlog = backlog = problem.backlog
        self._calendars, self._random = problem.calendars, np.random.default_rng([seed, 2])
        self._sizes = Counter(story.team for story in backlog.stories)
        is_programme = len(self._sizes) > 1 or bool(backlog.milestones)
        self._first = _FIRST_FOR_A_PROGRAMME if is_programme else _FIRST_GENERATION
        self._work = min(max(_WORK_A_STORY * max(self._sizes.values()), _LEAST_WORK), _MOST_WORK)
        self._attempt: Attempt | None = None
        self._team, self._is_exact, self.is_running = "", False, False
        self._guided_left, self._is_guided = 0, False
        self._turns: Counter[str] = Counter()
        self.fewest: int | None = None
        """Sprints of the best plan seen."""
        # In generations of full effort.
        self._credit = self._since_gain = 0.0

    @cached_property
    def _bounds(self) -> dict[str, int]:
        return quick_bounds(self._problem)

    @property
    def bound(self) -> int:
        """No plan opens fewer sprints."""
        return sum(self._bounds.values())

    def jobs(self, generation: int, plans: Iterable[Assignment]) -> list[Callable[[], None]]:
        """Make this generation's jobs.

        `plans` are the best sound ones, the balanced choice first. They are read only if need be.
        """
        if generation < self._first:
            return []
        if not self._guided_left and (self.fewest == self.bound or not self._is_due()):
            return []
        counted = [(sprints_used(self._calendars, plan), plan) for plan in plans]
        used, plan = min(counted, key=lambda pair: pair[0].total())
        if self.fewest is None or used.total() < self.fewest:
            self.fewest, self._since_gain = used.total(), 0.0
        if self._attempt and not self._backlog.rules.skip_sprints:
            self._attempt.count = min(self._attempt.count, used[self._team])
        jobs = self._guided_jobs(*counted[0])
        self._is_guided = bool(jobs)
        jobs = jobs or self._packing_jobs(used, plan)
        self.is_running = bool(jobs)
        return jobs

    def _guided_jobs(self, used: Counter[str], guide: Assignment) -> list[Callable[[], None]]:
        attempt = self._attempt
        if not (attempt and self._guided_left):
            return []
        if not attempt.is_finished and self._since_gain < _PAUSE and self._is_worth_going_on():
            return []
        if used[self._team] <= attempt.count:  # Priorities lose nothing by so few sprints.
            self._guided_left = 0
            return []
        self._guided_left -= 1
        self._charge(0.0 if self._is_alone() else 1.0)
        return attempt.guided_jobs(self._work, guide)

    def _packing_jobs(self, used: Counter[str], plan: Assignment) -> list[Callable[[], None]]:
        if not self._is_worth_going_on():
            self._begin(used, plan)
            if self._sizes[self._team] > _LARGE_TEAM:
                return []
        if not self._attempt or self._attempt.is_finished:
            return []
        self._charge(1.0)
        return self._attempt.jobs(self._work)

    def collect(self) -> list[Assignment]:
        """Gather the finished jobs' sound plans, which have fewer sprints and delay no date."""
        if not (self._attempt and self.is_running):
            return []
        plans, self.is_running = self._attempt.collect(), False
        if plans and not self._is_guided:
            self._guided_left = _GUIDED_GENERATIONS
        if self._is_exact:
            self._bounds[self._team] = max(self._bounds[self._team], self._attempt.bound)
        return plans

    def _is_due(self) -> bool:
        """Say whether to pack: in every generation after a gain, and then ever more rarely."""
        patience = _PATIENCE if self._is_alone() else _PATIENCE_WITH_CHOICES
        self._credit = min(self._credit + (patience / max(self._since_gain, patience)) ** 3, 1.0)
        return self._credit >= 1

    def _is_alone(self) -> bool:
        """Say whether the problem in hand is the whole backlog."""
        return self._is_exact and len(self._sizes) == 1

    def _charge(self, generations: float) -> None:
        self._credit -= generations
        self._since_gain += generations

    def _is_worth_going_on(self) -> bool:
        """Other choices and other teams get their turn, and each turn is longer than the last."""
        if not self._attempt or self._attempt.is_finished:
            return self._is_alone()
        return self._is_alone() or self._attempt.work < 4 * self._work * self._turns[self._team]

    def _begin(self, used: Counter[str], plan: Assignment) -> None:
        teams = [
            team
            for team in used
            if self._bounds[team] < used[team] and self._may_shorten(team, plan)
        ]
        self._attempt = None
        if not teams:
            self._charge(1.0)
            return
        # Most backlogs never get here, and so are spared the import of the kernels.
        with loading():
            from planner.search.packing.attempt import Attempt

        self._team = team = min(teams, key=self._turns.__getitem__)
        terms = terms_around(self._problem, team, plan, self._random)
        certain = certain_terms(self._problem, team, len(terms.sprints))
        self._attempt = Attempt(PackingProblem(terms), plan, self._random, self._on_progress)
        self._is_exact = terms.matches(certain)
        if self._is_exact:
            self._bounds[team] = max(self._bounds[team], self._attempt.bound)
        elif certain.places and not self._turns[team]:
            self._bounds[team] = max(self._bounds[team], PackingProblem(certain).bound)
        self._turns[team] += 1
        if not self._is_alone():
            self._charge(_SET_UP_A_STORY * self._sizes[team] / self._work)

    def _may_shorten(self, team: str, plan: Assignment) -> bool:
        """Say whether the team is small enough, and its planned points would fit a sprint fewer."""
        if self._sizes[team] > _MOST_STORIES:
            return False
        sprints, held = self._calendars.teams[team], set(plan.values())
        last = max(index for index, sprint in enumerate(sprints) if sprint.id in held)
        planned = (story.points for story in self._problem.by_team[team] if plan[story.id])
        offered = sum(sprint.capacity + TOLERANCE for sprint in sprints[:last])
        return last < _MOST_SPRINTS and sum(planned) <= offered
