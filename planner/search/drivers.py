"""pymoo's algorithms, which select parents and survivors while our operators make the plans."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection

from planner.search.archive import Archive, Entry
from planner.search.kernels.scores import MOVES

# Takes pairs of parents. Returns a child for each, then any further plans worth considering.
Breed = Callable[[Sequence[tuple[Entry, Entry]]], list[Entry]]


def _population(entries: Sequence[Entry]) -> Any:
    population = Population.empty(len(entries))
    for individual, entry in zip(population, entries, strict=True):
        individual.X = entry.plan
        individual.entry = entry
    return population


class _Mating:
    """Stands in for pymoo's mating, to hand all pairs to the kernels at once."""

    crossover = SimpleNamespace(n_parents=2)

    def __init__(self, selection: Any, breed: Breed) -> None:
        self._selection, self._breed = selection, breed

    def do(self, problem: Any, pop: Any, count: int, parents: Any = None, **context: Any) -> Any:
        one_each = parents is not None
        if not one_each:
            parents = self._selection(problem, pop, count, n_parents=2, **context)
        offspring = self._breed([(one.entry, two.entry) for one, two in parents])
        return _population(offspring[: len(parents)] if one_each else offspring)


@contextmanager
def _scipy_deferred() -> Iterator[None]:
    """NSGA-II never calls SciPy's distances, whose import takes as long as a small search."""
    name = "scipy.spatial.distance"
    # Only a command minds the wait. In a service, another thread might be handed the stand-in.
    if name in sys.modules or threading.current_thread() is not threading.main_thread():
        yield
        return

    def call(function: str, *given: Any, **named: Any) -> Any:
        return getattr(import_module(name), function)(*given, **named)

    stand_in = ModuleType(name)
    vars(stand_in).update({name: partial(call, name) for name in ("cdist", "pdist", "squareform")})
    sys.modules[name] = stand_in
    try:
        yield
    finally:
        del sys.modules[name]


@cache
def parts_of(name: str) -> tuple[Any, ...]:
    """Import one algorithm: its class, and the two operators that it is built with."""
    if name == "nsga2":
        with _scipy_deferred():
            from pymoo.algorithms.moo import nsga2

        return nsga2.NSGA2, nsga2.binary_tournament, nsga2.RankAndCrowding
    if name == "spea2":
        from pymoo.algorithms.moo import spea2

        return spea2.SPEA2, spea2.spea_binary_tournament, spea2.SPEA2Survival
    if name == "sms-emoa":
        from pymoo.algorithms.moo import sms

        return sms.SMSEMOA, sms.cv_and_dom_tournament, sms.LeastHypervolumeContributionSurvival
    from pymoo.algorithms.moo.moead import ParallelMOEAD
    from pymoo.decomposition.tchebicheff import Tchebicheff
    from pymoo.util.reference_direction import UniformReferenceDirectionFactory

    return ParallelMOEAD, Tchebicheff, UniformReferenceDirectionFactory


def _algorithm(name: str, size: int, offspring: int, breed: Breed) -> Any:
    """Build pymoo's algorithm from new parts, as its default ones remember past runs."""
    if name == "moead":
        kind, decomposition, lattice = parts_of(name)
        # The lattice with p partitions has (p + 1)(p + 2) / 2 directions.
        directions = lattice(3, n_partitions=max(2, round((2 * size) ** 0.5 - 1.5))).do()
        return kind(
            directions,
            decomposition=decomposition(),
            n_offsprings=min(offspring, len(directions)),
            mating=_Mating(None, breed),
        )
    # SPEA2's own normalisation divides by zero on a constant objective; `Driver` scales instead.
    kind, tournament, survival = parts_of(name)
    mating = _Mating(TournamentSelection(func_comp=tournament), breed)
    return kind(pop_size=size, n_offsprings=offspring, mating=mating, survival=survival())


class Driver:
    """One algorithm, advanced a generation at a time."""

    def __init__(
        self, name: str, size: int, offspring: int, seed: int, archive: Archive, breed: Breed
    ) -> None:
        self._archive, self._decomposes = archive, name == "moead"
        self._algorithm = _algorithm(name, size, offspring, breed)
        self._algorithm.setup(Problem(n_obj=MOVES), seed=seed, termination=NoTermination())
        initial = archive.entries
        if self._decomposes:
            initial = [initial[i % len(initial)] for i in range(self._algorithm.pop_size)]
        population = _population(initial)
        self._rescale(population)
        self._algorithm.start_time = 0.0
        self._algorithm.tell(infills=population)
        self._offspring: Any = None

    def advance(self) -> None:
        """Survivors are chosen only now, so that other jobs can have the cores meanwhile."""
        if self._offspring is not None:
            self._choose_survivors(self._offspring)
        self._offspring = self._algorithm.ask()

    def _choose_survivors(self, offspring: Any) -> None:
        algorithm = self._algorithm
        if self._decomposes:
            algorithm.ideal = np.zeros(MOVES)
        else:
            offspring = self._unseen(offspring)
        self._rescale(Population.merge(algorithm.pop, offspring))
        algorithm.tell(infills=offspring)

    def _unseen(self, offspring: Any) -> Any:
        """Drop offspring with a known plan's scores, as copies would crowd the population."""

        def key(individual: Any) -> tuple[float, ...]:
            return tuple(individual.entry.scores[:MOVES].tolist())

        seen = set(map(key, self._algorithm.pop))
        new = {key(child): child for child in offspring if key(child) not in seen}
        return Population.create(*new.values())

    def _rescale(self, population: Any) -> None:
        scores = np.array([individual.entry.scores for individual in population])
        for individual, scaled in zip(population, self._archive.normalised(scores), strict=True):
            individual.F = scaled
