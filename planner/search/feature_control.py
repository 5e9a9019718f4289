"""Deciding when features are put in another order, and when one may finish later."""

import math

import numpy as np

from planner.search.kernels.scores import EPSILON
from planner.search.kernels.structures import OPEN_SPRINT, ProblemData
from planner.search.worker_pool import Fields

_MOST_ATTEMPTS, _FEWEST_ATTEMPTS, _STORIES_IN_ATTEMPTS = 8, 2, 4000
# Each step goes through all the stories, about ten times.
_STEPS_A_FEATURE, _MOST_STEPS_TIMES_STORIES = 16, 300_000
# As a share of what a sprint's delay to a typical feature costs.
_HIGHEST_TEMPERATURE = 0.15
# That an attempt only fits its finishes in, and that it stops at the first gain that it finds.
_FIT_CHANCE, _AIM_CHANCE = 0.5, 0.5
# For other offspring.
_LOOSENING_CHANCE, _REORDER_CHANCE = 0.3, 0.3


class FeatureControl:
    def __init__(self, data: ProblemData, random: np.random.Generator) -> None:
        features, self._random = data.milestones[data.rules["dated"][0] :], random
        self._count = len(features)
        affordable = max(_STORIES_IN_ATTEMPTS // len(data.stories), _FEWEST_ATTEMPTS)
        self.attempts = min(affordable, _MOST_ATTEMPTS) if self._count else 0
        """Jobs a generation that only look for better finishes."""
        self._steps = min(
            _STEPS_A_FEATURE * self._count, _MOST_STEPS_TIMES_STORIES // len(data.stories)
        )
        days = np.where(features["by_position"], 1, np.median(data.sprints["days"][1:-1]))
        self._delay = float(np.median(features["weight"] * days)) if self._count else 0.0
        """What a sprint's delay to a typical feature costs."""

    def attempt(self, fitting: Fields) -> Fields:
        """Search long for finishes. `fitting` makes a job do nothing but fit them in."""
        random = self._random
        fields = fitting | {"loosening": 0} if random.random() < _FIT_CHANCE else {}
        gain = EPSILON if random.random() < _AIM_CHANCE else math.inf
        return fields | self._reordering(self._steps, gain) | {"mutation": OPEN_SPRINT}

    def variation(self) -> Fields:
        """Let an offspring trade a feature's finish for other objectives, or for another's."""
        roll = self._random.random() if self._count else 1.0
        if roll < _LOOSENING_CHANCE:
            return {"loosening": min(1.0, self._random.exponential(1.5) / self._count)}
        if roll < _LOOSENING_CHANCE + _REORDER_CHANCE:
            return self._reordering(min(self._steps, self._count), EPSILON)
        return {}

    def _reordering(self, steps: float, gain: float) -> Fields:
        return {
            "finish_steps": steps,
            "finish_gain": gain,
            "finish_temperature": _HIGHEST_TEMPERATURE * self._delay * self._random.random(),
            "story_share": self._random.random(),
        }
