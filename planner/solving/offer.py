"""The plans that a result offers, from those that a solver found and those that it was given."""

from collections.abc import Iterable, Sequence
from functools import partial

from planner.errors import InfeasibleError
from planner.model.backlog import Assignment, Backlog
from planner.model.evaluation import days_late_of, plan_of, violations
from planner.model.problem import Problem
from planner.model.result import Plan
from planner.model.scale import Scale
from planner.solving.budget import Budget
from planner.solving.people import Choices, respecting_people
from planner.solving.request import Outcome, Request
from planner.solving.selection import choose, front_of

# The plans, cheapest first; each preference's choice; and remarks on what there was no time for.
Front = tuple[list[Plan], Choices, tuple[str, ...]]


class Offer:
    """Plans are scored on `backlog`, and must also keep the pins that the request has added."""

    def __init__(
        self,
        backlog: Backlog,
        request: Request,
        budget: Budget,
        given: Sequence[Assignment],
        *,
        calm: bool,
        hurry: bool,
    ) -> None:
        self._backlog, self._request, self._budget = backlog, request, budget
        self._calm, self._hurry = calm, hurry
        is_changed = request.backlog is not backlog
        self._given = [p for p in given if not (is_changed and violations(request.backlog, p))]
        self._choose = partial(choose, scale=Scale.of(backlog), move_price=request.move_price)
        self.is_kept = False
        """Whether the front recommends the plan that it was asked to keep."""

    def front(self, outcome: Outcome, keeping: Assignment | None) -> Front:
        """Given plans lead, so that they win a tie. `keeping` is recommended, if it is sound."""
        given, guarded = self._given, outcome.guarded
        if guarded:
            given = [p for p in given if not days_late_of(guarded.backlog, guarded.calendars, p)]
        found = self._sound([*given, *(plan for plan in outcome.assignments if plan not in given)])
        if not found:
            remarks = "".join(f" {remark}" for remark in outcome.report.remarks)
            raise InfeasibleError(
                f"{outcome.report.algorithm} found no plan that keeps every rule.{remarks}"
                " Add a sprint, raise a capacity, remove a link or a pin, or allow more time."
            )
        kept = self._sound([keeping] if keeping else [])
        plans, self.is_kept = front_of(found, keeping=kept), bool(kept)
        if kept:
            return plans, self._choose(plans) | {self._request.prefer: plans.index(kept[0])}, ()
        return self._for_people(guarded or self._request.problem, plans)

    def without_margins(self, outcome: Outcome) -> Plan | None:
        """Give the plan that would have been recommended if there were none."""
        free = outcome.without_margins
        if not (free and outcome.margins and (found := self._sound([*self._given, free]))):
            return None
        plans, choices, _ = self._for_people(self._request.problem, front_of(found))
        return plans[choices[self._request.prefer]]

    def _for_people(self, problem: Problem, plans: Sequence[Plan]) -> Front:
        return respecting_people(
            problem,
            plans,
            self._choose,
            partial(plan_of, self._backlog),
            prefer=self._request.prefer,
            calm=self._calm,
            hurry=self._hurry,
            seconds=self._budget.for_people(),
        )

    def _sound(self, assignments: Iterable[Assignment]) -> list[Plan]:
        known = {None, *(sprint.id for sprint in self._backlog.sprints)}
        return [
            plan_of(self._backlog, assignment)
            for assignment in assignments
            if known.issuperset(assignment.values()) and not violations(self._backlog, assignment)
        ]
