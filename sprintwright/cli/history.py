"""`runs` and `show`, which read the history."""

from contextlib import suppress

import click

from config.errors import ConfigError
from sprintwright.cli.change_view import print_changes, print_report
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.flags import count_flag, json_flag
from sprintwright.cli.layout import Cells, Part, Screen, figures, label, local_time, words
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.saved_plan import SavedPlan, plan_arguments
from sprintwright.cli.steps import deliver
from sprintwright.cli.terminal import print_json
from worker.errors import RunStateError
from worker.pipeline import Pipeline
from worker.store import Run, Store
from worker.store.journal import read_moves
from worker.store.leases import board_lease, run_lease
from worker.store.runs import WRITING

_STYLES = {"applied": "green", "failed": "red", "partial": "yellow", "undone": "dim"}


@click.command()
@click.argument("board", required=False)
@count_flag("--limit", most=10**9, default=20, show_default=True, help="How many.")
@json_flag()
def runs(board: str | None, limit: int, as_json: bool) -> None:
    """List saved runs, the newest first: all of them, or one board's."""
    with open_pipeline() as pipeline:
        found = pipeline.store.runs.recent(board, limit=limit)
        if board is not None and not found:
            pipeline.settings.named(board)
        if as_json:
            print_json([run.model_dump(mode="json", exclude={"settings"}) for run in found])
            return
        rows = [_row(pipeline.store, run) for run in found]
    facts = label("Run", "cyan"), label("When"), words("Of"), words("By", "dim"), words("State")
    columns = *facts, figures("Stories"), figures("Changes")
    Screen().listing(columns, rows, "There are no runs yet. `sprintwright plan` makes one.")


def _row(store: Store, run: Run) -> Cells:
    counts = ("" if size is None else f"{size:,}" for size in (run.story_count, run.change_count))
    return [run.id, local_time(run.created_at), run.name, _author(run), _state(store, run), *counts]


def _author(run: Run) -> str:
    return run.created_by or run.trigger


def _state(store: Store, run: Run) -> Part:
    lease = board_lease(run.name) if run.state in WRITING else run_lease(run.id)
    if run.state in (*WRITING, "planning") and not store.leases.is_held(lease):
        return f"{run.state}, cut short", "yellow"
    undo = read_moves(store, run.id, "undo") if run.state == "undone" else ()
    if not all(move.has_arrived for move in undo):
        return "undone, in part", "yellow"
    return run.state, _STYLES.get(run.state, "")


@click.command()
@plan_arguments
@output_flags
def show(saved: SavedPlan, outputs: Outputs) -> None:
    """Show a saved run: its trade-offs, a plan, and what was written.

    RUN is a run's id, or the start of it. The plan is the one applied, or else the one recommended.
    """
    if saved.run.planned_at is None and outputs == Outputs():
        _print_status(saved.pipeline, saved.run, None)
        return
    deliver(saved, outputs)
    if not outputs.as_json:
        _print_status(saved.pipeline, saved.run, saved.asked)


def _print_status(pipeline: Pipeline, run: Run, plan: int | None) -> None:
    screen, report = Screen(), pipeline.explained_report(run.id)
    if report and plan in (None, run.chosen_plan):
        print_changes(screen, report, "Undo" if report.direction == "undo" else "Changes")
        print_report(screen, report)
        if unwritten := pipeline.unwritten(run.id):
            screen.lines("", unwritten, style="yellow")
    elif run.planned_at:
        # A file has no changes, and neither has a board that has left the settings.
        with suppress(ConfigError, RunStateError):
            print_changes(screen, pipeline.changes(run.id, plan))
    origin = f"of {run.name}, by {_author(run)}, {local_time(run.created_at)}, seed {run.seed}"
    screen.heading(f"Run {run.id}", origin)
    screen.lines(_state(pipeline.store, run))
    acts = (("Applied", run.applied_by), ("Undone", run.undone_by))
    screen.lines(*(f"{act} by {who}" for act, who in acts if who))
    if run.error:
        screen.lines(*run.error.split("\n"))
