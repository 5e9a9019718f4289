"""Dates for the sprints that have none, from the board's rhythm."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from connector.snapshot import BoardSprint

_USUAL_DAYS = 14
_WEEK = 7
_RECENT = 6
# A longer gap or sprint is a pause or a holding pen, and says nothing of the rhythm.
LONGEST_DAYS = 92


class Span(NamedTuple):
    """A sprint's first and last day as ordinals, which cannot overflow as dates can."""

    start: int
    end: int

    def dates(self) -> tuple[date, date]:
        last = date.max.toordinal()
        return date.fromordinal(min(self.start, last)), date.fromordinal(min(self.end, last))


def span_of(sprint: BoardSprint) -> Span | None:
    if sprint.start is None or sprint.end is None or sprint.end.date() < sprint.start.date():
        return None
    return Span(sprint.start.toordinal(), sprint.end.toordinal())


def spans_of(sprints: Iterable[BoardSprint]) -> list[Span]:
    return list(filter(None, map(span_of, sprints)))


def coming_spans(sprints: Sequence[BoardSprint], today: date, days: int | None) -> Iterator[Span]:
    """Yield a span for each future sprint, its own or an estimate, then endless projected ones."""
    cadence, length = rhythm_of(sprints, days)
    now = today.toordinal()

    def after(previous: Span | None) -> Span:
        start = now
        if previous:
            # Keep the weekday: whole steps from the last start, past its end and not yet over.
            earliest = max(previous.start + 1, previous.end - 1, now - length)
            start = previous.start + _rounded_up(earliest - previous.start, cadence)
            if previous.end - previous.start != length and previous.end >= now:
                start = previous.end + max(cadence - length, 0)
        return Span(start, start + length)

    begun = spans_of(sprint for sprint in sprints if sprint.state != "future")
    latest = max(begun, key=lambda span: span.end, default=None)
    for sprint in sprints:
        if sprint.state == "future":
            span = span_of(sprint) or after(latest)
            latest = span if latest is None or span.end > latest.end else latest
            yield span
    while True:
        latest = _not_begun(after(latest), now)
        yield latest


def _not_begun(span: Span, today: int) -> Span:
    """A sprint that is created with today among its dates would count as running at once."""
    if span.start > today:
        return span
    if span.start == today < span.end:
        return Span(today + 1, span.end)
    delay = _rounded_up(today + 1 - span.start, _WEEK)
    return Span(span.start + delay, span.end + delay)


def rhythm_of(sprints: Iterable[BoardSprint], days: int | None) -> tuple[int, int]:
    """Find the usual days from a sprint's start to the next one's, and to its own end."""
    recent = sorted(set(spans_of(sprints)))[-_RECENT:]
    lengths = [span.end - span.start for span in recent if span.end - span.start <= LONGEST_DAYS]
    if not lengths:
        return days or _USUAL_DAYS, (days or _USUAL_DAYS) - 1
    length = median_low(lengths)
    gaps = [later.start - earlier.start for earlier, later in pairwise(recent)]
    # Sprints that overlap run side by side, and those far apart have a pause between them.
    steps = [gap for gap in gaps if max(length - 1, 1) <= gap < length + _WEEK]
    cadence = median_low(steps) if steps else _rounded_up(max(length, 1), _WEEK)
    if days:
        return days, max(days - max(cadence - length, 0), 0)
    return cadence, length


def _rounded_up(days: int, step: int) -> int:
    return -(-days // step) * step
