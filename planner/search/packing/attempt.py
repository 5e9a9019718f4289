"""Packing one team's stories into fewer sprints than a given plan has, from both ends at once.

The first plan of so few sprints pays no heed to priorities, and is too tight for annealing to
mend. So it is then packed again, as closely as can be in the order of a plan that does heed them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.model.backlog import Assignment
from planner.search.packing.beam_search import BeamSearch, load
from planner.search.packing.measures import Wholes
from planner.search.packing.problem import PackingProblem
from planner.solving.stopping import OnProgress

Job = Callable[[], None]
_ENDS = (False, True)


class Attempt:
    """The jobs of one generation share nothing that changes, so any threads may run them."""

    def __init__(
        self,
        problem: PackingProblem,
        plan: Assignment,
        random: np.random.Generator,
        on_progress: OnProgress = lambda progress: None,
    ) -> None:
        self._problem, self._plan = problem, plan
        self._random, self._on_progress = random, on_progress
        self.count = self._packed = len(problem.rooms)
        """The fewest sprints of a known plan."""
        self.bound = problem.bound
        """No packing of this problem has fewer."""
        self._searches: list[BeamSearch] = []
        self._guided: list[BeamSearch] = []
        self._found: dict[bool, Wholes] = {}

    @property
    def is_finished(self) -> bool:
        return self.count <= self.bound

    @property
    def work(self) -> int:
        return sum(search.work for search in self._searches)

    def jobs(self, work: int) -> list[Job]:
        """Make the jobs that search for fewer sprints."""
        self._searches, self._guided = self._searches or self._new_searches(None), []
        return [partial(self._seek_fewer, search, work) for search in self._searches]

    def guided_jobs(self, work: int, guide: Assignment) -> list[Job]:
        """Make the jobs that seek a lower priority cost in as many sprints as were packed."""
        self._guided = self._guided or self._new_searches(self._problem.positions(guide))
        return [partial(self._seek_cheaper, search, work) for search in self._guided]

    def _new_searches(self, guide: Wholes | None) -> list[BeamSearch]:
        load(self._on_progress)
        return [BeamSearch(self._problem, self._random, backward=end, guide=guide) for end in _ENDS]

    def _seek_fewer(self, search: BeamSearch, work: int) -> None:
        count, until = self.count, search.work + work
        while count > self.bound and (positions := search.advance(count - 1, until)) is not None:
            self._found[search.is_backward] = positions
            count = min(int(positions.max()), count - 1)

    def _seek_cheaper(self, search: BeamSearch, work: int) -> None:
        until, lowest = search.work + work, np.inf
        while (positions := search.advance(self._packed, until)) is not None:
            if (cost := (positions * self._problem.weights).sum()) < lowest:
                self._found[search.is_backward], lowest = positions, cost

    def collect(self) -> list[Assignment]:
        """Gather the whole plans that the finished jobs found."""
        found = [self._found.pop(end) for end in _ENDS if end in self._found]
        self._packed = min([self._packed, *(int(plan.max()) for plan in found)])
        self.count = min(self.count, self._packed)
        refuted = (search.aim + 1 for search in self._searches if search.is_impossible)
        self.bound = max([self.bound, *refuted])
        if self.is_finished:
            self._searches = []
        return [{**self._plan, **self._problem.assignment(positions)} for positions in found]
