"""When a plan's work is likely to be finished, and each milestone's chance of holding.

`futures` draws what the board's past makes likely, `batches` puts the plan in working order, and
`trials` plays it out. This module reads dates and chances from the trials.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from planner.forecasting.batches import Batch, batches_of
from planner.forecasting.futures import Futures, certain
from planner.forecasting.history import History, Indices
from planner.forecasting.horizon import Horizon
from planner.forecasting.pace import LEAST_HISTORY, MOST_HISTORY, TRIALS
from planner.forecasting.trials import Trials
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Assignment, Backlog, Milestone, Notice, features_of
from planner.model.result import CONFIDENCES, ForecastEntry
from planner.wording import listed

_SECONDS_A_STEP = 2e-4
# Of one team. A plan so long spans decades, and its trials would take gigabytes.
_MOST_SPRINTS = 2000
_OUTCOMES_KEPT = 1024
_RANKS = [TRIALS * confidence // 100 - 1 for confidence in CONFIDENCES]
_PROMISED = CONFIDENCES.index(85)

_Kind = Literal["backlog", "epic", "milestone", "story"]


class Moment(NamedTuple):
    """The end of a sprint, which may lie beyond the backlog's last. The active one is at 0."""

    position: int
    end: date | None


class Finish(NamedTuple):
    """When some stories are all done. Positions are those of the team planned to end them."""

    planned: Moment
    likely: tuple[Moment | None, ...]
    """One for each of `CONFIDENCES`. None if it lies beyond the sprints simulated."""


class _Share(NamedTuple):
    """How many of some stories one batch holds."""

    batch: int
    stories: int
    in_epics: int


class _Outcome(NamedTuple):
    """When some stories are done in each trial: each team's sprint, and the last day of all."""

    done: dict[str, Indices]
    days: Indices
    finish: Finish


def why_no_forecast(backlog: Backlog) -> str | None:
    """Give the sentence to show in place of a forecast, or None if one can be made."""
    if len(backlog.team_names()) > 1:
        lacking = [team for team in _busy_teams(backlog) if not _has_pace(backlog, team)]
        if lacking:
            return (
                f"A forecast needs each team's own velocity over at least {LEAST_HISTORY} finished"
                f" sprints. There is too little for {listed(lacking)}."
            )
    elif not _has_pace(backlog, team := backlog.team_names()[0]):
        known = min(len(backlog.velocity_of(team)), MOST_HISTORY)
        if known < LEAST_HISTORY:
            return (
                f"A forecast needs the velocity of at least {LEAST_HISTORY} finished sprints,"
                f" and this backlog has {known or 'none'}."
            )
        return f"No points were finished in the last {known} sprints, so there is no pace to go by."
    if max(Counter(s.team for s in backlog.sprints).values(), default=0) > _MOST_SPRINTS:
        return f"A forecast covers at most {_MOST_SPRINTS:,} sprints of a team."
    return None if _busy_teams(backlog) else "There is no work to forecast."


def _busy_teams(backlog: Backlog) -> list[str]:
    busy = {story.team for story in backlog.stories}
    busy |= {sprint.team for sprint in backlog.active if any(s.milestones for s in sprint.stories)}
    return [team for team in backlog.team_names() if team in busy]


def _has_pace(backlog: Backlog, team: str) -> bool:
    recent = backlog.velocity_of(team)[-MOST_HISTORY:]
    return len(recent) >= LEAST_HISTORY and max(recent) > TOLERANCE


class Forecaster:
    """Forecasts for the plans of one backlog. All meet the same trials, so they compare fairly."""

    def __init__(self, backlog: Backlog, *, seed: int = 0) -> None:
        teams = [] if why_no_forecast(backlog) else _busy_teams(backlog)
        active = tuple(sprint for sprint in backlog.active if sprint.team in teams)
        self._backlog = backlog.but(active=active)
        self._futures = Futures(self._backlog, teams, seed) if teams else None

    def forecast(self, assignment: Assignment, *, dates_only: bool = False) -> Forecast | None:
        """Try a sound plan. None if `why_no_forecast` has a reason, or if it plans nothing.

        With `dates_only` the plan need hold only what its milestones need, and may overfill
        sprints. Nothing is then pulled forward, and only the milestones have a forecast.
        """
        backlog, futures = self._backlog, self._futures
        if not futures or not (batches := batches_of(backlog, assignment, futures.growing)):
            return None
        trials = Trials(batches, futures.teams, backlog.rules.handoff_days)
        if not dates_only:
            trials.play_in_order()
        trials.play_dates(futures.prospect)
        return Forecast(backlog, assignment, futures, trials, is_growing=futures.has_history)

    def revised(self, milestones: tuple[Milestone, ...], gains: Mapping[str, float]) -> Forecaster:
        """Keep the same trials, with these milestones, and these teams faster by such a share."""
        other = copy.copy(self)
        other._backlog = self._backlog.but(milestones=milestones)
        other._futures = self._futures and self._futures.revised(other._backlog, gains)
        return other

    def notices(self) -> tuple[Notice, ...]:
        """Say which entries of the history were skipped."""
        return tuple((self._futures.history if self._futures else History(self._backlog)).notices())


class Forecast:
    """The trials of one plan."""

    def __init__(
        self,
        backlog: Backlog,
        assignment: Assignment,
        futures: Futures,
        trials: Trials,
        *,
        is_growing: bool,
    ) -> None:
        self._backlog, self._assignment = backlog, assignment
        self._futures, self._trials = futures, trials
        self._horizons = {name: team.horizon for name, team in futures.teams.items()}
        self._batch_of = {key: i for i, each in enumerate(trials.batches) for key in each.stories}
        self._has_tail = is_growing and not futures.tail.is_empty
        # Thousands of dates may lie in the same few batches.
        self._outcome = lru_cache(_OUTCOMES_KEPT)(self._read_outcome)

    @cached_property
    def whole(self) -> Finish:
        return self.finish(self._batch_of)

    @cached_property
    def epics(self) -> dict[str, Finish]:
        """Each feature with a planned story, in the order in which the plan finishes them."""
        running = grouped((s.epic, s.id) for each in self._backlog.active for s in each.stories)
        members = {
            name: [*keys, *running[self._futures.epic_of.get(keys[0], name)]]
            for name, keys in features_of(self._backlog).items()
            if not self._batch_of.keys().isdisjoint(keys)
        }
        in_order = sorted(members, key=lambda name: self._planned_time(self._last(members[name])))
        return {name: self.finish(members[name]) for name in in_order}

    @cached_property
    def kanban_stories(self) -> dict[str, Finish]:
        """Each story that is planned in a Kanban team's week."""
        weeks = {sprint.id for sprint in self._backlog.sprints if sprint.kanban}
        finishes: dict[str, Finish] = {}
        for number, batch in enumerate(self._trials.batches):
            if keys := [key for key in batch.stories if self._assignment.get(key) in weeks]:
                done = {batch.slot.team: self._trials.done[number]}
                finishes |= dict.fromkeys(keys, self._finish(batch, done))
        return finishes

    @cached_property
    def milestones(self) -> list[Milestone]:
        """Those with a story that is planned or under way."""
        known, members = self._batch_of.keys(), self._futures.members
        return [each for each in self._backlog.milestones if not known.isdisjoint(members[each.id])]

    def finish(self, keys: Iterable[str]) -> Finish:
        """Say when these stories are all done, with what is added to their epics and releases.

        At least one must be planned or under way.
        """
        return self._outcome(self._holding(keys)).finish

    def finish_of(self, milestone: Milestone) -> Finish:
        """Say when one of `milestones` is done, counting its work in the active sprints."""
        return self.finish(self._futures.members[milestone.id])

    def chance(self, milestone: Milestone) -> float:
        """Give the share of trials in which it is done by its date."""
        return _chance(self._outcome_of(milestone).days, milestone.due)

    def chances(self, milestone: Milestone) -> tuple[float, dict[str, float]]:
        """Give its `chance`, and by team the chance that its own part is done by the date."""
        outcome, due = self._outcome_of(milestone), milestone.due
        parts = {team: self._days({team: done}) for team, done in outcome.done.items()}
        return _chance(outcome.days, due), {team: _chance(parts[team], due) for team in parts}

    def day_at(self, milestone: Milestone, chance: float) -> date | None:
        """Give the first day by which it is done with that chance; None if it is too far off."""
        day = int(np.sort(self._outcome_of(milestone).days)[max(0, math.ceil(chance * TRIALS) - 1)])
        return date.fromordinal(day) if day <= date.max.toordinal() else None

    def entries(self) -> tuple[ForecastEntry, ...]:
        """List the forecasts as a result does."""
        ours, written = self._finishes(), self._as_written()
        plain = written._finishes() if written else {}
        chances = {("milestone", each.id): self.chance(each) for each in self.milestones}
        whole, *parts = (
            _entry(*name, finish, chances.get(name), plain.get(name))
            for name, finish in ours.items()
        )
        return (whole.but(left_out=self._futures.left_out()), *parts)

    def _finishes(self) -> dict[tuple[_Kind, str], Finish]:
        return {
            ("backlog", self._backlog.name or "backlog"): self.whole,
            **{("epic", name): finish for name, finish in self.epics.items()},
            **{("milestone", each.id): self.finish_of(each) for each in self.milestones},
            **{("story", key): finish for key, finish in self.kanban_stories.items()},
        }

    def _as_written(self) -> Forecast | None:
        """Play the same trials with no new work, no growth and no stand-ins, if there are any."""
        batches, futures = self._trials.batches, self._futures
        if not futures.has_history and not any(batch.guessed for batch in batches):
            return None
        written = [replace(batch, points=batch.points - batch.guessed) for batch in batches]
        trials = Trials(written, futures.as_written(), self._backlog.rules.handoff_days)
        trials.play_in_order()
        undisturbed = certain(1)
        trials.play_dates(lambda milestone, team: undisturbed)
        return Forecast(self._backlog, self._assignment, futures, trials, is_growing=False)

    def _finish(self, last: Batch, done: Mapping[str, Indices]) -> Finish:
        team, position = last.slot.team, max(last.slot.position, last.slot.earliest)
        horizon = self._horizons[team]
        if len(done) == 1:
            likely = [_moment(horizon, index) for index in np.sort(done[team])[_RANKS].tolist()]
        else:
            days = np.sort(self._days(done))[_RANKS].tolist()
            likely = [_moment_on(horizon, day) for day in days]
        return Finish(
            planned=Moment(position=position, end=horizon.end(position)), likely=(*likely,)
        )

    def _outcome_of(self, milestone: Milestone) -> _Outcome:
        members = self._futures.members.get(milestone.id, milestone.stories)
        return self._outcome(self._holding(members))

    def _holding(self, keys: Iterable[str]) -> tuple[_Share, ...]:
        planned = (key for key in dict.fromkeys(keys) if key in self._batch_of)
        by_batch = sorted(grouped((self._batch_of[key], key) for key in planned).items())
        epics = self._futures.epic_of.keys()
        return tuple(_Share(number, len(own), len(epics & own)) for number, own in by_batch)

    def _read_outcome(self, shares: tuple[_Share, ...]) -> _Outcome:
        done = self._done_by_team(shares)
        last = max((self._trials.batches[share.batch] for share in shares), key=self._planned_time)
        return _Outcome(done, self._days(done), self._finish(last, done))

    def _last(self, keys: Iterable[str]) -> Batch:
        numbers = sorted({self._batch_of[key] for key in keys if key in self._batch_of})
        return max(map(self._trials.batches.__getitem__, numbers), key=self._planned_time)

    def _planned_time(self, batch: Batch) -> int:
        position = max(batch.slot.position, batch.slot.earliest)
        if len(self._horizons) == 1:
            return position
        return int(self._horizons[batch.slot.team].ends[position])

    @cached_property
    def _claimed(self) -> Counter[str]:
        """How many of its own stories each growing milestone has the first claim to."""
        batches, members = self._trials.batches, self._futures.members
        return Counter(
            name
            for name in self._trials.grown
            for key in set(members[name])
            if key in self._batch_of and batches[self._batch_of[key]].slot.claim.milestone == name
        )

    def _done_by_team(self, shares: Iterable[_Share]) -> dict[str, Indices]:
        """Give the sprint in which each team is done with these stories and their follow-ups."""
        latest: dict[str, Indices] = {}
        claimed: Counter[str] = Counter()
        for number, stories, in_epics in shares:
            slot, done = self._trials.batches[number].slot, self._trials.done[number]
            claimed[slot.claim.milestone] += stories
            if self._has_tail and (growing := stories if slot.claim.milestone else in_epics):
                tail = self._futures.tail.after(growing, number)
                done = np.minimum(done + tail, self._horizons[slot.team].never)
            latest[slot.team] = np.maximum(done, latest.get(slot.team, 0))
        for name, count in claimed.items():
            # A release's added work belongs to no smaller part of it.
            if name and count >= self._claimed[name] > 0:
                for team, done in self._trials.grown[name].items():
                    latest[team] = np.maximum(done, latest.get(team, 0))
        return latest

    def _days(self, done: Mapping[str, Indices]) -> Indices:
        days: Indices = np.max([self._horizons[team].ends[done[team]] for team in done], axis=0)
        return days


def _chance(days: Indices, due: date) -> float:
    return int(np.count_nonzero(days <= due.toordinal())) / TRIALS


def _moment(horizon: Horizon, index: int) -> Moment | None:
    return Moment(position=index, end=horizon.end(index)) if index < horizon.never else None


def _moment_on(horizon: Horizon, day: int) -> Moment | None:
    """The day may be the end of another team's sprint, and so fall within one of these."""
    index = int(np.searchsorted(horizon.ends, day))
    if index >= horizon.never or day > date.max.toordinal():
        return None
    return Moment(position=index, end=date.fromordinal(day))


def _entry(
    kind: _Kind, key: str, finish: Finish, chance: float | None, as_written: Finish | None
) -> ForecastEntry:
    likely = dict(zip(map(str, CONFIDENCES), finish.likely, strict=True))
    sprints = days = None
    if as_written and (late := finish.likely[_PROMISED]) and (soon := as_written.likely[_PROMISED]):
        sprints = max(0, late.position - soon.position)
        days = max(0, (late.end - soon.end).days) if late.end and soon.end else None
    return ForecastEntry(
        kind=kind,
        id=key,
        sprints={level: moment and moment.position for level, moment in likely.items()},
        dates={level: moment and moment.end for level, moment in likely.items()},
        chance=chance,
        unwritten_sprints=sprints,
        unwritten_days=days,
    )


def forecast_entries(backlog: Backlog, assignment: Assignment) -> tuple[ForecastEntry, ...]:
    """Give a result's `forecast`. The seed is fixed, so one plan has one forecast everywhere."""
    forecast = Forecaster(backlog).forecast(assignment)
    return forecast.entries() if forecast else ()


def forecast_seconds(backlog: Backlog) -> float:
    """Estimate how long `forecast_entries` takes, for a search to leave of its time limit."""
    if why_no_forecast(backlog):
        return 0.0
    held = sum(bool(s.after_all or s.after_any or s.uses or s.pinned) for s in backlog.stories)
    steps = len(backlog.sprints) + (held if len(backlog.team_names()) > 1 else 0)
    dated = sum(len(milestone.stories) for milestone in backlog.milestones)
    steps += len(backlog.milestones) + 2 * min(dated, steps * min(len(backlog.milestones), 4))
    return _SECONDS_A_STEP * steps * (2 if backlog.history else 1)
