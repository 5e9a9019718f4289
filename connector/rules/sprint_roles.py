"""Which of a tracker's future sprints are steps in the team's cadence, and which have begun."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations
from statistics import median_low
from typing import Literal

from config.board import CommonBoardSettings
from connector.rules.sprint_dates import LONGEST_DAYS, span_of, spans_of
from connector.rules.sprint_names import NamingPattern, comes_before
from connector.snapshot import BoardSprint, Caution
from planner.wording import listed

_IGNORED = "ignore_sprints names it"
_PLAN_IT = "To have it planned, add it to plan_sprints; to confirm this, to ignore_sprints."
# An oddly named sprint that lasts this many usual ones is a place to keep work.
_HOLDING_PEN_LENGTHS = 3
# Work goes on for some days in a last sprint that has no successor yet.
_OVERRUN = timedelta(days=7)
# The tracker may go by another zone than ours, and none is further ahead of UTC than this.
_WIDEST_OFFSET = timedelta(hours=14)


def arrange(
    sprints: Sequence[BoardSprint], settings: CommonBoardSettings, now: datetime
) -> tuple[tuple[BoardSprint, ...], list[Caution]]:
    """Order sprints as closed, active, future by date and left alone, and say what is amiss.

    `sprints` are in the tracker's order, and `now` is in the board's zone.
    """
    roles = _Roles(sprints, settings, now)
    judged = [
        sprint.but(left_alone=roles.why_left_alone(sprint))
        for sprint in sprints
        if sprint.state == "future"
    ]
    closed = [sprint for sprint in sprints if sprint.state == "closed"]
    active = [sprint for sprint in sprints if sprint.state == "active"]
    as_listed = [sprint for sprint in judged if not sprint.left_alone]
    unplanned = [sprint for sprint in judged if sprint.left_alone]
    future = _by_date(as_listed)
    cautions = [
        *(
            _caution(f"{pen.name} is left alone with its stories, as {pen.left_alone}.", _PLAN_IT)
            for pen in unplanned
            if pen.left_alone != _IGNORED
        ),
        *_overlaps([*active, *future]),
        *_overdue([*active, *future], now),
        *_unmatched(settings.ignore_sprints, sprints),
    ]
    if future != as_listed:
        order = listed([sprint.name for sprint in future])
        cause = f"The sprints are not listed by date, and are planned in this order: {order}."
        cautions.append(_caution(cause, "If that is wrong, correct their dates."))
    return (*closed, *active, *future, *unplanned), cautions


class _Roles:
    def __init__(
        self, sprints: Sequence[BoardSprint], settings: CommonBoardSettings, now: datetime
    ) -> None:
        self._settings, self._today = settings, now.toordinal()
        begun = [sprint for sprint in sprints if sprint.state != "future"]
        proven = [sprint for sprint in sprints if sprint.state != "future" or sprint.start]
        self._pattern = NamingPattern([s.name for s in proven], [s.name for s in sprints])
        self._last_start = max((each.start.toordinal() for each in begun if each.start), default=0)
        lengths = [span.end - span.start for span in spans_of(proven)]
        self._longest = min(LONGEST_DAYS, _HOLDING_PEN_LENGTHS * (median_low(lengths or [0]) + 1))

    def why_left_alone(self, sprint: BoardSprint) -> str:
        if sprint.left_alone or is_named(sprint, self._settings.plan_sprints):
            return sprint.left_alone
        if is_named(sprint, self._settings.ignore_sprints):
            return _IGNORED
        if sprint.end and sprint.end.toordinal() < min(self._last_start, self._today):
            return "it was never started, and later sprints have been"
        if self._pattern.fits(sprint.name):
            return ""
        if sprint.start is None:
            return "it has no dates and is not named like the other sprints"
        if (span := span_of(sprint)) and span.end - span.start > self._longest:
            return "it is far longer than the other sprints, and not named like them"
        if self._pattern.is_holding_pen(sprint.name):
            return "it is named like a place to keep work"
        return ""


def is_named(sprint: BoardSprint, patterns: Iterable[str]) -> bool:
    """Say whether a setting names the sprint."""
    # Not fnmatch, to which the brackets in "[Web] Sprint 4" would mean something.
    expressions = (".*".join(map(re.escape, text.strip().split("*"))) for text in patterns)
    return any(
        re.fullmatch(expression, name.strip(), re.IGNORECASE)
        for expression in expressions
        for name in (sprint.name, sprint.id)
    )


def _by_date(sprints: Sequence[BoardSprint]) -> list[BoardSprint]:
    """An undated sprint keeps its place, unless its number puts it after a dated one."""
    dated = iter(sorted((own for own in sprints if own.start), key=lambda own: own.start or 0))
    ordered = [next(dated) if sprint.start else sprint for sprint in sprints]
    for sprint in reversed([sprint for sprint in sprints if not sprint.start]):
        placed = ((place, other) for place, other in enumerate(ordered) if other.start)
        earlier = [place for place, other in placed if comes_before(other.name, sprint.name)]
        if earlier and earlier[-1] > (place := ordered.index(sprint)):
            ordered.insert(earlier[-1], ordered.pop(place))
    return ordered


def _overlaps(sprints: Sequence[BoardSprint]) -> Iterator[Caution]:
    dated = [(sprint, span) for sprint in sprints if (span := span_of(sprint))]
    pairs = [
        f"{one.name} and {other.name}"
        for (one, first), (other, second) in combinations(dated, 2)
        # One sprint often ends on the day that the next begins.
        if other.state == "future" and max(first.start, second.start) < min(first.end, second.end)
    ]
    if pairs:
        yield _caution(
            f"Some sprints overlap, yet are planned one after another: {listed(pairs)}.",
            "Correct their dates, or add another team's sprint to ignore_sprints.",
        )


def _overdue(sprints: Sequence[BoardSprint], now: datetime) -> Iterator[Caution]:
    for sprint in sprints:
        if not (span := span_of(sprint)):
            continue
        days_over, end = now.toordinal() - span.end, span.dates()[1]
        if sprint.state == "future" and days_over > 0:
            cause = f"{sprint.name} was to end on {end}, and has not been started."
            yield _caution(cause, "Give it new dates, or add it to ignore_sprints.")
        elif days_over > span.end - span.start:
            cause = f"{sprint.name} ended on {end} but is still active, so its stories stay in it."
            yield _caution(cause, "Complete it to have them planned.")


def _unmatched(patterns: Iterable[str], sprints: Sequence[BoardSprint]) -> Iterator[Caution]:
    """A misspelt name would have that sprint emptied without a word."""
    for pattern in patterns:
        if "*" not in pattern and not any(is_named(sprint, [pattern]) for sprint in sprints):
            cause = f"ignore_sprints names {pattern!r}, which is not a sprint of this board."
            yield _caution(cause, "Correct the name, or remove it.")


def _caution(cause: str, remedy: str) -> Caution:
    return Caution(check="sprints", cause=cause, remedy=remedy)


def state_by_dates(sprint: BoardSprint, now: datetime) -> Literal["closed", "active", "future"]:
    """Dates outrank the tracker's word, except near their ends. `now` is in the board's zone."""
    start, end, today = sprint.start, sprint.end, now.date()
    if end and end.date() < today:
        overruns = sprint.state == "active" and today - end.date() <= _OVERRUN
        return "active" if overruns else "closed"
    if start and start.date() <= today:
        return "closed" if sprint.state == "closed" and not end else "active"
    if start and sprint.state == "active" and start - now > _WIDEST_OFFSET:
        return "future"
    return sprint.state
