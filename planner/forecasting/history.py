"""A backlog's history as arrays, without the entries that would mislead a forecast.

Days are ordinals. A period is a sprint's length, and periods are counted back from today: the last
whole one is -1.
"""

import statistics
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from planner.forecasting.pace import Floats
from planner.model.backlog import Backlog, Finished, Notice
from planner.model.calendars import FORTNIGHT, in_words
from planner.wording import counted, listed

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MOST_DAYS, MOST_ITEMS = 731, 50_000
# No team does this many fortnights' work in a day, so such a day is a tidy-up or an import.
_FORTNIGHTS_IN_BULK, _ITEMS_IN_BULK = 3, 10
_LONG_AGO = -(10**6)


class History:
    """Finished work, one entry of each array for each item."""

    def __init__(self, backlog: Backlog) -> None:
        self._backlog = backlog
        first_days = (sprint.start for sprint in backlog.sprints if sprint.start)
        known_day = backlog.today or min(first_days, default=None)
        items, self._impossible, self._too_many = _usable(backlog.history, known_day)
        last_day = max((item.finished.toordinal() for item in items), default=0)
        self.today = max(last_day + 1, known_day.toordinal() if known_day else 0)
        is_alone = len(teams := backlog.team_names()) == 1
        self.team = np.array([teams[0] if is_alone else item.team for item in items], dtype=object)
        self.epic = np.array([item.epic for item in items], dtype=object)
        self.release = np.array([item.release for item in items], dtype=object)
        self.points: Floats = np.array([item.points for item in items], dtype=np.float64)
        self.created: Indices = np.array([item.created.toordinal() for item in items], np.intp)
        self.finished: Indices = np.array([item.finished.toordinal() for item in items], np.intp)
        self._bulk_closes: list[tuple[str, int, float]] = []
        self._imports: set[int] = set()
        self.items = list(compress(items, self._discount_bulk_days()))

    def periods(self, days: Indices, length: int) -> Indices:
        return (days - self.today) // length

    def velocity(self, team: str) -> tuple[float, ...]:
        """The team's velocities, less any bulk close that one of them still includes."""
        velocities = list(self._backlog.velocity_of(team))
        for closer, _, points in self._bulk_closes:
            if closer == team and velocities and max(velocities) >= points:
                largest = velocities.index(max(velocities))
                if velocities[largest] - points / 2 > statistics.median(velocities):
                    velocities[largest] -= points
        return tuple(velocities)

    def notices(self) -> Iterator[Notice]:
        """Say what was left out, and why."""
        if self._impossible:
            yield Notice(
                message=f"The forecast skips {counted(self._impossible, 'item')} of the history"
                " that finished before being created, or in the future. Correct those dates."
            )
        if self._too_many:
            yield Notice(
                message=f"The forecast learns from the last two years, and from {MOST_ITEMS:,}"
                f" finished items at most, so it leaves out the oldest {self._too_many:,}."
            )
        if closes := {day for _, day, _ in self._bulk_closes}:
            yield Notice(
                message=f"Work was closed in bulk on {_named(closes)}, which the forecast does not"
                " count as pace."
            )
        if self._imports:
            yield Notice(
                message=f"Work was created in bulk on {_named(self._imports)}, as by an import,"
                " which the forecast does not count as new work."
            )

    def _discount_bulk_days(self) -> Mask:
        """Drop what was closed in bulk, and say which items are kept."""
        kept = np.ones(len(self.points), dtype=bool)
        for team in dict.fromkeys(self.team):
            own = self.team == team
            fortnights = np.bincount(-self.periods(self.finished[own], FORTNIGHT), self.points[own])
            if not fortnights.any():
                continue
            most = _FORTNIGHTS_IN_BULK * float(np.median(fortnights[fortnights > 0]))
            for day, points in self._bulk_days(self.finished, own, most):
                self._bulk_closes.append((team, day, points))
                kept &= ~(own & (self.finished == day))
            for day, _ in self._bulk_days(self.created, own & kept, most):
                self._imports.add(day)
                self.created[own & (self.created == day)] = _LONG_AGO
        for name in ("team", "epic", "release", "points", "created", "finished"):
            setattr(self, name, getattr(self, name)[kept])
        return kept

    def _bulk_days(self, days: Indices, among: Mask, most: float) -> Iterator[tuple[int, float]]:
        distinct, which, counts = np.unique(days[among], return_inverse=True, return_counts=True)
        points = np.bincount(which, self.points[among])
        in_bulk = (points > most) & (counts >= _ITEMS_IN_BULK)
        return zip(distinct[in_bulk].tolist(), points[in_bulk].tolist(), strict=True)


def _usable(history: Sequence[Finished], today: date | None) -> tuple[list[Finished], int, int]:
    """Give the items to learn from, and how many others were impossible, and how many too old."""
    latest = today or date.today()  # noqa: DTZ011
    possible = [item for item in history if item.created <= item.finished <= latest]
    possible.sort(key=lambda item: item.finished)
    kept = [
        item
        for item in possible[-MOST_ITEMS:]
        if ((today or possible[-1].finished) - item.finished).days <= MOST_DAYS
    ]
    return kept, len(history) - len(possible), len(possible) - len(kept)


def _named(days: set[int]) -> str:
    return listed([in_words(date.fromordinal(day)) for day in sorted(days)])
