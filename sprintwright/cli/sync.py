"""`sync`: the whole job for one board, or one programme."""

from functools import partial

import click

from config.settings import Plannable
from connector.writer import Changes, Report, StalePlanError
from planner.solving.stopping import OnProgress
from planner.wording import counted
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.exits import Exit
from sprintwright.cli.flags import search_flags, yes_flag
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.progress_bar import progress_bar
from sprintwright.cli.saved_plan import SavedPlan
from sprintwright.cli.steps import (
    Write,
    agreed,
    carry_out,
    conclude,
    deliver,
    plan_here,
    remaining_changes,
)
from sprintwright.cli.terminal import is_interactive, note, warn
from worker.errors import HeldBackError
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.run_states import check_not_writing, unfinished_error
from worker.store import Run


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
