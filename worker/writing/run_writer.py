"""Applying and undoing a run: the states, checks and leases around its boards' writers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

from config.settings import Settings
from connector.rules.joining import own_sprint
from connector.snapshot import Snapshot
from connector.trackers.protocol import open_tracker
from connector.writer.journal import Changes, Move
from connector.writer.staleness import StalePlanError, programme_differences
from planner import Backlog, Progress, Result
from planner.solving.stopping import OnProgress
from worker.boards import (
    Teams,
    address_of,
    addresses_of,
    naming,
    side_by_side,
    teams_of,
    unfinished_runs,
)
from worker.changes.change_list import planned_changes
from worker.decisions.board_memory import BoardMemory, MemoriesToUpdate
from worker.decisions.in_force import declines, with_what_ifs
from worker.errors import (
    DecisionError,
    LeaseLostError,
    RunStateError,
    StoreError,
    UnknownRunError,
    describe,
)
from worker.options import ApplyTerms
from worker.run_states import (
    check_applicable,
    moves_to_undo,
    plan_at,
    recording_progress,
    unfinished_error,
)
from worker.store import Run, Store
from worker.store.audit import current_actor
from worker.store.journal import StoredJournal
from worker.store.leases import Lease, board_lease
from worker.store.memory import Direction, Memory
from worker.store.runs import State
from worker.writing.board_work import BoardWork, OnFraction
from worker.writing.holding_back import check_unattended

Boards = Mapping[str, BoardWork]


@dataclass
class RunWork:
    """Every board is read and checked before any is written. One journal holds all their moves."""

    store: Store
    run: Run
    settings: Settings
    teams: Teams
    lease: Lease
    progress: OnProgress

    def apply(self, plan: int | None, terms: ApplyTerms, *, unattended: bool) -> None:
        check_applicable(self.run, plan)
        then, journal = self.store.runs.snapshots(self.run.id), self._journal("apply")
        if is_new := self.run.state == "planned":
            index = self._result.selected if plan is None else plan
            chosen = plan_at(self._result, plan)
            changes_on = partial(planned_changes, self.run, self.teams)
            changes, _ = changes_on(then, self._backlog, chosen, terms)
            if unattended:
                check_unattended(self.store, self.settings, self.run, changes)
        with self._opened(then, journal) as boards:
            self.progress(Progress(phase="checking"))
            now = side_by_side(lambda team: boards[team].read(), boards)
            owners = {story.id: story.team for story in self._backlog.all_stories()}
            written = journal.moves(), journal.new_sprints()
            stale = programme_differences(then, now, self.teams, owners, *written)
            if is_new:
                if stale := stale or list(_newer_decisions(boards, changes)):
                    raise StalePlanError(stale)
                # From the new reading, so that a task added since follows its story too.
                # Places in a queue, though, are those of the reading that the run keeps.
                now |= {team: snapshot for team, snapshot in then.items() if snapshot.is_kanban}
                self._begin(journal, index, *changes_on(now, self._backlog, chosen, terms))
            give_up = bool(stale) and any(m.is_open and not m.parent for m in journal.moves())
            self._in_turn(boards, partial(BoardWork.apply, give_up=give_up))
        is_whole = all(move.has_arrived for move in journal.moves())
        self._end("applied" if is_whole else "partial", journal)
        if give_up:
            self._report_giving_up(journal, stale)

    def undo(self) -> None:
        moves, journal = moves_to_undo(self.store, self.run), self._journal("undo")
        with self._opened(self.store.runs.snapshots(self.run.id), journal) as boards:
            if self.run.state != "undoing":
                with self.store.transaction():
                    note = journal.record if self.run.state == "undone" else journal.begin
                    note(moves)
                    self.store.runs.update(
                        self.run.id, state="undoing", error=None, undone_by=current_actor().name
                    )
                    self._record("undo")
            side_by_side(lambda team: boards[team].read_sprints(), boards)
            self._in_turn(boards, BoardWork.undo)
        self._end("undone", journal)

    def _journal(self, direction: Direction) -> StoredJournal:
        memories = MemoriesToUpdate(self.store, self.settings, self.run.name, self.teams)
        remember = partial(memories.record, self.run.id, direction)
        return StoredJournal(self.store, self.run.id, direction, self.lease, remember)

    @contextmanager
    def _opened(self, then: Mapping[str, Snapshot], journal: StoredJournal) -> Iterator[Boards]:
        with ExitStack() as trackers:

            def opened(team: str) -> BoardWork:
                board, own = self.teams[team], replace(journal, team=team)
                tracker = trackers.enter_context(closing(open_tracker(board)))
                return BoardWork(self.store, self.run, board, then[team], tracker, own)

            yield {team: naming(team, opened) for team in self.teams}

    def _in_turn(self, boards: Boards, write: Callable[[BoardWork, OnFraction], None]) -> None:
        """Write one board after another, so that one which refuses stops the rest."""
        counts, done = {team: len(board.journal.moves()) for team, board in boards.items()}, 0
        total = sum(counts.values()) or 1

        def report(team: str, fraction: float) -> None:
            share = (done + fraction * counts[team]) / total
            self.progress(Progress(phase="writing", fraction=share))

        for team in boards:
            naming(team, lambda team: write(boards[team], partial(report, team)))
            done += counts[team]

    @cached_property
    def _backlog(self) -> Backlog:
        return self.store.runs.backlog(self.run.id)

    @cached_property
    def _result(self) -> Result:
        return self.store.runs.result(self.run.id)

    def _begin(
        self, journal: StoredJournal, index: int, changes: Changes, declined: Sequence[Move]
    ) -> None:
        named = [name for name, chosen in self._result.choices.items() if chosen == index]
        with self.store.transaction():
            self._keep_decisions(declined)
            journal.begin(changes.moves, changes.new_sprints)
            self.store.runs.update(
                self.run.id,
                state="applying",
                error=None,
                chosen_plan=index,
                prefer=named[0] if named and index != self._result.selected else self.run.prefer,
                change_count=len(changes.stories),
                applied_at=self.store.now(),
                applied_by=current_actor().name,
            )
            refused = f", without {', '.join(move.key for move in declined)}" if declined else ""
            self._record("apply", f"plan {index}{refused}")

    def _keep_decisions(self, declined: Sequence[Move]) -> None:
        """Keep the run's what-ifs and declined moves, each in the memory of its own board."""
        every, now = self._backlog.sprints, self.store.now()

        def decided(team: str, memory: Memory) -> Memory:
            sprints = [sprint for sprint in every if sprint.team == team]
            own = (move for move in declined if move.team == team)
            memory = with_what_ifs(memory, self.run.options, sprints, now)
            return memory.deciding(declines(own, list(map(own_sprint, sprints)), now))

        for team, board in sorted(self.teams.items(), key=lambda pair: address_of(pair[1])):
            BoardMemory(self.store, board).change(partial(decided, team))

    def _report_giving_up(self, journal: StoredJournal, stale: list[str]) -> None:
        """The run has been closed, so that its boards can be planned again or put back."""
        stories = [move for move in journal.moves() if not move.parent]
        if not all(move.has_arrived for move in stories):
            raise StalePlanError(
                stale,
                f"Run {self.run.id} had made {sum(move.has_arrived for move in stories)} of its"
                f" {len(stories)} moves, and makes no more; `sprintwright undo {self.run.id}`"
                " takes them back.",
            )

    def _end(self, state: State, journal: StoredJournal) -> None:
        moved = [move.key for move in journal.moves() if move.has_arrived and not move.parent]
        with self.store.transaction():
            self.lease.check()
            self.store.runs.update(self.run.id, state=state, error=None, progress=None)
            # The stories are named, since the audit outlasts the journal.
            self._record("finish", f"{state}, moved {', '.join(moved) or 'nothing'}")

    def _record(self, act: str, detail: str = "") -> None:
        self.store.audit.record(act, board=self.run.board, run=self.run.id, detail=detail)


def _newer_decisions(boards: Boards, changes: Changes) -> Iterator[str]:
    for team, board in boards.items():
        own = [move for move in changes.stories if move.team == team]
        yield from (f"{key}: {why}" for key, why in board.newer_decisions(own).items())


@contextmanager
def holding_boards(
    store: Store, run: Run, settings: Settings, on_progress: OnProgress | None
) -> Iterator[RunWork]:
    """Hold the sole right to write to the run's boards. An error is noted on the run.

    Nobody waits for a lease while holding another, so there is no deadlock. All take them in the
    same order, so of two that want the same boards, one gets them.
    """
    teams, progress = teams_of(run, settings), recording_progress(store, run.id, on_progress)
    with ExitStack() as held:
        lease = held.enter_context(store.leases.hold(board_lease(run.name)))
        # By address too, since the same board may have a second name, with other capacities, say.
        for name in (*sorted(filter(None, teams)), *sorted(addresses_of(teams))):
            held.enter_context(store.leases.hold(board_lease(name)))
        for other in unfinished_runs(store, settings, teams):
            if other.id != run.id:
                raise unfinished_error(other)
        try:
            # Read again: until the leases were ours, another process could have changed it.
            yield RunWork(store, store.runs.get(run.id), settings, teams, lease, progress)
        except (RunStateError, UnknownRunError, DecisionError, LeaseLostError):
            raise
        except BaseException as error:
            with suppress(StoreError):
                store.runs.update(run.id, error=describe(error), progress=None)
            raise
