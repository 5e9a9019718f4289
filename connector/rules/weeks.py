"""A Kanban team has calendar weeks in place of sprints, and throughput in place of velocity."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import chain, count
from statistics import fmean

from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.rules.capacity import Capacity, periods_before
from connector.rules.sprint_dates import Span
from connector.rules.timeline import Timeline
from connector.snapshot import Notices, Snapshot
from connector.trackers.finished import monday_of
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Sprint
from planner.model.calendars import in_words

_WEEK, _WORKING_DAYS = 7, 5
# `velocity_sprints` looks as far back as it does for a team that works in fortnights.
_WEEKS_A_SPRINT = 2


def calendar_of(snapshot: Snapshot, settings: PlanningSettings, notices: Notices) -> Timeline:
    if snapshot.is_kanban:
        return _Weeks(snapshot, settings, _Throughput(snapshot, settings, notices))
    if settings.write_order:
        notices.add("write_order is for Kanban teams. This one has sprints, so it is ignored.")
    return Timeline(snapshot, settings, Capacity(snapshot, settings, notices))


def recent_throughput(snapshot: Snapshot, settings: PlanningSettings) -> tuple[int, ...]:
    return (snapshot.throughput or ())[-_WEEKS_A_SPRINT * settings.velocity_sprints :]


def whole_items(rate: float, index: int) -> float:
    """Give one week's items, so that all up to it keep to the rate: 2.5 a week is 3, 2, 3, 2."""
    before, after = (math.floor(weeks * rate + 0.5 + TOLERANCE) for weeks in (index, index + 1))
    return float(after - before)


class _Throughput(Capacity):
    _period = "week"

    @property
    def finished_points(self) -> tuple[float, ...]:
        return tuple(map(float, self._snapshot.throughput or ()))

    def _recent_periods(self) -> list[Span]:
        monday = monday_of(self._snapshot.taken_at.date()).toordinal()
        return periods_before(monday, _WEEK, len(recent_throughput(self._snapshot, self._settings)))

    def _from_velocity(self, availability: float) -> float:
        recent = recent_throughput(self._snapshot, self._settings)
        if not any(recent):
            if not self._snapshot.items:
                return 0.0
            unread = [f"{c.cause} " for c in self._snapshot.cautions if c.check == "history"]
            raise SourceError(
                f"{''.join(unread[:1])}"
                f"{self._snapshot.name} has no capacity, and finished nothing in recent weeks to"
                " take one from. Give the items that it finishes in a week: --capacity 5, or"
                " capacity = 5 in the settings."
            )
        rate = round(fmean(recent), 2)
        weeks = f"{len(recent)} weeks" if len(recent) > 1 else "week"
        self._notices.add(f"Capacity is the throughput of the last {weeks}: {rate:g} items a week.")
        return rate


class _Weeks(Timeline):
    """From Monday to Sunday. One that has begun is not planned, so a plan holds all week.

    But a week is no commitment, and its items finish one by one, so a date can bend both rules.
    """

    def __init__(self, snapshot: Snapshot, settings: PlanningSettings, capacity: Capacity) -> None:
        super().__init__(snapshot, settings, capacity)
        first = monday_of(snapshot.taken_at.date() + timedelta(days=_WEEK - 1)).toordinal()
        self._first_monday = first
        self._more_spans = (Span(day, day + _WEEK - 1) for day in count(first, _WEEK))
        self.shows_dates, self.cadence_days = True, _WEEK
        self._due: dict[int, list[date]] = {}

    def make_way_for(self, due_days: Sequence[date]) -> None:
        coming = sorted(day for day in due_days if day >= self._today)
        self._due = grouped((monday_of(day).toordinal(), day) for day in coming)
        rest = Span(self._today.toordinal(), self._first_monday - 1)
        if self._first_monday - _WEEK in self._due and _share_of_week(*rest.dates()):
            self._more_spans = chain([rest], self._more_spans)

    def sprint(self, index: int) -> Sprint:
        start, end = self._span(index).dates()
        monday = monday_of(start).toordinal()
        name = f"Week of {in_words(monday_of(start))}"
        room = self.capacity.room(name)
        rate, number = room["capacity"], (monday - self._first_monday) // _WEEK

        def items_by(day: date) -> float:
            return math.ceil(rate * _share_of_week(start, day) - TOLERANCE)

        room["capacity"] = whole_items(rate, number) if number >= 0 else items_by(end)
        # The week ends on a due day if what is due by then can be finished first.
        due = self._due.get(monday, [])
        fitting = (day for day in due if bisect_right(due, day) <= items_by(day))
        end = next((day for day in due if day.weekday() >= _WORKING_DAYS - 1), end)
        end = min(next(fitting, end), end)
        return Sprint(id=name, name=name, start=start, end=end, projected=True, kanban=True, **room)


def _share_of_week(first: date, last: date) -> float:
    """Give the share of a week's working days that lie from one of its days to another."""
    return max(min(last.weekday() + 1, _WORKING_DAYS) - first.weekday(), 0) / _WORKING_DAYS
