"""Each board's memory and its finished work, by the board's address."""

import sqlalchemy as sa

from connector.trackers.finished import PastWork
from worker.store.database import Database
from worker.store.memory import Memory
from worker.store.tables import histories, memories, pack, unpack


class Memories:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, address: str, *, for_update: bool = False) -> tuple[Memory, int] | None:
        """Give the memory and its version. `for_update` holds others off until the commit."""
        query = sa.select(memories.c.content, memories.c.version).filter_by(address=address)
        rows = self._database.rows(query.with_for_update() if for_update else query)
        return (Memory.model_validate(unpack(rows[0].content)), rows[0].version) if rows else None

    def begin(self, address: str, memory: Memory) -> None:
        """Give a board its first memory, unless another process has just done so."""
        self._database.insert_new(memories, address=address, version=0, content=_packed(memory))

    def replace(self, address: str, version: int, memory: Memory) -> bool:
        """Replace a memory unless it has changed since that version, and say whether it was."""
        change = memories.update().filter_by(address=address, version=version)
        written = change.values(version=version + 1, content=_packed(memory))
        return self._database.write(written) == 1


def _packed(record: Memory | PastWork) -> bytes:
    return pack(record.model_dump(mode="json", exclude_defaults=True))


class Histories:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, address: str) -> PastWork:
        content = self._database.scalar(sa.select(histories.c.content).filter_by(address=address))
        return PastWork.model_validate(unpack(content)) if content else PastWork()

    def put(self, address: str, history: PastWork) -> None:
        """Of two readings at once either may win, as each says how far it has read."""
        row = {"content": _packed(history)}
        if not self._database.insert_new(histories, address=address, **row):
            self._database.write(histories.update().filter_by(address=address).values(row))
