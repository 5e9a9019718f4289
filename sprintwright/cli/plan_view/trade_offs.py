"""The plans to choose between, and how good the chosen one is."""

import math
from collections.abc import Iterator

from planner import Backlog, Plan, Result
from planner.grouping import grouped
from planner.model.calendars import Calendars, in_words, last_day
from planner.model.result import PREFERENCE_LABELS, WITHOUT_MARGINS, percent_above
from planner.wording import counted
from sprintwright.cli.layout import Cells, Part, Screen, figures, number, stacked, styled, words
from sprintwright.cli.plan_view.dates import days, in_weeks

# In per cent. Of a wider gap, "within" would sound like praise.
_SMALL_GAP = 5


def print_trade_offs(screen: Screen, backlog: Backlog, result: Result) -> None:
    search = result.search
    found = f"{counted(len(result.plans), 'plan')} found by {search.algorithm}"
    screen.heading("Trade-offs", f"{found} in {search.seconds:.1f} s")
    best = result.choices
    names = grouped((best[aim], name) for aim, name in PREFERENCE_LABELS.items() if aim in best)
    has_places = any(story.sprint for story in backlog.stories)
    calendars = Calendars(backlog)
    # Teams' sprints differ in length, so that their number says little.
    is_programme, has_dates = len(calendars.teams) > 1, bool(backlog.milestones)
    is_kanban = in_weeks(backlog)
    headers = [
        *["Days\nlate"] * has_dates,
        "Ends" if is_programme else "Weeks" if is_kanban else "Sprints",
        *["Idle\nslots" if is_kanban else "Idle\npoints", "Priority\ncost", "Affinity"],
        *["Moves"] * has_places,
    ]
    rows: list[Cells] = []

    def add(mark: str, name: Part, plan: Plan, style: str) -> None:
        scores = plan.objectives
        used = {plan.assignment[story.id] for story in backlog.stories}
        last = calendars.last(sprint for sprint in backlog.sprints if sprint.id in used)
        cells = [
            *[number(scores.days_late)] * has_dates,
            in_words(last_day(last)) if is_programme else number(calendars.position[last.id]),
            *map(number, (scores.unused_capacity, scores.priority_cost, scores.affinity)),
            *[number(plan.moves)] * has_places,
        ]
        rows.append(styled(style, mark, name, *cells))

    if result.safety and result.safety.plan is not None:
        names[result.safety.plan].append(WITHOUT_MARGINS)
    if (cheaper := _cheaper_plan(result)) is not None and not names[cheaper]:
        names[cheaper] = ["Lowest priority cost"]
    for index in dict.fromkeys([*names, result.selected]):
        chosen = index == result.selected
        name = stacked(*(n for n in names[index] if has_places or n != PREFERENCE_LABELS["calm"]))
        if len(result.plans) == 1:
            name = stacked(PREFERENCE_LABELS["balanced"])
        if name or chosen:
            add(f"{'> ' * chosen}{index}", name, result.plans[index], "bold cyan" * chosen)
    if result.backlog_order:
        add("", "Backlog order" + ", to compare" * (not has_dates), result.backlog_order, "dim")
    screen.table([figures("Plan"), words(), *map(figures, headers)], rows)
    legend = "Lower is better, except for affinity."
    moves = " Moves: stories that leave their sprint." * has_places
    screen.lines(legend + moves, style="dim")
    periods = " and ".join(sorted({f"{sprint.noun}s" for sprint in backlog.sprints}))
    unit, has_teams = "slots" if is_kanban else "points", len(backlog.team_names()) > 1
    screen.lines("", *verdicts(result, periods, unit, has_teams=has_teams))


def verdicts(
    result: Result, periods: str = "sprints", unit: str = "points", *, has_teams: bool = False
) -> Iterator[str]:
    """Say how good the chosen plan is."""
    yield from _against_best_possible(result)
    if result.backlog_order is None:
        yield f"Filling the {periods} in backlog order finds no plan that fits."
    else:
        yield _against_backlog_order(result.recommended, result.backlog_order, unit)
    yield from _on_fewest_sprints(result, periods + ", summed over the teams" * has_teams)
    yield from result.search.remarks


def _on_fewest_sprints(result: Result, periods: str) -> Iterator[str]:
    if (fewest := result.fewest_sprints) and fewest.sprints > 1:
        takes = f"Plan {fewest.plan} takes {fewest.sprints:,} {periods}"
        if fewest.proven:
            yield f"{takes}, which is proven to be the fewest possible."
        else:
            yield f"{takes}, the fewest found. No plan can take fewer than {fewest.bound:,}."


def _against_best_possible(result: Result) -> Iterator[str]:
    costs = [plan.objectives.priority_cost for plan in result.plans]
    ours, bound = costs[result.selected], result.priority_cost_bound
    subject = f"Plan {result.selected}'s priority cost is"
    if bound <= 0 < ours:
        return
    if percent_above(ours, bound) <= _SMALL_GAP:
        yield f"{subject} {_distance(ours, bound)}."
    elif (best := _cheaper_plan(result)) is None:
        yield f"{subject} the lowest found, and is {_distance(ours, bound)}."
    else:
        gap = percent_above(ours, costs[best])
        yield (
            f"{subject} {gap:g} % higher than that of plan {best}, the best"
            f" found for priorities. Plan {best}'s is {_distance(costs[best], bound)}."
        )


def _cheaper_plan(result: Result) -> int | None:
    """Give the best plan for priorities, if the chosen plan is to be compared with it."""
    costs = [plan.objectives.priority_cost for plan in result.plans]
    ours, bound = costs[result.selected], result.priority_cost_bound
    if bound <= 0 or percent_above(ours, bound) <= _SMALL_GAP:
        return None
    # Of equals, the one that the table lists anyway.
    best = min((result.choices.get("priority", 0), *range(len(costs))), key=costs.__getitem__)
    return None if math.isclose(ours, costs[best], rel_tol=1e-9) else best


def _distance(cost: float, bound: float) -> str:
    if not (gap := percent_above(cost, bound)):
        return "the best possible"
    if gap <= _SMALL_GAP:
        return f"within {gap:g} % of the best possible"
    return f"up to {gap:g} % above the best possible"


def _against_backlog_order(plan: Plan, simple: Plan, unit: str) -> str:
    ours, theirs = plan.objectives, simple.objectives
    parts = []
    if late := ours.days_late - theirs.days_late:
        parts.append(f"{days(abs(late))} {'less' if late < 0 else 'more'} late")
    if theirs.priority_cost and ours.priority_cost != theirs.priority_cost:
        change = 100 * (ours.priority_cost / theirs.priority_cost - 1)
        size = f"{abs(change):.1f} %" if abs(change) >= 0.1 else "slightly"
        parts.append(f"{size} {'lower' if change < 0 else 'higher'} priority cost")
    if idle := ours.unused_capacity - theirs.unused_capacity:
        parts.append(f"{number(abs(idle))} {'fewer' if idle < 0 else 'more'} idle {unit}")
    if gain := ours.affinity - theirs.affinity:
        parts.append(f"{number(abs(gain))} {'more' if gain > 0 else 'less'} affinity")
    return f"Against backlog order: {', '.join(parts) or 'the same on every count'}."
