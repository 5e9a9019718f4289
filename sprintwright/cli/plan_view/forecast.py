"""When the work is likely to be done, and which features fit by a date."""

import re
from collections.abc import Iterator, Sequence

from rich.table import Column
from rich.text import Text

from planner import Backlog
from planner.explaining.outlook import Outlook, Prospect
from planner.forecasting.forecast import why_no_forecast
from planner.grouping import grouped
from planner.model.backlog import valued_features
from planner.model.calendars import in_words
from planner.model.result import CONFIDENCES, Cut
from planner.wording import listed
from sprintwright.cli.layout import (
    Cells,
    Screen,
    figures,
    number,
    stacked,
    styled,
    words,
)


def in_weeks(backlog: Backlog) -> bool:
    """Say whether it has only Kanban teams, which speak of neither sprints nor points."""
    return all(sprint.kanban for sprint in backlog.sprints)


def basis(backlog: Backlog) -> str:
    return f"going by past {'throughput' if in_weeks(backlog) else 'velocity'}"


def print_forecast(screen: Screen, outlook: Outlook) -> None:
    backlog = outlook.backlog
    if not outlook.has_forecast:
        # Nobody misses a forecast who gave neither a history nor a date.
        is_expected = backlog.milestones or backlog.velocity or backlog.teams
        if is_expected and (why := why_no_forecast(backlog)):
            screen.heading("No forecast")
            screen.lines(why)
        return
    is_counted = bool(outlook.whole.unwritten_in_words)
    screen.heading("Forecast", basis(backlog) + ", and the work that gets added" * is_counted)

    def row(name: str, prospect: Prospect) -> Cells:
        return [name, *_dates(prospect), *[prospect.unwritten_in_words] * is_counted]

    features = [feature for feature in outlook.features if feature.forecast]
    # A short list has no room for those that the milestones' table shows.
    dated = {milestone.name for milestone in outlook.milestones}
    kept = sorted((feature.id for feature in features), key=dated.__contains__)[: screen.most]
    shown = (feature for feature in features if feature.id in kept)
    rows = [styled("bold", *row(outlook.whole.name, outlook.whole))]
    rows += [row(feature.name + " (guess)" * bool(feature.caveats), feature) for feature in shown]
    screen.table([words(), *_date_columns(), *[figures("Unwritten\nwork adds")] * is_counted], rows)
    screen.remainder(len(features))
    if left_out := outlook.whole.left_out:
        screen.lines(left_out, style="dim")
    if backlog.set_aside:
        screen.lines("Set-aside stories are not counted.", style="dim")


def print_kanban_items(screen: Screen, outlook: Outlook) -> None:
    """Items with the same dates share a row."""
    alike = grouped((tuple(map(str, _dates(story))), story.id) for story in outlook.kanban_stories)
    rows: list[Cells] = [[listed(keys, screen.most), *map(Text, on)] for on, keys in alike.items()]
    if rows:
        screen.heading("Kanban items", "going by past throughput")
        screen.short_table([words(style="cyan"), *_date_columns()], rows)


def _date_columns() -> list[Column]:
    return [figures("Planned"), *(figures(f"{level} %\nlikely by") for level in CONFIDENCES)]


def _dates(prospect: Prospect) -> list[Text]:
    dates = (prospect.done_in_words, *map(prospect.likely_in_words, CONFIDENCES))
    # Three columns of "2 sprints after Sprint 9" are too wide for a narrow window.
    return [stacked(*re.split(" (?=after )", day, maxsplit=1)) for day in dates]


def print_cut(screen: Screen, outlook: Outlook, cut: Cut) -> None:
    screen.heading(f"What fits by {in_words(cut.by)}")
    screen.lines(" ".join(cut.sentences))
    features = {feature.id: feature for feature in valued_features(outlook.backlog)}
    likely = [figures("85 % likely by")] if outlook.has_forecast else []

    def rows(side: str, keys: Sequence[str], style: str) -> Iterator[Cells]:
        for index, key in enumerate(keys[: screen.most]):
            prospect = outlook.of_feature(features[key])
            dates = [prospect.done_in_words, *(prospect.likely_in_words() for _ in likely)]
            value = number(features[key].value)
            yield styled(style, "" if index else side, prospect.name, value, *dates)
        if rest := len(keys) - len(keys[: screen.most]):
            yield styled("dim", "", f"and {rest:,} more: --all lists them")

    dashes = ("-" if screen.console.options.ascii_only else "─") * 3
    line = [styled("yellow", dashes, f"{dashes} {in_words(cut.by)} {dashes}")] * bool(cut.out)
    columns = [words(), words("Feature"), figures("Value"), figures("Planned"), *likely]
    screen.table(columns, [*rows("In", cut.inside, ""), *line, *rows("Out", cut.out, "dim")])
    screen.lines(*(exchange.sentence for exchange in cut.exchanges))
