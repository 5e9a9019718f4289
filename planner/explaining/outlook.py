"""A plan's dates and how each stands. The terminal, page, exports and announcements print this."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, Self

from planner.grouping import grouped
from planner.model.backlog import (
    Assignment,
    Backlog,
    Feature,
    Milestone,
    Rules,
    Sprint,
    features_of,
    valued_features,
)
from planner.model.calendars import Calendars, in_words
from planner.model.result import EVEN_CHANCE, NO_HISTORY, ForecastEntry, Result
from planner.wording import counted, listed, measured, percent

Kind = Literal["backlog", "feature", "milestone", "story"]
Standing = Literal["late", "incomplete", "at risk", "uncertain", "likely", "on time", "not planned"]
"""Without a forecast, a date that the plan meets is only "on time", which is not green."""
Tone = Literal["bad", "warning", "good", "plain"]

# The confidence, in per cent, at which teams usually promise a date.
PROMISE = 85
_TONES: dict[Standing | None, Tone] = {
    "late": "bad",
    "incomplete": "warning",
    "at risk": "warning",
    "likely": "good",
}


@dataclass(frozen=True, kw_only=True)
class Prospect:
    """When some stories are planned to be done, and when they are likely to be."""

    kind: Kind
    id: str
    name: str
    stories: tuple[str, ...]
    """Those that the plan has in a sprint."""
    calendar: Sequence[Sprint]
    """The sprints of the team that finishes it."""
    start: date | None
    """When the first sprint that holds any of it starts."""
    last: Sprint | None
    forecast: ForecastEntry | None
    milestone: Milestone | None
    confidence: float
    active_until: date | None = None
    """When its work in the active sprints can be done."""
    caveats: tuple[str, ...] = ()
    """Sentences on the work that its date counts besides the planned stories."""

    @property
    def done(self) -> date | None:
        planned = self.last.end if self.last else None
        return max(filter(None, (planned, self.active_until)), default=None)

    @property
    def due(self) -> date | None:
        return self.milestone.due if self.milestone else None

    @property
    def days_late(self) -> int:
        return self.milestone.days_past(self.done) if self.milestone else 0

    @property
    def chance(self) -> float | None:
        return self.forecast.chance if self.forecast else None

    def likely(self, level: int = PROMISE) -> date | None:
        return self.forecast.dates[str(level)] if self.forecast else None

    @property
    def standing(self) -> Standing | None:
        """Only what is due on a date has a standing."""
        if self.milestone is None:
            return None
        if self.days_late:
            return "late"
        if self.milestone.set_aside:
            return "incomplete"
        if self.chance is None:
            return "on time" if self.done else "not planned"
        if self.chance < EVEN_CHANCE:
            return "at risk"
        return "likely" if self.chance >= self.confidence else "uncertain"

    @property
    def tone(self) -> Tone:
        return _TONES.get(self.standing, "plain")

    @property
    def safety(self) -> tuple[float, float, int]:
        """Give a key that sorts the dates that are most in danger first."""
        weight = self.milestone.weight if self.milestone else 0
        spare = (self.due - self.done).days if self.due and self.done else 0
        return (-self.days_late * weight, self.chance or 0, spare)

    @property
    def standing_in_words(self) -> str:
        return f"{counted(self.days_late, 'day')} late" if self.days_late else self.standing or ""

    @property
    def chance_in_words(self) -> str:
        return "" if self.chance is None else percent(self.chance)

    @property
    def unwritten_in_words(self) -> str:
        """Say how much later its promised date is for work that is not written yet."""
        entry = self.forecast
        if entry is None or entry.unwritten_sprints is None:
            return ""
        if entry.unwritten_days is None:
            return counted(entry.unwritten_sprints, "sprint")
        return counted(entry.unwritten_days, "day")

    @property
    def left_out(self) -> str | None:
        """Say what the forecast of all the work does not count. Earlier releases saved no words."""
        if self.forecast is None:
            return None
        return self.forecast.left_out or (None if self.unwritten_in_words else NO_HISTORY)

    @property
    def done_in_words(self) -> str:
        return in_words(self.done) if self.done else self.last.label if self.last else ""

    def likely_in_words(self, level: int = PROMISE) -> str:
        """Word a date, or where the sprints have none, a sprint."""
        if self.forecast is None:
            return ""
        if day := self.likely(level):
            return in_words(day)
        if (position := self.forecast.sprints[str(level)]) is None:
            return "too far off"
        if (beyond := position - len(self.calendar)) <= 0:
            return self.calendar[position - 1].label
        return f"{counted(beyond, 'sprint')} after {self.calendar[-1].label}"


class Outlook:
    """The prospects of one plan: of all its work, and of each milestone and feature."""

    def __init__(
        self, backlog: Backlog, assignment: Assignment, forecast: Iterable[ForecastEntry] = ()
    ) -> None:
        self.backlog, self.assignment = backlog, assignment
        self.calendars = Calendars(backlog)
        self._entries: dict[tuple[str, str], ForecastEntry] = {
            ("feature" if entry.kind == "epic" else entry.kind, entry.id): entry
            for entry in forecast
        }
        self.has_forecast = bool(self._entries)
        self._guesses = {story.id: story for story in backlog.stories if story.guess}

    @classmethod
    def of(cls, backlog: Backlog, result: Result) -> Self:
        """Make the outlook of the plan that the result has selected."""
        return cls(backlog, result.recommended.assignment, result.forecast)

    @cached_property
    def whole(self) -> Prospect:
        every = (story.id for story in self.backlog.stories)
        return self._prospect("backlog", self.backlog.name or "backlog", every, "All the work")

    @cached_property
    def milestones(self) -> list[Prospect]:
        """List the milestones in order of their due dates."""
        return [
            self._prospect("milestone", milestone.id, milestone.stories, milestone.label, milestone)
            for milestone in sorted(self.backlog.milestones, key=lambda milestone: milestone.due)
        ]

    @cached_property
    def features(self) -> list[Prospect]:
        """List the features that have a planned story, in the order in which they finish."""
        names = {feature.id: feature.name for feature in self.backlog.features}
        return self._by_finish(
            self._prospect("feature", key, stories, names.get(key, ""))
            for key, stories in features_of(self.backlog).items()
        )

    def of_feature(self, feature: Feature) -> Prospect:
        return self._prospect("feature", feature.id, feature.stories, feature.name)

    @cached_property
    def goals(self) -> dict[str, list[str]]:
        """Name by sprint id the features that each finishes, unless they have work set aside."""
        lacking = {feature.id for feature in valued_features(self.backlog) if feature.set_aside}
        whole = (feature for feature in self.features if feature.id not in lacking)
        return grouped((feature.last.id, feature.name) for feature in whole if feature.last)

    @cached_property
    def kanban_stories(self) -> list[Prospect]:
        """List each story of a Kanban team that has a forecast, the earliest first."""
        keys = (key for kind, key in self._entries if kind == "story")
        return self._by_finish(self._prospect("story", key, [key]) for key in keys)

    def _by_finish(self, prospects: Iterable[Prospect]) -> list[Prospect]:
        position = self.calendars.position
        finishes = [
            (prospect, (prospect.done or date.max, position[prospect.last.id]))
            for prospect in prospects
            if prospect.last
        ]
        return [prospect for prospect, _ in sorted(finishes, key=lambda pair: pair[1])]

    def _prospect(
        self,
        kind: Kind,
        key: str,
        stories: Iterable[str],
        name: str = "",
        milestone: Milestone | None = None,
    ) -> Prospect:
        places = {story: self.calendars.sprint.get(self.assignment.get(story)) for story in stories}
        planned = {story: sprint for story, sprint in places.items() if sprint}
        last = self.calendars.last(planned.values()) if planned else None
        active = self.calendars.active_ends(milestone, self.assignment) if milestone else {}
        return Prospect(
            kind=kind,
            id=key,
            name=name or key,
            stories=tuple(planned),
            calendar=self.calendars.teams[last.team] if last else (),
            start=min((sprint.start for sprint in planned.values() if sprint.start), default=None),
            last=last,
            forecast=self._entries.get((kind, key)),
            milestone=milestone,
            # A confidence of 0 asks for no margins, and does not make every date likely.
            confidence=self.backlog.rules.confidence or Rules().confidence,
            active_until=max(active.values(), default=None),
            caveats=(*self._guessed(planned), *self._under_way(active)),
        )

    def _guessed(self, planned: Mapping[str, Sprint]) -> Iterator[str]:
        if parts := [self._guesses[key] for key in planned if key in self._guesses]:
            in_items = all(planned[part.id].kanban for part in parts)
            size = measured(math.fsum(part.points for part in parts), kanban=in_items)
            epics = listed(list(dict.fromkeys(part.epic or part.id for part in parts)))
            yield f"It counts a guess of {size} for stories not yet written, in {epics}."

    def _under_way(self, keys: Collection[str]) -> Iterator[str]:
        if keys:
            every = (story for sprint in self.backlog.active for story in sprint.stories)
            blocked = [story.id for story in every if story.blocked and story.id in keys]
            held = f" Blocked there: {listed(blocked)}." if blocked else ""
            yield f"It waits for {counted(len(keys), 'story')} in the active sprint.{held}"
