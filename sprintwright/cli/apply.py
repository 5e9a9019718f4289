"""`sync`, `apply`, `undo` and `cancel`: the commands that write to a board, or stop a write."""

from functools import partial

import click

from config.settings import Plannable
from connector.writer.journal import Changes, Report
from connector.writer.staleness import StalePlanError
from planner.solving.stopping import OnProgress
from planner.wording import counted
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.exits import Exit
from sprintwright.cli.flags import search_flags, sprints_flag, yes_flag
from sprintwright.cli.layout import Screen
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.progress_bar import progress_bar
from sprintwright.cli.saved_plan import SavedPlan, plan_arguments
from sprintwright.cli.steps import (
    Write,
    agreed,
    carry_out,
    conclude,
    deliver,
    plan_here,
    remaining_changes,
)
from sprintwright.cli.terminal import is_interactive, note, safe, warn
from worker.errors import HeldBackError, RunStateError
from worker.options import ApplyTerms, RunOptions
from worker.pipeline import Pipeline
from worker.run_states import check_applicable, check_not_writing, moves_to_undo, unfinished_error
from worker.service.jobs import JobQueue
from worker.store import Run
from worker.store.runs import WRITING, WRITTEN
from worker.writing.holding_back import paused_boards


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
        saved = SavedPlan(pipeline, run)
        deliver(saved, outputs)
        # Whoever pressed Ctrl-C did not mean "write what you have".
        interrupted = saved.result.search.interrupted
        changes = pipeline.changes(run.id)
        excess = _excess(pipeline.settings.named(board), changes) if yes else None
        if excess and is_interactive():
            warn(excess)
        if not agreed(outputs.screen, run, changes, yes=yes and not interrupted and not excess):
            if excess and not is_interactive():
                raise HeldBackError(
                    f"{excess} Nothing was written; `sprintwright apply {run.id} --yes` writes it."
                )
            flag = "" if is_interactive() else " --yes"
            note(f"\nNothing was written.\nTo write this plan: sprintwright apply {run.id}{flag}")
            raise click.exceptions.Exit(Exit.INTERRUPTED if interrupted else Exit.OK)
        conclude(carry_out(outputs.screen, pipeline, run, write))


def _excess(board: Plannable, changes: Changes) -> str | None:
    """`sync --yes` agrees to a plan unseen, as a schedule does.

    The default cap is not held against it, since a board's first plan moves nearly every story.
    """
    cap, count = board.max_moves, len(changes.stories)
    if cap is None or count <= cap or "max_moves" not in board.model_fields_set:
        return None
    return f"The plan moves {counted(count, 'story')}, and max_moves is {cap}."


def _finish_earlier_run(pipeline: Pipeline, run: Run, outputs: Outputs, *, yes: bool) -> None:
    """A half-written board is no ground to plan on."""
    check_not_writing(pipeline.store, run)
    title = f"Run {run.id} was cut short. Still to do"
    if not agreed(outputs.screen, run, remaining_changes(pipeline, run), yes=yes, title=title):
        raise unfinished_error(run)
    write = partial(pipeline.apply if run.state == "applying" else pipeline.undo, run.id)
    try:
        carry_out(outputs.screen, pipeline, run, write)
    except StalePlanError as error:
        changed = "; ".join(error.differences)
        warn(f"The board has changed since ({changed}). {error.outcome} Planning afresh.")


def _plan_on_workers(pipeline: Pipeline, board: str, options: RunOptions) -> tuple[Run, Write]:
    from worker.service.assembly import Service, require_broker

    require_broker(pipeline.settings, "--queue")
    service = Service(pipeline.settings, pipeline.store)
    with progress_bar() as on_progress:
        run = service.follow(service.request_plan(board, "command", options), warn, on_progress)

    def write(on_progress: OnProgress) -> Report:
        service.follow(service.request_apply(run.id, None, "command"), warn, on_progress)
        report = pipeline.report(run.id)
        assert report is not None
        return report

    return run, write


@click.command()
@plan_arguments
@click.option(
    "--skip", multiple=True, metavar="STORY", help="Decline this story's move. May be repeated."
)
@sprints_flag
@yes_flag
def apply(saved: SavedPlan, skip: tuple[str, ...], write_sprints: int | None, yes: bool) -> None:
    """Write a saved plan to its board, or finish writing it.

    The plan is refused if the board has changed since it was made. Later plans respect a
    declined move, until `unpin` releases it.

    \b
    Examples:
      sprintwright apply c41f09
      sprintwright apply c41f09 --prefer affinity --yes
      sprintwright apply c41f09 --skip PAY-17 --sprints 1
    """
    pipeline, run, index = saved.pipeline, saved.run, saved.asked
    check_applicable(run, index)
    terms = ApplyTerms(skip=skip, sprints=write_sprints)
    if run.state == "planned":
        changes = pipeline.changes(run.id, index, terms)
    else:
        changes = remaining_changes(pipeline, run)
        named = {key.casefold().removeprefix("#") for key in skip}
        if named & {move.key.casefold() for move in changes.moves}:
            raise RunStateError(
                f"Run {run.id} is half applied, so it is too late to decline a move. Finish it"
                f" without --skip, or take it back with `sprintwright undo {run.id}`."
            )
    write = partial(pipeline.apply, run.id, index, terms=terms)
    _write(pipeline, run, changes, write, yes=yes)


@click.command()
@click.argument("run_id", metavar="RUN")
@yes_flag
def undo(run_id: str, yes: bool) -> None:
    """Put back what a run changed.

    A story that someone has moved since stays where it is, and is named.
    """
    with open_pipeline() as pipeline:
        run = pipeline.store.runs.find(run_id)
        changes = pipeline.undo_preview(run.id)
        _write(pipeline, run, changes, partial(pipeline.undo, run.id), yes=yes)
        if not (changes.moves or changes.staying) and run.state != "undoing":
            note(f"\nRun {run.id} moved nothing, so nothing was put back.")
            note(_latest_write(pipeline, run))
        settings = pipeline.settings
        board = settings.plannable.get(run.name)
        if board and board.auto_apply and run.board in paused_boards(pipeline.store, settings):
            note("\nSchedules and webhooks now only propose, until someone applies a plan here.")


def _latest_write(pipeline: Pipeline, run: Run) -> str:
    """Whoever undoes a run that moved nothing most likely meant the last one that did."""
    board = safe(run.name)
    standing = pipeline.store.runs.recent(run.board, (*WRITTEN, *WRITING), limit=None)
    for other in sorted(standing, key=lambda run: run.applied_at or run.created_at, reverse=True):
        if other.change_count and moves_to_undo(pipeline.store, other):
            return (
                f"To take back the latest run that wrote to {board}: sprintwright undo {other.id}"
            )
    return f"No other run of {board} has moves to take back."


def _write(pipeline: Pipeline, run: Run, changes: Changes, write: Write, *, yes: bool) -> None:
    if agreed(Screen(), run, changes, yes=yes):
        conclude(carry_out(Screen(), pipeline, run, write))
    elif is_interactive():
        note("Nothing was written.")
    else:
        raise HeldBackError("Nothing was written: there is no terminal to ask at. Add --yes.")


@click.command()
@click.argument("run_id", metavar="RUN")
def cancel(run_id: str) -> None:
    """End a run's search, or withdraw an apply or undo that still waits for a worker.

    RUN is a run's id, or the start of it; `sprintwright runs` lists them. The search may be the
    service's or another command's. Nothing is written to the board.
    """
    with open_pipeline() as pipeline:
        store = pipeline.store
        queue = JobQueue(store, pipeline.settings.lease_seconds)
        run = queue.cancel_run(store.runs.find(run_id).id)
    if run.planned_at:
        note(f"The write that waited was withdrawn. Run {run.id} stays {run.state}.")
    else:
        note(f"Cancelled run {run.id}.")
