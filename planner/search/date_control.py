"""Deciding how hard to push on days late, which come before every objective."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from planner.search.archive import Archive
from planner.search.kernels.scores import DAYS_LATE, EPSILON
from planner.search.kernels.structures import Indices
from planner.search.worker_pool import Fields, Offspring

# Attempts a generation. They halve with each so many generations that gain nothing, as the bound
# may be out of reach.
_MOST_ATTEMPTS, _FEWEST_ATTEMPTS, _PATIENCE = 16, 2, 8
# An attempt may start from a recent one that was at most this many days later than the front.
_ATTEMPTS_REMEMBERED, _LEEWAY = 12, 14
# That an offspring of a late plan gives up one date to gain another.
_TRADE_CHANCE = 0.25


class DateControl:
    def __init__(
        self, archive: Archive, random: np.random.Generator, bound: float, *, is_vast: bool
    ) -> None:
        self._is_vast = is_vast
        self._archive, self._random, self._bound = archive, random, bound
        self._recent: deque[Offspring] = deque(maxlen=_ATTEMPTS_REMEMBERED)
        self._days_late, self._last_gain = math.inf, 0

    def attempts_due(self, generation: int) -> int:
        if self._archive.days_late < self._days_late:
            self._days_late, self._last_gain = self._archive.days_late, generation
        if not self._bound + EPSILON < self._days_late < math.inf:
            return 0
        if self._is_vast:
            return _FEWEST_ATTEMPTS * (generation % _PATIENCE == 2)
        return max(_MOST_ATTEMPTS >> (generation - self._last_gain) // _PATIENCE, _FEWEST_ATTEMPTS)

    def remember(self, attempts: Iterable[Offspring]) -> None:
        self._recent += (attempt for attempt in attempts if attempt.is_sound)

    def start(self) -> Indices:
        most = self._archive.days_late + _LEEWAY
        near = [child.plans[0] for child in self._recent if child.scores[0, DAYS_LATE] <= most]
        plans: list[Indices] = [self._archive.incumbents["priority"].plan, *near]
        return plans[int(self._random.integers(len(plans)))]

    def aim(self) -> float:
        """Draw days late to aim for, between the bound and the front and mostly near that."""
        gain = (self._archive.days_late - self._bound) * self._random.random() ** 2
        return self._archive.days_late - max(gain, 10 * EPSILON)

    def trade(self) -> Fields:
        """Plans that are equally late differ in which dates they miss, and so in their cost."""
        may_trade = self._archive.days_late and not self._is_vast
        if may_trade and self._random.random() < _TRADE_CHANCE:
            return {"trades_dates": True, "most_days_late": self._archive.days_late + EPSILON}
        return {}
