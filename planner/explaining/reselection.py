"""A result with another of its plans selected, as when someone asks to see that plan."""

from planner.dates.outcomes import plain_outcomes
from planner.dates.under_way import as_of_today
from planner.forecasting.forecast import forecast_entries
from planner.model.backlog import Backlog
from planner.model.bookings import double_bookings
from planner.model.problem import Problem
from planner.model.result import EVEN_CHANCE, Cause, Remedy, Result
from planner.wording import percent

_NO_MARGINS = "This plan leaves no margins before the dates."


def with_selected(backlog: Backlog, result: Result, index: int) -> Result:
    """Select another plan, with its own forecast and milestones."""
    before, assignment = result.recommended.assignment, result.plans[index].assignment
    if assignment == before:
        return result.but(selected=index)
    outcomes = list(as_of_today(plain_outcomes(Problem(backlog), assignment), backlog, assignment))
    known = {outcome.id: outcome for outcome in result.milestones}

    def from_this_plan(remedy: Remedy) -> Remedy:
        if remedy.chance:
            return remedy
        shown_by = before | remedy.moves
        moves = {key: s for key, s in shown_by.items() if s and s != assignment[key]}
        return remedy.but(moves=moves)

    forecast = forecast_entries(backlog, assignment)
    chances = {entry.id: entry.chance or 0 for entry in forecast if entry.kind == "milestone"}
    # Causes and remedies were worked out for one pattern of lateness, and for dates at risk.
    was_late = {outcome.id: outcome.days_late for outcome in result.milestones}
    is_as_late = all(each.days_late == was_late.get(each.id, 0) for each in outcomes)
    offered = {each.id: each.chance or 0 for each in result.forecast if each.kind == "milestone"}
    for number, outcome in enumerate(outcomes):
        is_at_risk, better = chances.get(outcome.id, 1) < EVEN_CHANCE, offered.get(outcome.id, 0)
        if is_as_late and outcome.id in known and (outcome.days_late or is_at_risk):
            remedies = tuple(map(from_this_plan, known[outcome.id].remedies))
            outcomes[number] = outcome = known[outcome.id].but(done=outcome.done, remedies=remedies)
        if is_at_risk and better >= EVEN_CHANCE and not (outcome.causes or outcome.days_late):
            sentence = f"The recommended plan gives it a chance of {percent(better)}."
            outcomes[number] = outcome.but(causes=(Cause(kind="plan", sentence=sentence),))
    outdated = double_bookings(backlog, before)
    others = (notice for notice in result.notices if notice not in outdated)
    notices = (*double_bookings(backlog, assignment), *others)
    result = result.but(selected=index, milestones=tuple(outcomes), forecast=forecast)
    if (safety := result.safety) and index == safety.plan:
        result = result.but(safety=safety.but(sentence=_NO_MARGINS))
    return result.but(notices=notices)
