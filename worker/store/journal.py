"""The writer's journal, kept in the database."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from connector.writer.journal import Move, NewSprint
from worker.store import tables
from worker.store.database import Database
from worker.store.leases import Lease
from worker.store.memory import Direction


def read_moves(database: Database, run_id: str, direction: Direction) -> tuple[Move, ...]:
    table = tables.moves
    query = sa.select(*table.c[tuple(Move.model_fields)]).filter_by(run=run_id, direction=direction)
    return tuple(database.records(Move, query.order_by(table.c.position)))


def undone_at(database: Database, run_id: str) -> datetime | None:
    """Say when the run's undo first recorded a move."""
    first = sa.select(sa.func.min(tables.moves.c.recorded_at)).select_from(tables.moves)
    moment: datetime | None = database.scalar(first.filter_by(run=run_id, direction="undo"))
    return moment


def read_new_sprints(database: Database, run_id: str) -> tuple[NewSprint, ...]:
    table = tables.new_sprints
    query = sa.select(*table.c[tuple(NewSprint.model_fields)]).filter_by(run=run_id)
    return tuple(database.records(NewSprint, query.order_by(table.c.position)))


@dataclass(frozen=True)
class StoredJournal:
    """One run's apply or undo. Every entry needs the board's lease.

    The writer makes an entry before each request, so one that has lost the lease sends no more.
    """

    database: Database
    run_id: str
    direction: Direction
    lease: Lease
    remember: Callable[[Sequence[Move]], object]
    """It is told of each entry, within its transaction."""
    team: str | None = None
    """If set, it shows this board's entries alone."""

    def begin(self, moves: Sequence[Move], new_sprints: Sequence[NewSprint] = ()) -> None:
        """Note all that is to be done."""
        with self._entry() as connection:
            if moves:
                insert = tables.moves.insert().values(run=self.run_id, direction=self.direction)
                connection.execute(insert, _numbered(moves))
            if new_sprints:
                insert = tables.new_sprints.insert().values(run=self.run_id)
                connection.execute(insert, _numbered(new_sprints))

    def moves(self) -> tuple[Move, ...]:
        moves = read_moves(self.database, self.run_id, self.direction)
        return tuple(move for move in moves if self.team in (None, move.team))

    def new_sprints(self) -> tuple[NewSprint, ...]:
        sprints = read_new_sprints(self.database, self.run_id)
        return tuple(sprint for sprint in sprints if self.team in (None, sprint.team))

    def record(self, moves: Sequence[Move]) -> None:
        ours = tables.moves.update().filter_by(run=self.run_id, direction=self.direction)
        ours = ours.values(recorded_at=self.database.now())
        with self._entry() as connection:
            self.remember(moves)
            for move in moves:
                outcome = move.model_dump(include={"target", "state", "reason"})
                connection.execute(ours.filter_by(key=move.key).values(outcome))

    def record_sprint(self, sprint: NewSprint) -> None:
        ours = {"run": self.run_id, "team": sprint.team}
        row = tables.new_sprints.update().filter_by(**ours, projected_id=sprint.projected_id)
        waiting = tables.moves.update().filter_by(**ours, target=sprint.projected_id)
        with self._entry() as connection:
            if sprint.tracker_id is not None:
                connection.execute(row.values(tracker_id=sprint.tracker_id, uid=sprint.uid))
                connection.execute(waiting.values(target=sprint.tracker_id))

    @contextmanager
    def _entry(self) -> Iterator[sa.Connection]:
        with self.database.transaction() as connection:
            self.lease.check()
            yield connection


def _numbered(records: Sequence[Move | NewSprint]) -> list[dict[str, object]]:
    return [{"position": position, **own.model_dump()} for position, own in enumerate(records)]
