"""Deciding what each offspring attempts: its parents, weighting, mutation and deadlines."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from planner.model.result import PREFERENCES
from planner.search.annealing_schedule import AnnealingSchedule
from planner.search.archive import Archive, Entry
from planner.search.date_control import DateControl
from planner.search.feature_control import FeatureControl
from planner.search.kernels import structures
from planner.search.kernels.scores import COST, EPSILON, MOVES, NEGATED_AFFINITY, PRICES, UNUSED
from planner.search.kernels.structures import Floats, Indices
from planner.search.worker_pool import Fields, Offspring, Task, new_job
from planner.switches import Preference

# Further parents: plans of the front, mostly from this top share of a ranking, and recent children.
_MATES, _MATES_REACH = 28, 0.3
_RECENT_MATES, _CHILDREN_REMEMBERED = 7, 60
_LATEST_MATES = 3
# Affinity is priced up to this many times above or below the front's overall slope.
_SLOPE_RANGE = 19.0
_WEIGHTINGS_COMPARED = 5
# That a long job begins from a greedy fill rather than from its parent.
_RESTART_CHANCE = 0.3
# Jobs a generation for the recommended plan, and as many again for the other preferences.
_INTENSIFICATIONS = 3
# Some of them are hot enough to trade one move for another, as a multiple of a move's price.
_REHEAT_CHANCE, _REHEAT_SCALE = 0.5, 5.0
_MUTATION_CHANCES = {
    structures.CLOSE_SPRINT: 0.03,
    structures.OPEN_SPRINT: 0.03,
    structures.UNITE: 0.33,
    structures.SWITCH_PREREQUISITE: 0.12,
}
_SCOPE_CHANCES = {structures.FLIP_OPTION: 0.27, structures.SEARCH_SCOPE: 0.18}


class ParameterControl:
    def __init__(
        self,
        data: structures.ProblemData,
        archive: Archive,
        random: np.random.Generator,
        prefer: Preference,
        crossover_probability: float,
        days_late_bound: float,
    ) -> None:
        self.generation, self._has_bred = 0, False
        self._data, self._archive, self._random = data, archive, random
        self._prefer, self._crossover_probability = prefer, crossover_probability
        self._size = len(data.stories)
        self.is_placed = bool(
            np.any(data.stories["home"][data.stories["earliest"] < data.stories["latest"]])
        )
        has_scopes = len(data.groups) > 0 or data.rules["skip_sprints"][0]
        self._schedule = AnnealingSchedule(data, random)
        # The rest of a small pool is for snapshots of the annealing.
        self._most_mates = structures.pool_size(data) * 3 // 5
        self.is_vast = self._schedule.is_vast
        self._dates = DateControl(archive, random, days_late_bound, is_vast=self.is_vast)
        self._features = FeatureControl(data, random)
        self._chances = _MUTATION_CHANCES | (_SCOPE_CHANCES if has_scopes else {})
        self.recent_children: deque[Entry] = deque(maxlen=_CHILDREN_REMEMBERED)
        self._last_generation: list[Entry] = []

    def observe(self, tasks: Sequence[Task], offspring: Sequence[Offspring]) -> None:
        """Keep what later jobs build on, though the archive may not."""
        self._last_generation = [
            Entry.of(child) for child in offspring if self._archive.admits(child)
        ]
        pairs = zip(tasks, offspring, strict=True)
        self._dates.remember(child for task, child in pairs if task.job["dates_only"])

    def scoring(self, plan: Indices) -> Task:
        return Task(new_job(prices=self._archive.prices[self._prefer]), [plan])

    def choice_of_options(self, plan: Indices) -> Task:
        """Choose the options that promise the lowest cost, without laying them out."""
        prices = self._archive.prices["priority"]
        return Task(
            new_job(prices=prices, mutation=structures.SEARCH_SCOPE, most_unused=math.inf), [plan]
        )

    def plain_fills(self, given: Indices, cheapest: Indices) -> list[Task]:
        """Fill the sprints without annealing: afresh, and around the board's plan if it has one."""
        afresh = Task(new_job(prices=(0, 1, 0, 0), greedy_noise=0), [cheapest])
        around = Task(new_job(prices=self._archive.prices["calm"], greedy_noise=0), [given])
        return [afresh, around] if self.is_placed else [afresh]

    def greedy_starts(self, plans: Sequence[Indices], count: int) -> list[Task]:
        """Fill greedily with the options of `plans`, ever noisier and keener on affinity."""
        tasks = []
        is_large_programme = self._schedule.is_programme and not self._schedule.affords_long_jobs
        for number in range(min(count, len(plans)) if is_large_programme else count):
            prices = np.array([0.1, 1.0, 0.05 * 3**number, 0.0])
            noise = 0.01 * max(number - 1, 0)
            mutation = structures.FLIP_OPTION if number > 1 else structures.NO_MUTATION
            job = self._job(prices, greedy_noise=noise, mutation=mutation, is_whole=True)
            tasks.append(Task(job, [plans[number % len(plans)]]))
        return tasks

    def grouping(self, plan: Indices) -> Task:
        """A plain fill has room to spare, so even a large one can be regrouped in one go."""
        return Task(self._job(self._archive.prices["affinity"], is_whole=True), [plan])

    def repairs(self, plan: Indices) -> list[Task]:
        """Complete and mend a given plan, in ways that keep its placed stories where they are."""
        return [
            Task(
                self._job(
                    self._archive.prices[p],
                    greedy_noise=noise,
                    is_whole=True,
                    most_days_late=self._archive.days_late,
                ),
                [plan],
            )
            for p in dict.fromkeys((self._prefer, "calm"))
            for noise in (-1, 0)
        ]

    def feasibility_search(self, plan: Indices) -> Task:
        """Look for a first sound plan in any scope, with little regard for the objectives."""
        cost_price = self._random.choice([0.0, 0.1, 1.0])
        job = self._job(
            np.array([0.0, cost_price, 0.0, 0.0]),
            greedy_noise=self._random.choice([-1, 0.3]),
            mutation=self._random.choice([structures.FLIP_OPTION, structures.OPEN_SPRINT]),
            is_whole=True,
            loosening=1,
        )
        return Task(job, [plan])

    def offspring(self, pairs: Sequence[tuple[Entry, Entry]]) -> list[Task]:
        weightings = self._weightings(np.array([parent.scores for parent, _ in pairs]))
        tasks = []
        for (parent, mate), prices, mates in zip(
            pairs, weightings, self._mates(weightings), strict=True
        ):
            crosses = self._random.random() < self._crossover_probability
            parents = [parent.plan, *mates, mate.plan] if crosses else [parent.plan]
            tasks.append(Task(self._job(prices, **self._mutation()), parents))
        return tasks

    def for_incumbents(self) -> list[Task]:
        """Work on the plans that users are offered: mostly the one that will be recommended."""
        others: Sequence[Preference] = (
            PREFERENCES if self.is_placed else ("priority", "priority", "affinity", "capacity")
        )
        turns = range(
            self.generation * _INTENSIFICATIONS, (self.generation + 1) * _INTENSIFICATIONS
        )
        preferences = [self._prefer] * _INTENSIFICATIONS + [
            others[turn % len(others)] for turn in turns
        ]
        mates = self._mates(
            np.array([self._archive.prices[preference] for preference in preferences])
        )
        return [self._intensify(*each) for each in zip(preferences, mates, strict=True)]

    def for_whole_programme(self) -> list[Task]:
        """Anneal all teams together for long, which moves whole chains of hand-offs."""
        is_first, self._has_bred = not (self._has_bred or self.is_vast), True
        is_due = self._schedule.is_programme and (self._schedule.affords_long_jobs or is_first)
        preferences: Sequence[Preference] = ("priority", self._prefer)
        return [self._anneal_long(preference, is_first) for preference in preferences if is_due]

    def _anneal_long(self, preference: Preference, is_first: bool) -> Task:
        prices = self._archive.prices[preference]
        starts_afresh = is_first or self._random.random() < _RESTART_CHANCE
        fields = self._schedule.long() | {"greedy_noise": 0 if starts_afresh else -1}
        job = self._job(prices, is_whole=True, mutation=structures.OPEN_SPRINT, **fields)
        (mates,) = self._mates(prices[None])
        return Task(job, [self._archive.incumbents[preference].plan, *mates])

    def for_dates(self) -> list[Task]:
        """Attempt earlier deadlines, for as long as plans may be later than they need be."""
        tasks = []
        for _ in range(self._dates.attempts_due(self.generation)):
            fields = self._schedule.for_dates() | {"most_days_late": self._dates.aim()}
            fields |= self._change_of_plan() if len(self._data.groups) else {}
            job = self._job(np.zeros(PRICES), is_whole=True, **fields)
            tasks.append(Task(job, [self._dates.start()]))
        return tasks

    def for_features(self) -> list[Task]:
        """Attempt better finishes for the features of the plans that users are offered."""
        tasks = []
        for number in range(self._features.attempts):
            preference = self._prefer if number % 2 else "priority"
            fields = self._features.attempt(self._schedule.for_dates())
            job = self._job(self._archive.prices[preference], is_whole=True, **fields)
            tasks.append(Task(job, [self._archive.incumbents[preference].plan]))
        return tasks

    def _intensify(self, preference: Preference, mates: list[Indices]) -> Task:
        prices = self._archive.prices[preference]
        parents = [self._archive.incumbents[preference].plan, *mates]
        reheats = self.is_placed and self._random.random() < _REHEAT_CHANCE
        temperature_scale = _REHEAT_SCALE * prices[MOVES] if reheats else 0.0
        return Task(
            self._job(prices, added_temperature_scale=temperature_scale, **self._mutation()),
            parents,
        )

    def _mates(self, weightings: Floats) -> list[list[Indices]]:
        """Draw mates for each weighting: plans of the front that suit it, and recent children."""
        front, children, count = self._archive.entries, list(self.recent_children), len(weightings)
        # Not a matrix product, whose rounding may depend on the number of threads.
        rankings = np.einsum("wk,sk->ws", weightings, self._archive.scores).argsort(kind="stable")
        places = self._random.exponential(len(front) * _MATES_REACH, (count, _MATES))
        picks = np.take_along_axis(rankings, places.astype(int) % len(front), axis=1)
        recent = self._random.random((count, _RECENT_MATES if children else 0)) * len(children)
        chosen = [
            [front[i] for i in sorted(set(own))] + [children[i] for i in others]
            for own, others in zip(picks.tolist(), recent.astype(int).tolist(), strict=True)
        ]
        if len(self._data.teams) > 1:
            # The partition crossover takes the first few, and gathers the last generation's gains.
            for mates, prices, best in zip(chosen, weightings, rankings[:, 0], strict=True):
                latest = sorted(
                    self._last_generation, key=lambda child: float(child.scores @ prices)
                )
                mates[:0] = front[best], *latest[:_LATEST_MATES]
        return [[mate.plan for mate in mates[: self._most_mates]] for mates in chosen]

    def _weightings(self, parents: Floats) -> Floats:
        """Give each parent the one of a few random weightings under which it does best."""
        front, spans, count = self._archive.scores, self._archive.spans, len(parents)
        slope = spans[COST] / spans[NEGATED_AFFINITY]
        rates = slope * _SLOPE_RANGE ** self._random.uniform(-1, 1, (count, _WEIGHTINGS_COMPARED))
        gaps = parents[:, None, None] - front
        behind = gaps[..., COST] + rates[..., None] * gaps[..., NEGATED_AFFINITY]
        furthest = np.where(gaps[..., UNUSED] >= -EPSILON, behind, -np.inf).max(axis=2)
        regret = furthest / (spans[COST] + rates * spans[NEGATED_AFFINITY])
        prices = np.zeros((count, PRICES))
        prices[:, UNUSED] = spans[COST] / spans[UNUSED] * self._random.random(count)
        prices[:, COST] = 1
        prices[:, NEGATED_AFFINITY] = rates[np.arange(count), regret.argmin(axis=1)]
        return prices

    def _mutation(self) -> Fields:
        return self._change_of_plan() | self._dates.trade() | self._features.variation()

    def _change_of_plan(self) -> Fields:
        roll = self._random.random()
        for kind, chance in self._chances.items():
            roll -= chance * self._schedule.whole_plan_rate
            if roll < 0:
                levels = self._archive.scores[:, UNUSED]
                unused = levels[self._random.integers(len(levels))]
                return {"mutation": kind, "most_unused": unused * self._random.uniform(0.5, 1.2)}
        return {}

    def _job(self, prices: Floats, is_whole: bool = False, **fields: Any) -> Fields:
        usual = self._schedule.usual(self.generation, is_whole)
        if not is_whole:
            usual |= self._schedule.dynasearch(self.is_placed and prices[MOVES] > 0)
        return new_job(prices=prices, front_days_late=self._archive.days_late, **usual | fields)
