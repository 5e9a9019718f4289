"""A board's finished work, which is read once and then topped up, and a Kanban team's pace."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import dropwhile

from pydantic import Field

from connector.snapshot import Caution, Cautions, FinishedItem, Snapshot
from connector.stored import Stored
from connector.trackers.clear_outs import caution_about, cleared_out

HISTORY_DAYS = 730
# As many as a forecast uses, and the days that hold them and the week that has begun.
THROUGHPUT_WEEKS = 26
THROUGHPUT_DAYS = 7 * (THROUGHPUT_WEEKS + 1) + 1
MOST_FINISHED = 5000
# An item that does not say when it was created counts in the throughput, and in nothing else.
UNKNOWN_DAY = date.min
# A top-up reaches this far past the last one, as searches lag and count days in their own zone.
_OVERLAP_DAYS = 2
# A workflow may force a card through In Progress on its way to being closed.
_SHORTEST_WORK = timedelta(minutes=10)

UNDATED = Caution(
    check="history",
    cause="Nothing says when it was finished, so forecasts and throughput leave it out.",
    remedy="If the pace looks too low, set capacity.",
)


class PastWork(Stored):
    """The store keeps this of a board between readings."""

    basis: str = ""
    """This names the settings and the set-up of the board under which it was read."""
    read_on: date | None = None
    items: dict[str, FinishedItem] = Field(default_factory=dict)
    """The keys are the tracker's ids, the earliest finished first."""


class Ledger:
    """This holds a history that each reading of its board brings up to date."""

    def __init__(self, history: PastWork | None = None, days: int = HISTORY_DAYS) -> None:
        self.history, self.days = history or PastWork(), days

    @property
    def items(self) -> tuple[FinishedItem, ...]:
        return tuple(self.history.items.values())

    def days_behind(self, basis: str, today: date) -> int | None:
        """Count the days of changes that a top-up must read, or None if all must be read anew."""
        read_on = self.history.read_on
        if read_on is None or self.history.basis != basis:
            self.history = PastWork(basis=basis)
            return None
        return min(max((today - read_on).days, 0) + _OVERLAP_DAYS, self.days)

    def enter(self, found: Mapping[str, FinishedItem], others: Iterable[str], today: date) -> None:
        """`others` are the ids of stories that were seen not to be finished, such as reopened."""
        gone, oldest = set(others), today - timedelta(days=self.days)
        merged = {uid: work for uid, work in self.history.items.items() if uid not in gone}
        recent = [pair for pair in (merged | dict(found)).items() if pair[1].finished >= oldest]
        recent.sort(key=lambda pair: (pair[1].finished, pair[0]))
        self.history = PastWork(
            basis=self.history.basis, read_on=today, items=dict(recent[-MOST_FINISHED:])
        )


def finished_work(
    ledger: Ledger | None, top_up: Callable[[Ledger], None], *, is_kanban: bool
) -> tuple[FinishedItem, ...]:
    """A Kanban team needs its recent work even where the whole is not wanted or cannot be read."""
    if ledger:
        top_up(ledger)
    if is_kanban and not (ledger and ledger.history.read_on):
        top_up(ledger := Ledger(days=THROUGHPUT_DAYS))
    return ledger.items if ledger else ()


def with_history(snapshot: Snapshot, finished: Sequence[FinishedItem]) -> Snapshot:
    """Add as much of the finished work as forecasts may learn from."""
    cleared = cleared_out(finished) if snapshot.is_kanban else set()
    history = tuple(
        work for work in finished if work.created != UNKNOWN_DAY and work.key not in cleared
    )
    return snapshot.but(history=history)


def last_start(starts: Iterable[datetime | None], finished: datetime) -> date | None:
    """Return the day on which work last began, going by when an item entered a started state."""
    real = [start for start in starts if start and finished - start >= _SHORTEST_WORK]
    return max(real).astimezone(finished.tzinfo).date() if real else None


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def as_kanban(snapshot: Snapshot, finished: Sequence[FinishedItem], cautions: Cautions) -> Snapshot:
    """Restate a reading for a team whose items are counted, not sized, and are in no sprint."""
    cleared = cleared_out(finished)
    this_week = monday_of(snapshot.taken_at.date())
    mondays = [this_week - timedelta(weeks=n) for n in range(THROUGHPUT_WEEKS, 0, -1)]
    recent = [work for work in finished if work.finished >= mondays[0]]
    if keys := [work.key for work in recent if work.key in cleared]:
        cautions.add(caution_about((), "throughput"), *keys)
    counts = Counter(monday_of(work.finished) for work in recent if work.key not in cleared)
    return snapshot.but(
        items=tuple(item.but(points=1.0, sprint=None, followers=()) for item in snapshot.items),
        sprints=(),
        unit="issues",
        # Whole weeks only, from the first that saw anything finished: the board may be new.
        throughput=tuple(dropwhile(lambda count: not count, map(counts.__getitem__, mondays))),
    )


def with_ranking(snapshot: Snapshot) -> Snapshot:
    return snapshot.but(ranking=tuple(snapshot.queue))
