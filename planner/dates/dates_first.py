"""One solver run with what dates add to it: a start by date, the bounds, and a run without them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from planner.dates.bound import days_late_bound
from planner.dates.date_trial import just_in_time
from planner.dates.outcomes import hastened
from planner.exact.bounds import priority_cost_bound, quick_priority_cost_bound
from planner.model.backlog import Assignment, Backlog
from planner.model.evaluation import days_late_of, objectives_of, priority_cost_of, violations
from planner.model.fill import sound_fill
from planner.model.result import CostOfDates, Objectives, Plan
from planner.solving import clock
from planner.solving.people import can_move
from planner.solving.request import Outcome, Request
from planner.switches import SEARCHES

Solver = Callable[[Request], Outcome]

# Shares of a time limit.
_FOR_THE_BOUND = 0.05
_FOR_IGNORING_DATES = 0.06
_FOR_REMEDIES_IF_LATE, _FOR_REMEDIES_IF_IN_DOUBT = 0.15, 0.08
_GENERATIONS_ASIDE = 15
# With less time than this, a further search would only overrun it.
_LEAST_SECONDS_A_STORY = 1.5e-4
# And with less than this, so would the bound on dates and the trials, beside the first search.
_SECONDS_A_STORY_FOR_TRIALS = 2.5e-4
# With a shorter limit than this, the tight bound would take a tenth of it or more.
_SECONDS_A_STORY_FOR_A_TIGHT_BOUND = 5e-4
# With more, a short search hardly improves on the fill by date, so that must mind priority too.
_MOST_STORIES_ALWAYS_SEARCHED = 3000
_NOT_SEARCHED = (
    "There was no time to search, so the sprints were filled by date and then by priority."
    " Give a longer time limit."
)


def solve_dates_first(solver: Solver, request: Request) -> Outcome:
    """The request may have orderings. Where a milestone is late, time is left over."""
    run = _DatedSearch(solver, request)
    if filled := run.without_search():
        return filled
    outcome = run.search()
    if request.backlog.milestones and outcome.assignments:
        outcome = run.follow_up(outcome)
    return outcome


class _DatedSearch:
    def __init__(self, solver: Solver, request: Request) -> None:
        self._solver, self._began = solver, clock.now()
        self._problem = problem = request.problem.gated
        self._backlog, self._calendars = problem.backlog, problem.calendars
        self._seconds = request.stop.seconds or math.inf
        self._seconds_a_plan, self._for_checks = request.seconds_a_plan, 0.0
        self._is_large = len(request.backlog.stories) > _MOST_STORIES_ALWAYS_SEARCHED
        size = max(len(self._backlog.stories), len(self._backlog.milestones))
        self._is_hurried = self._seconds < _SECONDS_A_STORY_FOR_TRIALS * size
        self._by_date = by_date = self._fill_by_date() if self._backlog.milestones else None
        given = map(problem.with_gates_placed, request.starts)
        starts = (*given, by_date) if by_date else tuple(given)
        may_be_late = bool(self._backlog.milestones) and not any(
            not self._lateness(start) and not violations(self._backlog, start) for start in starts
        )
        self._floor = 0.0
        if may_be_late and not self._is_hurried:
            self._floor = days_late_bound(self._problem, self._share(_FOR_THE_BOUND))
        self._for_remedies = (
            _FOR_REMEDIES_IF_LATE if self._floor else _FOR_REMEDIES_IF_IN_DOUBT * may_be_late
        )
        self._request = replace(
            request,
            problem=problem,
            starts=starts,
            days_late_bound=self._floor,
            # With dates, each plan is checked and compared here as well.
            seconds_a_plan=request.seconds_a_plan * (2 if self._backlog.milestones else 1),
        )

    def _fill_by_date(self) -> Assignment | None:
        by_density = self._is_large and sound_fill(self._problem, "date-then-density")
        by_date = by_density or sound_fill(self._problem, "earliest-date")
        has_time = self._is_large and not self._is_hurried
        later = just_in_time(self._problem, by_date) if by_date and has_time else None
        return min(by_date, later, key=self._cost) if by_date and later else by_date

    def _fill_around_board(self) -> Assignment | None:
        placed = {s.id: s.sprint for s in self._backlog.stories if s.sprint}
        if len(placed) == len(self._backlog.stories):
            return None if violations(self._backlog, placed) else placed
        held = {"pinned": True}
        stories = (s.but(**held) if s.sprint else s for s in self._backlog.stories)
        return sound_fill(self._problem.revised(stories=tuple(stories)), "date-then-density")

    def _share(self, share: float) -> float:
        return self._seconds * share if share else 0.0

    def _elapsed(self) -> float:
        return clock.now() - self._began

    def _lateness(self, plan: Assignment) -> float:
        return days_late_of(self._backlog, self._calendars, plan)

    def _cheapest(self, plans: Sequence[Assignment]) -> Assignment:
        """Pick from plans that may be partial or break rules, of which the first is sound."""
        sound = (p for p in sorted(plans, key=self._cost) if not violations(self._backlog, p))
        best = next(sound, plans[0])
        return {story.id: best.get(story.id) for story in self._backlog.stories}

    def _cost_bound(self, days_late: float) -> float:
        if self._seconds < _SECONDS_A_STORY_FOR_A_TIGHT_BOUND * len(self._backlog.stories):
            return quick_priority_cost_bound(self._problem)
        return priority_cost_bound(self._problem, days_late)

    def without_search(self) -> Outcome | None:
        """Return the fill by date, if setting a search up would overrun the limit.

        That fill would move every story that has a sprint, so one around them is offered too.
        If they leave room for none, mending that is worth the overrun.
        """
        request = self._request
        is_vain = self._is_large and self._is_hurried and request.algorithm in SEARCHES
        if not (is_vain and self._by_date):
            return None
        plans = list(request.starts)
        if can_move(self._backlog):
            if not (around := self._fill_around_board()):
                return None
            plans.insert(0, around)
        most = self._lateness(self._by_date)
        return Outcome(
            assignments=[plan for plan in plans if self._lateness(plan) <= most],
            report=request.summary(remarks=(_NOT_SEARCHED,)),
            priority_cost_bound=self._cost_bound(self._floor),
        )

    def search(self) -> Outcome:
        bound = self._cost_bound(self._floor)
        later = self._for_remedies + _FOR_IGNORING_DATES * bool(self._backlog.milestones)
        stop = self._request.stop.less(self._elapsed() + self._share(later))
        outcome = self._solver(replace(self._request, stop=stop))
        self._for_checks = len(outcome.assignments) * self._seconds_a_plan
        if self._backlog.milestones and not self._is_hurried:
            outcome = self._hasten(outcome)
        least = min(map(self._lateness, outcome.assignments), default=0.0)
        if least > self._floor:
            bound = self._cost_bound(least)
        return replace(
            outcome,
            priority_cost_bound=max(bound, outcome.priority_cost_bound),
            days_late_bound=max(self._floor, outcome.days_late_bound),
        )

    def _hasten(self, outcome: Outcome) -> Outcome:
        """The trials behind remedies may meet a date that the solver missed."""
        best = min(outcome.assignments, key=self._lateness, default=None)
        is_final = outcome.report.interrupted or outcome.report.proven
        if best is None or is_final or self._lateness(best) <= self._floor:
            return outcome
        sooner = hastened(self._problem, best, self._share(self._for_remedies / 4))
        if self._lateness(sooner) >= self._lateness(best) or violations(self._backlog, sooner):
            return outcome
        polished = self._briefly(self._share(self._for_remedies / 3), starts=(sooner,))
        return replace(outcome, assignments=[sooner, *polished])

    def follow_up(self, outcome: Outcome) -> Outcome:
        """Look for the cheapest plan that ignores the dates. It may happen to keep them."""
        found, starts = list(outcome.assignments), self._request.starts
        is_late = min(map(self._lateness, found)) > 0
        seconds = self._share(_FOR_IGNORING_DATES if is_late else 1)
        cheapest = self._cheapest([*found, *starts])
        if not outcome.report.interrupted:
            undated = self._problem.revised(milestones=())
            others = self._briefly(
                seconds, problem=undated, starts=(cheapest,), prefer="priority", days_late_bound=0
            )
            cheapest = self._cheapest([cheapest, *others])
        if cheapest not in found:
            found.append(cheapest)
        return replace(outcome, assignments=found, ignoring_dates=cheapest)

    def _cost(self, plan: Assignment) -> float:
        return priority_cost_of(self._backlog, self._calendars, plan)

    def _briefly(self, seconds: float, **changes: Any) -> list[Assignment]:
        """Make a short further run, unless it would overrun the limit."""
        seconds = min(seconds, 0.8 * (self._seconds - self._elapsed() - self._for_checks))
        if seconds >= _LEAST_SECONDS_A_STORY * len(self._backlog.stories):
            brief = self._request.aside(
                None if seconds == math.inf else seconds, _GENERATIONS_ASIDE
            )
            with suppress(KeyboardInterrupt):
                return self._solver(replace(brief, **changes)).assignments
        return []


def cost_of_dates(backlog: Backlog, plans: Sequence[Plan], outcome: Outcome) -> CostOfDates | None:
    if outcome.ignoring_dates is None:
        return None
    keeping = min(
        (p.objectives for p in plans), key=lambda each: (each.days_late, each.priority_cost)
    )
    free = objectives_of(backlog, outcome.ignoring_dates)
    if free.priority_cost >= keeping.priority_cost or free.days_late <= keeping.days_late:
        what = "Meeting the dates on paper" if outcome.margins else "Keeping the dates"
        sentence = f"{what} costs nothing: no cheaper plan was found that ignores them."
        return CostOfDates(priority_cost=0, ignoring_dates=keeping, sentence=sentence)
    extra = round(keeping.priority_cost - free.priority_cost, 9)
    return CostOfDates(
        priority_cost=extra, ignoring_dates=free, sentence=_told(extra, free, keeping)
    )


def _told(extra: float, free: Objectives, keeping: Objectives) -> str:
    share = f" ({100 * extra / free.priority_cost:.1f} %)" if free.priority_cost else ""
    shown = round(extra, 0 if extra >= 100 else 2) or extra
    return (
        f"Putting dates first adds {shown:,.10g}{share} to the priority cost. The best plan found"
        f" that ignores them is {free.days_late:,.10g} days late in all, against"
        f" {keeping.days_late:,.10g}."
    )
