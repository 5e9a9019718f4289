"""Carries out a journal of changes of rank: look, note, send, read back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from connector.errors import AccessError, ServerFaultError, TrackerError, UnavailableError
from connector.snapshot import Snapshot
from connector.trackers.protocol import Side, Tracker
from connector.writer.journal import Journal, Move
from connector.writer.order import queue_after
from planner.grouping import batches, longest_increasing

# Jira's most; and then one by one, since it may refuse a whole request for one story's sake.
_BATCH_SIZES = (50, 1)
_NOT_TAKEN = "the tracker accepted its new rank, but it is still in its old place"
_ASTRAY = "it was ranked, but is not in the place that it was meant for"


@dataclass
class RankWriter:
    """Like `Writer`, this picks up wherever the journal stands.

    Trackers renumber their ranks, so a place is known only by its neighbours. Stories that are
    never written keep their order, and the others are put among them: as planned, or as they were.
    """

    tracker: Tracker
    journal: Journal
    then: Snapshot
    planned: Sequence[Move]
    """These are the moves of the apply, and `then` is the board that they were made for."""
    theirs: Collection[str]
    """These are other teams' stories, which the run may rank too, so they mark no place."""
    objections: Mapping[str, str]
    on_order: Callable[[Sequence[str]], object]
    """This hears each order that is read back, before the journal does."""
    on_progress: Callable[[float], None]

    def __post_init__(self) -> None:
        orders = self.then.queue, queue_after(self.then.queue, self.planned)
        self._original, self._planned = ([k for k in o if k not in self.theirs] for o in orders)
        self._unwritten = set(self._original) - {*self.objections, *(m.key for m in self.planned)}
        self._moves = {move.key: move for move in self.journal.moves()}
        self._refusals: dict[str, str] = {}
        self._waiting: dict[str, bool] = {}
        self._position: dict[str, int] = {}

    def apply(self) -> None:
        self._write(self._planned, self._original)

    def undo(self) -> None:
        self._write(self._original, self._planned)

    def abandon(self, reason: str) -> None:
        """Send nothing more: find out which moves landed, and give up the rest."""
        self._record([m.now("skipped", reason) for m in self._open() if m.state == "pending"])
        self._look(self._planned, self._original)
        self._give_up(self._original, lambda move: move.now("skipped", reason))

    def _write(self, goal: Sequence[str], origin: Sequence[str]) -> None:
        settled = self._look(goal, origin)
        for size in _BATCH_SIZES:
            self._send_all(goal, settled, size)
            settled = self._look(goal, origin)
        self._give_up(origin, lambda m: m.now("failed", self._refusals.get(m.key, _NOT_TAKEN)))

    def _look(self, goal: Sequence[str], origin: Sequence[str]) -> set[str]:
        """End the moves that need no sending, and return all that stands where it should."""
        if not self._open():
            return set()
        self._waiting = self.tracker.ranked(goal)
        self._position = {key: index for index, key in enumerate(self._waiting)}
        self.on_order([key for key, is_waiting in self._waiting.items() if is_waiting])
        settled, ended = self._anchors(goal), []
        for key in goal:
            move = self._moves.get(key)
            if not (move and move.is_open):
                continue
            if key in self._position and self._fits(key, goal, settled):
                settled.add(key)
                ended.append(move.now("done" if move.state == "sent" else "unneeded"))
            elif objection := self._objection(move, origin):
                ended.append(move.now("skipped", objection))
        self._record(ended)
        return settled

    def _anchors(self, goal: Sequence[str]) -> set[str]:
        """Stories started since count only where nobody has ranked them past one of the queue."""
        unsure = {*self.objections, *(k for k in self._moves if not self._moves[k].has_arrived)}
        still = [k for k in goal if k in self._position and k not in unsure]
        own = dict.fromkeys(key for key in still if self._waiting[key])
        anchors = longest_increasing(own, self._position)
        others = [key for key in still if key not in own and self._fits(key, goal, anchors)]
        return anchors | longest_increasing(others, self._position)

    def _fits(self, key: str, order: Sequence[str], anchors: Collection[str]) -> bool:
        """Say whether a story stands between the two anchors that surround it in this order."""
        at, position = order.index(key), self._position
        above = next((position[other] for other in reversed(order[:at]) if other in anchors), -1)
        below = next((position[k] for k in order[at + 1 :] if k in anchors), len(position))
        return above < position[key] < below

    def _is_unmoved(self, key: str, origin: Sequence[str]) -> bool:
        unwritten = (k for k in origin if k in self._unwritten and self._waiting.get(k))
        return self._fits(key, origin, longest_increasing(unwritten, self._position))

    def _objection(self, move: Move, origin: Sequence[str]) -> str | None:
        if objection := _why_not_waiting(move.key, self._waiting):
            return objection
        if move.state == "pending" and not self._is_unmoved(move.key, origin):
            return "someone has since ranked it elsewhere"
        return self.objections.get(move.key)

    def _send_all(self, goal: Sequence[str], settled: Collection[str], size: int) -> None:
        """Stories that belong side by side go in one request, below the last one in place."""
        going = {move.key for move in self._open()}
        order = [key for key in goal if key in going or key in settled]
        first = next((key for key in order if key in settled), "")
        last = ""
        for is_going, group in groupby(order, going.__contains__):
            run = list(group)
            if not is_going:
                last = run[-1]
                continue
            for keys in batches(run, size):
                taken = self._send(keys, "below" if last else "above", last or first)
                last = taken[-1] if taken else last
                self.on_progress((order.index(keys[-1]) + 1) / len(order))

    def _send(self, keys: Sequence[str], side: Side, anchor: str) -> list[str]:
        """Rank the stories, and return those that the tracker took."""
        waiting = self.tracker.ranked(keys)
        keys = [key for key in keys if not _why_not_waiting(key, waiting)]
        if not keys:
            return []
        self._record([self._moves[key].now("sent") for key in keys])
        try:
            refusals = self.tracker.rank(keys, side, anchor)
        except TrackerError as error:
            # A story that breaks the tracker would stop every resume at the same place.
            breaks_it = isinstance(error, ServerFaultError)
            if isinstance(error, AccessError | UnavailableError) and not breaks_it:
                raise
            refusals = dict.fromkeys(keys, str(error))
        self._refusals |= refusals
        return [key for key in keys if key not in refusals]

    def _give_up(self, origin: Sequence[str], unmoved: Callable[[Move], Move]) -> None:
        """A story that has moved at all counts as done, so that an undo takes it back."""
        ended = [
            unmoved(move) if self._is_unmoved(move.key, origin) else move.now("done", _ASTRAY)
            for move in self._open()
        ]
        self._record(ended)

    def _open(self) -> list[Move]:
        return [move for move in self._moves.values() if move.is_open]

    def _record(self, moves: Sequence[Move]) -> None:
        if moves:
            self.journal.record(moves)
            self._moves |= {move.key: move for move in moves}


def _why_not_waiting(key: str, waiting: Mapping[str, bool]) -> str | None:
    if key not in waiting:
        return "it was deleted, or can no longer be seen"
    return None if waiting[key] else "it has been started or finished"
