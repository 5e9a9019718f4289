"""The search loop: a first population, then generations until a stopping rule says so."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from planner.search.archive import Archive, Entry
from planner.search.convergence import LONGEST_SECONDS, Convergence
from planner.search.drivers import Driver
from planner.search.encoding import Encoding
from planner.search.kernels.structures import Indices
from planner.search.packing.control import Packing
from planner.search.parameter_control import ParameterControl
from planner.search.worker_pool import Offspring, OutOfTimeError, Task, WorkerPool
from planner.solving import clock
from planner.solving.request import Outcome, Request
from planner.solving.stopping import Progress, Stop

_POPULATION = 50
# A large backlog gets fewer offspring a generation, so that it can stop close to its time limit.
_FEWEST_OFFSPRING, _MOST_OFFSPRING, _STORIES_A_GENERATION = 6, 22, 20_000
_MOST_GREEDY_STARTS, _STORIES_IN_GREEDY_STARTS = 6, 30_000
# The first generation runs whatever the time limit. With more stories or milestones it therefore
# only fills the sprints, and leaves the annealed starts to the second.
_MOST_STORIES_ANNEALED_AT_ONCE = 3000
_FEASIBILITY_ROUNDS = 30
_FEASIBILITY_SECONDS = 20.0
# Plans times stories in a result. Past it a result is slow to check, store and show.
_LARGEST_RESULT = 300_000


def evolve(request: Request) -> Outcome:
    search = _Search(request)
    interrupted = False
    with closing(search.workers), suppress(OutOfTimeError):
        try:
            search.run()
        except KeyboardInterrupt:
            if not search.archive.entries:
                raise
            interrupted = True
    interrupted = interrupted or request.stop.is_cancelled()
    report = request.summary(generations=search.control.generation, interrupted=interrupted)
    plans = search.archive.best(search.most_plans) if search.archive.entries else []
    assignments = [search.encoding.decode(plan) for plan in plans]
    return Outcome(assignments=assignments, report=report, sprints_bound=search.packing.bound)


class _Search:
    def __init__(self, request: Request) -> None:
        self._request, self._began = request, clock.now()
        self.encoding = Encoding(request.problem)
        self.workers = WorkerPool(self.encoding.data, request.threads)
        self.archive = Archive(request.move_price)
        self.most_plans = max(1, _LARGEST_RESULT // len(request.backlog.stories))
        crossover = request.tuning.crossover_probability
        self.control = ParameterControl(
            self.encoding.data,
            self.archive,
            np.random.default_rng([request.seed, 1]),
            request.prefer,
            0.9 if crossover is None else crossover,
            request.days_late_bound / self.encoding.timetable.typical_milestone_weight,
        )
        self.packing = Packing(request.problem.gated, request.seed, request.on_progress)
        self._packing_jobs: Iterator[None] = iter(())

    def run(self) -> None:
        request, control = self._request, self.control
        stories = len(request.backlog.stories)
        postponed = self._initialise()
        if not self.archive.entries:
            return
        offspring = min(max(_STORIES_A_GENERATION // stories, _FEWEST_OFFSPRING), _MOST_OFFSPRING)
        size = request.tuning.population or _POPULATION
        days_late = math.inf
        convergence = Convergence(self.archive, request.prefer, stories, request.has_margins)
        while True:
            control.generation += 1
            self._report()
            if self._is_over(convergence):
                return
            if postponed:
                self._make(postponed, self._seconds_left())
                postponed = []
                continue
            # These need no parents from the population, so they run while those are chosen. The
            # longest go first, so that the threads finish together.
            self._start_packing()
            tasks = control.for_features() + control.for_whole_programme() + control.for_dates()
            tasks += control.for_incumbents()
            self.workers.begin(tasks, self.archive.scores)
            if self.archive.days_late < days_late:
                # A less late plan beats the whole population, which starts again from the front.
                days_late = self.archive.days_late
                driver = Driver(
                    request.algorithm, size, offspring, request.seed, self.archive, self._breed
                )
            driver.advance()

    def _elapsed(self) -> float:
        return clock.now() - self._began

    def _report(self) -> None:
        seconds, generation = self._elapsed(), self.control.generation
        fraction = self._request.stop.fraction(seconds, generation)
        plans, sprints = len(self.archive.entries), self.packing.fewest
        self._request.on_progress(
            Progress(
                generation=generation,
                seconds=seconds,
                fraction=fraction,
                plans=plans,
                sprints=sprints,
            )
        )

    def _seconds_left(self) -> float:
        """Measure the time left to search, which leaves out what checking the plans will take."""
        stop = self._request.stop
        limit = stop.seconds or (math.inf if stop.generations else LONGEST_SECONDS)
        plans = min(len(self.archive.entries), self.most_plans) + 1
        return limit - self._elapsed() - plans * self._request.seconds_a_plan

    def _is_over(self, convergence: Convergence) -> bool:
        generation, seconds = self.control.generation, self._elapsed()
        used = self._request.stop.fraction(seconds, generation)
        if self._request.stop.is_cancelled() or self._seconds_left() <= 0:
            return True
        return convergence.is_reached(generation, seconds) if used is None else used >= 1

    def _make(
        self, tasks: Sequence[Task], seconds: float = math.inf
    ) -> tuple[list[Offspring], list[Entry]]:
        """Finish these tasks and any begun before. If time runs out none counts, so runs repeat."""
        due = self._elapsed() + seconds
        self.workers.begin(tasks, self.archive.scores)
        batch, offspring = self.workers.finish(due - self._elapsed())
        joined = self.archive.add(offspring)
        self.control.observe(batch, offspring)
        return offspring, joined

    def _initialise(self) -> list[Task]:
        """Make the first generation: the given plans as they are and mended, and greedy fills.

        Returns the tasks that are left to the second.
        """
        control, stories = self.control, len(self._request.backlog.stories)
        is_large = max(stories, len(self.encoding.data.milestones)) > _MOST_STORIES_ANNEALED_AT_ONCE
        starts = [self.encoding.encode(start) for start in self._request.starts or [{}]]
        scored, _ = self._make([control.scoring(start) for start in starts])
        hastened, _ = self._make([] if is_large else control.for_dates())
        least_late = [
            child.plans[0] for child in (*scored, *hastened) if self.archive.admits(child)
        ]
        base = (least_late or starts)[-1]
        (cheapest,), _ = self._make([control.choice_of_options(base)])
        count = min(max(_STORIES_IN_GREEDY_STARTS // stories, 1), _MOST_GREEDY_STARTS)
        tasks = [control.grouping(base), *control.greedy_starts([cheapest.plans[0], base], count)]
        for start, child in zip(starts[:2], scored, strict=False):
            if control.is_placed or (len(starts) > 1 and not child.is_sound):
                tasks += control.repairs(start)
        if is_large:
            self._make(control.plain_fills(starts[0], cheapest.plans[0]))
            if self.archive.entries:
                return [] if control.is_vast else tasks
        offspring, _ = self._make(tasks)
        if not self.archive.entries:
            self._find_feasible([child.plans[0] for child in offspring])
        return []

    def _find_feasible(self, attempts: list[Indices]) -> None:
        """Keep repairing a tight backlog's plans, and at last ask the exact solver for one."""
        for _ in range(_FEASIBILITY_ROUNDS):
            offspring, joined = self._make(
                [self.control.feasibility_search(solution) for solution in attempts]
            )
            if joined or self._request.stop.is_cancelled():
                return
            attempts = [child.plans[0] for child in offspring]
        from planner.exact.front import solve_exact

        seconds = self._request.stop.less(self._elapsed()).seconds or _FEASIBILITY_SECONDS
        stop = Stop(
            seconds=min(seconds, _FEASIBILITY_SECONDS), cancelled=self._request.stop.cancelled
        )
        outcome = solve_exact(replace(self._request, algorithm="exact", stop=stop, starts=()))
        self._make([self.control.scoring(self.encoding.encode(a)) for a in outcome.assignments])

    def _breed(self, pairs: Sequence[tuple[Entry, Entry]]) -> list[Entry]:
        control = self.control
        # Packing takes the time of those offspring that a small front has little use for.
        most = max(len(self.archive.entries), _FEWEST_OFFSPRING)
        bred = pairs[:most] if self.packing.is_running else pairs
        offspring, joined = self._make(control.offspring(bred), self._seconds_left())
        children = [
            Entry.of(child) if self.archive.admits(child) else parent
            for child, (parent, _) in zip(offspring[-len(bred) :], bred, strict=True)
        ]
        control.recent_children += children
        children += [parent for parent, _ in pairs[len(children) :]]
        return children + joined + self._take_in_packed()

    def _start_packing(self) -> None:
        if self._request.packs:
            plans = (self.encoding.decode(entry.plan) for entry in self.archive.incumbents.values())
            jobs = self.packing.jobs(self.control.generation, plans)
            self._packing_jobs = self.workers.start(jobs)

    def _take_in_packed(self) -> list[Entry]:
        list(self._packing_jobs)
        tasks = [self.control.scoring(self.encoding.encode(p)) for p in self.packing.collect()]
        return self.archive.add(self.workers.make(tasks, self.archive.scores))
