"""Forecasts made on past days of a board's own history, against what then happened.

A date is judged only once it has passed. Judging it as soon as the work was done would count the
quick outcomes first, and flatter the forecast.
"""

import statistics
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Literal, NamedTuple

from planner.errors import BacklogError
from planner.forecasting.forecast import Forecaster
from planner.forecasting.history import History
from planner.forecasting.horizon import Horizon
from planner.forecasting.pace import MOST_HISTORY
from planner.grouping import grouped
from planner.model.backlog import Backlog, Finished, Milestone, Record, Sprint, Story, Team
from planner.model.calendars import Calendars
from planner.model.result import CONFIDENCES

Kind = Literal["backlog", "milestone"]

SPRINTS_OF_WORK = 3
_SPRINTS_KNOWN, _MOST_DAYS_TRIED = 6, 40
# Trackers seldom say when a release shipped, and a few stories are always closed afterwards.
DONE_AT = 0.95


class Tally(Record):
    """How one level of the forecast fared."""

    kind: Kind
    level: int
    judged: int
    """The forecasts whose date has passed."""
    held: int


class _Work(NamedTuple):
    """An item of the history or an open story."""

    team: str
    points: float
    created: date
    finished: date
    """`date.max` while it is open."""
    release: str


def backtest(backlog: Backlog) -> list[Tally]:
    """Try the top of the backlog, and each release under way, on one day of each past sprint."""
    past, verdicts = _Past(backlog), []
    for day in past.days():
        for kind, work, done in past.cases(day):
            for level, said in zip(CONFIDENCES, past.forecast(day, work), strict=False):
                if said and said < past.today:
                    verdicts.append(((kind, level), done <= said))
    if not verdicts:
        raise BacklogError(
            f"{backlog.name or 'This backlog'} has too little history for a back-test, which needs"
            f" the created and finished dates of at least {_SPRINTS_KNOWN + 2 * SPRINTS_OF_WORK}"
            " sprints' work. Give a sheet those two columns, or a backlog file its `history`."
        )
    return [
        Tally(kind=kind, level=level, judged=len(held), held=sum(held))
        for (kind, level), held in sorted(grouped(verdicts).items())
    ]


class _Past:
    def __init__(self, backlog: Backlog) -> None:
        history = History(backlog)
        self.today = date.fromordinal(max(1, history.today))
        self._history = history.items
        calendars = Calendars(backlog).teams.values()
        days = statistics.median_high(Horizon(each, None, None).period for each in calendars)
        self._period = timedelta(days)
        release = {key: each.id for each in backlog.milestones for key in each.stories}
        self._work = [
            _Work(team, item.points, item.created, item.finished, item.release)
            for team, item in zip(history.team, history.items, strict=True)
        ] + [
            _Work(story.team, story.points, story.created, date.max, release.get(story.id, ""))
            for story in backlog.stories
            if story.created
        ]
        self._teams = sorted(set(history.team))

    def days(self) -> list[date]:
        span = (self.today - self._history[0].finished) // self._period if self._history else 0
        step = max(1, -(-(span - _SPRINTS_KNOWN) // _MOST_DAYS_TRIED))
        return [
            self.today - ago * self._period for ago in range(1, span - _SPRINTS_KNOWN + 1, step)
        ]

    def cases(self, day: date) -> Iterator[tuple[Kind, list[_Work], date]]:
        """Give the work that was waiting on that day, and when it was really done."""
        waiting = [work for work in self._work if work.created < day <= work.finished]
        top = []
        for team in self._teams:
            wanted = SPRINTS_OF_WORK * self._capacity(team, day)
            # Whichever of the waiting stories the team finished first are taken to be the top.
            top += _first([work for work in waiting if work.team == team], wanted)
        if top:
            yield "backlog", [w._replace(release="") for w in top], max(w.finished for w in top)
        for name, whole in grouped((w.release, w) for w in self._work if w.release).items():
            own = [work for work in waiting if work.release == name]
            most = _first(whole, DONE_AT * sum(work.points for work in whole))
            if own and most and most[0].finished < day <= most[-1].finished:
                yield "milestone", own, most[-1].finished

    def forecast(self, day: date, work: Sequence[_Work]) -> list[date | None]:
        """Give the date said at each level; none if there was no forecast on that day."""
        stories = tuple(
            Story(id=str(number), team=each.team, points=each.points)
            for number, each in enumerate(work)
        )
        sprints, assignment = self._filled(day, stories)
        due, keys = max(sprint.end or day for sprint in sprints), tuple(assignment)
        name = work[0].release
        backlog = Backlog(
            sprints=sprints,
            stories=stories,
            milestones=(Milestone(id=name, stories=keys, due=due),) if name else (),
            teams=tuple(Team(id=t, velocity=self._velocity(t, day)) for t in self._teams if t),
            velocity=self._velocity("", day),
            history=self._known(day),
            today=day,
        )
        forecast = Forecaster(backlog).forecast(assignment)
        return [each.end if each else None for each in forecast.whole.likely] if forecast else []

    def _known(self, day: date) -> tuple[Finished, ...]:
        return tuple(item for item in self._history if item.finished < day)

    def _velocity(self, team: str, day: date) -> tuple[float, ...]:
        count = min(MOST_HISTORY, (day - self._history[0].finished) // self._period)
        points = [0.0] * count
        for work in self._work:
            if work.team == team and day - count * self._period <= work.finished < day:
                points[(work.finished - day) // self._period] += work.points
        return tuple(points)

    def _capacity(self, team: str, day: date) -> float:
        return statistics.fmean(self._velocity(team, day)[-_SPRINTS_KNOWN:])

    def _filled(
        self, day: date, stories: Sequence[Story]
    ) -> tuple[tuple[Sprint, ...], dict[str, str]]:
        """Pour each team's stories into sprints of its capacity on that day."""
        sprints, assignment = [], {}
        for team, own in grouped((story.team, story) for story in stories).items():
            capacity, poured, position = self._capacity(team, day) or 1, 0.0, 0
            for story in own:
                position = min(MOST_HISTORY, int(poured / capacity))
                assignment[story.id] = f"{team} {position}"
                poured += story.points
            for index in range(position + 1):
                start = day + index * self._period
                end = start + self._period - timedelta(1)
                sprints.append(
                    Sprint(id=f"{team} {index}", team=team, capacity=capacity, start=start, end=end)
                )
        return tuple(sprints), assignment


def _first(work: Sequence[_Work], points: float) -> list[_Work]:
    """Give the work that was finished first, until it comes to so many points."""
    taken = []
    for each in sorted(work, key=lambda each: each.finished):
        if points > 0:
            taken.append(each)
            points -= each.points
    return taken
