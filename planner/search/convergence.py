"""Telling when a search with no limit has stopped improving."""

import math
from collections import deque

from planner.search.archive import Archive
from planner.search.kernels.structures import Floats
from planner.switches import Preference

# The generation of the first look: one for each so many stories, within these bounds.
_STORIES_A_GENERATION, _SOONEST_LOOK, _LATEST_LOOK = 4, 10, 20
_LOOKS_A_DOUBLING = 3
# What doubling the generations must gain: in hypervolume, or in the recommended plan's score.
_WORTHWHILE_FRONT, _WORTHWHILE_PLAN = 0.01, 0.0005
# Margins rest on a forecast, which is too rough for a smaller gain to mean anything.
_WORTHWHILE_WITH_MARGINS = 0.005
# A large backlog's front goes on gaining far from the plans that anyone picks. It keeps a search
# going only up to so many generations times stories.
_PATIENCE_WITH_THE_FRONT = 40_000
# A very large backlog improves a little for hours.
LONGEST_SECONDS = 30.0


class Convergence:
    def __init__(self, archive: Archive, prefer: Preference, stories: int, is_rough: bool) -> None:
        self._archive, self._prefer, self._stories = archive, prefer, stories
        self._days_late, self._is_rough = math.inf, is_rough
        self._next_look = min(max(stories / _STORIES_A_GENERATION, _SOONEST_LOOK), _LATEST_LOOK)
        self._looks: deque[tuple[Floats, float]] = deque(maxlen=_LOOKS_A_DOUBLING + 1)

    def is_reached(self, generation: int, seconds: float) -> bool:
        if seconds >= LONGEST_SECONDS:
            return True
        if self._archive.days_late < self._days_late:
            # The front has been replaced, so what was gained before says nothing.
            self._days_late = self._archive.days_late
            self._looks.clear()
        if generation < round(self._next_look):
            return False
        self._next_look *= 2 ** (1 / _LOOKS_A_DOUBLING)
        archive = self._archive
        weighted = archive.incumbents[self._prefer].scores * archive.prices[self._prefer]
        self._looks.append((archive.scores, float(weighted.sum())))
        return len(self._looks) > _LOOKS_A_DOUBLING and not self._has_gained(generation)

    def _has_gained(self, generation: int) -> bool:
        """Say whether the second half of the search so far was worth its time."""
        (old_front, old_score), (front, score) = self._looks[0], self._looks[-1]
        if self._is_rough:
            return old_score - score > abs(score) * _WORTHWHILE_WITH_MARGINS
        if old_score - score > abs(score) * _WORTHWHILE_PLAN:
            return True
        gain = 1 - self._archive.hypervolume(old_front) / self._archive.hypervolume(front)
        return gain >= _WORTHWHILE_FRONT and generation * self._stories < _PATIENCE_WITH_THE_FRONT
