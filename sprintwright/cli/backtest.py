"""`backtest`: how often the forecast would have held on a board's own past."""

from collections.abc import Iterator, Sequence

import click

from planner.forecasting.backtest import DONE_AT, SPRINTS_OF_WORK, Tally, backtest
from planner.forecasting.history import History
from planner.grouping import grouped
from planner.model.result import CONFIDENCES
from planner.wording import counted
from sprintwright.cli.flags import json_flag
from sprintwright.cli.plan import read_source
from sprintwright.cli.sheet_options import SheetFlags, sheet_options
from sprintwright.cli.terminal import print_json, safe, warn

_QUESTIONS = {
    "backlog": f"When will the next {SPRINTS_OF_WORK} sprints' worth of the backlog be done?",
    "milestone": f"When will a release that is under way be done ({100 * DONE_AT:.0f} % of it)?",
}
_FEW = 10


@click.command("backtest")
@click.argument("source", metavar="BOARD|FILE")
@json_flag("the counts")
@sheet_options
def command(source: str, as_json: bool, sheet: SheetFlags) -> None:
    """Forecast from past days of a board's history, and say how often each date held.

    \b
    Examples:
      sprintwright backtest payments
      sprintwright backtest export.csv --json
    """
    backlog = read_source(source, None, sheet)
    for notice in History(backlog).notices():
        warn(notice.message)
    tallies = backtest(backlog)
    if as_json:
        print_json({"name": backlog.name, "levels": tallies})
        return
    click.secho(safe(f"The forecast, tried on the past of {backlog.name or source}"), bold=True)
    for kind, own in grouped((tally.kind, tally) for tally in tallies).items():
        click.echo("\n  ".join([f"\n{_QUESTIONS[kind]}", *map(_in_words, own), *_unjudged(own)]))
    click.echo(
        "\nEach forecast saw only what was known that day. Dates still to come are left out."
    )
    if min(tally.judged for tally in tallies) < _FEW:
        click.echo(f"A count of fewer than {_FEW} says little.")


def _unjudged(tallies: Sequence[Tally]) -> Iterator[str]:
    for level in sorted(set(CONFIDENCES) - {tally.level for tally in tallies}):
        yield f"No {level} % date has passed yet, so it takes a longer history to judge."


def _in_words(tally: Tally) -> str:
    tried = f"On {counted(tally.judged, 'past day')}"
    if tally.kind == "milestone":
        tried = f"In {counted(tally.judged, 'past forecast')}"
    return f"{tried}, the {tally.level} % date held {counted(tally.held, 'time')}."
