"""The futures that every plan of one backlog is tried in, learned from the board's own past."""

import copy
import statistics
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from planner.forecasting.arrivals import Arrivals
from planner.forecasting.batches import members_of
from planner.forecasting.history import History
from planner.forecasting.horizon import Horizon
from planner.forecasting.pace import TRIALS, Pace
from planner.forecasting.precedents import Expectation, Precedents, Tail
from planner.forecasting.trials import TeamFutures
from planner.model.backlog import Backlog
from planner.model.calendars import Calendars
from planner.model.result import NO_HISTORY


class Futures:
    """Each team's pace and each release's growth, in each trial. Every team must have a pace."""

    def __init__(self, backlog: Backlog, teams: Iterable[str], seed: int) -> None:
        self._backlog, self._seed = backlog, seed
        self.history = History(backlog)
        self._arrivals: dict[str, Arrivals] = {}
        calendars = Calendars(backlog)
        self.teams = {team: self._team_futures(team, calendars) for team in teams}
        self.members = members_of(backlog)
        self._milestones = {milestone.id: milestone for milestone in backlog.milestones}
        active = [story for sprint in backlog.active for story in sprint.stories]
        self.epic_of = {story.id: story.epic for story in backlog.stories if story.epic}
        self.epic_of |= {story.id: story.epic for story in active if story.epic}
        period = statistics.median_high(team.horizon.period for team in self.teams.values())
        history, open_epics = self.history, set(self.epic_of.values())
        self._releases = Precedents(history, history.release, self._milestones, period)
        self._epics = Precedents(history, history.epic, open_epics, period)
        self.tail = Tail((self._releases or self._epics).follow_ups, seed)
        self.growing = {
            key for key, members in self.members.items() if self.has_history and members != [key]
        }
        """The milestones that may gain stories: all but those that are one story's own date."""
        self._prospects: dict[tuple[str, str], Expectation] = {}

    @property
    def has_history(self) -> bool:
        return any(arrivals.is_learned for arrivals in self._arrivals.values())

    def left_out(self) -> str | None:
        """Say what the history is too short to show."""
        if not self.has_history:
            return NO_HISTORY
        if lacking := [team for team, known in self._arrivals.items() if not known.is_learned]:
            return f"New work is left out for {', '.join(lacking)}: there is too little history."
        if self._backlog.milestones and not (self._releases or self._epics):
            return "Too few releases or epics have finished to show how they grow."
        return None

    def revised(self, backlog: Backlog, gains: Mapping[str, float]) -> Self:
        other = copy.copy(self)
        other.members = self.members | members_of(backlog)
        other.teams = dict(self.teams)
        for name in gains.keys() & self.teams.keys():
            effort = self.teams[name].effort.copy()
            effort[1:] *= 1 + gains[name]
            other.teams[name] = replace(self.teams[name], effort=effort)
        return other

    def as_written(self) -> dict[str, TeamFutures]:
        """Give the teams as they would be if nothing more were ever written."""
        return {
            name: replace(team, backlog_pace=team.whole_pace) for name, team in self.teams.items()
        }

    def prospect(self, milestone: str, team: str) -> Expectation:
        """Give what a growing milestone can expect of a team; with no name, any other date."""
        if (milestone, team) not in self._prospects:
            self._prospects[milestone, team] = self._prospect(milestone, team)
        return self._prospects[milestone, team]

    def _prospect(self, milestone: str, team: str) -> Expectation:
        own = self.teams[team]
        if not (milestone and self._arrivals[team].is_learned):
            return certain(own.planned_share)
        epics = {self.epic_of.get(key, "") for key in self.members[milestone]}
        is_epic = len(epics) == 1 and all(epics) and milestone not in self.history.release
        precedents = (self._epics or self._releases) if is_epic else (self._releases or self._epics)
        if not precedents:
            # For want of a precedent, all new work is taken to come before it.
            due = np.searchsorted(own.horizon.ends, self._milestones[milestone].due.toordinal())
            return certain(self._arrivals[team].mean_share(int(due)))
        name = epics.pop() if is_epic and precedents is self._epics else milestone
        growth, share = precedents.prospect(name, self._random(milestone).random(TRIALS))
        # A team that is interrupted more than the others has less to give.
        usual = statistics.fmean(
            known.planned_share for known in self._arrivals.values() if known.is_learned
        )
        return Expectation(growth, np.minimum(1, share * own.planned_share / usual))

    def _random(self, name: str) -> np.random.Generator:
        return np.random.default_rng((*self._seed_for(name), 0, 0, 1))

    def _seed_for(self, name: str) -> tuple[int, int]:
        return self._seed, zlib.crc32(ascii(name).encode())

    def _team_futures(self, team: str, calendars: Calendars) -> TeamFutures:
        backlog, seed, velocity = self._backlog, self._seed_for(team), self.history.velocity(team)
        active = next((sprint for sprint in backlog.active if sprint.team == team), None)
        horizon, pace = Horizon(calendars.teams[team], active, backlog.today), Pace(velocity, seed)
        self._arrivals[team] = arrivals = Arrivals(self.history, team, horizon.period, pace, seed)
        # Nobody knows how far along unfinished work is, but it is no further than its sprint.
        progress = (1 - horizon.active_left) * self._random(team).random(TRIALS)
        return TeamFutures(
            horizon=horizon,
            effort=horizon.effort(velocity, arrivals.planned_share),
            whole_pace=pace.velocities,
            backlog_pace=arrivals.velocities,
            planned_share=arrivals.planned_share,
            active_to_do=1 - progress,
        )


def certain(share: float) -> Expectation:
    """The prospect of work that does not grow, and has this share of its team."""
    return Expectation(np.zeros(TRIALS), np.full(TRIALS, share))
