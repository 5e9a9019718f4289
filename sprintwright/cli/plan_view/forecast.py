"""When the work is likely to be done, and which features fit by a date."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from planner import Backlog
from planner.explaining.outlook import Outlook, Prospect
from planner.forecasting.forecast import why_no_forecast
from planner.grouping import grouped
from planner.model.backlog import valued_features
from planner.model.calendars import in_words
from planner.model.result import CONFIDENCES, Cut
from sprintwright.cli.layout import (
    figures,
    heading,
    indented,
    number,
    print_remainder,
    some_of,
    table,
    words,
)
from sprintwright.cli.terminal import safe


def in_weeks(backlog: Backlog) -> bool:
    """Whether it has only Kanban teams, which speak of neither sprints nor points."""
    return all(sprint.kanban for sprint in backlog.sprints)


def basis(backlog: Backlog) -> str:
    return f"going by past {'throughput' if in_weeks(backlog) else 'velocity'}"


def print_forecast(console: Console, outlook: Outlook, most: int | None) -> None:
    backlog = outlook.backlog
    if not outlook.has_forecast:
        # Nobody misses a forecast who gave neither a history nor a date.
        is_expected = backlog.milestones or backlog.velocity or backlog.teams
        if is_expected and (why := why_no_forecast(backlog)):
            heading(console, "No forecast")
            indented(console, safe(why))
        return
    is_counted = bool(outlook.whole.unwritten_in_words)
    heading(console, "Forecast", basis(backlog) + ", and the work that gets added" * is_counted)
    rows = _table(more=[figures("Unwritten\nwork adds")] * is_counted)

    def add(name: str, prospect: Prospect, style: str = "") -> None:
        unwritten = [prospect.unwritten_in_words] * is_counted
        rows.add_row(safe(name), *_dates(prospect), *unwritten, style=style)

    add(outlook.whole.name, outlook.whole, "bold")
    features = [feature for feature in outlook.features if feature.forecast]
    # A short list has no room for those that the milestones' table shows.
    dated = {milestone.name for milestone in outlook.milestones}
    kept = sorted((feature.id for feature in features), key=dated.__contains__)[:most]
    for feature in features:
        if feature.id in kept:
            add(feature.name + " (guess)" * bool(feature.caveats), feature)
    indented(console, rows)
    print_remainder(console, len(features), most)
    if left_out := outlook.whole.left_out:
        indented(console, Text(safe(left_out), "dim"))
    if backlog.set_aside:
        indented(console, Text("Set-aside stories are not counted.", "dim"))


def print_kanban_items(console: Console, outlook: Outlook, most: int | None) -> None:
    """Items with the same dates share a row."""
    if alike := grouped((_dates(story), story.id) for story in outlook.kanban_stories):
        heading(console, "Kanban items", "going by past throughput")
        rows = _table("cyan")
        for dates, keys in list(alike.items())[:most]:
            rows.add_row(some_of(keys, most), *dates)
        indented(console, rows)
        print_remainder(console, len(alike), most)


def _table(style: str = "", more: Sequence[Column] = ()) -> Table:
    likely = (figures(f"{level} %\nlikely by") for level in CONFIDENCES)
    return table(words(style=style), figures("Planned"), *likely, *more)


def _dates(prospect: Prospect) -> tuple[str, ...]:
    dates = (prospect.done_in_words, *map(prospect.likely_in_words, CONFIDENCES))
    # Three columns of "2 sprints after Sprint 9" are too wide for a narrow window.
    return tuple(safe(text).replace(" after ", "\nafter ", 1) for text in dates)


def print_cut(console: Console, outlook: Outlook, cut: Cut, most: int | None) -> None:
    heading(console, f"What fits by {in_words(cut.by)}")
    indented(console, safe(" ".join(cut.sentences)))
    features = {feature.id: feature for feature in valued_features(outlook.backlog)}
    likely = [figures("85 % likely by")] if outlook.has_forecast else []
    rows = table(words(), words("Feature"), figures("Value"), figures("Planned"), *likely)
    for side, keys, style in (("In", cut.inside, ""), ("Out", cut.out, "dim")):
        if side == "Out" and keys:
            line = ("-" if console.options.ascii_only else "─") * 3
            rows.add_row(line, f"{line} {in_words(cut.by)} {line}", style="yellow")
        for index, key in enumerate(keys[:most]):
            prospect = outlook.of_feature(features[key])
            dates = [prospect.done_in_words, *(prospect.likely_in_words() for _ in likely)]
            value = number(features[key].value)
            rows.add_row("" if index else side, safe(prospect.name), value, *dates, style=style)
        if rest := len(keys) - len(keys[:most]):
            rows.add_row("", f"and {rest:,} more: --all lists them", style="dim")
    indented(console, rows)
    for exchange in cut.exchanges:
        indented(console, Text(safe(exchange.sentence)))
