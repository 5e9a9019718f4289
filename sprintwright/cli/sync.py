"""`sync`: the whole job for one board, or one programme."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import click

from config.settings import Plannable
from connector.rules.hierarchy import pooled
from connector.writer import Changes, Report, StalePlanError
from planner import Backlog, Result
from planner.model.backlog import Notice
from planner.solving.stopping import OnProgress
from planner.wording import counted
from sprintwright.cli.comparison_view import print_against_baseline
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.exits import Exit
from sprintwright.cli.flags import search_flags, yes_flag
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.progress_bar import progress_bar
from sprintwright.cli.steps import Write, agreed, carry_out, create_and_plan, remaining_changes
from sprintwright.cli.terminal import is_interactive, note, warn
from worker.boards import stored_teams
from worker.errors import HeldBackError
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.run_states import busy_error, unfinished_error
from worker.store import Run
from worker.store.leases import board_lease

if TYPE_CHECKING:
    from worker.service.following import JobFollower

_PROJECTED = Notice(
    message="Projected sprints are not on the board, so their stories wait in the backlog."
    " create_sprints = true creates them."
)


@click.command()
@click.argument("board")
@yes_flag
@click.option("--queue", is_flag=True, help="Hand the work to the workers, and follow it.")
@search_flags
@output_flags
def sync(board: str, yes: bool, queue: bool, options: RunOptions, outputs: Outputs) -> None:
    """Pull a board or programme, plan it, show the changes, ask, and apply.

    With no terminal and no --yes, nothing is written. If the board sets max_moves, --yes goes
    no further than that.

    \b
    Examples:
      sprintwright sync payments
      sprintwright sync payments --yes --time-limit 30
    """
    with open_pipeline() as pipeline:
        pipeline.settings.named(board)
        if queue:
            run, write = _plan_on_workers(pipeline, board, options)
        else:
            for earlier in pipeline.unfinished(board):
                _finish_earlier_run(pipeline, earlier, outputs, yes=yes)
            run = plan_here(pipeline, board, options)
            write = partial(pipeline.apply, run.id)
        # Whoever pressed Ctrl-C did not mean "write what you have".
        interrupted = deliver_run(pipeline, run, outputs).search.interrupted
        changes = pipeline.changes(run.id)
        excess = _excess(pipeline.settings.named(board), changes) if yes else None
        if excess and is_interactive():
            warn(excess)
        if not agreed(outputs.console, run, changes, yes=yes and not interrupted and not excess):
            if excess and not is_interactive():
                raise HeldBackError(
                    f"{excess} Nothing was written; `sprintwright apply {run.id} --yes` writes it."
                )
            flag = "" if is_interactive() else " --yes"
            note(f"\nNothing was written.\nTo write this plan: sprintwright apply {run.id}{flag}")
            raise click.exceptions.Exit(Exit.INTERRUPTED if interrupted else Exit.OK)
        conclude(carry_out(outputs.console, pipeline, run, write))


def _excess(board: Plannable, changes: Changes) -> str | None:
    """`sync --yes` agrees to a plan unseen, as a schedule does.

    The default cap is not held against it, since a board's first plan moves nearly every story.
    """
    cap, count = board.max_moves, len(changes.stories)
    if cap is None or count <= cap or "max_moves" not in board.model_fields_set:
        return None
    return f"The plan moves {counted(count, 'story')}, and max_moves is {cap}."


def plan_here(pipeline: Pipeline, board: str, options: RunOptions) -> Run:
    return create_and_plan(pipeline, partial(pipeline.create_run, board, options=options))


def deliver_run(pipeline: Pipeline, run: Run, outputs: Outputs, plan: int | None = None) -> Result:
    runs = pipeline.store.runs
    result = runs.result(run.id)
    if plan is not None:
        from planner.explaining.reselection import with_selected

        result = with_selected(runs.backlog(run.id), result, plan)
    exports = runs.snapshots(run.id) if outputs.export else {}
    snapshot = pooled(list(exports.values())) if exports else None
    board = None
    if outputs.report:
        from sprintwright.review.runs import board_facts

        board = board_facts(pipeline, run.id)
    backlog = _with_projection_notice(runs.backlog(run.id), run, result)
    outputs.deliver(backlog, result, snapshot, board)
    print_against_baseline(outputs.console, pipeline.store, run, result)
    return result


def _with_projection_notice(backlog: Backlog, run: Run, result: Result) -> Backlog:
    """The plan shows these stories in sprints, but the board will not."""
    used = set(result.recommended.assignment.values())
    teams = {it.team for it in backlog.sprints if it.projected and not it.kanban and it.id in used}
    if (
        not run.board
        or run.options.hypothetical
        or all(stored_teams(run)[team].get("create_sprints") for team in teams)
    ):
        return backlog
    return backlog.but(notices=(*backlog.notices, _PROJECTED))


def conclude(report: Report) -> None:
    if report.direction == "apply" and report.moved:
        note(f"To take it back: sprintwright undo {report.run}")
    if report.direction == "undo" and any(move.state == "failed" for move in report.moves):
        note(f"To try the refused ones again: sprintwright undo {report.run}")
    if not report.complete:
        raise click.exceptions.Exit(Exit.PARTIAL)


def _finish_earlier_run(pipeline: Pipeline, run: Run, outputs: Outputs, *, yes: bool) -> None:
    """A half-written board is no ground to plan on."""
    if pipeline.store.leases.is_held(board_lease(run.name)):
        raise busy_error(run)
    title = f"Run {run.id} was cut short. Still to do"
    if not agreed(outputs.console, run, remaining_changes(pipeline, run), yes=yes, title=title):
        raise unfinished_error(run)
    write = partial(pipeline.apply if run.state == "applying" else pipeline.undo, run.id)
    try:
        carry_out(outputs.console, pipeline, run, write)
    except StalePlanError as error:
        changed = "; ".join(error.differences)
        warn(f"The board has changed since ({changed}). {error.outcome} Planning afresh.")


def _plan_on_workers(pipeline: Pipeline, board: str, options: RunOptions) -> tuple[Run, Write]:
    from worker.service.following import JobFollower

    follower = JobFollower(pipeline.settings, pipeline.store)
    with progress_bar() as on_progress:
        run_id = follower.plan(board, options, on_progress=on_progress, on_notice=warn)
    return pipeline.store.runs.get(run_id), partial(_apply_on_workers, pipeline, follower, run_id)


def _apply_on_workers(
    pipeline: Pipeline, follower: JobFollower, run_id: str, on_progress: OnProgress
) -> Report:
    follower.apply(run_id, on_progress=on_progress, on_notice=warn)
    report = pipeline.report(run_id)
    assert report is not None
    return report
