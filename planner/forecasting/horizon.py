"""The sprints in which a team's trials are played. Days are ordinals.

A sprint's index is its position. Index 0 is the active sprint, and has no effort if there is none.
"""

import math
import statistics
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np

from planner.forecasting.history import Indices
from planner.forecasting.pace import MOST_HISTORY, Floats
from planner.model.backlog import ActiveSprint, Sprint
from planner.model.calendars import FORTNIGHT

# Sprints played past a team's last: ten years of fortnights.
_LONGEST_OVERRUN = 260
_NEVER = date.max.toordinal() + 1
_UNDATED = 0


class Horizon:
    """A team's active and coming sprints, and further ones at its usual cadence."""

    def __init__(
        self, sprints: Sequence[Sprint], active: ActiveSprint | None, today: date | None
    ) -> None:
        self._sprints = sprints
        self.never = 1 + len(sprints) + _LONGEST_OVERRUN
        """The index that stands for any later sprint."""
        cadence = _cadence(sprints)
        self.period = cadence or FORTNIGHT
        self.starts = _continued([sprint.start for sprint in sprints], cadence)
        self.ends = _continued([sprint.end for sprint in sprints], cadence)
        self.has_active = active is not None
        self.active_left = 0.0
        """The share of the active sprint that is still to come."""
        if active:
            self.ends[0] = min(active.end.toordinal(), self.ends[1] or _NEVER)
            length = max(1, (active.end - active.start).days + 1)
            self.active_left = min(
                1, max(0, (active.end - (today or active.end)).days + 1) / length
            )

    def end(self, index: int) -> date | None:
        day = int(self.ends[index])
        return date.fromordinal(day) if _UNDATED < day < _NEVER else None

    def after(self, other: Self, handoff_days: int) -> Indices:
        """For each of the other team's sprints, give the first here that it can hand work to."""
        started = np.searchsorted(self.starts[:-1], other.ends - handoff_days)
        first = np.maximum(started, np.searchsorted(self.ends[:-1], other.ends))
        first[-1] = self.never
        return first

    def effort(self, velocity: Sequence[float], planned_share: float) -> Floats:
        """Give the share of its pace that the team has in each sprint.

        A capacity below what its slower sprints finish means days off or fewer people. No sprint
        is measured against another, so that raising one capacity cannot cost effort elsewhere.
        """
        past = np.array(velocity[-MOST_HISTORY:], dtype=np.float64)
        recent_means = (past[::-1].cumsum() / np.arange(1, len(past) + 1))[1:]
        slow = min(np.quantile(past[past > 0], 0.25), recent_means[recent_means > 0].min())
        known = [_effort(sprint, slow, planned_share) for sprint in self._sprints]
        usual = np.full(_LONGEST_OVERRUN, max(known[len(known) // 2 :], default=0) or 1)
        return np.concatenate([[self.active_left], known, usual])


def _effort(sprint: Sprint, slow: float, planned_share: float) -> float:
    room = max(sprint.capacity / planned_share, sprint.capacity + sprint.kept_free)
    # Weeks take whole items, so at one pace they differ by one.
    return 1 if sprint.kanban and room >= slow - 1 / planned_share else min(1, room / slow)


def _continued(known: list[date | None], cadence: int) -> Indices:
    days, day = [], _UNDATED
    for given in (*known, *[None] * _LONGEST_OVERRUN):
        day = given.toordinal() if given else (day + cadence if day and cadence else _UNDATED)
        days.append(min(day, _NEVER))
    return np.array([_UNDATED, *days, _NEVER])


def _cadence(sprints: Sequence[Sprint]) -> int:
    """Give the days from one sprint to the next; 0 if that is not known."""
    gaps = [(b.end - a.end).days for a, b in pairwise(sprints) if a.end and b.end and b.end > a.end]
    if gaps:
        return statistics.median_low(gaps)
    # A lone sprint from Monday to the second Friday still repeats every two weeks.
    spans = [(s.end - s.start).days for s in sprints if s.start and s.end and s.end >= s.start]
    return 7 * max(1, math.ceil(spans[0] / 7)) if spans else 0
