"""What a product owner compares plans by: a few figures, and a sentence for each choice."""

from typing import Any

from planner import Plan, Result
from planner.model.backlog import Backlog
from planner.model.calendars import Calendars
from planner.model.evaluation import current_assignment, plan_of, violations
from planner.model.result import PREFERENCE_LABELS, PREFERENCES, WITHOUT_MARGINS, percent_above
from planner.switches import Preference

_SENTENCES: dict[Preference, str] = {
    "balanced": "Priorities lead, with some give for related work.",
    "priority": "Gets the most important work done soonest.",
    "affinity": "Related stories share a sprint most often.",
    "capacity": "Leaves the least capacity idle.",
    "calm": "Disturbs today's board the least.",
}
_MOST_FAULTS = 20


def figures(backlog: Backlog, plan: Plan) -> dict[str, float]:
    holding = {plan.assignment.get(story.id) for story in backlog.stories}
    used = [sprint for sprint in backlog.sprints if sprint.id in holding]
    return {
        "last": backlog.sprints.index(Calendars(backlog).last(used)) + 1 if used else 0,
        "late": plan.objectives.days_late,
        "cost": plan.objectives.priority_cost,
        "affinity": plan.objectives.affinity,
        "idle": plan.objectives.unused_capacity,
    }


def choices(backlog: Backlog, result: Result) -> list[dict[str, Any]]:
    """List the named plans, the run's own selection first. One plan may have several names."""
    named: dict[int, list[Preference]] = {result.selected: []}
    can_move = any(story.sprint for story in backlog.stories)
    for preference in PREFERENCES:
        if preference in result.choices and (can_move or preference != "calm"):
            named.setdefault(result.choices[preference], []).append(preference)
    found = [_choice(result, plan, preferences) for plan, preferences in named.items()]
    if (safety := result.safety) and safety.plan is not None and safety.plan not in named:
        plain = {"plan": safety.plan, "name": WITHOUT_MARGINS, "sentence": safety.sentence}
        found.append(plain | {"also": []})
    return found


def _choice(result: Result, plan: int, preferences: list[Preference]) -> dict[str, Any]:
    if not preferences:
        name = "Your plan" if result.choices else PREFERENCE_LABELS["balanced"]
        return {"plan": plan, "name": name, "sentence": "The plan that this run chose.", "also": []}
    first, *others = preferences
    sentence = _SENTENCES[first]
    if "priority" in preferences and (price := _price_of_earliest(result, plan)):
        lead = "Puts the most important work first." if first == "priority" else sentence
        sentence = f"{lead} {price}"
    return {
        "plan": plan,
        "name": PREFERENCE_LABELS[first],
        "sentence": sentence,
        "also": [PREFERENCE_LABELS[other] for other in others],
    }


def _price_of_earliest(result: Result, plan: int) -> str:
    """Say why the choice for priorities is not the earliest plan, or nothing if it is."""
    earliest = min(result.plans, key=lambda plan: (plan.objectives.priority_cost, plan.moves))
    if earliest.moves <= result.plans[plan].moves:
        return ""
    return "The earliest plan takes more stories out of their sprints, and that has a price."


def proof(result: Result) -> str:
    """Say how much better than these plans any other could be, if that is known."""
    lowest = min(plan.objectives.priority_cost for plan in result.plans)
    bound = result.priority_cost_bound
    if bound <= 0:
        return ""
    if not (gap := percent_above(lowest, bound)):
        return "Proven: no plan gets priority work done sooner than the earliest here."
    return f"Proven: for priority work, the earliest here is within {gap:g}% of the best possible."


def today(backlog: Backlog) -> dict[str, Any]:
    """Describe today's board. Unless it is a whole, sound plan, figures would flatter it."""
    assignment = current_assignment(backlog)
    if not violations(backlog, assignment):
        measured = figures(backlog, plan_of(backlog, assignment))
        return {"figures": measured, "changes": 0, "sentence": "The board as it stands."}
    if all(story.sprint is None for story in backlog.stories):
        return {"sentence": "No story is in a sprint yet."}
    # Work that is merely unplanned, an undecided choice included, breaks no rule.
    decided = tuple(g for g in backlog.alternatives if any(assignment[k] for o in g for k in o))
    backlog = backlog.but(alternatives=decided)
    faults, broken = violations(backlog, assignment), violations(backlog, assignment, whole=False)
    counts = [
        _counted(len(faults) - len(broken), "story has no sprint", "stories have no sprint"),
        _counted(len(broken), "rule is broken", "rules are broken"),
    ]
    return {
        "sentence": f"Not a complete plan: {' and '.join(filter(None, counts))}.",
        "faults": [f"{fault}." for fault in broken[:_MOST_FAULTS]],
        "moreFaults": max(0, len(broken) - _MOST_FAULTS),
    }


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}" if count else ""
