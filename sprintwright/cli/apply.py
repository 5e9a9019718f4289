"""`apply`, `undo` and `cancel`."""

from functools import partial

import click

from connector.writer import Changes
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.flags import sprints_flag, yes_flag
from sprintwright.cli.layout import Screen
from sprintwright.cli.saved_plan import SavedPlan, plan_arguments
from sprintwright.cli.steps import Write, agreed, carry_out, conclude, remaining_changes
from sprintwright.cli.terminal import is_interactive, note, safe
from worker.errors import HeldBackError, RunStateError
from worker.options import ApplyTerms
from worker.pipeline import Pipeline
from worker.run_states import check_applicable, moves_to_undo
from worker.service.jobs import JobQueue
from worker.store import Run
from worker.store.runs import WRITING, WRITTEN
from worker.writing.holding_back import paused_boards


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
