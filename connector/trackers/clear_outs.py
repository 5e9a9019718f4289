"""Closing old tickets in bulk is tidying, and must not pass for a team's pace."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

from connector.snapshot import Caution, Cautions, FinishedItem
from planner.grouping import grouped

# Fewer items than this are a good week, however few the team usually finishes.
_FEWEST_IN_BULK = 8
# A week or sprint is compared with this many on either side, as a team's pace drifts.
_NEIGHBOURS = 6
_LONG_IDLE = timedelta(days=90)
# A team marks its work as started if it has done so for this share of enough recent items.
_HABIT, _FEWEST_FOR_A_HABIT = 0.8, 10

_Id = TypeVar("_Id")


class Closing(NamedTuple):
    key: str
    size: float
    was_worked_on: bool


def was_worked_on(started: date | None, finished: date) -> bool:
    return started is not None and finished - started <= _LONG_IDLE


def _closed_in_bulk(periods: Iterable[Sequence[Closing]]) -> Iterator[str]:
    """Where a period has far more untouched items than usual, yield those beyond the usual."""
    busy = [period for period in periods if period]
    untouched = [[item for item in period if not item.was_worked_on] for period in busy]
    measures: tuple[Callable[[Sequence[Closing]], float], ...] = (len, _size)
    for index, suspects in enumerate(untouched):
        near = range(max(index - _NEIGHBOURS, 0), min(index + _NEIGHBOURS + 1, len(busy)))
        others = [other for other in near if other != index]
        if len(suspects) < _FEWEST_IN_BULK or len(others) < 2:
            continue
        if all(
            measure(suspects) > _usual(measure(busy[j]) + 2 * measure(untouched[j]) for j in others)
            for measure in measures
        ):
            room = _usual(_size(untouched[j]) for j in others)
            for suspect in suspects:
                if (room := room - suspect.size) < 0:
                    yield suspect.key


def pace_of(sprints: Mapping[_Id, Sequence[Closing]]) -> tuple[dict[_Id, float], list[str]]:
    """Return the points that count in these consecutive sprints, and the items that do not."""
    cleared = dict.fromkeys(_closed_in_bulk(sprints.values()))
    points = {
        sprint: _size([item for item in closings if item.key not in cleared])
        for sprint, closings in sprints.items()
    }
    return points, list(cleared)


def velocity_of(sprints: Mapping[_Id, Sequence[Closing]], cautions: Cautions) -> dict[_Id, float]:
    """Return the points that count in each sprint, and warn of the items that do not."""
    points, cleared = pace_of(sprints)
    if cleared:
        cautions.add(caution_about((), "velocity"), *cleared)
    return points


def cleared_out(finished: Sequence[FinishedItem]) -> set[str]:
    """Find the keys of a Kanban team's finished items that were not its work."""
    expired = _left_to_expire(finished)
    weeks = grouped(
        (work.finished.isocalendar()[:2], Closing(work.key, 1, is_real))
        for work in sorted(finished, key=lambda work: work.created, reverse=True)
        if work.key not in expired
        for is_real in [was_worked_on(work.started, work.finished)]
    )
    return expired.union(_closed_in_bulk(weeks[week] for week in sorted(weeks)))


def _left_to_expire(finished: Sequence[FinishedItem]) -> set[str]:
    """Find old items that were closed unstarted, on a board that marks real work as started."""
    by_age = grouped((work.finished - work.created > _LONG_IDLE, work) for work in finished)
    marked = [work.started is not None for work in by_age[False]]
    is_habit = len(marked) >= _FEWEST_FOR_A_HABIT and sum(marked) >= _HABIT * len(marked)
    return {work.key for work in by_age[True] if is_habit and not work.started}


def caution_about(keys: Iterable[str], pace: str) -> Caution:
    return Caution(
        check=pace,
        cause=f"Closed with no sign of work, as in a clear-out, so not counted in the {pace}.",
        remedy="If that was real work, set capacity.",
        stories=tuple(keys),
    )


def _size(period: Sequence[Closing]) -> float:
    return sum((item.size for item in period), 0.0)


def _usual(amounts: Iterable[float]) -> float:
    """Pick an amount above the median: a team that closes work fortnightly has lean weeks."""
    ordered = sorted(amounts)
    return ordered[2 * (len(ordered) - 1) // 3]
