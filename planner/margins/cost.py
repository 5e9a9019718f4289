"""What a result says of its margins: what they cost, and which dates they could not make likely."""

import math

from planner.forecasting.forecast import Forecaster
from planner.margins.choosing import WOBBLE
from planner.margins.soonest import promises
from planner.model.backlog import Backlog
from planner.model.result import Plan, Result, Safety, percent_above
from planner.solving.request import Outcome
from planner.wording import listed, percent


def with_safety(
    result: Result,
    backlog: Backlog,
    outcome: Outcome,
    plain: Plan | None,
    forecaster: Forecaster,
) -> Result:
    """Add `safety`, and offer the `plain` plan, which has no margins, if it is any cheaper."""
    ours, confidence = result.recommended, backlog.rules.confidence
    promised = promises(backlog)
    chances = {e.id: e.chance for e in result.forecast if e.chance is not None and e.id in promised}
    late = {each.id for each in result.milestones if each.days_late}
    margins, sentences, index, extra = outcome.margins, [], None, 0.0
    if plain and plain.objectives.priority_cost < ours.objectives.priority_cost:
        result, index = _offering(result, plain)
        extra = round(ours.objectives.priority_cost - plain.objectives.priority_cost, 9)
        sentences.append(_cost_in_words(extra, plain, index, chances, forecaster))
    # Both the choice of margins and leaving cards where they are may give up a wobble.
    short = [
        promised[key].label
        for key, chance in chances.items()
        if outcome.best_chances.get(key, math.inf) <= chance + 2 * WOBBLE < confidence
        and key not in late
    ]
    if short:
        sentences.append(
            f"No plan was found that makes {listed(short)} {percent(confidence)} likely. This one"
            " comes about as near as any."
        )
    if not (margins or sentences):
        return result
    safety = Safety(margins=margins, priority_cost=extra, plan=index, sentence=" ".join(sentences))
    return result.but(safety=safety)


def _offering(result: Result, plan: Plan) -> tuple[Result, int]:
    """Put the plan among the others, which are in order of priority cost."""
    if plan in result.plans:
        return result, result.plans.index(plan)
    cost = plan.objectives.priority_cost
    index = sum(other.objectives.priority_cost < cost for other in result.plans)

    def shifted(old: int) -> int:
        return old + (old >= index)

    fewest = result.fewest_sprints
    changes = {
        "plans": (*result.plans[:index], plan, *result.plans[index:]),
        "selected": shifted(result.selected),
        "choices": {name: shifted(old) for name, old in result.choices.items()},
        "fewest_sprints": fewest and fewest.but(plan=shifted(fewest.plan)),
        "priority_cost_bound": min(result.priority_cost_bound, cost),
    }
    return result.but(**changes), index


def _cost_in_words(
    extra: float,
    plain: Plan,
    index: int,
    chances: dict[str, float],
    forecaster: Forecaster,
) -> str:
    cost = plain.objectives.priority_cost
    share = f"{percent_above(cost + extra, cost):g} %" if cost else f"{extra:,.6g}"
    sentence = f"Margins before the dates add {share} to the priority cost. Plan {index} has none"
    if forecast := forecaster.forecast(plain.assignment):
        without = {each.id: forecast.chance(each) for each in forecast.milestones}
        worst = max(forecast.milestones, key=lambda m: chances.get(m.id, 0) - without[m.id])
        if chances.get(worst.id, 0) - without[worst.id] >= WOBBLE:
            return f"{sentence}, and gives {worst.label} a chance of {percent(without[worst.id])}."
    return f"{sentence}."
