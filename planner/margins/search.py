"""A search that keeps margins, beside a brief one without them that shows what they cost.

Solvers know nothing of margins. To them each is one more milestone, and a plan that meets them all
is known from the start, so they only have to keep to it.
"""

import math
from dataclasses import replace
from datetime import timedelta
from functools import partial

from planner.dates.dates_first import Solver, solve_dates_first
from planner.forecasting.forecast import Forecaster, forecast_seconds, why_no_forecast
from planner.margins.choosing import USUAL_ROUNDS, Margins
from planner.margins.soonest import compacted, promises, soonest_plan
from planner.model.backlog import Assignment, Deadline
from planner.model.evaluation import days_late_of, plan_of, priority_cost_of, violations
from planner.model.problem import Problem
from planner.model.result import Margin
from planner.model.scale import Scale
from planner.solving import clock
from planner.solving.request import Outcome, Request
from planner.solving.selection import choose
from planner.solving.stopping import Stop

# Shares of a time limit.
_FOR_CHOOSING, _FOR_DATES_AT_RISK = 0.25, 0.1
_WITHOUT_MARGINS, _FOR_LEAST_DAYS_LATE = 0.2, 0.55
# Only its recommended plan is used, so that search needs no wide front.
_GENERATIONS_WITHOUT_MARGINS, _POPULATION_WITHOUT_MARGINS = 10, 20
_NO_TIME = "There was no time to leave margins before the dates. Give a longer time limit."


def solve_with_margins(solver: Solver, request: Request, forecaster: Forecaster) -> Outcome:
    """Put the least days late first, then each date's chance, and then the objectives."""
    backlog = request.backlog
    is_dated = any(milestone.stories for milestone in promises(backlog).values())
    if not (is_dated and backlog.rules.confidence) or why_no_forecast(backlog):
        return solve_dates_first(solver, request)
    if USUAL_ROUNDS * forecast_seconds(backlog) / 4 > (request.stop.seconds or math.inf) / 2:
        outcome = solve_dates_first(solver, request)
        remarks = (*outcome.report.remarks, _NO_TIME)
        return replace(outcome, report=outcome.report.but(remarks=remarks))
    return _SafeSearch(solver, request, forecaster).run()


def with_margins(problem: Problem, margins: tuple[Margin, ...], soonest: Assignment) -> Problem:
    """Make the margins milestones, and move each date that `soonest` misses to when it is done."""
    calendars, milestones = problem.calendars, problem.backlog.milestones
    weight = {milestone.id: milestone.weight for milestone in milestones}
    reached = (
        each.but(due=each.due + timedelta(calendars.days_late(each, soonest)))
        for each in milestones
    )
    added = (
        Deadline(id=f"\0{n}", stories=each.stories, due=each.by, weight=weight[each.milestone])
        for n, each in enumerate(margins)
    )
    return problem.revised(milestones=(*reached, *added))


class _SafeSearch:
    def __init__(self, solver: Solver, request: Request, forecaster: Forecaster) -> None:
        self._solver, self._request, self._forecaster = solver, request, forecaster
        self._problem, self._began = request.problem, clock.now()
        self._seconds = request.stop.seconds or math.inf

    def run(self) -> Outcome:
        soonest, plain = soonest_plan(self._problem), None
        if soonest is None or self._lateness(soonest):
            plain = self._plain(self._within(_FOR_LEAST_DAYS_LATE))
            if not (soonest := self._least_late(soonest, plain)) or plain.report.interrupted:
                return plain
        ends_at = clock.now() + _FOR_CHOOSING * self._seconds
        chosen = Margins(self._problem, self._forecaster, soonest, ends_at)
        if not (margins := chosen.listed()):
            return replace(plain or self._plain(self._rest()), best_chances=chosen.best.whole)
        guarded = with_margins(self._problem, margins, soonest)
        safe = self._guarded(guarded, soonest, plain)
        plain = plain or self._plain_briefly(safe)
        # Margins hold for any plan that keeps them, so one particular plan may need less.
        free = self._recommended(plain)
        if free and self._lateness(free, guarded) and chosen.admit(free):
            margins = chosen.listed()
            guarded = with_margins(self._problem, margins, soonest)
            plain = replace(plain, assignments=[free])
        # A brief search may have happened on a better plan that keeps the margins too.
        found = [*safe.assignments, *plain.assignments, soonest]
        return replace(
            plain,
            assignments=[plan for plan in found if not self._lateness(plan, guarded)],
            report=safe.report,
            guarded=guarded,
            margins=margins,
            without_margins=free,
            best_chances=chosen.best.whole,
        )

    def _recommended(self, outcome: Outcome) -> Assignment | None:
        request, backlog = self._request, self._request.backlog
        if not (plans := [plan_of(backlog, plan) for plan in outcome.assignments]):
            return None
        index = choose(plans, Scale.of(backlog), request.move_price)[request.prefer]
        best = outcome.assignments[index]
        return None if violations(backlog, best) else best

    def _lateness(self, plan: Assignment, problem: Problem | None = None) -> float:
        problem = problem or self._problem
        return days_late_of(problem.backlog, problem.calendars, plan)

    def _within(self, share: float) -> Stop:
        stop = self._request.stop
        return replace(stop, seconds=stop.seconds and stop.seconds * share)

    def _rest(self, keeping: float = 0.0) -> Stop:
        kept = keeping * self._seconds if self._request.stop.seconds else 0.0
        return self._request.stop.less(clock.now() - self._began + kept)

    def _plain(self, stop: Stop) -> Outcome:
        return solve_dates_first(self._solver, replace(self._request, stop=stop))

    def _least_late(self, soonest: Assignment | None, plain: Outcome) -> Assignment | None:
        """Find the soonest plan among those that are no later than the search's best."""
        problem = self._problem.gated
        found = sorted(plain.assignments, key=self._lateness)
        if not (best := next((p for p in found if not violations(problem.backlog, p)), None)):
            return None
        most = self._lateness(best)
        plans = (soonest, compacted(problem, best), best)
        return next(plan for plan in plans if plan and self._lateness(plan) <= most)

    def _guarded(self, guarded: Problem, soonest: Assignment, plain: Outcome | None) -> Outcome:
        request, problem = self._request, guarded.gated
        starts = (*map(problem.with_gates_placed, request.starts), soonest)
        stop = self._rest(_FOR_DATES_AT_RISK + (0 if plain else _WITHOUT_MARGINS))
        request = replace(request, problem=problem, starts=starts, stop=stop, has_margins=True)
        return self._solver(replace(request, seconds_a_plan=2 * request.seconds_a_plan))

    def _plain_briefly(self, safe: Outcome) -> Outcome:
        """Go on from the cheapest safe plan, so that the one without margins is never dearer."""
        generations = 1 if safe.report.interrupted else _GENERATIONS_WITHOUT_MARGINS
        brief = self._request.aside(self._within(_WITHOUT_MARGINS).seconds, generations)
        cost = partial(priority_cost_of, brief.backlog, brief.problem.calendars)
        starts = (*brief.starts, *sorted(safe.assignments, key=cost)[:1])
        tuning = replace(brief.tuning, population=_POPULATION_WITHOUT_MARGINS)
        return solve_dates_first(self._solver, replace(brief, starts=starts, tuning=tuning))
