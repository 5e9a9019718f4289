"""How each milestone fares in a plan, with causes and remedies for those that are late.

The late milestones get a quick answer first. Time that is left then makes the remedies smaller.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import compress, takewhile

from planner.dates import remedies
from planner.dates.causes import causes_of_order, causes_of_room, further_causes, shortfalls
from planner.dates.date_trial import DateTrial, StartingPlan
from planner.dates.remedies import Witness, with_remedy
from planner.dates.smallest import RemedyProgram
from planner.model.backlog import Assignment, Milestone
from planner.model.evaluation import violations
from planner.model.problem import Problem
from planner.model.result import Cause, MilestoneOutcome, Remedy

# Work is limited by counts as well, so that it ends without a time limit, and the same way.
_MOST_STORIES_TRIED = 30
_LARGEST_PROGRAM = 3000
_MOST_COLUMNS_IN_ALL = 30_000
# Late milestones times stories, since each inquiry keeps a plan of its own.
_MOST_TRIAL_CELLS = 2_000_000
# So many of the worst get a cause whatever the time limit.
_ALWAYS_EXPLAINED = 20
_NO_TIME = Cause(kind="plan", sentence="No cause was found in the time allowed.")


def plain_outcomes(problem: Problem, plan: Assignment) -> list[MilestoneOutcome]:
    """Say when each milestone is done, with no causes or remedies."""
    ends = ((m, problem.calendars.done(m.stories, plan)) for m in problem.backlog.milestones)
    return [MilestoneOutcome(id=m.id, due=m.due, done=d, days_late=m.days_past(d)) for m, d in ends]


def milestone_outcomes(
    problem: Problem, plan: Assignment, seconds: float = math.inf
) -> tuple[MilestoneOutcome, ...]:
    """Say how each milestone fares in a sound plan, in the backlog's order."""
    ends_at, outcomes = time.monotonic() + seconds, plain_outcomes(problem, plan)
    late = list(compress(problem.backlog.milestones, (each.days_late for each in outcomes)))
    explained = _explain_late(problem.gated, plan, late, ends_at) if late else {}
    return tuple(
        outcome.but(**explained[outcome.id]) if outcome.days_late else outcome
        for outcome in outcomes
    )


def _explain_late(
    problem: Problem, plan: Assignment, late: list[Milestone], ends_at: float
) -> dict[str, dict[str, object]]:
    """Find causes and remedies, the worst milestone first. Those left over can move their date."""
    began = time.monotonic()
    start = StartingPlan(problem, problem.with_gates_placed(plan))
    base, ordered = DateTrial(start), list[_Inquiry]()
    # Ending a trial cannot be cut short, and takes about as long as that did.
    ends_at -= time.monotonic() - began

    def is_out_of_time() -> bool:
        return time.monotonic() > ends_at

    found: dict[str, dict[str, object]] = {
        m.id: {"causes": (_NO_TIME,), "remedies": (remedies.move_date(start, m),)} for m in late
    }
    worst_first = sorted(late, key=lambda m: -m.weight * start.days_late[m.id])
    for milestone in worst_first[
        : max(_MOST_TRIAL_CELLS // len(problem.stories), _ALWAYS_EXPLAINED)
    ]:
        if len(ordered) >= _ALWAYS_EXPLAINED and is_out_of_time():
            break
        ordered.append(_Inquiry(base, milestone, is_out_of_time))
        found[milestone.id] = ordered[-1].findings()
    with suppress(KeyboardInterrupt):
        for inquiry in _improve(start, ordered, lambda: ends_at - time.monotonic()):
            found[inquiry.milestone.id] = inquiry.findings()
    return found


def _improve(
    start: StartingPlan, ordered: list[_Inquiry], seconds_left: Callable[[], float]
) -> Iterator[_Inquiry]:
    """Make the remedies smaller while there is time, and yield each inquiry that was worked on."""
    for step in (_Inquiry.try_more_room, _Inquiry.try_keeping_more):
        for inquiry in takewhile(lambda _: seconds_left() > 0, ordered):
            step(inquiry)
            yield inquiry
    if seconds_left() > 0:
        program = RemedyProgram(start)
        affordable = _MOST_COLUMNS_IN_ALL // (2 * program.size + 1)
        for done, inquiry in enumerate(ordered[: affordable * (program.size <= _LARGEST_PROGRAM)]):
            if (left := seconds_left()) > 0:
                inquiry.try_exactly(program, left / min(len(ordered) - done + 1, 4))
                yield inquiry


def hastened(problem: Problem, plan: Assignment, seconds: float = math.inf) -> Assignment:
    """The plan with each late milestone on time that can be, at no cost to another date."""
    ends_at, base = time.monotonic() + seconds, DateTrial(StartingPlan(problem, plan))
    for milestone in problem.backlog.milestones:
        is_late = milestone.weight and base.start.days_late[milestone.id]
        if is_late and time.monotonic() < ends_at:
            inquiry = _Inquiry(base, milestone, lambda: time.monotonic() > ends_at)
            if inquiry.dated and not any(shortfalls(inquiry.dated)):
                inquiry.try_more_room()
            if inquiry.unaided:
                base = DateTrial(StartingPlan(problem, inquiry.unaided.plan))
    return base.start.assignment


class _Inquiry:
    """The smallest remedies found so far for one late milestone."""

    def __init__(
        self, base: DateTrial, milestone: Milestone, is_out_of_time: Callable[[], bool]
    ) -> None:
        self._base, self._start, self.milestone = base, base.start, milestone
        self._is_out_of_time = is_out_of_time
        self._members = self._start.members(milestone)
        trial = base.copy()
        self.dated = trial if trial.require(self._members, milestone.due) else None
        """With its date required; None if no room would meet it."""
        self._less_work = Witness.of(self._start, milestone, self._start.assignment)
        self._more_room: Witness | None = None
        self.unaided: Witness | None = None
        self._least_work = self._least_room = -math.inf

    def _consider(self, plan: Assignment) -> None:
        witness = Witness.of(self._start, self.milestone, plan)
        if not witness.overloads and not witness.late:
            self.unaided = self.unaided or witness
        elif not witness.overloads:
            self._less_work = min(self._less_work, witness, key=lambda witness: witness.size)
        elif not witness.late:
            self._more_room = min(
                self._more_room or witness, witness, key=lambda witness: witness.size
            )

    def try_more_room(self) -> None:
        if self.dated:
            trial = self.dated.copy()
            trial.relieve(self._is_out_of_time)
            self._consider(trial.finish(self._is_out_of_time))

    def try_keeping_more(self) -> None:
        """Keep the stories that are on time, then each other one that fits, the largest first."""
        late, due, trial = self._less_work.late, self.milestone.due, self._base.copy()
        if self.unaided or not trial.require((s for s in self._members if s.id not in late), due):
            return
        unchanged = trial
        waiting = sorted((s for s in self._members if s.id in late), key=lambda s: -s.points)
        for story in waiting[:_MOST_STORIES_TRIED]:
            if self._is_out_of_time():
                break
            attempt = trial.copy()
            is_possible = attempt.require([story], due) and not any(shortfalls(attempt))
            if is_possible and attempt.relieve(self._is_out_of_time):
                trial = attempt
        if trial is not unchanged:
            self._consider(trial.finish(self._is_out_of_time))

    def try_exactly(self, program: RemedyProgram, seconds: float) -> None:
        if self.unaided:
            return
        less_work = program.take_out(self.milestone, seconds / 2)
        self._least_work = less_work.least
        self._consider_if_sound(less_work.plan)
        more_room = program.add_capacity(self.milestone, seconds / 2)
        self._least_room = more_room.least
        self._consider_if_sound(more_room.plan)

    def _consider_if_sound(self, plan: Assignment | None) -> None:
        """The reference rules have the last word, never the solver's arithmetic."""
        if plan is not None:
            start = self._start
            witness = Witness.of(start, self.milestone, plan)
            room = remedies.add_capacity(start, witness, is_least=False)
            if not violations(with_remedy(start.problem.backlog, self.milestone.id, room), plan):
                self._consider(plan)

    def findings(self) -> dict[str, object]:
        """Word what is known so far, as fields of a `MilestoneOutcome`."""
        return {"causes": tuple(self._causes()), "remedies": tuple(self._remedies())}

    @cached_property
    def _causes_of_order(self) -> list[Cause]:
        further = [] if self._is_out_of_time() else further_causes(self._base, self.milestone)
        return causes_of_order(self._start, self.milestone) + further

    def _causes(self) -> list[Cause]:
        if self.unaided:
            return [Cause(kind="plan", sentence="Nothing forces it: another plan meets its date.")]
        if not self.dated:
            return self._causes_of_order
        overloads = self._more_room.overloads if self._more_room else []
        found = causes_of_room(self.dated, self.milestone, [excess[:2] for excess in overloads])
        return found or [_NO_TIME]

    def _remedies(self) -> Iterator[Remedy]:
        start, work, room = self._start, self._less_work, self._more_room
        if self.unaided:
            yield remedies.replan(start, self.unaided)
            return
        # Taking every story out would leave no milestone.
        if any(work.plan[key] and key not in work.late for key in self.milestone.stories):
            yield remedies.take_out(start, work, is_least=work.size <= self._least_work)
        if room:
            yield remedies.add_capacity(start, room, is_least=room.size <= self._least_room)
        yield remedies.move_date(start, self.milestone)
