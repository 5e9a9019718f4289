"""How much each sprint can hold, and how much of that goes to interruptions."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

from config.planning import PlanningSettings
from connector.amounts import significant
from connector.errors import SourceError
from connector.rules.estimates import usable
from connector.rules.sprint_dates import Span, rhythm_of, spans_of
from connector.snapshot import FinishedItem, Notices, Snapshot
from planner.model.backlog import TOLERANCE, Sprint

_LARGEST_CAPACITY = 1e9
# Velocity wobbles from sprint to sprint, and a plan that followed it would never rest.
_TOLERATED_EXCESS = 0.1
# Velocity keeps falling once it has done so this often in a row, or twice by this much in all.
_FALLS_TO_REMARK, _STEEP_FALL = 3, 0.15
# A team that keeps more than this free is hardly planning at all.
_MOST_KEPT_FREE = 0.5


class Capacity:
    _period = "sprint"

    def __init__(self, snapshot: Snapshot, settings: PlanningSettings, notices: Notices) -> None:
        self._snapshot, self._settings, self._notices = snapshot, settings, notices
        self._overrides = {_folded(key): size for key, size in settings.sprint_capacity.items()}
        closed = [sprint for sprint in snapshot.sprints if sprint.state == "closed"]
        # Points finished, and the share of the team's days that it took.
        self._history = [
            (points, _share(sprint.availability))
            for sprint in closed
            if (points := usable(sprint.completed_points)) is not None
        ]
        self._sizes = {usable(item.points) or 0.0 for item in snapshot.items if not item.guess}
        self._remark_on_falling_velocity()

    @property
    def finished_points(self) -> tuple[float, ...]:
        return tuple(points for points, _ in self._history)

    def tolerating(self, sprint: Sprint, load: float) -> float:
        """Give its capacity, or its load if that is only a little over a capacity from velocity."""
        is_given = self._settings.capacity or not self._overrides.keys().isdisjoint(
            map(_folded, (sprint.id, sprint.name))
        )
        most = sprint.capacity * (1 + _TOLERATED_EXCESS) + TOLERANCE
        if is_given or not sprint.capacity + TOLERANCE < load <= most:
            return sprint.capacity
        self._notices.add(
            f"{sprint.label} holds {load:g} {self._snapshot.unit}, where velocity suggests"
            f" {sprint.capacity:g}. That is within a tenth, so it may keep as much."
        )
        return load

    def _remark_on_falling_velocity(self) -> None:
        paces = [points / share for points, share in self._history if share]
        falling = paces[-1:]
        for pace in reversed(paces[:-1]):
            if pace <= falling[0]:
                break
            falling.insert(0, pace)
        falls = len(falling) - 1
        if falls >= _FALLS_TO_REMARK or (
            falls > 1 and falling[-1] <= falling[0] * (1 - _STEEP_FALL)
        ):
            self._notices.add(
                f"Velocity keeps falling: {', '.join(f'{_rounded(pace):g}' for pace in falling)}"
                f" {self._snapshot.unit} in the last {len(falling)} sprints. A team that is planned"
                " to its velocity is given less each time; set capacity if this is a passing dip."
            )

    def report_unused(self, names: Iterable[str]) -> None:
        """A misspelt sprint name would otherwise overfill that sprint without a word."""
        known = set(map(_folded, names))
        for key in self._settings.sprint_capacity:
            if _folded(key) not in known:
                self._notices.add(
                    f"sprint_capacity names {key!r}, which is not a sprint of this plan."
                    " Correct the name, or remove it."
                )

    def room(self, *names: str, availability: float = 1.0) -> dict[str, float]:
        """Give the `capacity` of the sprint that has these names, and any points `kept_free`."""
        own = [self._overrides[name] for name in map(_folded, names) if name in self._overrides]
        given, reserve = own[0] if own else self._settings.capacity, self._settings.reserve
        whole = self._from_velocity(_share(availability)) if given is None else given
        if given is None and reserve is None and whole and self._interruptions:
            # Keeping room free must not set aside a story that the team could finish in a sprint.
            largest = max((size for size in self._sizes if size <= whole), default=0.0)
            capacity = max(_rounded(whole * (1 - self._interruptions)), largest)
            return {"capacity": capacity, "kept_free": round(whole - capacity, 6)}
        return {"capacity": significant(whole * (1 - (reserve or 0.0)), digits=9)}

    @cached_property
    def _interruptions(self) -> float:
        """Find the share of velocity that is kept free, because it went to unplanned work."""
        share = unplanned_share(self._snapshot.history, self._recent_periods())
        if kept := min(share, _MOST_KEPT_FREE):
            self._notices.add(
                f"{100 * kept:.0f} % of each {self._period} is kept free for interruptions, because"
                f" {100 * share:.0f} % of recently finished work was created after its"
                f" {self._period} began. Set reserve to choose another share."
            )
        return kept

    def _recent_periods(self) -> list[Span]:
        """List the last closed sprints. A sheet's undated ones count back from its first day."""
        sprints, first_day = self._snapshot.sprints, self._snapshot.first_day
        closed = [s for s in sprints if s.state == "closed"][-self._settings.velocity_sprints :]
        if (dated := spans_of(closed)) or not first_day:
            return dated
        days, _ = rhythm_of(sprints, self._settings.sprint_days)
        is_running = any(sprint.state == "active" for sprint in sprints)
        return periods_before(first_day.toordinal() - days * is_running, days, len(closed))

    def _from_velocity(self, availability: float) -> float:
        worked = [(points, share) for points, share in self._history if share]
        recent, unit = worked[-self._settings.velocity_sprints :], self._snapshot.unit
        days = math.fsum(share for _, share in recent) or 1
        velocity = min(math.fsum(points for points, _ in recent) / days, _LARGEST_CAPACITY)
        if not velocity:
            if not self._snapshot.items:
                return 0.0
            raise SourceError(
                f"{self._snapshot.name} has no capacity, and no finished work in recent sprints"
                f" to take one from. Give the {unit} that a sprint holds: --capacity 40,"
                " or capacity = 40 in the settings."
            )
        sprints = f"{len(recent)} sprints" if len(recent) > 1 else "sprint"
        self._notices.add(
            f"Capacity is the velocity of the last {sprints}: {_rounded(velocity):g} {unit}."
        )
        return _rounded(velocity * availability)


def _share(availability: float) -> float:
    share = usable(availability)
    return 1.0 if share is None else round(min(share, 1.0), 4)


def _rounded(points: float) -> float:
    """An average claims no more than whole points, unless the team counts in very few."""
    return float(round(points)) if points >= 10 else significant(points, digits=2)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def periods_before(day: int, days: int, count: int) -> list[Span]:
    """Make so many periods of equal length, of which the last ends on the eve of that day."""
    return [Span(day - days * back, day - days * (back - 1) - 1) for back in range(count, 0, -1)]


def unplanned_share(history: Sequence[FinishedItem], sprints: Sequence[Span]) -> float:
    """Find the share of the work done in these sprints that was created after its sprint began."""
    # In the sprint in which a board was made or imported, all of its work is new.
    first_day = min((work.created.toordinal() for work in history), default=0)
    sprints = [span for span in sprints if span.start >= first_day]
    has_sizes = any(usable(work.points) for work in history)
    sizes: list[tuple[bool, float]] = []
    for work in history:
        created, finished = work.created.toordinal(), work.finished.toordinal()
        starts = [span.start for span in sprints if span.start <= finished <= span.end]
        if starts and created <= finished:
            # Where one sprint ends on the day that the next begins, the work was the first one's.
            sizes.append((created > min(starts), usable(work.points) or 0.0 if has_sizes else 1.0))
    unplanned = math.fsum(size for is_unplanned, size in sizes if is_unplanned)
    return round(unplanned / (math.fsum(size for _, size in sizes) or 1), 2)
