"""What a team may finish in each coming sprint, going by what it finished in past ones.

A sprint's velocity is the team's pace times that sprint's luck, and the pace drifts. This is the
local level model of time series. A short history leaves three things in doubt: today's pace, how
much sprints scatter, and how fast the pace drifts. Each trial draws its own answer to all three.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TRIALS = 2000
LEAST_HISTORY = 4
# Older sprints were in effect another team's.
MOST_HISTORY = 26
# A sprint's drift, as a share of its scatter. Before the history is seen, all these are as likely.
# This range and the slowest pace were chosen with `benchmarks/forecast.py`.
_DRIFTS = np.linspace(0.1, 0.8, 8)
# As a share of the past mean. A team that slows further is replanned, not waited for.
_SLOWEST_PACE = 0.15
_SPRINTS_A_DRAW = 16


class _Fit(NamedTuple):
    """What the history says under each of `_DRIFTS`."""

    pace: Floats
    doubt: Floats
    """The variance of `pace`, in units of one sprint's."""
    squared_errors: Floats
    likelihood: Floats


class Pace:
    """One team's futures. They depend on the seed alone, not on how many sprints are asked for."""

    def __init__(self, history: Sequence[float], seed: Sequence[int], trials: int = TRIALS) -> None:
        past = np.array(history[-MOST_HISTORY:], dtype=np.float64)
        self._mean = past.mean()
        self._shares = past / self._mean
        self._random = random = np.random.default_rng(seed)
        fit = _fit(self._shares)
        drawn = random.choice(len(_DRIFTS), trials, p=fit.likelihood / fit.likelihood.sum())
        variance = fit.squared_errors[drawn] / random.chisquare(len(past) - 1, trials)
        # On a log scale, so that no pace is negative.
        scatter = np.sqrt(np.log1p(variance))
        self._today = fit.pace[drawn]
        self._step = scatter * _DRIFTS[drawn]
        self._shift = scatter * np.sqrt(fit.doubt[drawn]) * random.standard_normal(trials)
        # The part of the past's spread that was luck. The rest was drift, and is counted there.
        spread = np.square(self._shares - 1).sum()
        self._luck = np.sqrt(np.minimum(1, fit.squared_errors[drawn] / (spread or 1)))
        self._draws: list[Floats] = []
        # The service forecasts several plans of one run at a time.
        self._drawing = threading.Lock()

    def velocities(self, first: int) -> Floats:
        """Give the next few sprints, by sprint and trial. `first` is how many came before."""
        with self._drawing:
            while len(self._draws) <= first // _SPRINTS_A_DRAW:
                self._draws.append(self._draw())
        return self._draws[first // _SPRINTS_A_DRAW][first % _SPRINTS_A_DRAW :]

    def _draw(self) -> Floats:
        shape = (_SPRINTS_A_DRAW, len(self._today))
        shifts = self._shift + self._step * self._random.standard_normal(shape).cumsum(axis=0)
        self._shift = shifts[-1].copy()
        paces = np.maximum(_SLOWEST_PACE, self._today * np.exp(shifts))
        luck = 1 + self._luck * (self._random.choice(self._shares, shape) - 1)
        velocities: Floats = self._mean * paces * luck
        return velocities


def _fit(shares: Floats) -> _Fit:
    """A Kalman filter for each drift, with the scatter integrated out of the likelihood."""
    pace, doubt = np.full_like(_DRIFTS, shares[0]), np.ones_like(_DRIFTS)
    squared_errors, log_widths = np.zeros_like(_DRIFTS), np.zeros_like(_DRIFTS)
    for share in shares[1:]:
        width = doubt + _DRIFTS**2 + 1
        error = share - pace
        squared_errors += error**2 / width
        log_widths += np.log(width)
        doubt = 1 - 1 / width
        pace += doubt * error
    # A history that never varies has no error at all.
    misfit = log_widths + (len(shares) - 1) * np.log(squared_errors + 1e-12)
    return _Fit(pace, doubt, squared_errors, np.exp((misfit.min() - misfit) / 2))
