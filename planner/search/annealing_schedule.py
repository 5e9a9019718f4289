"""How one job anneals: which sprints, for how long, how hot, and how its penalties move."""

import math

import numpy as np

from planner.search.kernels.structures import ProblemData
from planner.search.worker_pool import Fields

# Exchanges tried for one offspring. Early ones are brief, so that a short search gets far.
_FIRST_ITERATIONS, _ADDED_ITERATIONS, _MOST_ITERATIONS = 3500, 1000, 9000
_MOST_ITERATIONS_A_STORY = 48
_TEMPERATURES = (0.03, 0.125)
_WIDTHS = (50, 500)
_WHOLE_PLAN_CHANCE = 0.4
# With more sprints, annealing them all seldom ends sound, so jobs that need it become rare.
_MANY_SPRINTS = 40

_PASSES = 40
# Exchanges reach further than the dynasearch, and see limits, hand-offs and moves better. Where
# those things count, only this share of the jobs is left to it.
_PASS_CHANCE = 0.55
_FEW_STORIES_A_SPRINT = 5
# In a typical story. With more grains than the first, few sets of moves fit a knapsack; with more
# than the second, none do.
_MANY_GRAINS, _MOST_GRAINS = 16, 64

# The rest is for a programme. Its penalties take more sweeps to find their level.
_TEAMS, _WIDTHS_A_TEAM = (1, 7), (30, 100)
_SWEEPS, _MOST_PROGRAMME_ITERATIONS = 80, 30_000
_PROGRAMME_TEMPERATURES = (0.04, 0.15)
_PENALTY_GROWTH = 1.08
# In some jobs no hand-off is ever broken, which ends sound more surely.
_STRICT_CHANCE, _STRICT_PENALTY = 0.3, 1e4
_PARTITION_MATES = 5
_DEADLINE_STEPS_A_MILESTONE, _MOST_DEADLINE_STEPS = 40, 2000
# A step goes through every milestone, and through each one's stories.
_MOST_STEPS_TIMES_MILESTONES, _MOST_STEPS_TIMES_MEMBERS = 400_000, 20_000_000
_SHORTFALL_PENALTIES = (1.0, 3.0)
_SWEEPS_FOR_DATES = 250
_LONG_SWEEPS, _MOST_LONG_ITERATIONS = 300, 300_000
_MOST_STORIES_ANNEALED_TOGETHER = 5000
_LONG_TEMPERATURES, _LONG_PENALTY_GROWTH = (0.06, 0.15), 1.04


class AnnealingSchedule:
    """Effort follows the generation and never the clock, so that a search can be repeated."""

    def __init__(self, data: ProblemData, random: np.random.Generator) -> None:
        self._data, self._random, self._size = data, random, len(data.stories)
        longest = int(np.max(data.teams["last"] - data.teams["first"])) + 2
        self.whole_plan_rate = min(1.0, _MANY_SPRINTS / longest) ** 2
        self.is_programme = len(data.teams) > 1 or len(data.milestones) > 0
        """Whether hand-offs, dates or features may set stories far from their density's place."""
        self.affords_long_jobs = _LONG_SWEEPS * self._size <= _MOST_LONG_ITERATIONS
        self.is_vast = self.is_programme and self._size > _MOST_STORIES_ANNEALED_TOGETHER
        """Whether annealing the whole plan would take seconds, and seldom end sound."""
        self._has_only_capacities = not (self.is_programme or data.limits.shape[1])
        dated = data.milestones[: data.rules["dated"][0]]
        members = int(np.sum(dated["stories_to"] - dated["stories_from"]))
        self._deadline_steps = len(dated) and min(
            _DEADLINE_STEPS_A_MILESTONE * len(dated),
            _MOST_DEADLINE_STEPS,
            _MOST_STEPS_TIMES_MILESTONES // len(dated),
            _MOST_STEPS_TIMES_MEMBERS // members,
        )
        self._grain = float(data.rules["grain"][0])
        self._needs_exchanges = (
            not self._has_only_capacities
            or longest > min(_MANY_SPRINTS, self._size / _FEW_STORIES_A_SPRINT)
            or self._grain * _MANY_GRAINS < 1
        )

    def usual(self, generation: int, is_whole: bool) -> Fields:
        chance = _WHOLE_PLAN_CHANCE * self.whole_plan_rate / len(self._data.teams) ** 2
        is_whole |= self._random.random() < chance
        fields = {"seed": self._random.bit_generator.random_raw(), "centre": self._random.random()}
        if self.is_programme:
            return fields | self._for_programme(is_whole)
        narrowest, widest = (min(width, self._size) for width in _WIDTHS)
        return fields | {
            "width": self._size if is_whole else self._log_uniform(narrowest, widest),
            "iterations": min(
                _FIRST_ITERATIONS + _ADDED_ITERATIONS * generation,
                _MOST_ITERATIONS,
                _MOST_ITERATIONS_A_STORY * self._size,
            ),
            "temperature": self._log_uniform(*_TEMPERATURES),
        }

    def dynasearch(self, prices_moves: bool) -> Fields:
        """Give the fields that make a usual job one of the dynasearch, if it is to be one."""
        chance = _PASS_CHANCE if self._needs_exchanges or prices_moves else 1.0
        if self._grain * _MOST_GRAINS < 1 or self._random.random() >= chance:
            return {}
        return {"passes": _PASSES, "repairs_by_passes": self._has_only_capacities}

    def _for_programme(self, is_whole: bool) -> Fields:
        data = self._data
        teams = min(len(data.teams), int(self._log_uniform(*_TEAMS)))
        width = min(
            self._size, math.inf if is_whole else teams * self._log_uniform(*_WIDTHS_A_TEAM)
        )
        return {
            "team": data.stories["team"][self._random.integers(self._size)],
            "teams": teams,
            "width": width,
            "iterations": min(width * _SWEEPS, _MOST_PROGRAMME_ITERATIONS),
            "temperature": self._log_uniform(*_PROGRAMME_TEMPERATURES),
            "handoff_penalty": _STRICT_PENALTY * (self._random.random() < _STRICT_CHANCE),
            "penalty_growth": _PENALTY_GROWTH,
            "repairs_by_fill": True,
            "partition_mates": _PARTITION_MATES if len(data.teams) > 1 else 0,
            "deadline_steps": self._deadline_steps,
            "shortfall_penalty": self._log_uniform(*_SHORTFALL_PENALTIES),
        }

    def long(self) -> Fields:
        """Anneal all teams at once, with every hand-off free to be broken at first."""
        return {
            "iterations": min(_LONG_SWEEPS * self._size, _MOST_LONG_ITERATIONS),
            "temperature": self._log_uniform(*_LONG_TEMPERATURES),
            "handoff_penalty": 0,
            "penalty_growth": _LONG_PENALTY_GROWTH,
        }

    def for_dates(self) -> Fields:
        """Only make the dated work fit, with no cooling and with penalties that rise evenly."""
        return {
            "dates_only": True,
            "loosening": 1,
            "iterations": 1,
            "handoff_penalty": 1,
            "handoff_step": 1,
            "repair_sweeps": _SWEEPS_FOR_DATES,
            "penalty_growth": 1,
            "partition_mates": 0,
        }

    def _log_uniform(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self._random.random())
