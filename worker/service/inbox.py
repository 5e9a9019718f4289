"""Webhook events, from their arrival until a run covers them.

An event stays pending until a plan that will read its board afterwards is queued or starting, so
none is lost, and any number of them cause one run.
"""

import logging
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, func, select, update

from config.live import LiveSettings
from connector.trackers.events import Prompt, SprintChange
from connector.writer.journal import PLACE
from worker.service.jobs import JobQueue
from worker.service.logs import log_context
from worker.store import Store
from worker.store.runs import PLANNED
from worker.store.tables import events, insert_new, moves, new_sprints, runs

log = logging.getLogger(__name__)

Delivery = tuple[str, Prompt]
"""The name of a board or programme, and an event for it."""
Verdict = Literal["accepted", "duplicate", "ignored"]

# Jira Cloud may deliver an event 15 minutes late, and then retry for 75 more.
_ECHO_WINDOW = timedelta(hours=2)


class Inbox:
    def __init__(self, live: LiveSettings, store: Store, queue: JobQueue) -> None:
        self._live = live
        self._store = store
        self._queue = queue
        self._filters: dict[str, tuple[str, str | None]] = {}

    def accept(self, deliveries: Sequence[Delivery]) -> list[Verdict]:
        """Store events in one transaction, and say what became of each."""
        keys = [(board, prompt.digest) for board, prompt in deliveries]
        with self._store.transaction() as connection:
            # Sorted, so that two processes with the same events cannot deadlock.
            distinct = sorted(dict(zip(keys, deliveries, strict=True)).items())
            rows = [self._row(connection, *delivery) for _, delivery in distinct]
            insert = insert_new(connection, events).returning(
                *events.c["board", "digest", "pending"]
            )
            new: dict[tuple[str, str], Verdict] = {
                (board, digest): "accepted" if pending else "ignored"
                for board, digest, pending in connection.execute(insert, rows)
            }
            verdicts = [new.pop(key, "duplicate") for key in keys]
            for board in self._with_new_dates(deliveries, verdicts):
                self._queue.add("read_dates", board, "webhook")
        return verdicts

    def _with_new_dates(self, deliveries: Sequence[Delivery], verdicts: list[Verdict]) -> list[str]:
        outcomes = zip(deliveries, verdicts, strict=True)
        boards = {name for (name, event), fate in outcomes if event.sprint and fate == "accepted"}
        known = self._live.current.plannable
        return sorted(board for board in boards if board in known and known[board].lead_hours)

    def _row(self, connection: Connection, board: str, prompt: Prompt) -> dict[str, Any]:
        # A write echoes once. The same move made again later is a person's doing.
        writes = list(self._matching_writes(connection, board, prompt))
        heard = select(events.c.echo_of).where(events.c.echo_of.in_(writes))
        echoed = connection.scalars(heard).all() if writes else ()
        echo_of = next((write for write in writes if write not in echoed), None)
        elsewhere = prompt.foreign and not self._shows_sprint(board, prompt.sprint)
        unselected = prompt.only_for and not prompt.passes(self._filter_of(board))
        return {
            "board": board,
            "digest": prompt.digest,
            "name": prompt.name,
            "received_at": self._store.now(),
            "pending": echo_of is None and not elsewhere and not unselected,
            "echo_of": echo_of,
        }

    def _matching_writes(self, connection: Connection, board: str, prompt: Prompt) -> Iterator[str]:
        """Name each recent journal entry that would cause this event."""
        key = prompt.move.key if prompt.move else prompt.ranked
        if not (key or prompt.created):
            return
        since = self._store.now() - _ECHO_WINDOW
        recent = select(runs.c.id).where(runs.c.board == board, runs.c.updated_at > since)
        if key:
            sent = select(moves).where(moves.c.run.in_(recent), moves.c.state.in_(("sent", "done")))
            for move in connection.execute(sent.where(moves.c.key == key)).all():
                is_rank = (move.target or "").startswith(PLACE)
                if _reports(prompt.move, move.source, move.target) if prompt.move else is_rank:
                    yield f"{move.run} {move.direction} {move.key}"
        else:
            made = select(new_sprints).filter_by(name=prompt.created)
            for sprint in connection.execute(made.where(new_sprints.c.run.in_(recent))).all():
                yield f"{sprint.run} sprint {sprint.position}"

    def _last_reading(self, board: str) -> str | None:
        read = self._store.runs.recent(board, PLANNED, limit=1)
        return read[0].id if read else None

    def _filter_of(self, board: str) -> str | None:
        """A filter is remembered, as most events ask for it and a reading takes long to unpack."""
        run = self._last_reading(board)
        if run and self._filters.get(board, (None, None))[0] != run:
            filters = [read.board_filter for read in self._store.runs.snapshots(run).values()]
            self._filters[board] = run, None if None in filters else " ".join(map(str, filters))
        return self._filters[board][1] if run else None

    def _shows_sprint(self, board: str, sprint: str | None) -> bool:
        """Say whether the board's last reading mentions a sprint. Without a reading, it might."""
        if not (run := self._last_reading(board)):
            return True
        return any(
            own and own.id == sprint
            for snapshot in self._store.runs.snapshots(run).values()
            for own in (*snapshot.sprints, *(blocker.sprint for blocker in snapshot.outside))
        )

    def due_times(self) -> dict[str, datetime]:
        """Say when each board with pending events is to be planned, if no more of them come."""
        received = events.c.received_at
        query = select(events.c.board, func.min(received), func.max(received))
        spans = self._store.rows(query.where(events.c.pending).group_by(events.c.board))
        boards = self._live.current.plannable
        return {
            name: min(
                last + timedelta(seconds=board.debounce_seconds),
                first + timedelta(seconds=board.max_wait_seconds),
            )
            for name, first, last in spans
            if (board := boards.get(name))
        }

    def queue_due(self) -> None:
        """Queue a plan for each board that has gone quiet, or has waited long enough."""
        for board, due_at in self.due_times().items():
            if due_at <= self._store.now():
                with self._store.transaction(), log_context(board=board):
                    if count := self.cover(board):
                        self._queue.add("plan", board, "webhook")
                        log.info("Queued a plan. Events covered: %d.", count)

    def cover(self, board: str) -> int:
        """Mark the board's pending events as dealt with, and count them."""
        pending = update(events).where(events.c.board == board, events.c.pending)
        return self._store.write(pending.values(pending=False))


def _reports(change: SprintChange, source: str | None, target: str | None) -> bool:
    """The backlog has no id: Jira reports no sprint for it, and Azure DevOps some other path."""
    if source is not None and change.left and source not in change.left:
        return False
    if target is not None:
        return target in change.entered
    return not change.entered or source in change.left
