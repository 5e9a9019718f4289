"""What Sprintwright last saw and wrote on a board, and the decisions that stand there.

Every change is a pure function from one memory to the next. The store keeps each board's memory and
its finished work by the board's address.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import filterfalse
from typing import Literal, Self

import sqlalchemy as sa
from pydantic import AwareDatetime, Field

from connector.rules.decisions import Decision, governing
from connector.rules.sprint_names import same_sprint
from connector.snapshot import BoardSprint, Caution
from connector.stored import Stored
from connector.trackers.finished import PastWork
from connector.writer.journal import PLACE, Move
from worker.store.database import Repository
from worker.store.tables import histories, memories, pack, unpack

Direction = Literal["apply", "undo"]
PinLabel = Literal["none", "holds", "spent", "released"]
_VOIDED: dict[str, dict[str, object]] = {
    "label": {"label": "released"},
    "status": {"shelved": True},
}


class Seen(Stored):
    """A story as it last stood."""

    uid: str = ""
    sprint: str | None = None
    priority: int | None = None
    label: PinLabel = "none"
    """Its pin label. A spent one holds again in a future sprint; a released one after a drag."""
    shelved: bool = False
    """It is started, but a person has taken away its claim to go first."""


class Sending(Stored):
    """A write of ours that may or may not have landed."""

    target: str | None
    run: str
    direction: Direction


class Alert(Stored):
    """Something that a reading found out about who changes the board."""

    at: AwareDatetime
    caution: Caution


class Memory(Stored):
    """The store keeps it, so a new field needs a default."""

    readings: int = 0
    """How many readings of the board it has taken in."""
    read_at: AwareDatetime | None = None
    """When the last one was taken. Earlier releases did not keep this."""
    stories: dict[str, Seen] = Field(default_factory=dict)
    former_keys: dict[str, str] = Field(default_factory=dict)
    """Today's key for each that has changed, since saved runs still use the old ones."""
    order: tuple[str, ...] = ()
    """The backlog's order, the top first."""
    reranked: tuple[str, ...] = ()
    """Stories that we have ranked on another board since, so that `order` is wrong about them."""
    sprints: tuple[BoardSprint, ...] = ()
    """The active and future ones, in order."""
    vanished: dict[str, str | None] = Field(default_factory=dict)
    """Each sprint that has gone since the last reading, and the one that followed it."""
    sending: dict[str, Sending] = Field(default_factory=dict)
    decisions: tuple[Decision, ...] = ()
    """The oldest first."""
    alerts: tuple[Alert, ...] = ()

    @property
    def unverified(self) -> list[Decision]:
        """List the decisions that were inferred without the tracker's history."""
        inferred = (decision for decision in self.decisions if decision.source in ("move", "rank"))
        return [decision for decision in inferred if not decision.verified]

    def is_news(self, key: str, sprint: str | None) -> bool:
        """Say whether a story in this sprint is neither where it was, nor where we sent it."""
        sending = self.sending.get(key)
        if sending and sending.target == sprint:
            return False
        return sprint != self.stories.get(key, Seen()).sprint

    def key_today(self, key: str) -> str:
        return key if key in self.stories else self.former_keys.get(key, key)

    def deciding(self, decisions: Iterable[Decision]) -> Self:
        """Add these decisions, in place of those that they supersede."""
        kept = list(self.decisions)
        for new in decisions:
            kept = [*(old for old in kept if not _supersedes(new, old)), new]
        return self.but(decisions=tuple(kept))

    def releasing(self, key: str, *, placements_only: bool = False) -> Self:
        """Drop every decision on a story."""
        return self.without(
            lambda decision: (
                decision.story == key and (decision.is_placement or not placements_only)
            )
        )

    def without(self, is_released: Callable[[Decision], bool]) -> Self:
        """Drop some decisions. A label or a status that the board goes on showing stays void."""
        stories = dict(self.stories)
        for decision in filter(is_released, self.decisions):
            if decision.story in stories and (mark := _VOIDED.get(decision.source)):
                stories[decision.story] = stories[decision.story].but(**mark)
        return self.but(stories=stories, decisions=tuple(filterfalse(is_released, self.decisions)))

    def withdrawing(self, is_withdrawn: Callable[[Decision], bool]) -> Self:
        """Drop some decisions as if they had never been made: what they replaced returns."""
        decisions: list[Decision] = []
        for decision in self.decisions:
            replaced = tuple(old.but(story=decision.story) for old in decision.replaced)
            if is_withdrawn(decision):
                decisions += replaced
            else:
                rest = tuple(filterfalse(is_withdrawn, replaced))
                decisions.append(decision.but(replaced=rest))
        return self.but(decisions=tuple(decisions))

    def placements_of(self, key: str) -> tuple[Decision, ...]:
        """List the pins and moves that place a story, for a decision to keep as `replaced`."""
        return tuple(
            decision.but(replaced=())
            for decision in self.decisions
            if decision.story == key and (decision.is_by_hand or decision.source == "pin")
        )

    def breaks(self, decision: Decision, target: str | None) -> bool:
        """Say whether sending a story to `target` would go against a decision that places it."""
        if decision.kind == "stay":
            if decision.projected:
                created = same_sprint(self.sprints, None, decision.sprint_name, projected=True)
                return target not in (None, decision.sprint_name, created and created.id)
            return target != decision.sprint
        order = [sprint.id for sprint in self.sprints]
        barred = order[: order.index(decision.sprint) + 1] if decision.sprint in order else order
        return target in barred or target == decision.sprint

    def objections(
        self, moves: Iterable[Move], decisions: Iterable[Decision]
    ) -> dict[str, Decision]:
        """Give, for each move that would take one of these decisions back, that decision."""
        placing = governing(decisions)
        return {
            move.key: decision
            for move in moves
            if (decision := placing.get(self.key_today(move.key)))
            if self.breaks(decision, move.target)
        }

    def recording(self, run: str, direction: Direction, moves: Sequence[Move]) -> Self:
        """Take in these journal entries, so that our own writes are never taken for a person's."""
        stories, sending = dict(self.stories), dict(self.sending)
        landed: dict[str | None, str | None] = {}
        reranked = list(self.reranked)
        for move in (move.but(key=self.key_today(move.key)) for move in moves):
            if move.key not in stories:
                continue
            earlier = sending.pop(move.key, None)
            if move.is_rank:
                if move.state == "sent":
                    sending[move.key] = Sending(target=move.target, run=run, direction=direction)
                elif earlier:
                    reranked.append(move.key)
                continue
            if move.state in ("sent", "done"):
                # The writer sends a move only once it has seen the story at its source.
                place = move.target if move.state == "done" else move.source
                stories[move.key] = stories[move.key].but(sprint=place)
            if move.state == "done":
                landed[move.key] = move.target
            elif move.state == "sent":
                sending[move.key] = Sending(target=move.target, run=run, direction=direction)
            elif earlier and earlier.direction != direction and not move.has_arrived:
                sending[move.key] = earlier
            elif earlier and direction == "undo":
                landed[move.key] = move.target  # The move that it takes back never landed.
        decisions = tuple(
            self._after_write(decision, run, direction, landed[decision.story])
            if decision.story in landed
            else decision
            for decision in self.decisions
        )
        return self.but(
            stories=stories, sending=sending, decisions=decisions, reranked=tuple(reranked)
        )

    @property
    def being_ranked(self) -> set[str]:
        """Name the stories with a change of rank of ours that may or may not have landed."""
        return {
            key for key, write in self.sending.items() if (write.target or "").startswith(PLACE)
        }

    def with_order(self, read_back: Sequence[str], now: datetime) -> Self:
        """Put the stories that we ranked where they now are. Any other change is a person's."""
        read_back = list(map(self.key_today, read_back))
        ours = self.being_ranked.intersection(read_back, self.order)
        if not ours:
            return self
        order, at = [key for key in self.order if key not in ours], 0
        for key in read_back:
            if key in ours:
                order.insert(at, key)
            if key in order:
                at = order.index(key) + 1
        sending = {key: write for key, write in self.sending.items() if key not in ours}
        # It counts as a reading, so that one which began before our writes is made again.
        return self.but(
            order=tuple(order),
            sending=sending,
            readings=self.readings + 1,
            read_at=self.read_at and now,
        )

    def _after_write(
        self, decision: Decision, run: str, direction: Direction, target: str | None
    ) -> Decision:
        if not decision.is_by_hand:
            return decision
        if direction == "undo":
            revived = decision.overruled_by == run and not self.breaks(decision, target)
            return decision.but(overruled_by=None) if revived else decision
        if decision.overruled_by is None and self.breaks(decision, target):
            return decision.but(overruled_by=run)
        return decision


def _supersedes(new: Decision, old: Decision) -> bool:
    if new.story != old.story:
        return False
    if new.is_placement and old.is_placement:
        # A pin holds until it is released, even where a later move contradicts it.
        return old.is_by_hand or new.source == old.source
    return new.kind == old.kind and (new.story is not None or new.sprint_name == old.sprint_name)


class Memories(Repository):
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


class Histories(Repository):
    def get(self, address: str) -> PastWork:
        content = self._database.scalar(sa.select(histories.c.content).filter_by(address=address))
        return PastWork.model_validate(unpack(content)) if content else PastWork()

    def put(self, address: str, history: PastWork) -> None:
        """Of two readings at once either may win, as each says how far it has read."""
        row = {"content": _packed(history)}
        if not self._database.insert_new(histories, address=address, **row):
            self._database.write(histories.update().filter_by(address=address).values(row))
