"""Each board's alarms: its cron slots, and a lead time before each sprint.

An alarm is a row that holds its next due time. Firing moves that time on and queues the job in one
transaction, and only if the time is still the one that was read. So a slot fires once however many
schedulers run, any number of missed slots fire as one, and a clock set back repeats nothing.
"""

import logging
import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSim
from sqlalchemy import ColumnElement, and_, delete, func, or_, select, update

from config.live import LiveSettings
from config.settings import Plannable
from connector.snapshot import BoardSprint
from worker.service.jobs import JobQueue
from worker.service.logs import log_context
from worker.store import Store
from worker.store.tables import alarms

log = logging.getLogger(__name__)

_LONGEST_BETWEEN_READINGS = timedelta(hours=1)
_SHORTEST_BETWEEN_READINGS = timedelta(minutes=1)
# A firing this far in the future was made by a wrong clock, and would silence its alarm.
_CLOCK_FAULT = timedelta(days=1)


def _rules(board: Plannable) -> dict[str, str]:
    rules = {"cron": f"{board.cron} {board.timezone}"} if board.cron else {}
    if board.lead_hours:
        rules["lead"] = rules["read_dates"] = f"{board.lead_hours:g}"
    return rules


def _alarm(board: str, kind: str) -> ColumnElement[bool]:
    return and_(alarms.c.board == board, alarms.c.kind == kind)


def _next_due(name: str, board: Plannable, kind: str, now: datetime) -> datetime | None:
    """A lead alarm has no next time until a worker has read the sprints' dates."""
    if kind == "cron" and board.cron:
        return next_cron_slot(board.cron, board.timezone, now)
    if kind == "read_dates" and board.lead_hours:
        gap = timedelta(hours=board.lead_hours / 4)
        gap = max(_SHORTEST_BETWEEN_READINGS, min(gap, _LONGEST_BETWEEN_READINGS))
        # Each board has its own phase, so that they do not all call the tracker at once.
        seconds = gap.total_seconds()
        return (
            now + gap - timedelta(seconds=(now.timestamp() + zlib.crc32(name.encode())) % seconds)
        )
    return None


class Schedule:
    def __init__(self, live: LiveSettings, store: Store, queue: JobQueue) -> None:
        self._live = live
        self._store = store
        self._queue = queue

    def arm(self) -> None:
        """Bring the alarms in line with the settings. Unchanged ones keep their due time."""
        boards = self._live.current.plannable
        wanted = {
            (name, kind): rule
            for name, board in boards.items()
            for kind, rule in _rules(board).items()
        }
        now = self._store.now()
        with self._store.transaction() as connection:
            held = {(row.board, row.kind): row.rule for row in connection.execute(select(alarms))}
            for name, kind in sorted(held.keys() - wanted.keys()):
                connection.execute(delete(alarms).where(_alarm(name, kind)))
            for (name, kind), rule in sorted(wanted.items() - held.items()):
                due_at = now if kind == "read_dates" else _next_due(name, boards[name], kind, now)
                new = {"rule": rule, "due_at": due_at}
                self._store.insert_new(alarms, board=name, kind=kind, **new)
                changed = update(alarms).where(_alarm(name, kind), alarms.c.rule != rule)
                connection.execute(changed.values(new))

    def fire_due(self) -> None:
        now = self._store.now()
        due = or_(alarms.c.due_at <= now, alarms.c.fired_at > now + _CLOCK_FAULT)
        for row in self._store.rows(select(alarms).where(due)):
            # A scheduler that still has older settings leaves the alarm to one that knows it.
            board = self._live.current.plannable.get(row.board)
            if board and _rules(board).get(row.kind) == row.rule:
                self._fire(row, board, now)

    def _fire(self, alarm: Any, board: Plannable, now: datetime) -> None:
        unchanged = update(alarms).where(
            _alarm(alarm.board, alarm.kind),
            alarms.c.due_at == alarm.due_at,
            alarms.c.fired_at == alarm.fired_at,
        )
        due_at = _next_due(alarm.board, board, alarm.kind, now)
        move_on = unchanged.values(due_at=due_at, fired_at=now)
        with self._store.transaction() as connection, log_context(board=alarm.board):
            if not connection.execute(move_on).rowcount:
                return
            if alarm.kind == "read_dates":
                self._queue.add("read_dates", alarm.board, "schedule")
            elif alarm.due_at and alarm.due_at <= now:
                self._queue.add("plan", alarm.board, "schedule")
                log.info("The %s slot of %s is due.", alarm.kind, alarm.due_at.isoformat())

    def next_slots(self) -> dict[str, datetime]:
        """Say when the schedule will next plan each board for which that is known."""
        slots = select(alarms.c.board, func.min(alarms.c.due_at))
        slots = slots.where(alarms.c.kind != "read_dates", alarms.c.due_at.is_not(None))
        return dict(self._store.rows(slots.group_by(alarms.c.board)))

    def learn_dates(self, name: str, *calendars: Sequence[BoardSprint]) -> None:
        """Set a lead alarm from each team's sprints as they are now. Every team's start counts."""
        settings = self._live.current
        lead_hours = settings.named(name).lead_hours
        lead = _alarm(name, "lead")
        with self._store.transaction() as connection:
            alarm = connection.execute(select(alarms).where(lead).with_for_update()).first()
            if not lead_hours or not alarm or (alarm.due_at and alarm.due_at <= self._store.now()):
                return  # A missed slot stands, even though its sprint may have started since.
            slots = (
                next_lead_slot(sprints, board.lead(lead_hours), alarm.fired_at)
                for board, sprints in zip(settings.teams(name).values(), calendars, strict=True)
            )
            slot = min(filter(None, slots), default=None)
            connection.execute(update(alarms).where(lead).values(due_at=slot))
        if slot and slot != alarm.due_at:
            log.info("The next lead slot is at %s.", slot.isoformat(timespec="seconds"))
        if not any(sprint.start or sprint.end for own in calendars for sprint in own):
            log.warning("No open sprint has dates, so lead_hours cannot fire. Give them dates.")


def next_cron_slot(cron: str, timezone: str, after: datetime) -> datetime | None:
    """Give the first slot later than `after`, in UTC.

    As in Debian's cron, a fixed time that the clocks skip falls right after the jump, and one
    that they repeat counts once.
    """
    # Within a repeated hour cronsim starts from the first pass, which may be over.
    slots = (slot.astimezone(UTC) for slot in CronSim(cron, after.astimezone(ZoneInfo(timezone))))
    return next((slot for slot in slots if slot > after), None)


def next_lead_slot(
    sprints: Sequence[BoardSprint], lead: timedelta, last_fired: datetime | None
) -> datetime | None:
    """Give the first slot that no earlier firing has covered. If it is past, it is due now."""
    slots = (start.astimezone(UTC) - lead for start in _coming_starts(sprints))
    return min((slot for slot in slots if last_fired is None or slot > last_fired), default=None)


def _coming_starts(sprints: Sequence[BoardSprint]) -> Iterator[datetime]:
    """A sprint without dates, or not yet created, starts when the one before it ends."""
    previous_end = max((s.end for s in sprints if s.state == "active" and s.end), default=None)
    future = [sprint for sprint in sprints if sprint.state == "future" and not sprint.left_alone]
    if not future and previous_end:
        yield previous_end
    for sprint in future:
        if start := sprint.start or previous_end:
            yield start
        previous_end = sprint.end
