"""The one way from a board to a plan and back. Commands, schedules and webhooks all take it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from config.errors import ConfigError
from config.planning import PlanningSettings
from config.settings import Settings
from connector.errors import TrackerError
from connector.snapshot import Snapshot
from connector.writer.journal import Changes, Report
from connector.writer.order import place_names
from planner import Backlog, Progress
from planner.model.problem import Problem
from planner.solving.stopping import OnProgress
from worker import run_states
from worker.boards import (
    addresses_of,
    addresses_read_by,
    planning_settings_of,
    storable,
    teams_of,
    unfinished_runs,
)
from worker.changes.change_list import breaks, changes_on, not_written, planned_changes, with_causes
from worker.edits.what_if_edits import checked
from worker.errors import LeaseLostError, RunStateError, StoreError, describe
from worker.options import ApplyTerms, Around, Ceiling, RunOptions
from worker.planning.handoffs import broken_handoffs
from worker.planning.pins import Pins
from worker.planning.reading import read_again, read_boards
from worker.planning.search_input import (
    board_input,
    revised,
    saved_file_input,
    search,
    what_if_input,
)
from worker.store import Run, Store
from worker.store.journal import read_moves, read_new_sprints
from worker.store.leases import Lease, run_lease
from worker.store.memory import Direction
from worker.store.runs import UNPLANNED, WRITTEN, missing_document
from worker.writing.run_writer import holding_boards
from worker.writing.undo_preview import previewed


class Pipeline:
    """The pipeline keeps no state but the store's, so any process or thread can take any step."""

    def __init__(self, settings: Settings, store: Store, ceiling: float | None = None) -> None:
        """`ceiling` is the most seconds that any search gets."""
        self.settings = settings
        self._ceiling = ceiling
        self.store = store
        store.leases.seconds = settings.lease_seconds

    def create_run(
        self, board: str | None, *, trigger: str = "command", options: RunOptions | None = None
    ) -> Run:
        """Queue a run of a board or programme, or of whatever the run `options.based_on` read."""
        runs, options = self.store.runs, options or RunOptions()
        if options.around:  # That plan must exist.
            run_states.plan_at(runs.result(options.around.run), options.around.plan)
        if options.around and options.hypothetical:
            base = self._run_of(board, options.around.run)
            options = self._what_if_options(base, options, options.around)
            return runs.add(base.board, base.name, trigger, options, settings=base.settings)
        if options.based_on is None:
            self.settings.named(board or "")
            return runs.add(board, board or "", trigger, options)
        base = self._run_of(board, options.based_on)
        # What it read is copied, so that the earlier run can be deleted.
        file, snapshots = None if base.board else runs.file(base.id), runs.snapshots(base.id)
        if not (file or snapshots):
            raise missing_document(base, "snapshot")
        if options.capacity is None and not options.capacity_by_team:
            capacities = base.options.model_dump(include={"capacity", "capacity_by_team"})
            options = options.but(**capacities)
        with self.store.transaction():
            run = runs.add(base.board, base.name, trigger, options, settings=base.settings)
            runs.save(run.id, file=file, snapshots=snapshots)
        return run

    def _run_of(self, board: str | None, run_id: str) -> Run:
        run = self.store.runs.get(run_id)
        if board not in (None, run.board):
            raise RunStateError(f"Run {run.id} is of {run.name}, not {board}. Give one of {board}.")
        return run

    def _what_if_options(self, base: Run, options: RunOptions, around: Around) -> RunOptions:
        if around.plan is None:
            around = around.but(plan=base.chosen_plan)
        # The edits are tried now, so that one which names something unknown leaves no failed run.
        edits = checked(options.edits, self.store.runs.backlog(base.id), base.name)
        # The cut line is drawn anew only if an edit could move it.
        by = options.by or (base.options.by if edits else None)
        return options.but(based_on=base.id, around=around, edits=edits, by=by)

    def create_file_run(
        self,
        backlog: Backlog,
        name: str,
        *,
        options: RunOptions | None = None,
        settings: PlanningSettings | None = None,
        snapshots: dict[str, Snapshot] | None = None,
    ) -> Run:
        """Queue a run of a file. A spreadsheet comes with what was read for each team."""
        runs, stored = self.store.runs, storable(settings or PlanningSettings())
        with self.store.transaction():
            run = runs.add(None, name, "command", options or RunOptions(), settings=stored)
            runs.save(run.id, file=backlog, snapshots=snapshots)
        return run

    def execute(
        self,
        run_id: str,
        *,
        on_progress: OnProgress | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> Run:
        """Pull, search and save. A run that is past planning is returned as it is.

        If `cancelled` ends the search, nothing is saved and the run is queued again.
        """
        runs = self.store.runs
        if (run := runs.get(run_id)).state not in UNPLANNED:
            return run
        with self.store.leases.hold(run_lease(run_id)) as lease:
            attempt = {"attempts": runs.get(run_id).attempts + 1, "started_at": self.store.now()}
            if runs.update(run_id, when=UNPLANNED, state="planning", error=None, **attempt):
                progress = run_states.recording_progress(self.store, run_id, on_progress)
                try:
                    self._plan(run, lease, progress, cancelled)
                except BaseException as error:
                    with suppress(StoreError, LeaseLostError), self.store.transaction():
                        lease.check()
                        runs.fail(run_id, describe(error))
                    raise
        return runs.get(run_id)

    def _plan(
        self, run: Run, lease: Lease, progress: OnProgress, cancelled: Callable[[], bool] | None
    ) -> None:
        store, runs, options = self.store, self.store.runs, run.options
        board = None if options.hypothetical else run.board
        teams = teams_of(run, self.settings) if board else {}
        settings = self.settings.named(board) if board else planning_settings_of(run)
        snapshots = runs.snapshots(run.id)
        if options.hypothetical:
            given = what_if_input(store, options, settings)
        elif board:
            if snapshots and options.based_on:
                readings = {team: read_again(store, teams[team], snapshots[team]) for team in teams}
            else:
                progress(Progress(phase="pulling"))
                readings = read_boards(store, teams)
            snapshots = {team: own.snapshot.but(history=()) for team, own in readings.items()}
            given = revised(store, board_input(store, run, self.settings, readings), settings)
        else:
            given = revised(store, saved_file_input(store, run, snapshots), settings)
        ceiling = Ceiling(self._ceiling, given.options, settings)
        result = search(replace(given, options=ceiling.options), settings, progress, cancelled)
        result = ceiling.noted_on(result).but(run=run.id)
        if result.search.interrupted and cancelled and cancelled():
            runs.update(run.id, when=UNPLANNED, state="queued", progress=None)
            return
        changes = None
        if teams:
            plan = result.recommended
            changes, _ = planned_changes(run, teams, snapshots, given.backlog, plan, ApplyTerms())
        with self.store.transaction():
            lease.check()
            runs.save(
                run.id,
                snapshots=snapshots,
                backlog=given.backlog,
                result=result,
                decisions=given.decisions,
            )
            runs.update(
                run.id,
                when=UNPLANNED,
                state="what-if" if options.hypothetical else "planned",
                progress=None,
                settings=storable(settings, teams) if board else run.settings,
                prefer=given.prefer,
                story_count=len(given.backlog.stories),
                plan_count=len(result.plans),
                change_count=len(changes.stories) if changes else None,
                planned_at=self.store.now(),
            )

    def pins(self, name: str, *, is_served: bool = False) -> Pins:
        return Pins(self.store, self.settings, name, is_served=is_served)

    def changes(
        self,
        run_id: str,
        plan: int | None = None,
        terms: ApplyTerms | None = None,
        may_see: Callable[[Run], bool] = lambda _: True,
    ) -> Changes:
        """Say what applying a plan would do to the board as the run read it, and why."""
        runs = self.store.runs
        run = runs.get(run_id)
        result = runs.result(run_id)
        teams, chosen = teams_of(run, self.settings), run_states.plan_at(result, plan)
        snapshots, backlog, places = runs.snapshots(run_id), runs.backlog(run_id), chosen.assignment
        changes, _ = planned_changes(run, teams, snapshots, backlog, chosen, terms or ApplyTerms())
        warnings = (
            *breaks(changes_on(teams, snapshots, backlog, places), changes, backlog, places),
            *dict.fromkeys(broken_handoffs(self.store, self.settings, run, changes, may_see)),
        )
        problem = Problem(backlog, margins=result.margins)
        return with_causes(changes, problem, places).but(warnings=warnings)

    def apply(
        self,
        run_id: str,
        plan: int | None = None,
        *,
        terms: ApplyTerms | None = None,
        unattended: bool = False,
        on_progress: OnProgress | None = None,
    ) -> Report:
        """Write a plan, by default the recommended one, or finish writing it."""
        run = self.store.runs.get(run_id)
        with holding_boards(self.store, run, self.settings, on_progress) as work:
            work.apply(plan, terms or ApplyTerms(), unattended=unattended)
        return self._report(run, "apply")

    def undo_changes(self, run_id: str) -> Changes:
        """List the moves that `undo` has yet to try."""
        run = self.store.runs.get(run_id)
        teams_of(run, self.settings)
        moves = run_states.moves_to_undo(self.store, run)
        return Changes(moves=moves, sprint_names=self._report(run, "apply").sprint_names)

    def undo_preview(self, run_id: str) -> Changes:
        """Check `undo_changes` against the boards. An outage is for `undo` itself to sit out."""
        listed, run = self.undo_changes(run_id), self.store.runs.get(run_id)
        once, boards = {"retry_attempts": 1}, teams_of(run, self.settings)
        teams = {team: board.model_copy(update=once) for team, board in boards.items()}
        with suppress(TrackerError):
            return previewed(self.store, run_id, teams, listed)
        return listed

    def undo(self, run_id: str, *, on_progress: OnProgress | None = None) -> Report:
        """Put back what the run moved, except what someone has moved since."""
        run = self.store.runs.get(run_id)
        with holding_boards(self.store, run, self.settings, on_progress) as work:
            work.undo()
        return self._report(run, "undo")

    def unfinished(self, name: str) -> list[Run]:
        """List the applies and undos to finish before a board or programme is written again.

        One that also writes other boards is not for this one to finish, and raises an error.
        """
        teams = self.settings.teams(name)
        runs = unfinished_runs(self.store, self.settings, teams)
        for run in runs:
            if not addresses_read_by(run) <= addresses_of(teams):
                run_states.check_not_writing(self.store, run)
                raise run_states.unfinished_error(run)
        return runs

    def resume(self, name: str) -> Report | None:
        """Finish any apply or undo of its boards that was cut short, and report on the last."""
        report = None
        for run in self.unfinished(name):
            report = self.apply(run.id) if run.state == "applying" else self.undo(run.id)
        return report

    def report(self, run_id: str) -> Report | None:
        """Say how the run's latest writing went, or is going, if it has written."""
        run = self.store.runs.get(run_id)
        if run.applied_at is None:
            return None
        return self._report(run, "undo" if run.state in ("undoing", "undone") else "apply")

    def explained_report(self, run_id: str) -> Report | None:
        """The journal knows only where stories were sent. This adds why, from the plan."""
        report, runs = self.report(run_id), self.store.runs
        if report is None or report.direction == "undo":
            return report
        result = runs.result(run_id)
        plan = run_states.plan_at(result, runs.get(run_id).chosen_plan)
        problem = Problem(runs.backlog(run_id), margins=result.margins)
        return with_causes(report, problem, plan.assignment)

    def unwritten(self, run_id: str) -> str:
        """Word a caution if the applied plan was written only in part, or else give ""."""
        runs = self.store.runs
        if (run := runs.get(run_id)).state not in WRITTEN:
            return ""
        plan = run_states.plan_at(runs.result(run_id), run.chosen_plan).assignment
        with suppress(ConfigError, RunStateError):
            teams = teams_of(run, self.settings)
            whole = changes_on(teams, runs.snapshots(run_id), runs.backlog(run_id), plan)
            return not_written(whole, read_moves(self.store, run_id, "apply"))
        return ""

    def _report(self, run: Run, direction: Direction) -> Report:
        created = read_new_sprints(self.store, run.id)
        snapshots = self.store.runs.snapshots(run.id).values()
        names = {sprint.id: sprint.name for snapshot in snapshots for sprint in snapshot.sprints}
        names |= {place: name for read in snapshots for place, name in place_names(read).items()}
        return Report(
            run=run.id,
            direction=direction,
            moves=read_moves(self.store, run.id, direction),
            new_sprints=created,
            sprint_names=names | {new.tracker_id or new.projected_id: new.name for new in created},
        )
