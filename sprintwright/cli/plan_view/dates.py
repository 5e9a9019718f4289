"""A plan's dates: which it keeps and how safely, what would save the rest, and what fits when."""

import math
import re
from collections.abc import Iterator, Sequence

from rich.table import Column
from rich.text import Text

from planner import Backlog, Result
from planner.explaining.outlook import PROMISE, Outlook, Prospect
from planner.forecasting.forecast import why_no_forecast
from planner.grouping import grouped
from planner.model.backlog import valued_features
from planner.model.calendars import in_words
from planner.model.result import CONFIDENCES, Cut
from planner.wording import counted, listed, plural
from sprintwright.cli.layout import (
    MOST_ROWS,
    TONES,
    Cells,
    Screen,
    figures,
    label,
    number,
    stacked,
    styled,
    words,
)

# Past this, the safest milestones are left out unless --all is given.
_MOST_MILESTONES = 25
_MEANINGS = {
    "at risk": "At risk: planned in time, but more likely to slip than to hold.",
    "uncertain": "Uncertain: more likely to hold than to slip, but not safe to promise.",
}


def print_milestones(screen: Screen, outlook: Outlook, result: Result) -> None:
    if not (dates := outlook.milestones):
        return
    by_risk, most = sorted(dates, key=lambda prospect: prospect.safety), screen.most
    shown = {prospect.id for prospect in by_risk[: most and _MOST_MILESTONES]}
    met = sum(prospect.standing not in ("late", "incomplete") for prospect in dates)
    tally = f"{met} of {counted(len(dates), 'date')}"
    screen.heading("Milestones", f"plan {result.selected} meets {tally}")
    _print_table(screen, outlook, [prospect for prospect in dates if prospect.id in shown])
    if len(shown) < len(dates):
        rest = f"And {len(dates) - len(shown):,} more, at less risk: --all lists them."
        screen.lines(rest, style="dim")
    caveats = [f"{each.name}: {' '.join(each.caveats)}" for each in by_risk if each.caveats]
    left_out = _incomplete(dates, most)
    if sentences := [*caveats[:most], *left_out, *_verdicts(outlook, result)]:
        screen.lines("", *sentences)
    outcomes = {each.id: each for each in result.milestones if each.causes or each.remedies}
    explained = [prospect for prospect in by_risk if prospect.id in outcomes]
    for prospect in explained[:most]:
        causes, remedies = outcomes[prospect.id].causes, outcomes[prospect.id].remedies
        rows = [("And" if n else "Why", cause.sentence) for n, cause in enumerate(causes)]
        rows += [("Or" if n else "Fix", remedy.sentence) for n, remedy in enumerate(remedies)]
        screen.lines("", f"{prospect.name} is {prospect.standing_in_words}", style="bold")
        screen.table([label(style="dim"), words()], rows, 4)
    if most is not None and len(explained) > most:
        rest = f"--all gives the causes and remedies of {len(explained) - most:,} more."
        screen.lines("", rest, style="dim")


def _print_table(screen: Screen, outlook: Outlook, dates: Sequence[Prospect]) -> None:
    def row(prospect: Prospect) -> Cells:
        due = in_words(prospect.due) if prospect.due else ""
        risk = [prospect.chance_in_words, prospect.likely_in_words()] * outlook.has_forecast
        standing = (prospect.standing_in_words, TONES[prospect.tone])
        return [prospect.name, due, prospect.done_in_words, standing, *risk]

    risks = [figures("Chance"), figures(f"{PROMISE} %\nlikely by")] * outlook.has_forecast
    screen.table([words(), figures("Due"), figures("Planned"), label(), *risks], map(row, dates))
    if outlook.has_forecast:
        shown = {prospect.standing for prospect in dates}
        legend = [f"Chance: of being done when due, {_basis(outlook.backlog)}."]
        legend += [meaning for word, meaning in _MEANINGS.items() if word in shown]
        screen.lines(*legend, style="dim")


def _incomplete(dates: Sequence[Prospect], most: int | None) -> Iterator[str]:
    milestones = [(each.milestone, each.done) for each in dates if each.milestone]
    for milestone, done in [pair for pair in milestones if pair[0].set_aside][:most]:
        aside = listed(milestone.set_aside, most and MOST_ROWS)
        if done:
            yield f"The date planned for {milestone.label} leaves out what is set aside: {aside}."
        else:
            yield f"{milestone.label} has no planned date, as all of it is set aside: {aside}."


def _verdicts(outlook: Outlook, result: Result) -> Iterator[str]:
    backlog = outlook.backlog
    # The search counts, and proves, only the days that planned work is late.
    is_held = any(each.days_late and each.done == each.active_until for each in outlook.milestones)
    if (late := result.recommended.objectives.days_late) and not is_held:
        is_weighted = any(milestone.weight != 1 for milestone in backlog.milestones)
        total = f"That is {days(late)} late in all{', counting their weights' * is_weighted}."
        bound = result.days_late_bound
        if bound >= late or math.isclose(bound, late):
            yield f"{total} Proven: no plan does better."
        elif bound:
            yield f"{total} Proven: every plan is at least {days(bound)} late."
        else:
            yield f"{total} A plan that is less late is not ruled out."
    if result.cost_of_dates:
        yield result.cost_of_dates.sentence
    if result.safety and result.safety.sentence:
        yield result.safety.sentence


def days(count: float) -> str:
    """Word a number of days, which weights can make a fraction."""
    return f"{number(count)} {plural('day', count)}"


def in_weeks(backlog: Backlog) -> bool:
    """Say whether it has only Kanban teams, which speak of neither sprints nor points."""
    return all(sprint.kanban for sprint in backlog.sprints)


def _basis(backlog: Backlog) -> str:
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
    screen.heading("Forecast", _basis(backlog) + ", and the work that gets added" * is_counted)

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
