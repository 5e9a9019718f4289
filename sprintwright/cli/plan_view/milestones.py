"""Which dates the chosen plan keeps, how safely, and what would save those that it misses."""

import math
from collections.abc import Iterator, Sequence

from planner import Result
from planner.explaining.outlook import PROMISE, Outlook, Prospect
from planner.model.calendars import in_words
from planner.model.result import MilestoneOutcome
from planner.wording import counted, listed, plural
from sprintwright.cli.layout import (
    MOST_ROWS,
    TONES,
    Cells,
    Screen,
    figures,
    label,
    number,
    words,
)
from sprintwright.cli.plan_view.forecast import basis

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
        _print_causes_and_remedies(screen, prospect, outcomes[prospect.id])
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
        legend = [f"Chance: of being done when due, {basis(outlook.backlog)}."]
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


def _print_causes_and_remedies(screen: Screen, date: Prospect, outcome: MilestoneOutcome) -> None:
    screen.lines("", f"{date.name} is {date.standing_in_words}", style="bold")
    rows = [("And" if n else "Why", cause.sentence) for n, cause in enumerate(outcome.causes)]
    rows += [("Or" if n else "Fix", remedy.sentence) for n, remedy in enumerate(outcome.remedies)]
    screen.table([label(style="dim"), words()], rows, 4)
