"""The NSGA-II and SPEA2 of Ozcelikkan et al. (2022), kept as baselines.

A plan is a string of sprint positions, 0 for a story left out. Strings start at random and vary by
simulated binary crossover and polynomial mutation. Of two strings, the one that breaks the rules
less wins. The defaults are the paper's Table 8.
"""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2, binary_tournament
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival, spea_binary_tournament
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from planner.errors import PlannerError
from planner.model.backlog import TOLERANCE, Assignment, Backlog
from planner.model.evaluation import violations
from planner.model.scale import Scale
from planner.solving.request import Outcome, Request

POPULATION = 200
EVALUATIONS = 25_000
CROSSOVER_PROBABILITY = 0.9
_DISTRIBUTION_INDEX = 20
# pymoo would try 100 times a generation for strings that a small backlog does not have.
_MATING_ROUNDS = 5

_Ints = NDArray[np.intp]
_Floats = NDArray[np.float64]


def _refuse_programmes(request: Request) -> None:
    backlog = request.backlog
    beyond = {
        "several teams": len(backlog.team_names()) > 1,
        "limits": any(sprint.limits for sprint in backlog.sprints),
        "milestones": bool(backlog.milestones),
        "features": bool(backlog.features),
        "orderings": bool(request.problem.gates),
    }
    if used := [name for name, is_used in beyond.items() if is_used]:
        raise PlannerError(
            f"{request.algorithm} is the paper's algorithm, which knows nothing of"
            f" {' or '.join(used)}. Use nsga2, the default, or exact."
        )


def solve_paper(request: Request) -> Outcome:
    """Find every sound, non-dominated plan met on the way. `request.starts` is not used."""
    _refuse_programmes(request)
    began = time.monotonic()
    problem = StringProblem(request.backlog)
    population = request.tuning.population or POPULATION
    if request.stop.seconds is None and request.stop.generations is None:
        generations = max(1, EVALUATIONS // population)
        request = replace(request, stop=replace(request.stop, generations=generations))
    stop = request.stop
    generation, interrupted = 0, False
    try:
        for generation in _generations(problem, request, population):
            seconds = time.monotonic() - began
            request.report(generation, seconds, len(problem.archive[0]))
            interrupted = stop.is_cancelled()
            if interrupted or stop.fraction(seconds, generation) == 1:
                break
    except KeyboardInterrupt:
        interrupted = True
    report = request.summary(generations=generation, interrupted=interrupted)
    return Outcome(assignments=problem.sound_plans(), report=report)


def _generations(problem: StringProblem, request: Request, population: int) -> Iterable[int]:
    """Run the algorithm, and yield after each generation, until no new string can be bred."""
    if not request.backlog.stories or not request.backlog.sprints:
        return
    algorithm = _algorithm(request, population)
    algorithm.setup(problem, seed=request.seed % 2**64, termination=NoTermination())
    generation = 0
    while (offspring := algorithm.ask()) is not None:
        algorithm.evaluator.eval(problem, offspring)
        algorithm.tell(offspring)
        generation += 1
        yield generation


def _algorithm(request: Request, population: int) -> Any:
    """Every operator is made afresh, because pymoo shares its default ones between runs."""
    chance = request.tuning.crossover_probability
    settings = {
        "pop_size": population,
        "sampling": FloatRandomSampling(),
        "crossover": SBX(
            prob=CROSSOVER_PROBABILITY if chance is None else chance,
            eta=_DISTRIBUTION_INDEX,
            vtype=float,
        ),
        "mutation": PM(
            prob=1.0,
            prob_var=1 / len(request.backlog.stories),
            eta=_DISTRIBUTION_INDEX,
            vtype=float,
        ),
        "repair": RoundingRepair(),
        "eliminate_duplicates": _SameStrings(),
        "output": None,
    }
    if request.algorithm == "paper-spea2":
        selection = TournamentSelection(spea_binary_tournament)
        algorithm = SPEA2(selection=selection, survival=SPEA2Survival(normalize=False), **settings)
    else:
        selection = TournamentSelection(binary_tournament)
        algorithm = NSGA2(selection=selection, survival=RankAndCrowding(), **settings)
    algorithm.mating.n_max_iterations = _MATING_ROUNDS
    return algorithm


class _SameStrings(DuplicateElimination):  # type: ignore[misc]
    def _do(self, pop: Any, other: Any, is_duplicate: NDArray[np.bool_]) -> NDArray[np.bool_]:
        seen = set() if other is None else {each.X.tobytes() for each in other}
        for index, each in enumerate(pop):
            key = each.X.tobytes()
            is_duplicate[index] |= key in seen
            seen.add(key)
        return is_duplicate


class StringProblem(Problem):  # type: ignore[misc]
    """Scores a whole population at once, and keeps the sound strings that nothing dominates."""

    def __init__(self, backlog: Backlog) -> None:
        self._backlog = backlog
        self._scale = Scale.of(backlog)
        stories = backlog.stories
        index = {story.id: i for i, story in enumerate(stories)}
        position = {sprint.id: j for j, sprint in enumerate(backlog.sprints, 1)}
        optional = backlog.optional_stories()
        self._points = np.array([story.points for story in stories], dtype=float)
        self._weights = np.array([story.weight for story in stories], dtype=float)
        self._capacities = np.array([sprint.capacity for sprint in backlog.sprints], dtype=float)
        self._earliest = np.array([position.get(story.not_before or "", 1) for story in stories])
        self._groups = [[[index[k] for k in option] for option in g] for g in backlog.alternatives]
        needs = [(index[s.id], [index[k] for k in ks]) for s in stories for ks in s.requirements]
        self._needing = np.array([i for i, keys in needs for _ in keys], dtype=np.intp)
        self._needed = np.array([k for _, keys in needs for k in keys], dtype=np.intp)
        self._need_starts = np.cumsum([0, *(len(keys) for _, keys in needs)])[:-1]
        pairs = [(index[s.id], index[k]) for s in stories for k in s.affinity]
        self._pairs = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        self._degrees = np.array([degree for s in stories for degree in s.affinity.values()])
        self.archive = np.empty((0, len(stories)), dtype=np.intp), np.empty((0, 3))
        pins = [position[story.sprint] if story.pinned and story.sprint else 0 for story in stories]
        lowest = [pin or int(s.id not in optional) for s, pin in zip(stories, pins, strict=True)]
        highest = [pin or len(position) for pin in pins]
        # Half a step beyond each end, so that rounding favours no position.
        lower, upper = np.array(lowest) - 0.499, np.array(highest) + 0.499
        super().__init__(n_var=len(stories), n_obj=3, n_ieq_constr=1, xl=lower, xu=upper)

    def _evaluate(self, x: _Ints, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        strings = x.astype(np.intp)
        objectives, breach = self.score(strings)
        known_strings, known_objectives = self.archive
        sound_strings = np.vstack([known_strings, strings[breach == 0]])
        sound_objectives = np.vstack([known_objectives, objectives[breach == 0]])
        if len(sound_strings):
            kept = moocore.is_nondominated(sound_objectives)
            self.archive = sound_strings[kept], sound_objectives[kept]
        # SPEA2 measures distances, and its own normalisation fails on a constant objective.
        out["F"] = objectives / (self._scale.points, self._scale.weight, self._scale.affinity)
        out["G"] = breach

    def score(self, strings: _Ints) -> tuple[_Floats, _Floats]:
        """Give each string's minimised objectives, and how far it is from keeping the rules."""
        slots = len(self._capacities) + 1
        cells = (strings + slots * np.arange(len(strings))[:, None]).ravel()

        def by_sprint(amounts: _Floats | None) -> _Floats:
            totals = np.bincount(cells, amounts, minlength=slots * len(strings))
            return totals.reshape(-1, slots)[:, 1:].astype(float)

        loads = by_sprint(np.tile(self._points, len(strings)))
        opened = by_sprint(None) > 0
        if not self._backlog.rules.skip_sprints:
            opened = np.arange(1, slots) <= strings.max(axis=1, initial=0)[:, None]
        one, other = strings[:, self._pairs[:, 0]], strings[:, self._pairs[:, 1]]
        objectives = np.column_stack(
            [
                (opened * self._capacities).sum(axis=1) - loads.sum(axis=1),
                (strings * self._weights).sum(axis=1),
                -(((one == other) & (one > 0)) * self._degrees).sum(axis=1),
            ]
        )
        overload = np.maximum(loads - self._capacities - TOLERANCE, 0).sum(axis=1)
        return objectives.round(9), overload / self._scale.points + self._broken_rules(strings)

    def _broken_rules(self, strings: _Ints) -> _Ints:
        rules = self._backlog.rules
        broken: _Ints = ((strings > 0) & (strings < self._earliest)).sum(axis=1)
        if len(self._needed):
            at, needed_at = strings[:, self._needing], strings[:, self._needed]
            in_time = needed_at + (not rules.same_sprint_prerequisites) <= at
            met = np.where(needed_at > 0, in_time, rules.unchosen_prerequisites == "waived")
            broken += (~np.logical_or.reduceat(met | (at == 0), self._need_starts, axis=1)).sum(1)
        for group in self._groups:
            started = np.sum([strings[:, option].any(axis=1) for option in group], axis=0)
            whole = np.sum([strings[:, option].all(axis=1) for option in group], axis=0)
            broken += np.abs(started - 1) + (started - whole)
        return broken

    def sound_plans(self) -> list[Assignment]:
        backlog = self._backlog
        sprints = [None, *(sprint.id for sprint in backlog.sprints)]
        plans: list[Assignment] = [
            {story.id: sprints[j] for story, j in zip(backlog.stories, string, strict=True)}
            for string in (self.archive[0].tolist() if backlog.stories else [[]])
        ]
        return [plan for plan in plans if not violations(backlog, plan)]
