"""Mends a search's plan where it would overrule a team for a small gain.

A story is put off only if work that outranks it needs the room, a link would break, or the
sprint has shrunk. A story that a person ranked up comes no later than those that it passed. Prices
cannot promise either, nor that urgent work gets into the next sprint, so the plan is seated again,
the most urgent story first.
"""

import math
import time
from collections import ChainMap, defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np

from planner.grouping import grouped, reachable
from planner.model.backlog import Assignment, Story
from planner.model.graph import Graph
from planner.model.live_plan import SLACK, LivePlan, shortages
from planner.model.problem import Problem

# Each round can free room for the next. Two nearly always do.
_MOST_ROUNDS = 8
# On a board, rank at most doubles a story's urgency, so more than that is a higher priority.
_LEVEL = 2.0


def reseated(
    problem: Problem, plan: Assignment, *, calm: bool, hurry: bool = False, due: float = math.inf
) -> Assignment | None:
    """Find the nearest plan that keeps people's ranks and, if `calm`, their sprints, if one fits.

    With `hurry`, the most urgent stories take the next sprint's room from lesser work, and no
    sprint stays empty before work that could fill it. The result is no later for any milestone than
    the sound plan that is given. Raises `TimeoutError` when the thread's processor time is `due`.
    """
    _check_time(due)
    problem, days_late = problem.gated, problem.calendars.days_late
    given = LivePlan(problem, problem.with_gates_placed(plan))
    decided, dated = given.decided(), set[str]()
    while True:
        reseating = _Reseating(decided, given.at, calm, dated, due)
        for team in problem.calendars.teams if hurry else ():
            reseating.hurry_urgent_work(team)
        if (found := reseating.plan(closes_up=hurry)) is None:
            return None
        late = (m for m in problem.backlog.milestones if days_late(m, found) > days_late(m, plan))
        if (delayed := {key for milestone in late for key in milestone.stories}) <= dated:
            return {**given.assignment, **found}
        dated |= delayed


def _check_time(due: float) -> None:
    if due < math.inf and time.thread_time() >= due:
        raise TimeoutError


class _Reseating:
    """`problem` is decided, and `given` has the search's position for each of its stories."""

    def __init__(
        self, problem: Problem, given: dict[str, int], calm: bool, dated: set[str], due: float
    ) -> None:
        self._problem, self._stories, self._due = problem, problem.stories, due
        stories, position = problem.stories, problem.calendars.position
        self._given, self._wish = given, given
        now = {key: position[story.sprint] for key, story in stories.items() if story.sprint}
        self._home = now if calm else given
        self._own_urgency, self._urgency = problem.urgency, dict(problem.urgency)
        by_urgency = sorted(stories, key=lambda key: -self._urgency[key])
        graph = Graph({k: s.after_all for k, s in stories.items() if s.after_all}, problem.rank)
        units = graph.order({key: index for index, key in enumerate(by_urgency)})
        self._order = [stories[key] for unit in units for key in unit]
        for story in reversed(self._order):
            for key in story.after_all:
                self._urgency[key] = max(self._urgency[key], self._urgency[story.id])
        # Firm stories never go later than they are: decisions, dates, cycles, and what they need.
        self._firm: set[str] = set()
        self._make_firm(chain(dated & stories.keys(), problem.pins, *graph.cycles))

    def _make_firm(self, keys: Iterable[str]) -> None:
        firm = self._firm
        firm.update(
            reachable(keys, lambda key: () if key in firm else self._stories[key].after_all)
        )

    def plan(self, *, closes_up: bool) -> Assignment | None:
        for _ in range(_MOST_ROUNDS):
            before = self._wish
            self._keep_ranks()
            if (plan := self._seated()) is None:
                return None
            self._fill_gaps(plan)
            for team in plan.calendars.teams if closes_up else ():
                self._fill_empty_sprints(plan, team)
            self._wish = before | plan.at
            if self._wish == before:
                break
        at, stories = self._problem.calendars.at, self._stories
        return {key: at(story.team, self._wish[key]).id for key, story in stories.items()}

    def _keep_ranks(self) -> None:
        ranked = [story for story in self._stories.values() if story.ranked_above]
        self._make_firm(story.id for story in ranked if not self._overdue(story))
        # From the bottom up, as a story may stand above one that is itself brought forward.
        for story in reversed(ranked):
            if position := self._overdue(story):
                self._bring_forward(story, position)

    def _overdue(self, story: Story) -> int:
        """Find the first position before its own of a story that it was ranked above, or 0."""
        passed = (self._wish.get(key, 0) for key in story.ranked_above)
        return min((j for j in passed if 0 < j < self._wish[story.id]), default=0)

    def hurry_urgent_work(self, team: str) -> None:
        """Wish the team's most urgent stories into its next sprint, in place of lesser work.

        Where urgent stories are typical, a move costs the search as much as any of them gains.
        """
        own = [story for story in self._order if story.team == team and story.points]
        top = max((self._own_urgency[story.id] for story in own), default=0.0)
        sprints = self._problem.calendars.teams[team]
        held = [story for story in own if self._wish[story.id] == 1]
        lesser = [s for s in held if self._urgency[s.id] * _LEVEL < top and s.id not in self._firm]
        for story in own if lesser and len(sprints) > 1 else ():
            urgency = self._own_urgency[story.id]
            if urgency * _LEVEL < top or self._wish[story.id] == 1:
                continue
            leaving = [s for s in lesser if self._urgency[s.id] * _LEVEL < urgency]
            moved = self._with_prerequisites(story, 1) if leaving else {}
            arriving = [self._stories[key] for key in moved]
            if not moved or any(other.team != team for other in arriving):
                continue
            staying = [other for other in held if other not in leaving]
            if not any(
                shortages(sprints[0].offers, other, [*staying, *arriving[:index]])
                for index, other in enumerate(arriving)
            ):
                held = [*staying, *arriving]
                # Each of them comes back if there turns out to be room.
                self._wish = self._wish | {other.id: 2 for other in leaving} | moved

    def _with_prerequisites(self, story: Story, position: int) -> dict[str, int]:
        """Find the moves that take it there; none if a pin or an earliest start is in the way."""
        moved: dict[str, int] = {}
        problem = self._problem
        for other, last in problem.pull_forward([(story, position)], ChainMap(moved, self._wish)):
            if other.pinned or last < problem.calendars.start(other):
                return {}
            moved[other.id] = last
        return moved

    def _bring_forward(self, story: Story, position: int) -> None:
        """Move the story and its prerequisites earlier, if they fit beside the firm stories."""
        moved = self._with_prerequisites(story, position)
        firm, plan = set(self._firm), LivePlan(self._problem)
        self._make_firm(moved)
        for key in self._firm:
            position = moved.get(key) or self._wish[key]
            if not plan.fits(self._stories[key], position):
                self._firm = firm
                return
            plan.put(self._stories[key], position)
        self._wish = self._wish | moved

    def _seated(self) -> LivePlan | None:
        plan = LivePlan(self._problem)
        for key in self._firm:
            plan.put(self._stories[key], self._wish[key])
        # By team and position, the stories that have not had their turn and may yet come home.
        away: defaultdict[tuple[str, int], dict[str, Story]] = defaultdict(dict)
        for story in self._order:
            if (home := self._home.get(story.id)) and story.id not in self._firm:
                if home == self._wish[story.id] and plan.fits(story, home):
                    plan.put(story, home)
                else:
                    away[story.team, home][story.id] = story
        for story in (story for story in self._order if not story.pinned):
            _check_time(self._due)
            wish, home = self._wish[story.id], self._home.get(story.id, 0)
            away[story.team, home].pop(story.id, None)
            earliest, last = plan.earliest(story), len(plan.calendars.teams[story.team])
            plan.put(story, 0)
            for position in chain(sorted((home or wish, wish)), range(wish + 1, last + 1)):
                is_own = position == home or story.id in self._firm
                claims = () if is_own else away[story.team, position].values()
                equals = [other for other in claims if not self._outranks(story, other, position)]
                if position >= earliest and plan.fits(story, position, equals):
                    plan.put(story, position)
                    break
            else:
                return None
        return plan

    def _outranks(self, story: Story, other: Story, position: int) -> bool:
        # The team has looked hardest at the next sprint, so rank alone trades nothing out of it.
        is_trade = position == 1 and story.id in self._home
        if is_trade and story.priority and story.priority == other.priority:
            return False
        return self._urgency[story.id] > self._urgency[other.id]

    def _fill_gaps(self, plan: LivePlan) -> None:
        """Move stories that are moving anyway into earlier gaps of sprints that have changed."""
        # By team and position: the free points of a sprint that has changed.
        free = {team: np.full(len(own) + 1, -1.0) for team, own in plan.calendars.teams.items()}

        def note_change(story: Story, *positions: int) -> None:
            for position in positions:
                free[story.team][position] = plan.free(plan.sprint(story, position))

        moved = [story for story in self._order if plan.at[story.id] != self._given[story.id]]
        for story in moved:
            note_change(story, plan.at[story.id], self._given[story.id])
        for story in self._order if moved else ():
            here = plan.at[story.id]
            if story.pinned or here == self._home.get(story.id):
                continue
            _check_time(self._due)
            first = plan.earliest(story)
            roomy = (free[story.team][first:here] >= story.points - SLACK).nonzero()[0] + first
            if gap := next((j for j in roomy.tolist() if plan.fits(story, j)), 0):
                plan.put(story, gap)
                note_change(story, gap, here)

    def _fill_empty_sprints(self, plan: LivePlan, team: str) -> None:
        """Give each sprint that holds no points what fits of the next work that may come sooner."""
        own = (s for s in self._order if s.team == team and not s.pinned)
        movable = (s for s in own if s.points or self._problem.dependants[s.id])
        by_position = grouped((plan.at[story.id], story) for story in movable)
        last = 0 if plan.calendars.rules.skip_sprints else max(by_position, default=0)
        for position, sprint in enumerate(plan.calendars.teams[team][:last], 1):
            for source in range(position + 1, last + 1):
                if not sprint.capacity or any(story.points for story in plan.stories_in(sprint)):
                    break
                _check_time(self._due)
                for story in (
                    story for story in by_position[source] if plan.at[story.id] == source
                ):
                    if plan.earliest(story) <= position and plan.fits(story, position):
                        plan.put(story, position)
