"""The `sprintwright` command. A subcommand's module is loaded only when it is used."""

import atexit
import gc
from functools import cache
from importlib import import_module

import click

from sprintwright.cli.context import config_option
from sprintwright.cli.exits import ReportingGroup

# Section, then each command's name, "module:attribute" and line in --help.
_SECTIONS = {
    "Start": {
        "demo": ("demo:demo", "Run the whole job against a bundled sandbox tracker."),
        "init": ("init:init", "Write the settings for a board, by asking."),
        "doctor": ("doctor:doctor", "Check a board's access, fields, link types and sprints."),
    },
    "Plan": {
        "plan": ("plan:plan", "Plan a file or a board, writing nothing to the tracker."),
        "sync": ("apply:sync", "Pull a board, plan it, show the changes, ask, and apply."),
        "apply": ("apply:apply", "Write a saved plan to its board."),
        "undo": ("apply:undo", "Put back what a run changed."),
        "cancel": ("apply:cancel", "End a run's search, or withdraw a write that still waits."),
        "pull": ("plan:pull", "Print a board as a backlog file."),
    },
    "Decide": {
        "pin": ("pins:pin", "Keep a story in a sprint."),
        "unpin": ("pins:unpin", "Release a pin, or any other decision on a story."),
        "pins": ("pins:pins", "List the decisions that plans keep to."),
    },
    "Ask": {
        "compare": ("questions:compare", "Compare two runs, and say why each date has moved."),
        "baseline": ("questions:baseline", "Name a run as what was promised."),
        "what-if": ("questions:what_if", "Plan a run again with edits, and compare."),
    },
    "Look back": {
        "runs": ("history:runs", "List saved runs."),
        "show": ("history:show", "Show a saved run."),
        "explain": ("explain:explain", "Say why a story is where a plan puts it."),
        "backtest": ("backtest:command", "Say how often the forecast held on a board's own past."),
        "export": ("export:export", "Write a plan as a spreadsheet or for a tracker's importer."),
    },
    "Run as a service": {
        "serve": ("service:serve", "Serve the review page, the API and webhooks."),
        "worker": ("service:worker", "Take runs from the queue."),
        "beat": ("service:beat", "Start runs on schedule."),
        "token": ("access:token", "Make, list and revoke tokens for scripts."),
        "audit": ("access:audit", "List who did what."),
    },
    "More": {
        "mcp": ("assistant:mcp", "Answer an assistant's questions, by the Model Context Protocol."),
        "experiment": ("experiment:experiment", "Compare algorithms over parameters and seeds."),
        "schema": ("plan:schema", "Print the JSON Schema of the backlog or result file."),
    },
}
_COMMANDS = {name: entry[0] for section in _SECTIONS.values() for name, entry in section.items()}
_TOP_LEVEL_PACKAGES = ("config", "connector", "planner", "worker")


@cache
def _spare_the_collector() -> None:
    """Imports make a million lasting objects. Going through them, on the way and once more at
    exit, would take a fifth of a short command's time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


class _LazyGroup(ReportingGroup):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        _spare_the_collector()
        # Celery puts the working folder on the path at times. Once ours are loaded, a user's
        # config.py or worker.py there cannot be taken for them.
        for package in _TOP_LEVEL_PACKAGES:
            import_module(package)
        module, attribute = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(import_module(f"{__name__}.{module}"), attribute)
        if not any("--config" in parameter.opts for parameter in command.params):
            config_option(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, section in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), own[1]) for name, own in section.items()])


@click.group(
    "sprintwright",
    cls=_LazyGroup,
    # These stand in until `get_command` loads one, so that click can complete and suggest names.
    commands=[click.Command(name) for name in _COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@config_option
@click.version_option(package_name="sprintwright", message="%(prog)s %(version)s")
def main() -> None:
    """Plan a Jira or Azure DevOps backlog into sprints, and write the plan back.

    Try `sprintwright demo`, or `sprintwright plan export.csv --capacity 40`.
    """
