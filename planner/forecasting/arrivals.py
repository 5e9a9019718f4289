"""How much of a team's coming sprints will be left for the work that exists today.

Of the work that it finishes three sprints from now, today's backlog can supply only what will be
three sprints old by then. The history shows what share of finished work was that old.
"""

from collections.abc import Sequence

import numpy as np

from planner.forecasting.history import History
from planner.forecasting.pace import LEAST_HISTORY, MOST_HISTORY, TRIALS, Floats, Pace

LEAST_ITEMS = 20
# Nobody knows how far back a team's habits still hold, so trials differ: a sprint's evidence
# counts half as much after this many more.
_HALF_LIVES = np.array([2, 4, 8, 16])
# Bursts of new work make velocity jump while the pace on old work holds. Each part of the trials
# takes its pace from the work that had waited at least this many sprints.
_LEAST_AGES = (0, 1, 2, 3)
# A team that leaves its backlog less than this is replanned, not waited for.
_LEAST_SHARE = 0.1


class Arrivals:
    """One team's pace on existing work. With too little history, that is its whole pace."""

    def __init__(
        self, history: History, team: str, period: int, pace: Pace, seed: Sequence[int]
    ) -> None:
        self._paces = [(pace, 0)]
        self._shares = np.ones((1, len(_HALF_LIVES)))
        """By sprints waited and by half-life, the share of work that had waited so long."""
        finished = _finished_by_age(history, team, period)
        self.is_learned = finished is not None
        if finished is not None:
            self._shares = _shares(finished)
            paces = _paces_by_age(finished, history.velocity(team), seed)
            self._paces = paces or self._paces

    @property
    def planned_share(self) -> float:
        """The share of a sprint that is not taken by interruptions."""
        return self.mean_share(1)

    def mean_share(self, sprints: int) -> float:
        """The share of the next so many sprints that is left for today's work."""
        return float(self._shares_after(np.arange(1, max(1, sprints) + 1)).mean())

    def velocities(self, first: int) -> Floats:
        """Give the next few sprints, by sprint and trial. `first` is how many came before."""
        parts = []
        for pace, age in self._paces:
            velocities = pace.velocities(first)
            waited = np.arange(first, first + len(velocities)) + 1
            shares = self._shares_after(waited) / self._shares_after(np.array([age]))
            parts.append(velocities * np.tile(shares, velocities.shape[1] // len(_HALF_LIVES)))
        return np.hstack(parts)

    def _shares_after(self, waited: np.ndarray) -> Floats:
        shares: Floats = self._shares[np.minimum(waited, len(self._shares) - 1)]
        return shares


def _finished_by_age(history: History, team: str, period: int) -> Floats | None:
    """Give, for each past period, the latest first, the points that had waited 0, 1, 2... or more.

    Ages stop where they no longer show a choice of new work over old: at half of the board's own
    age, and where less than a sprint's worth of such old work was usually left waiting.
    """
    own = (history.team == team) & (history.points > 0)
    if own.sum() < LEAST_ITEMS:
        return None
    finished = history.periods(history.finished[own], period)
    created = history.periods(history.created[own], period)
    if finished.max() - finished.min() + 1 < LEAST_HISTORY:
        return None
    ages, points = finished - created, history.points[own]
    # By Little's law, the sprints' worth that waits past an age is the mean time spent past it.
    left = [
        np.average(np.maximum(0, ages - age), weights=points) for age in range(MOST_HISTORY + 1)
    ]
    oldest = int(min(-created.min() // 2, max(1, np.sum(np.array(left) >= 1) - 1)))
    table = np.zeros((-finished.min(), oldest + 1))
    np.add.at(table, (-finished - 1, np.minimum(ages, oldest)), points)
    at_least: Floats = table[:, ::-1].cumsum(axis=1)[:, ::-1]
    # Periods that began before the board was that old say nothing about such work.
    board_age = -created.min() - 1 - np.arange(len(table))
    at_least[board_age[:, None] < np.arange(oldest + 1)] = np.nan
    return at_least


def _shares(finished: Floats) -> Floats:
    weights = 0.5 ** (np.arange(len(finished))[:, None] / _HALF_LIVES)
    totals = (~np.isnan(finished) * finished[:, :1]).T @ weights
    shares = np.nan_to_num(finished).T @ weights / np.maximum(totals, np.finfo(float).tiny)
    return np.maximum(_LEAST_SHARE, np.minimum.accumulate(shares))


def _paces_by_age(
    finished: Floats, velocity: Sequence[float], seed: Sequence[int]
) -> list[tuple[Pace, int]]:
    """The level is that of `velocity`, since a history may be partial or in another unit."""
    shared = min(len(velocity), len(finished), MOST_HISTORY)
    if not (recorded := finished[:shared, 0].sum()):
        return []
    scale = sum(velocity[-shared:]) / recorded
    paces: list[tuple[Pace, int]] = []
    for age in _LEAST_AGES:
        past = finished[:MOST_HISTORY, min(age, finished.shape[1] - 1)][::-1]
        past = scale * past[~np.isnan(past)]
        if not age or np.count_nonzero(past) < LEAST_HISTORY:
            past, age = np.array(velocity), 0
        paces.append((Pace(past.tolist(), (*seed, len(paces)), TRIALS // len(_LEAST_AGES)), age))
    return paces
