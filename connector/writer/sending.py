"""Carries out a journal: look, note, send, read back."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from statistics import mode
from zoneinfo import ZoneInfo

from connector.errors import AccessError, ServerFaultError, TrackerError, UnavailableError
from connector.snapshot import BoardSprint
from connector.trackers.protocol import Placement, Tracker
from connector.writer.journal import Journal, Move, NewSprint
from connector.writer.judge import Judge
from planner.grouping import batches, grouped

# How often a move is sent while edits to other fields keep making its revision stale.
_REVISION_ATTEMPTS = 3
# If the tracker breaks on more stories than this in a row, the fault is its own and not theirs.
_MOST_BREAKING_STORIES = 2
_BREAKS_THE_TRACKER = "the tracker answered 500 each time it was asked to move it"
_IS_RUNNING = "a running sprint holds it"
# It falls on the same date for nearly everyone who looks at the board.
_NOON = time(12)


@dataclass
class Writer:
    """This picks up wherever the journal stands, so a fresh start and a resume are the same.

    A story is moved only from where the journal expects it, and never into or out of an active
    sprint. When the tracker is down or the token is refused, the error passes through and the
    journal is ready for another try.
    """

    tracker: Tracker
    journal: Journal
    known_sprints: Collection[BoardSprint] = ()
    """These are the board's sprints when the plan was made."""
    on_progress: Callable[[float], None] = lambda fraction: None
    timezone: str = "UTC"
    objections: Mapping[str, str] = field(default_factory=dict)
    """These say, for each story that has one, why it must not be moved after all."""

    def __post_init__(self) -> None:
        self._zone = ZoneInfo(self.timezone)
        self._moves = {move.key: move for move in self.journal.moves()}
        self._judge: Judge  # Made when the sending begins, since it needs the new sprints.
        self._breaking_in_a_row = 0

    def apply(self) -> None:
        self._create_sprints()
        self._send_all()

    def undo(self) -> None:
        """Send the moves back. A story whose old sprint cannot take it goes to the backlog."""
        self._send_all(undoing=True)

    def abandon(self, reason: str) -> None:
        """Send no further story: find out which moves landed, and give up the rest."""
        unsure = [move for move in self._moves.values() if move.state == "sent"]
        places = self._locate(unsure)
        self._record([move.now("done") for move in unsure if _is_at_target(move, places)])
        self._record([move.now("skipped", reason) for move in self._open() if not move.parent])
        # No later plan would bring along the tasks of a story that is already in place.
        self._send_all()

    def _create_sprints(self) -> None:
        wanted = [sprint for sprint in self.journal.new_sprints() if sprint.tracker_id is None]
        for position, sprint in enumerate(wanted):
            unmade = {later.projected_id for later in wanted[position:]}
            waiting = [move for move in self._open() if move.target in unmade]
            if not waiting:
                return
            try:
                self._create(sprint)
            except UnavailableError:
                raise
            except TrackerError as error:
                # Creating the later ones would put them in this one's place.
                reason = f"{sprint.name} could not be created: {error}"
                self._record([move.now("failed", reason) for move in waiting])
                return

    def _create(self, sprint: NewSprint) -> None:
        self.journal.record_sprint(sprint)
        # After a crash this finds the sprint by its name, rather than making a second.
        made = self.tracker.create_sprint(sprint.name, *self._at_usual_hours(sprint))
        self.journal.record_sprint(sprint.but(tracker_id=made.id, uid=made.uid))
        self._moves = {move.key: move for move in self.journal.moves()}

    def _at_usual_hours(self, sprint: NewSprint) -> tuple[datetime | None, datetime | None]:
        """Start and end a sprint when the team usually does, on the clocks of the board's zone."""
        latest_first = [known for known in self.known_sprints if not known.left_alone][::-1]
        starts = _usual(known.start for known in latest_first)
        ends = _usual(known.end for known in latest_first)
        start = datetime.combine(sprint.start, starts, self._zone) if sprint.start else None
        end = datetime.combine(sprint.end, ends, self._zone) if sprint.end else None
        if start and end and end <= start:
            end = datetime.combine(end, time(23, 59), self._zone)
        return start, end

    def _send_all(self, *, undoing: bool = False) -> None:
        made = [s.as_created() for s in self.journal.new_sprints() if s.tracker_id is not None]
        self._judge = Judge((*self.known_sprints, *made), self.objections, undoing=undoing)
        for batch in self._batches([move for move in self._open() if not move.parent]):
            self._send(batch)
            # Tasks follow at once, so that a crash parts few of them from their story.
            self._send_tasks({move.key for move in batch})
        self._send_tasks({move.parent for move in self._open() if move.parent})

    def _send_tasks(self, parents: Collection[str | None]) -> None:
        tasks = [move for move in self._open() if move.parent in parents]
        for batch in self._batches(tasks):
            self._send(batch)

    def _open(self) -> list[Move]:
        return [move for move in self._moves.values() if move.is_open]

    def _batches(self, moves: Sequence[Move]) -> Iterator[Sequence[Move]]:
        for together in grouped((move.target, move) for move in moves).values():
            yield from batches(together, self.tracker.batch_size)

    def _send(self, batch: Sequence[Move], attempt: int = 1) -> None:
        """The moves of a batch share a target."""
        self._judge.observe(self.tracker.sprints())
        before = self._locate(batch)
        judged = self._confirmed([self._verdict(move, before.get(move.key)) for move in batch])
        self._record(judged)
        sending = [move for move in judged if move.state == "sent"]
        if sending:
            self._write(sending, before, attempt)
        self.on_progress(1 - len(self._open()) / len(self._moves))

    def _confirmed(self, moves: Sequence[Move]) -> list[Move]:
        """One misread field must not be enough to take a story out of a running sprint."""
        keys = [move.key for move in moves if move.state == "sent"]
        running = self.tracker.running(keys) if keys else set()
        return [move.now("skipped", _IS_RUNNING) if move.key in running else move for move in moves]

    def _write(self, moves: Sequence[Move], before: Mapping[str, Placement], attempt: int) -> None:
        try:
            refusals = self._move([before[move.key] for move in moves], moves[0].target)
            self._breaking_in_a_row = 0
        except ServerFaultError:
            # A story that breaks the tracker would stop every resume at the same place.
            if middle := len(moves) // 2:
                self._send(moves[:middle], attempt)
                self._send(moves[middle:], attempt)
                return
            self._breaking_in_a_row += 1
            if self._breaking_in_a_row > _MOST_BREAKING_STORIES:
                raise
            refusals = {moves[0].key: _BREAKS_THE_TRACKER}
        after = self._locate(moves)
        outcomes = [
            self._outcome(move, before[move.key], after, refusals.get(move.key), attempt)
            for move in moves
        ]
        self._record(outcomes)
        for again in self._batches([move for move in outcomes if move.is_open]):
            self._send(again, attempt + 1)

    def _verdict(self, move: Move, place: Placement | None) -> Move:
        return self._judge.verdict(move, place, self._moves.get(move.parent or ""))

    def _move(self, placements: Sequence[Placement], target: str | None) -> Mapping[str, str]:
        try:
            return self.tracker.move(placements, target)
        except (AccessError, UnavailableError):
            raise
        except TrackerError as error:
            return {placement.key: str(error) for placement in placements}

    def _outcome(
        self,
        move: Move,
        before: Placement,
        after: Mapping[str, Placement],
        refusal: str | None,
        attempt: int,
    ) -> Move:
        # What is read back outranks the reply: the repeat of a write that landed may be refused.
        if _is_at_target(move, after):
            return move.now("done")
        place = after.get(move.key)
        if place is None or place.sprint != move.source:
            return self._verdict(move, place)
        if refusal is None:
            where = self._judge.name(place.sprint)
            return move.now("failed", f"the tracker accepted the move, but it is still in {where}")
        if place.revision != before.revision and attempt < _REVISION_ATTEMPTS:
            return move.now("pending")
        return self._judge.refused(move, refusal)

    def _locate(self, moves: Sequence[Move]) -> Mapping[str, Placement]:
        return self.tracker.locate([move.key for move in moves]) if moves else {}

    def _record(self, moves: Sequence[Move]) -> None:
        if moves:
            self.journal.record(moves)
            self._moves |= {move.key: move for move in moves}


def _is_at_target(move: Move, places: Mapping[str, Placement]) -> bool:
    return move.key in places and places[move.key].sprint == move.target


def _usual(moments: Iterable[datetime | None]) -> time:
    return mode([time(moment.hour, moment.minute) for moment in moments if moment] or [_NOON])
