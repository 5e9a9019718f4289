"""`backtest`: how often the forecast would have held on a board's own past."""

import click

from planner.forecasting.backtest import DONE_AT, SPRINTS_OF_WORK, backtest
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
_UNJUDGED = "  No {level} % date has passed yet, so it takes a longer history to judge."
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
        click.echo(f"\n{_QUESTIONS[kind]}")
        word, noun = ("In", "past forecast") if kind == "milestone" else ("On", "past day")
        for tally in own:
            tried, held = counted(tally.judged, noun), counted(tally.held, "time")
            click.echo(f"  {word} {tried}, the {tally.level} % date held {held}.")
        for level in sorted(set(CONFIDENCES) - {tally.level for tally in own}):
            click.echo(_UNJUDGED.format(level=level))
    click.echo(
        "\nEach forecast saw only what was known that day. Dates still to come are left out."
    )
    if min(tally.judged for tally in tallies) < _FEW:
        click.echo(f"A count of fewer than {_FEW} says little.")
