"""A plan played out many times, each team at the pace that the trial gives it.

It is played twice. First the teams follow the plan's order, with the pace that new work leaves
them. A team that is ahead or blocked pulls later work forward. Then the dated work is played on its
own, since later plans will protect it: it goes first, the earliest date first, from its planned
sprint on, or from when its team got to it. It grows, and has its usual share of the team.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner.forecasting.batches import Batch, Wait
from planner.forecasting.history import Indices
from planner.forecasting.horizon import Horizon
from planner.forecasting.pace import TRIALS, Floats
from planner.forecasting.precedents import Expectation
from planner.grouping import grouped

# Of a batch's points, the share that may be left over through rounding alone.
_ROUNDING = 1e-9

# Gives the next few sprints, by sprint and trial, from how many came before.
Velocities = Callable[[int], Floats]


@dataclass(frozen=True, kw_only=True)
class TeamFutures:
    """What the trials hold in store for one team, whatever the plan."""

    horizon: Horizon
    effort: Floats
    """By sprint, the share of its pace that the team has."""
    whole_pace: Velocities
    backlog_pace: Velocities
    """What new work leaves of `whole_pace`."""
    planned_share: float
    """What interruptions leave of a sprint."""
    active_to_do: Floats
    """By trial, the share of the active sprint's unfinished work that is still to do."""


class _Effort:
    """The effort that a team has left in each sprint of each trial."""

    def __init__(self, team: TeamFutures, velocities: Velocities) -> None:
        self._team, self._velocities, self._never = team, velocities, team.horizon.never
        self._left: Floats = np.empty(self._never * TRIALS)
        """By sprint and then trial, flat. It is filled in as far as the slowest trial gets."""
        self._filled = 0
        self._first_free: Indices = np.zeros(TRIALS, dtype=np.intp)
        if not team.horizon.has_active:
            self._left[:TRIALS], self._filled = 0, TRIALS

    def start(self, ready: Indices) -> Indices:
        """Give the first sprint from `ready` on that earlier work has not used up."""
        return np.maximum(ready, self._first_free)

    def work(self, points: Floats | float, ready: Indices) -> Indices:
        """Spend the earliest effort from `ready` on, and give the sprint that finishes it."""
        done, needed = self.start(ready), np.broadcast_to(points, TRIALS)
        trials = np.flatnonzero((done < self._never) & (needed > 0))
        cells, needed = done[trials] * TRIALS + trials, needed[trials]
        negligible = _ROUNDING * needed.max(initial=0)
        while trials.size:
            self._extend(int(cells.max()))
            short = needed - self._left[cells]
            self._left[cells] = np.maximum(0, -short)
            going = np.flatnonzero(short > negligible)
            done[trials[going]] += 1
            going = going[cells[going] < (self._never - 1) * TRIALS]
            trials, cells, needed = trials[going], cells[going] + TRIALS, short[going]
        self._first_free = np.where(
            ready <= np.maximum(1, self._first_free), done, self._first_free
        )
        return done

    def _extend(self, cell: int) -> None:
        while cell >= self._filled:
            first = self._filled // TRIALS
            before = first - (not self._team.horizon.has_active)
            velocities = self._velocities(before)[: self._never - first]
            effort = self._team.effort[first : first + len(velocities), None]
            start, self._filled = self._filled, self._filled + velocities.size
            self._left[start : self._filled] = (velocities * effort).ravel()


class Trials:
    """The sprint that finishes each batch in each trial, and the same for each date's growth."""

    def __init__(
        self, batches: Sequence[Batch], teams: Mapping[str, TeamFutures], handoff_days: int
    ) -> None:
        self.batches, self._teams, self._handoff_days = batches, teams, handoff_days
        self._handoffs: dict[tuple[str, str], Indices] = {}
        self._reached: dict[int, Indices] = {}
        self.done: dict[int, Indices] = {}
        self.grown: dict[str, dict[str, Indices]] = {}
        """By milestone and team, when the work that is yet to be added is done."""

    def play_in_order(self) -> None:
        efforts = {name: _Effort(team, team.backlog_pace) for name, team in self._teams.items()}
        for number, batch in enumerate(self.batches):
            effort, ready = efforts[batch.slot.team], self._ready(batch, batch.slot.earliest)
            if batch.slot.claim.is_dated:
                self._reached[number] = effort.start(ready)
            self.done[number] = effort.work(self._points(batch), ready)

    def play_dates(self, prospect: Callable[[str, str], Expectation]) -> None:
        """`prospect` takes a claim's milestone and a team. Nothing else need have been played."""
        efforts = {name: _Effort(team, team.whole_pace) for name, team in self._teams.items()}
        turns = grouped(
            (batch.slot.claim.turn, number)
            for number, batch in enumerate(self.batches)
            if batch.slot.claim.is_dated and batch.stories
        )
        for turn in sorted(turns):
            added: dict[tuple[str, str], tuple[Floats, Indices]] = {}
            for number in turns[turn]:
                batch = self.batches[number]
                team, position, earliest, claim, _ = batch.slot
                growth, share = prospect(claim.milestone, team)
                reached = np.minimum(self._reached.get(number, position), position)
                ready = self._ready(batch, np.maximum(reached, earliest))
                self.done[number] = done = efforts[team].work(self._points(batch) / share, ready)
                if claim.milestone:
                    so_far, first = added.get((claim.milestone, team), (0, done))
                    more = so_far + batch.points * growth / share
                    added[claim.milestone, team] = more, np.minimum(first, done)
            for (milestone, team), (points, first) in added.items():
                self.grown.setdefault(milestone, {})[team] = efforts[team].work(points, first)
        self._hold_back_the_rest()

    def _hold_back_the_rest(self) -> None:
        """Undated work cannot be done before the dated work that it needs."""
        for number in self.done:
            batch = self.batches[number]
            if batch.slot.waits and not batch.slot.claim.is_dated:
                self.done[number] = self._ready(batch, self.done[number])

    def _points(self, batch: Batch) -> Floats | float:
        is_under_way = not batch.slot.earliest
        to_do = self._teams[batch.slot.team].active_to_do
        return batch.points * to_do if is_under_way else batch.points

    def _ready(self, batch: Batch, earliest: Indices | int) -> Indices:
        ready = np.zeros(TRIALS, dtype=np.intp) + earliest
        for wait in batch.slot.waits:
            ways = [self._freed_by(number, wait, batch.slot.team) for number in wait.batches]
            ready = np.maximum(ready, ways[0] if len(ways) == 1 else np.min(ways, axis=0))
        return ready

    def _freed_by(self, number: int, wait: Wait, team: str) -> Indices:
        giver, horizon = self.batches[number].slot.team, self._teams[team].horizon
        if giver == team:
            return np.minimum(self.done[number] + wait.gap, horizon.never)
        if (giver, team) not in self._handoffs:
            other = self._teams[giver].horizon
            self._handoffs[giver, team] = horizon.after(other, self._handoff_days)
        return self._handoffs[giver, team][self.done[number]]
