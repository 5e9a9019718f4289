"""What a reading of a Kanban board has in place of sprints, whichever tracker it is from."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import dropwhile

from connector.snapshot import Cautions, FinishedItem, Snapshot
from connector.trackers import clear_outs
from connector.trackers.finished import THROUGHPUT_WEEKS
from connector.trackers.protocol import Finding

IN_WEEKS = Finding("sprints", "ok", "None: a Kanban team is planned in weeks.")
NO_WRITES = Finding("write permission", "ok", "Not needed while write_order is off.")


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def as_kanban(snapshot: Snapshot, finished: Sequence[FinishedItem], cautions: Cautions) -> Snapshot:
    """Restate a reading for a team whose items are counted, not sized, and are in no sprint."""
    cleared = clear_outs.cleared_out(finished)
    this_week = monday_of(snapshot.taken_at.date())
    mondays = [this_week - timedelta(weeks=n) for n in range(THROUGHPUT_WEEKS, 0, -1)]
    recent = [work for work in finished if work.finished >= mondays[0]]
    if keys := [work.key for work in recent if work.key in cleared]:
        cautions.add(clear_outs.caution_about((), "throughput"), *keys)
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
