"""Applying and undoing a run: the states, checks and leases around its boards' writers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial

from config.settings import Settings
from connector.rules.joining import own_sprint
from connector.snapshot import Snapshot
from connector.trackers.protocol import open_tracker
from connector.writer import Changes, Move, StalePlanError, programme_differences
from planner import Backlog, Progress, Result
from planner.solving.stopping import OnProgress
from worker.boards import address_of, addresses_of, naming, side_by_side, teams_of, unfinished_runs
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
from worker.progress import ProgressRecorder
from worker.run_states import check_applicable, moves_to_undo, plan_at, unfinished_error
from worker.store import Run, Store
from worker.store.audit import current_actor
from worker.store.journal import StoredJournal
from worker.store.leases import Lease, board_lease
from worker.store.memory import Direction, Memory
from worker.store.runs import State
from worker.writing.board_work import BoardWork, OnFraction
from worker.writing.holding_back import check_unattended

Boards = Mapping[str, BoardWork]


@contextmanager
def holding_boards(
    store: Store, run: Run, settings: Settings, on_progress: OnProgress | None
) -> Iterator[RunWork]:
    """Hold the sole right to write to the run's boards. An error is noted on the run.

    Nobody waits for a lease while holding another, so there is no deadlock. All take them in the
    same order, so of two that want the same boards, one gets them.
    """
    teams = teams_of(run, settings)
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
            yield RunWork(store, store.runs.get(run.id), settings, lease, on_progress)
        except (RunStateError, UnknownRunError, DecisionError, LeaseLostError):
            raise
        except BaseException as error:
            with suppress(StoreError):
                store.runs.update(run.id, error=describe(error), progress=None)
            raise


class RunWork:
    """Every board is read and checked before any is written. One journal holds all their moves."""

    def __init__(
        self,
        store: Store,
        run: Run,
        settings: Settings,
        lease: Lease,
        on_progress: OnProgress | None,
    ) -> None:
        self._store, self._run, self._settings, self._lease = store, run, settings, lease
        self._teams = teams_of(run, settings)
        self._progress = ProgressRecorder(store, run.id, on_progress)

    def apply(self, plan: int | None, terms: ApplyTerms, *, unattended: bool) -> None:
        check_applicable(self._run, plan)
        then, journal = self._store.runs.snapshots(self._run.id), self._journal("apply")
        if is_new := self._run.state == "planned":
            index = self._result.selected if plan is None else plan
            chosen = plan_at(self._result, plan)
            changes_on = partial(planned_changes, self._run, self._teams)
            changes, _ = changes_on(then, self._backlog, chosen, terms)
            if unattended:
                check_unattended(self._store, self._settings, self._run, changes)
        with self._opened(then, journal) as boards:
            self._progress(Progress(phase="checking"))
            now = side_by_side(lambda team: boards[team].read(), boards)
            owners = {story.id: story.team for story in self._backlog.all_stories()}
            written = journal.moves(), journal.new_sprints()
            stale = programme_differences(then, now, self._teams, owners, *written)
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
        moves, journal = moves_to_undo(self._store, self._run), self._journal("undo")
        with self._opened(self._store.runs.snapshots(self._run.id), journal) as boards:
            if self._run.state != "undoing":
                with self._store.transaction():
                    note = journal.record if self._run.state == "undone" else journal.begin
                    note(moves)
                    self._store.runs.update(
                        self._run.id, state="undoing", error=None, undone_by=current_actor().name
                    )
                    self._record("undo")
            side_by_side(lambda team: boards[team].read_sprints(), boards)
            self._in_turn(boards, BoardWork.undo)
        self._end("undone", journal)

    def _journal(self, direction: Direction) -> StoredJournal:
        memories = MemoriesToUpdate(self._store, self._settings, self._run.name, self._teams)
        remember = partial(memories.record, self._run.id, direction)
        return StoredJournal(self._store, self._run.id, direction, self._lease, remember)

    @contextmanager
    def _opened(self, then: Mapping[str, Snapshot], journal: StoredJournal) -> Iterator[Boards]:
        with ExitStack() as trackers:

            def opened(team: str) -> BoardWork:
                board, own = self._teams[team], journal.of_team(team)
                tracker = trackers.enter_context(closing(open_tracker(board)))
                return BoardWork(self._store, self._run, board, then[team], tracker, own)

            yield {team: naming(team, opened) for team in self._teams}

    def _in_turn(self, boards: Boards, write: Callable[[BoardWork, OnFraction], None]) -> None:
        """Write one board after another, so that one which refuses stops the rest."""
        counts, done = {team: len(board.journal.moves()) for team, board in boards.items()}, 0
        total = sum(counts.values()) or 1

        def report(team: str, fraction: float) -> None:
            share = (done + fraction * counts[team]) / total
            self._progress(Progress(phase="writing", fraction=share))

        for team in boards:
            naming(team, lambda team: write(boards[team], partial(report, team)))
            done += counts[team]

    @cached_property
    def _backlog(self) -> Backlog:
        return self._store.runs.backlog(self._run.id)

    @cached_property
    def _result(self) -> Result:
        return self._store.runs.result(self._run.id)

    def _begin(
        self, journal: StoredJournal, index: int, changes: Changes, declined: Sequence[Move]
    ) -> None:
        named = [name for name, chosen in self._result.choices.items() if chosen == index]
        with self._store.transaction():
            self._keep_decisions(declined)
            journal.begin(changes.moves, changes.new_sprints)
            self._store.runs.update(
                self._run.id,
                state="applying",
                error=None,
                chosen_plan=index,
                prefer=named[0] if named and index != self._result.selected else self._run.prefer,
                change_count=len(changes.stories),
                applied_at=self._store.now(),
                applied_by=current_actor().name,
            )
            refused = f", without {', '.join(move.key for move in declined)}" if declined else ""
            self._record("apply", f"plan {index}{refused}")

    def _keep_decisions(self, declined: Sequence[Move]) -> None:
        """Keep the run's what-ifs and declined moves, each in the memory of its own board."""
        every, now = self._backlog.sprints, self._store.now()

        def decided(team: str, memory: Memory) -> Memory:
            sprints = [sprint for sprint in every if sprint.team == team]
            own = (move for move in declined if move.team == team)
            memory = with_what_ifs(memory, self._run.options, sprints, now)
            return memory.deciding(declines(own, list(map(own_sprint, sprints)), now))

        for team, board in sorted(self._teams.items(), key=lambda pair: address_of(pair[1])):
            BoardMemory(self._store, board).change(partial(decided, team))

    def _report_giving_up(self, journal: StoredJournal, stale: list[str]) -> None:
        """The run has been closed, so that its boards can be planned again or put back."""
        stories = [move for move in journal.moves() if not move.parent]
        if not all(move.has_arrived for move in stories):
            raise StalePlanError(
                stale,
                f"Run {self._run.id} had made {sum(move.has_arrived for move in stories)} of its"
                f" {len(stories)} moves, and makes no more; `sprintwright undo {self._run.id}`"
                " takes them back.",
            )

    def _end(self, state: State, journal: StoredJournal) -> None:
        moved = [move.key for move in journal.moves() if move.has_arrived and not move.parent]
        with self._store.transaction():
            self._lease.check()
            self._store.runs.update(self._run.id, state=state, error=None, progress=None)
            # The stories are named, since the audit outlasts the journal.
            self._record("finish", f"{state}, moved {', '.join(moved) or 'nothing'}")

    def _record(self, act: str, detail: str = "") -> None:
        self._store.audit.record(act, board=self._run.board, run=self._run.id, detail=detail)


def _newer_decisions(boards: Boards, changes: Changes) -> Iterator[str]:
    for team, board in boards.items():
        own = [move for move in changes.stories if move.team == team]
        yield from (f"{key}: {why}" for key, why in board.newer_decisions(own).items())
