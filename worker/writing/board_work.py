"""One board's part in an apply or an undo."""

from collections.abc import Callable, Sequence
from functools import partial

from config.settings import BoardSettings
from connector.snapshot import Snapshot
from connector.trackers.protocol import Tracker
from connector.writer.journal import Move
from connector.writer.ranking import RankWriter
from connector.writer.sending import Writer
from worker.decisions.board_memory import BoardMemory
from worker.decisions.in_force import in_force
from worker.decisions.observing import with_sprints
from worker.planning.pins import summary
from worker.store import Run, Store
from worker.store.journal import StoredJournal, read_moves
from worker.store.memory import Memory

OnFraction = Callable[[float], None]


class BoardWork:
    def __init__(
        self,
        store: Store,
        run: Run,
        settings: BoardSettings,
        then: Snapshot,
        tracker: Tracker,
        journal: StoredJournal,
    ) -> None:
        """`then` is the board as the run read it, and `journal` has this board's entries alone."""
        self.journal = journal
        self._store, self._run, self._settings = store, run, settings
        self._then, self._tracker = then, tracker
        self._memory = BoardMemory(store, settings)
        self._remembered = Memory()

    def read(self) -> Snapshot:
        """Read the board before an apply."""
        self._recall()
        now, self._remembered = self._memory.read(self._tracker)
        return now

    def read_sprints(self) -> None:
        """Read what an undo needs. Only a whole reading shows what people have ranked since."""
        if any(move.is_rank for move in self.journal.moves()):
            self.read()
        else:
            self._recall()
            self._remember_sprints()

    def apply(self, on_progress: OnFraction, *, give_up: bool) -> None:
        writer = self._writer(on_progress, self.newer_decisions(self.journal.moves()))
        if give_up:
            writer.abandon("the board changed before its turn came")
        else:
            writer.apply()
        if self.journal.new_sprints():
            # So that they are recognised even if they are renamed before the next reading.
            self._remember_sprints()

    def undo(self, on_progress: OnFraction) -> None:
        self._writer(on_progress, self._moved_by_hand(self.journal.moves())).undo()

    def newer_decisions(self, moves: Sequence[Move]) -> dict[str, str]:
        """Word the decision made since the plan that each move goes against, if any."""
        known = {(old.story, old.since) for old in self._store.runs.decisions(self._run.id)}
        memory, options = self._remembered, self._run.options
        newer = (
            decision
            for decision in in_force(memory, self._settings, fresh=options.fresh)
            if (decision.story, decision.since) not in known and decision.source != "label"
            if decision.story not in options.repinned
        )
        return {
            key: f"someone has since decided otherwise ({summary(decision).lower()})"
            for key, decision in memory.objections(moves, newer).items()
        }

    def _moved_by_hand(self, moves: Sequence[Move]) -> dict[str, str]:
        """A story can be where we put it because a person took it away and then brought it back."""
        memory, since = self._remembered, self._run.applied_at or self._run.created_at
        newer = [own for own in in_force(memory, self._settings) if own.since and own.since > since]
        if self._then.is_kanban:
            ranked = {decision.story for decision in newer if decision.source == "rank"}
            keys = (move.key for move in moves if memory.key_today(move.key) in ranked)
            return dict.fromkeys(keys, "someone has since ranked it by hand")
        placed = memory.objections(moves, (decision for decision in newer if decision.is_by_hand))
        return dict.fromkeys(placed, "someone has since placed it by hand")

    def _recall(self) -> None:
        created = (sprint for sprint in self.journal.new_sprints() if sprint.tracker_id)
        self._tracker.recall(self._then, [sprint.as_created() for sprint in created])

    def _remember_sprints(self) -> None:
        sprints = self._tracker.sprints()
        self._remembered = self._memory.change(partial(with_sprints, sprints=sprints))

    def _writer(self, on_progress: OnFraction, objections: dict[str, str]) -> Writer | RankWriter:
        then, moves = self._then, self.journal.moves()
        on_progress(0)
        if not any(move.is_rank for move in moves):
            return Writer(
                self._tracker, self.journal, then.sprints, on_progress, then.timezone, objections
            )
        team, backlog = moves[0].team, self._store.runs.backlog(self._run.id)
        planned = read_moves(self._store, self._run.id, "apply")
        return RankWriter(
            self._tracker,
            self.journal,
            then,
            [move for move in planned if move.is_rank and move.team == team],
            theirs={story.id for story in backlog.stories if story.team != team},
            objections=objections,
            on_order=lambda keys: self._memory.change(
                partial(Memory.with_order, read_back=keys, now=self._store.now())
            ),
            on_progress=on_progress,
        )
