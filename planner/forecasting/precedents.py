"""How this board's earlier releases or epics grew, and what share of their teams they got.

An earlier release's run goes from its first finished story to its last sprint at full speed; what
trickled in afterwards held nothing up. Each sprint of a run is a precedent: so much was waiting,
and from then on so much was done, with such a share of the team.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from planner.forecasting.history import History, Indices, Mask
from planner.forecasting.pace import TRIALS, Floats
from planner.grouping import grouped

_LEAST_PRECEDENTS, _LEAST_NEIGHBOURS = 3, 8
_RECENT_SPRINTS = 2
# If every story led to another, nothing would ever be finished.
_MOST_FOLLOW_UPS = 0.9


class Expectation(NamedTuple):
    """What each trial expects of one release."""

    growth: Floats
    """The work that will be added, for each point that is waiting now."""
    share: Floats
    """The share of its teams' pace that the plan will have, beside bugs and other loose work."""


class _Precedent(NamedTuple):
    waiting: float
    recent_share: float
    growth: float
    share: float
    usual_share: float
    """Over the whole run, with each sprint counted by the work that it gave the release."""


class Precedents:
    """The runs of every release, or epic, that `names` holds and that is no longer open."""

    def __init__(
        self, history: History, names: np.ndarray, still_open: Collection[str], period: int
    ) -> None:
        self._history = history
        self._finished = history.periods(history.finished, period)
        self._first = int(self._finished.min(initial=0))
        self._finished -= self._first
        self._created = history.periods(history.created, period) - self._first
        self._teams = np.unique(history.team, return_inverse=True)[1]
        self._is_loose = history.epic == ""
        self._all, self._loose = self._by_team(np.True_), self._by_team(self._is_loose)
        self._members = grouped((name, index) for index, name in enumerate(names) if name)
        self._follow_ups = self._closing_stories = 0
        self._found = np.array(
            [
                precedent
                for name, members in self._members.items()
                if name not in still_open
                for precedent in self._run(np.array(members))
            ]
        )

    def __bool__(self) -> bool:
        return len(self._found) >= _LEAST_PRECEDENTS

    @property
    def follow_ups(self) -> float:
        """How many stories were written for a later sprint, for each one finished at the close."""
        rate = self._follow_ups / self._closing_stories if self else 0.0
        return min(rate, _MOST_FOLLOW_UPS)

    def prospect(self, name: str, draws: Floats) -> Expectation:
        """Give each trial a precedent, from those whose recent share was most like this one's.

        How much is waiting plays no part in the choice, so less work can never look worse.
        """
        waiting, recent_share, growth, share, usual_share = self._found.T
        # One that has not begun has no share yet, and will get its turn when the plan says so.
        near, shares, lately = np.arange(len(waiting)), usual_share, 0.0
        if name in self._members:
            lately = _share(*self._flows(np.array(self._members[name]))[1:], -_RECENT_SPRINTS)
            count = max(_LEAST_NEIGHBOURS, math.isqrt(len(near)))
            near = np.argsort(abs(recent_share - lately), kind="stable")[:count]
            shares = share
        weights = waiting[near].cumsum()
        drawn = near[np.searchsorted(weights, draws * weights[-1])]
        least_growth = self.follow_ups / (1 - self.follow_ups)
        return Expectation(
            np.maximum(growth[drawn], least_growth), np.maximum(shares[drawn], lately)
        )

    def _by_team(self, among: Mask | Indices | np.bool_) -> Floats:
        table = np.zeros((self._teams.max(initial=0) + 1, -self._first))
        where = self._teams[among].ravel(), self._finished[among].ravel()
        np.add.at(table, where, self._history.points[among].ravel())
        return table

    def _flows(self, members: Indices) -> tuple[Floats, Floats, Floats]:
        """By period: its own finished work; and of its teams, the planned work and all work.

        Work in another epic counts as planned, because the plan says when such work comes.
        """
        teams = np.unique(self._teams[members])
        loose = self._loose - self._by_team(members[self._is_loose[members]])
        whole = self._all[teams].sum(axis=0)
        return self._by_team(members).sum(axis=0), whole - loose[teams].sum(axis=0), whole

    def _run(self, members: Indices) -> list[_Precedent]:
        own, planned, whole = self._flows(members)
        if not own.any():
            return []
        full_speed = min(own.max(), own @ own / own.sum())
        first, last = np.flatnonzero(own)[0], np.flatnonzero(own >= full_speed)[-1]
        created, finished = self._created[members], self._finished[members]
        self._closing_stories += int(np.sum(finished >= last))
        self._follow_ups += int(np.sum((created >= last) & (created < finished)))
        usual_share = float(own @ (planned / np.where(whole, whole, 1)) / own.sum())
        points, found = self._history.points[members], []
        for now in range(first, last + 1):
            if waiting := points[(created < now) & (now <= finished)].sum():
                before = max(0, now - _RECENT_SPRINTS)
                found.append(
                    _Precedent(
                        waiting=waiting,
                        recent_share=_share(planned, whole, before, now),
                        growth=own[now : last + 1].sum() / waiting - 1,
                        share=_share(planned, whole, now, last + 1),
                        usual_share=usual_share,
                    )
                )
        return found


def _share(part: Floats, whole: Floats, start: int, stop: int | None = None) -> float:
    total = whole[start:stop].sum()
    return float(part[start:stop].sum() / total) if total else 0.0


class Tail:
    """The sprints that pass, after some stories are done, until their follow-ups are too.

    Each story leads to another with the chance `follow_ups`. That one is done a sprint later, and
    may lead to one more. The longest such chain decides.
    """

    _DRAWS = 64

    def __init__(self, follow_ups: float, seed: int) -> None:
        self.is_empty, self._follow_ups = not follow_ups, follow_ups
        shape = (0 if self.is_empty else self._DRAWS, TRIALS)
        self._draws = np.random.default_rng(seed).standard_exponential(shape)

    def after(self, stories: int, draw: int) -> Indices:
        # All of n chains are shorter than j with the chance (1 - p ** j) ** n, solved here for j.
        rarest = -np.expm1(-self._draws[draw % self._DRAWS] / stories)
        longest: Indices = (np.log(rarest) / math.log(self._follow_ups)).astype(np.intp)
        return longest
