"""`demo`: the real pipeline and the real client, against a sandbox tracker on loopback."""

import os
import sys
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from unittest.mock import patch

import click

from config.settings import Settings
from config.trackers import TRACKERS
from connector.trackers.protocol import declared
from sprintwright.cli.context import open_pipeline
from sprintwright.cli.exits import Exit
from sprintwright.cli.flags import search_flags, yes_flag
from sprintwright.cli.outputs import Outputs, output_flags
from sprintwright.cli.saved_plan import SavedPlan
from sprintwright.cli.steps import agreed, carry_out, deliver, plan_here
from sprintwright.cli.terminal import is_interactive, note
from sprintwright.review.report import write_report
from sprintwright.review.runs import board_facts
from sprintwright.sandbox.board import SandboxBoard
from sprintwright.sandbox.demo import demo_tables, fill_board, fill_site
from sprintwright.sandbox.launch import launch
from worker.options import RunOptions
from worker.pipeline import Pipeline

_BOARD = "demo"
_REPORT_NAME = "sprintwright-demo.html"


@click.command()
@click.option(
    "--tracker",
    type=click.Choice(TRACKERS),
    default="jira",
    show_default=True,
    help="The one to imitate.",
)
@click.option("--programme", is_flag=True, help="Four teams with hand-offs and releases, as one.")
@yes_flag
@search_flags
@output_flags
def demo(tracker: str, programme: bool, yes: bool, options: RunOptions, outputs: Outputs) -> None:
    """Run the whole job against a bundled sandbox tracker.

    It needs no account, reads none of your settings, and leaves only its report behind.
    """
    with _sandbox_pipeline(tracker, programme=programme) as pipeline:
        run = plan_here(pipeline, next(iter(pipeline.settings.plannable)), options)
        saved = SavedPlan(pipeline, run)
        deliver(saved, replace(outputs, report=None))
        # The board is the demo's own, so with nobody to ask it goes ahead.
        go_ahead = (yes or not is_interactive()) and not saved.result.search.interrupted
        complete = True
        if agreed(outputs.screen, run, pipeline.changes(run.id), yes=go_ahead):
            write = partial(pipeline.apply, run.id)
            complete = carry_out(outputs.screen, pipeline, run, write).complete
        report = outputs.report or Path("." if os.access(".", os.W_OK) else mkdtemp(), _REPORT_NAME)
        board = replace(board_facts(pipeline, run.id), can_be_applied=False)  # It ends here.
        write_report(report, saved.backlog, saved.result, board)
    note(f"\nWrote the report to {report}.")
    if not programme:
        note("For several teams:  sprintwright demo --programme")
    note("For your own board: sprintwright init")
    note("For a spreadsheet:  sprintwright plan export.csv --capacity 40")
    if is_interactive() and _has_desktop():
        webbrowser.open(report.absolute().as_uri())
    if not complete:
        raise click.exceptions.Exit(Exit.PARTIAL)


@contextmanager
def _sandbox_pipeline(tracker: str, *, programme: bool) -> Iterator[Pipeline]:
    board, name = SandboxBoard(), declared(tracker).name
    (fill_site if programme else fill_board)(board)
    with (
        launch(tracker, board) as sandbox,
        TemporaryDirectory() as folder,
        # A company's proxy could not reach this machine's loopback. The browser that is opened
        # afterwards must get the user's own environment.
        patch.dict(os.environ, sandbox.environment, no_proxy="127.0.0.1"),
    ):
        note(f"Started a sandbox {name} at {sandbox.origin}. Nothing leaves this machine.")
        database = f"sqlite:///{Path(folder, 'demo.db')}"
        tables = demo_tables(sandbox) if programme else {"boards": {_BOARD: sandbox.table()}}
        settings = Settings.model_validate({"database_url": database, **tables})
        with open_pipeline(settings) as pipeline:
            yield pipeline


def _has_desktop() -> bool:
    """Without a desktop, `webbrowser` would hand the terminal over to a text browser."""
    signs = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, signs))
