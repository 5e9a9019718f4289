"""`plan`, `pull` and `schema`, which write nothing to a tracker."""

from difflib import get_close_matches
from functools import partial
from pathlib import Path

import click

from config.planning import PlanningSettings
from config.settings import Settings
from connector.errors import SourceError
from connector.files.read import LoadedFile
from planner import Backlog, Progress
from sprintwright.cli.context import open_pipeline, settings
from sprintwright.cli.flags import capacity_flag, search_flags
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.progress_bar import progress_bar
from sprintwright.cli.sheet_options import SheetFlags, load_file, sheet_options
from sprintwright.cli.terminal import note, print_json, warn
from worker.errors import StoreError
from worker.options import RunOptions


@click.command()
@click.argument("source", metavar="FILE|BOARD")
@search_flags
@output_flags
@sheet_options
def plan(source: str, options: RunOptions, outputs: Outputs, sheet: SheetFlags) -> None:
    """Plan a file or a board, writing nothing to the tracker.

    FILE is a backlog in JSON, a spreadsheet or a tracker's CSV export. BOARD is named in the
    settings.

    \b
    Examples:
      sprintwright plan export.csv --capacity 40 --report plan.html
      sprintwright plan backlog.json --time-limit 10 --json
      sprintwright plan payments --prefer priority
    """
    known = settings()
    if source in known.plannable:
        sheet.refuse_for("a board")
        _plan_board(known, source, options, outputs)
        return
    path = _existing(source, known)
    outputs.spare(path)
    if by_team := tuple(options.capacity_by_team.items()):
        sheet = sheet.model_copy(update={"team_capacities": by_team})
    loaded = load_file(path, PlanningSettings(capacity=options.capacity), sheet)
    # The capacity has gone into the backlog already.
    options = options.but(capacity=None, capacity_by_team={})
    _plan_file(known, path, loaded, options, outputs)


def _existing(source: str, known: Settings) -> Path:
    path = Path(source)
    if source and path.exists():
        return path
    if close := get_close_matches(source, known.plannable, 1):
        advice = f"Did you mean the board {close[0]!r}?"
    elif known.plannable:
        advice = f"Check the path, or give one of the boards: {', '.join(known.plannable)}."
    else:
        advice = "Check the path, or set up a board with `sprintwright init`."
    raise SourceError(f"There is no file or board called {source!r}. {advice}")


def _plan_board(known: Settings, board: str, options: RunOptions, outputs: Outputs) -> None:
    from sprintwright.cli.change_view import print_changes
    from sprintwright.cli.saved_plan import SavedPlan
    from sprintwright.cli.steps import deliver, plan_here

    with open_pipeline(known) as pipeline:
        run = plan_here(pipeline, board, options)
        deliver(SavedPlan(pipeline, run), outputs)
        if not outputs.as_json:
            print_changes(outputs.screen, pipeline.changes(run.id))
        if run.change_count:
            note(f"\nNothing was written.\nTo write this plan: sprintwright apply {run.id}")


def _plan_file(
    known: Settings, path: Path, loaded: LoadedFile, options: RunOptions, outputs: Outputs
) -> None:
    from sprintwright.cli.saved_plan import SavedPlan
    from sprintwright.cli.steps import create_and_plan, deliver
    from worker.planning.search_input import file_input, search

    planning = loaded.settings
    try:
        with open_pipeline(known) as pipeline:
            create = partial(
                pipeline.create_file_run,
                loaded.backlog,
                path.name,
                options=options,
                settings=planning,
                snapshots=loaded.teams,
            )
            deliver(SavedPlan(pipeline, create_and_plan(pipeline, create)), outputs)
            return
    except StoreError as error:
        # A file's plan is of use without its history.
        warn(f"This run will not be saved. {error}")
    given = file_input(loaded.backlog, planning, options)
    with progress_bar() as on_progress:
        result = search(given, planning, on_progress)
    outputs.deliver(given.backlog, result, loaded.teams)


@click.command()
@click.argument("source", metavar="FILE|BOARD")
@capacity_flag
@sheet_options
def pull(source: str, capacity: float | None, sheet: SheetFlags) -> None:
    """Print a board or a spreadsheet as a backlog file, to see what was read.

    \b
    Examples:
      sprintwright pull payments > backlog.json
      sprintwright pull export.csv --capacity 40
    """
    backlog = read_source(source, capacity, sheet)
    print_json(backlog.to_dict(), indent=2)
    for story in backlog.set_aside:
        warn(f"{story.id} is set aside. {story.reason}")


def read_source(source: str, capacity: float | None, sheet: SheetFlags) -> Backlog:
    """Read the board or the file of that name."""
    known = settings()
    if source in known.plannable:
        sheet.refuse_for("a board", but="team_capacities")
        options = RunOptions(capacity=capacity, capacity_by_team=dict(sheet.team_capacities))
        return _pull_board(known, source, options)
    planning = PlanningSettings(capacity=capacity)
    return load_file(_existing(source, known), planning, sheet).backlog


def _pull_board(known: Settings, name: str, options: RunOptions) -> Backlog:
    from worker.planning.search_input import pulled_backlog

    with progress_bar() as on_progress:
        on_progress(Progress(phase="pulling"))
        try:
            with open_pipeline(known) as pipeline:
                return pulled_backlog(known, pipeline.store, name, options)
        except StoreError as error:
            warn(f"Pins and moves by hand are left out, as the database keeps them. {error}")
        return pulled_backlog(known, None, name, options)


@click.command()
@click.argument("kind", type=click.Choice(["backlog", "result"]))
def schema(kind: str) -> None:
    """Print the JSON Schema of the backlog or result file.

    \b
    Example:
      sprintwright schema backlog > backlog.schema.json
    """
    from connector.files.schemas import backlog_schema, result_schema

    print_json(backlog_schema() if kind == "backlog" else result_schema(), indent=2)
