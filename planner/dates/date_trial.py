"""Trying earlier dates on a plan: every rule but room is kept, and overloads are worked off.

First only the urgent stories are seated, as if they had the sprints to themselves. The others are
then seated around them. What stays overloaded is the capacity that the dates would take.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Self

from planner.model.backlog import TOLERANCE, Assignment, Milestone, Sprint, Story
from planner.model.calendars import last_day
from planner.model.fill import sound_fill
from planner.model.live_plan import LivePlan
from planner.model.problem import Place, Problem, Windows

# How many sprints away a story is tried, other than where it simply fits.
_REACH = 4
_MOST_ROUNDS = 6
# An overload that moves to a later sprint counts as a little less, since room is found there.
_LATER_IS_BETTER = 1e-3
_UNLIMITED = 1e15


def unlimited(problem: Problem) -> Problem:
    """Give every sprint room for everything."""
    roomy = {"capacity": _UNLIMITED, "limits": {}}
    return problem.revised(sprints=tuple(s.but(**roomy) for s in problem.backlog.sprints))


class StartingPlan(LivePlan):
    """The sound plan of a gated problem that trials start from. They keep its choices and dates."""

    def __init__(self, problem: Problem, plan: Assignment) -> None:
        super().__init__(problem, plan)
        self.days_late = {
            m.id: self.calendars.days_late(m, plan) for m in problem.backlog.milestones
        }
        self.plain = self.decided()
        stories, by = self.plain.stories, problem.deadlines(self.days_late)
        self.windows = Windows(unlimited(self.plain), by)
        """Where each story may go if there is room, so that no milestone is later than now."""
        needed = [*filter(stories.__contains__, by), *problem.pins]
        self.urgent = {k: stories[k] for k in self.plain.with_prerequisites(needed)}
        """What milestones and pins need. Any other story can make way."""

    @cached_property
    def demands(self) -> dict[str, dict[str, dict[str, float]]]:
        """What the urgent stories take: by team, by capacity or limit, and by story."""
        found: dict[str, dict[str, dict[str, float]]] = {team: {} for team in self.calendars.teams}
        for story in self.urgent.values():
            for name, amount in story.takes.items():
                amounts = found[story.team].setdefault(name, {})
                if amount:
                    amounts[story.id] = amount
        return found

    def members(self, milestone: Milestone) -> list[Story]:
        return [self.urgent[key] for key in dict.fromkeys(milestone.stories) if self.at[key]]


class DateTrial(LivePlan):
    def __init__(self, start: StartingPlan) -> None:
        super().__init__(start.plain)
        self.start, self.last, self._overload = start, dict(start.windows.last), 0.0
        for key, story in start.urgent.items():
            self.put(story, start.at[key])

    def copy(self) -> Self:
        other = super().copy()
        other.last = dict(self.last)
        return other

    def _take(self, story: Story, sprint: str, sign: int) -> None:
        room, price = self.room[sprint], 1 + _LATER_IS_BETTER / self.at[story.id]
        for name, amount in story.takes.items():
            if (left := room.get(name)) is not None:
                room[name] = left - sign * amount
                self._overload += price * (min(left, 0) - min(room[name], 0))

    def overloaded(self) -> list[Sprint]:
        return sorted(filter(self._is_over, self.problem.backlog.sprints), key=last_day)

    def require(self, stories: Iterable[Story], day: date) -> bool:
        """Bring them and their prerequisites forward. False spoils the trial: no room would do."""
        wanted = [(story, self.calendars.last_by(day, story.team)) for story in stories]
        for story, last in self.problem.pull_forward(wanted, self.last):
            if last < self.start.windows.first[story.id]:
                return False
            self.last[story.id] = last
            self.put(story, min(last, self.at[story.id]))
        return True

    def adopt(self, plan: Assignment) -> None:
        """Take these sprints for the urgent stories, as their last ones too."""
        for key, story in self.start.urgent.items():
            self.put(story, self.calendars.position[plan[key]])
            self.last[key] = self.at[key]

    def relieve(self, is_out_of_time: Callable[[], bool]) -> bool:
        """Move and swap stories while that lessens the overload. True if none is left."""
        for _ in range(_MOST_ROUNDS):
            before = self._overload
            for sprint in self.overloaded():
                while self._is_over(sprint) and not is_out_of_time() and self._ease(sprint):
                    pass
            if self._overload > before - TOLERANCE:
                break
        return not self.overloaded()

    def finish(self, is_out_of_time: Callable[[], bool]) -> Assignment:
        """Seat each other story where it is now, or else in the nearest sprint with room."""
        start = self.start
        for key, story in self.problem.stories.items():
            self.put(story, self.at[key] or start.at[key])
        for key, story in start.urgent.items():
            if self.at[key] > start.at[key]:
                self._shift(story, self.at[key])
        for sprint in self.overloaded():
            others = [story for story in self.stories_in(sprint) if story.id not in start.urgent]
            for story in sorted(others, key=lambda story: story.weight / (story.points or 1)):
                if self.sprint(story) is sprint and self._adds_to_overload(story):
                    self._make_way(story)
        self.relieve(is_out_of_time)
        return start.assignment | self.assignment

    def _make_way(self, story: Story) -> None:
        for position in self._nearest_first(story):
            if self.fits(story, position) and self._try(
                story, position, self._overload - TOLERANCE
            ):
                return

    def _ease(self, sprint: Sprint) -> bool:
        """Make the first move, or else the first swap, that helps."""
        here, to_beat = self.calendars.position[sprint.id], self._overload - TOLERANCE
        crowding = filter(self._adds_to_overload, self.stories_in(sprint))
        moves = [(story, j) for story in crowding for j in self._nearest_first(story)[: 2 * _REACH]]
        return any(self._try(*move, to_beat, swap_to) for swap_to in (0, here) for move in moves)

    def _try(self, story: Story, position: int, to_beat: float, swap_to: int = 0) -> bool:
        """Keep a move only if the overload falls, perhaps once another story goes to `swap_to`."""
        undo, first = self._shift(story, position), self.start.windows.first
        if self._overload < to_beat or any(
            self._try(other, swap_to, to_beat)
            for other in (self.stories_in(self.sprint(story)) if swap_to else ())
            if other is not story and first[other.id] <= swap_to <= self.last[other.id]
        ):
            return True
        for key, left in undo.items():
            self.put(self.problem.stories[key], left)
        return False

    def _nearest_first(self, story: Story) -> list[int]:
        window = range(self.start.windows.first[story.id], self.last[story.id] + 1)
        return sorted(window, key=lambda position: abs(position - self.at[story.id]))[1:]

    def _shift(self, story: Story, position: int) -> Mapping[str, int]:
        """Move it, and whatever must come sooner or later with it. Returns their old positions."""
        undo, is_sooner = {story.id: self.at[story.id]}, position < self.at[story.id]
        follow = self.problem.prerequisites_by if is_sooner else self._dependants_from
        self.put(story, position)
        waiting = list(follow(story, position))
        while waiting:
            story, position = waiting.pop()
            if position < self.at[story.id] if is_sooner else position > self.at[story.id] > 0:
                undo.setdefault(story.id, self.at[story.id])
                self.put(story, position)
                waiting += follow(story, position)
        return undo

    def _dependants_from(self, story: Story, position: int) -> Iterator[Place]:
        for other in self.problem.dependants[story.id]:
            yield other, self.calendars.first_after(story, position, other)

    def _is_over(self, sprint: Sprint) -> bool:
        return min(self.room[sprint.id].values()) < -TOLERANCE

    def _adds_to_overload(self, story: Story) -> bool:
        room = self.room[self.sprint(story).id]
        return any(n and room.get(name, math.inf) < -TOLERANCE for name, n in story.takes.items())


def just_in_time(problem: Problem, by_date: Assignment) -> Assignment | None:
    """Refill a gated problem so that no milestone is later than in the sound plan `by_date`.

    A fill by date does all dated work first, even what is due in years, and so holds up the rest.
    """
    start = StartingPlan(problem, by_date)
    plan, calendars = DateTrial(start), problem.calendars
    # The last go first, so that what waits for a story has mostly made way by its turn.
    for story in sorted(
        start.urgent.values(), key=lambda s: (-calendars.finish[by_date[s.id]], s.urgency)
    ):
        waiting = (other for other in start.plain.dependants[story.id] if plan.at[other.id])
        bounds = (calendars.last_before(other, plan.at[other.id], story.team) for other in waiting)
        later = range(min((plan.last[story.id], *bounds)), plan.at[story.id], -1)
        plan.put(story, next((j for j in later if plan.fits(story, j)), plan.at[story.id]))
    reserved = {key: plan.at[key] for key in start.urgent}
    filled = sound_fill(start.plain, "density", reserved)
    return filled and start.assignment | dict(filled)
