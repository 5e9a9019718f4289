"""The steps from a request to a changed board: plan, show, ask, write, report."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import click

from connector.writer.journal import Changes, Report
from planner import Backlog
from planner.model.backlog import Notice
from sprintwright.cli.change_view import print_changes, print_report, size_of
from sprintwright.cli.comparison_view import print_comparison
from sprintwright.cli.exits import Exit
from sprintwright.cli.layout import Screen
from sprintwright.cli.outputs import Outputs
from sprintwright.cli.progress_bar import progress_bar
from sprintwright.cli.saved_plan import SavedPlan
from sprintwright.cli.terminal import err, is_interactive, note, safe
from worker.boards import stored_teams
from worker.errors import BusyError, RunStateError, StoreError, describe
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.questions.comparison import against_yardstick
from worker.run_states import raise_if_cancelled
from worker.store import Run
from worker.store.runs import WRITING

# An apply or an undo that lacks only its `on_progress`.
Write = Callable[..., Report]
_PROJECTED = Notice(
    message="Projected sprints are not on the board, so their stories wait in the backlog."
    " create_sprints = true creates them."
)


def create_and_plan(pipeline: Pipeline, create: Callable[[], Run]) -> Run:
    """No worker will ever take this run, so whatever stops the command must end it too."""
    run = None
    try:
        with progress_bar() as on_progress:
            # The id is in hand before the commit, so Ctrl-C cannot fall between the two.
            with pipeline.store.transaction():
                run = create()
            return raise_if_cancelled(pipeline.execute(run.id, on_progress=on_progress))
    except BusyError:
        raise
    except BaseException as error:
        if run is not None:
            with suppress(StoreError):
                pipeline.store.runs.fail(run.id, describe(error))
        raise


def plan_here(pipeline: Pipeline, board: str | None, options: RunOptions | None = None) -> Run:
    return create_and_plan(pipeline, partial(pipeline.create_run, board, options=options))


def deliver(saved: SavedPlan, outputs: Outputs) -> None:
    """Give a plan out, and say how it stands against a baseline or a what-if's own plan."""
    pipeline, result, board = saved.pipeline, saved.result, None
    if outputs.report:
        from sprintwright.review.runs import board_facts

        board = board_facts(pipeline, saved.run.id)
    snapshots = saved.snapshots if outputs.export else {}
    outputs.deliver(_with_projection_notice(saved), result, snapshots, board)
    with suppress(StoreError):
        if comparison := against_yardstick(pipeline.store, saved.run, saved.outlook):
            print_comparison(outputs.screen, comparison)


def _with_projection_notice(saved: SavedPlan) -> Backlog:
    """The plan shows some stories in sprints that the board will not have."""
    backlog, run, used = saved.backlog, saved.run, set(saved.outlook.assignment.values())
    teams = {s.team for s in backlog.sprints if s.projected and not s.kanban and s.id in used}
    is_written = run.board and not run.options.hypothetical
    if is_written and not all(stored_teams(run)[team].get("create_sprints") for team in teams):
        return backlog.but(notices=(*backlog.notices, _PROJECTED))
    return backlog


def remaining_changes(pipeline: Pipeline, run: Run) -> Changes:
    """List what is left of an apply or undo that was cut short."""
    report = pipeline.explained_report(run.id)
    assert report is not None
    known = {name: getattr(report, name) for name in Changes.model_fields}
    return Changes(**known).but(
        moves=tuple(move for move in report.moves if move.is_open),
        new_sprints=tuple(sprint for sprint in report.new_sprints if sprint.tracker_id is None),
    )


def agreed(
    screen: Screen, run: Run, changes: Changes, *, yes: bool, title: str = "Changes"
) -> bool:
    """Show the changes and ask. Only --yes stands in for a person at a terminal."""
    print_changes(screen, changes, title)
    if yes or not (changes.moves or changes.staying):
        return True
    if not is_interactive():
        return False
    if not screen.console.file.isatty():
        # Standard output goes to a file or a pipe, and nobody should agree to what they cannot see.
        print_changes(Screen(err()), changes, title)
    question = f"\nMove {size_of(changes.moves)} on {safe(run.name)}?"
    if not changes.moves:
        question = "\nNo story can be put back. Count the run as undone?"
    return click.confirm(question, default=False, err=True)


def carry_out(screen: Screen, pipeline: Pipeline, run: Run, write: Write) -> Report:
    try:
        with progress_bar() as on_progress:
            report = write(on_progress=on_progress)
    except (BusyError, RunStateError, StoreError):
        raise
    except BaseException as error:
        if (state := pipeline.store.runs.get(run.id).state) in WRITING:
            command = "apply" if state == "applying" else "undo"
            error.add_note(
                f"Run {run.id} is not finished, and nothing is lost:"
                f" `sprintwright {command} {run.id}` carries on from here."
            )
        raise
    print_report(screen, report)
    return report


def conclude(report: Report) -> None:
    if report.direction == "apply" and report.moved:
        note(f"To take it back: sprintwright undo {report.run}")
    if report.direction == "undo" and any(move.state == "failed" for move in report.moves):
        note(f"To try the refused ones again: sprintwright undo {report.run}")
    if not report.complete:
        raise click.exceptions.Exit(Exit.PARTIAL)
