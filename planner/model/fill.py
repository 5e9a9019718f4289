"""Filling sprints the way a person does: each story in turn goes into the first with room."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Literal

import numpy as np

from planner.grouping import grouped
from planner.model.backlog import Assignment, Sprint, Story, total_uses
from planner.model.calendars import Calendars
from planner.model.evaluation import violations
from planner.model.graph import Graph, Unit
from planner.model.live_plan import SLACK, LivePlan
from planner.model.problem import Problem

FillOrder = Literal["backlog", "earliest-date", "date-then-density", "density", "largest-first"]
FILL_ORDERS: tuple[FillOrder, ...] = ("backlog", "largest-first")
# By team: its first, second, ... sprint beyond those of the backlog, counted from 0.
NextSprints = Mapping[str, Callable[[int], Sprint]]
# Projected sprints may be short through holidays, but not this many in a row.
_MOST_USELESS_SPRINTS = 12
# How many sprints a team may stand idle for a hand-off.
_LONGEST_WAIT = 1000


def sound_fill(
    problem: Problem, order: FillOrder, reserved: Mapping[str, int] | None = None
) -> Assignment | None:
    fill = Fill(problem, order, reserved=reserved)
    is_sound = fill.is_sound and not violations(fill.problem.backlog, fill.assignment)
    return fill.assignment if is_sound else None


class Fill(LivePlan):
    """A first fit of every story and gate that can be placed. It may add `next_sprints`.

    `reserved` are sound positions that stories hold until their turn, when they may find better.
    """

    def __init__(
        self,
        problem: Problem,
        order: FillOrder,
        next_sprints: NextSprints | None = None,
        reserved: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__(problem := problem.gated)
        self._next_sprints = next_sprints or {}
        if next_sprints:
            self.calendars = Calendars(problem.backlog)
        teams = self.calendars.teams
        self._needed = {team: len(sprints) for team, sprints in teams.items()}
        """How many of each team's sprints were given or are used. The rest were only tried."""
        self._free = {team: np.array([s.capacity for s in teams[team]], float) for team in teams}
        """The free points again, to scan thousands of sprints at once."""
        self._full_until: dict[tuple[str, float], int] = {}
        """By team and points: how many of the first sprints are known to lack the room."""
        unchosen, self.stranded = choose_options(problem)
        urgency = {key: n for n, key in enumerate(_in_order(problem, order)) if key not in unchosen}
        self._needs, pins = problem.plain_needs(unchosen, urgency), problem.pins
        for key, sprint in pins.items():
            self.put(problem.stories[key], self.calendars.position[sprint])
        for key, position in (reserved or {}).items():
            self.put(problem.stories[key], position)
        # A pinned story is placed already, so nothing has to wait for it, even within a cycle.
        waiting = {key: [k for k in keys if k not in pins] for key, keys in self._needs.items()}
        units = Graph(waiting, problem.rank).order(urgency)
        self.stuck = [unit for unit in units if unit[0] not in pins and not self._place(unit)]
        """Units for which no sprint had room."""
        self.late = [
            (first, key)
            for key in pins
            for first in self.too_late(self._needs.get(key, ()), problem.stories[key], self.at[key])
            if self.at[first]
        ]
        """Pairs of a prerequisite and the pinned story for which it comes too late."""

    @property
    def is_sound(self) -> bool:
        return not (self.stuck or self.late or self.stranded)

    def sprints(self) -> list[Sprint]:
        """List the backlog's sprints, and then those that were added and are needed."""
        given, teams = self.problem.calendars.teams, self.calendars.teams
        added = (s for team in teams for s in teams[team][len(given[team]) : self._needed[team]])
        return [*self.problem.backlog.sprints, *added]

    def put(self, story: Story, position: int) -> None:
        if left := self.at[story.id]:
            self._free[story.team][left - 1] += story.points
        super().put(story, position)
        self._needed[story.team] = max(self._needed[story.team], position)
        self._free[story.team][position - 1] -= story.points

    def _place(self, unit: Unit) -> bool:
        """Take one sprint for each of the unit's teams, the earliest that keep its links."""
        stories = [self.problem.stories[key] for key in unit]
        if unit[0] in self._needs:
            found = self._find_for_linked(stories)
        else:
            found = {stories[0].team: self._find(stories[0], self.calendars.start(stories[0]))}
        is_found, at = bool(found) and all(found.values()), self.at
        if is_found and not any(0 < at[story.id] < found[story.team] for story in stories):
            for story in stories:
                self.put(story, found[story.team])
        return all(at[story.id] for story in stories)

    def _find_for_linked(self, stories: list[Story]) -> dict[str, int]:
        calendars, team_of = self.calendars, {story.id: story.team for story in stories}
        earliest, handoffs = dict.fromkeys(team_of.values(), 1), []
        for story in stories:
            starts = [earliest[story.team], calendars.start(story)]
            for key in self._needs[story.id]:
                if sprint := self.home(key):
                    starts.append(self._first_after(sprint, story))
                elif team_of.get(key) == story.team and calendars.gap(story):
                    return {}
                elif team_of.get(key, story.team) != story.team:
                    handoffs.append((team_of[key], story))
            earliest[story.team] = max(starts)
        parts = {team: _as_one([s for s in stories if s.team == team]) for team in earliest}
        for _ in range(sum(self._needed[team] + _MOST_USELESS_SPRINTS for team in parts)):
            found = {team: self._find(part, earliest[team]) for team, part in parts.items()}
            if not all(found.values()):
                break
            firsts = [(calendars.at(team, found[team]), story) for team, story in handoffs]
            if all(calendars.allows(first, self.sprint(s, found[s.team])) for first, s in firsts):
                return found
            for first, story in firsts:
                earliest[story.team] = max(earliest[story.team], self._first_after(first, story))
        return {}

    def _first_after(self, first: Sprint, story: Story) -> int:
        """Find the story's first position after a prerequisite in `first`. It may not exist yet."""
        if first.team == story.team:
            return self.calendars.position[first.id] + self.calendars.gap(story)
        sprints = self.calendars.teams[story.team]
        for _ in range(_LONGEST_WAIT):
            is_reached = sprints and self.calendars.allows(first, sprints[-1])
            if is_reached or not self._project(story.team):
                break
        return self.calendars.earliest(first, story.team)

    def _find(self, story: Story, earliest: int) -> int:
        """Find the first position from `earliest` where the story fits, or 0."""
        team, index = story.team, earliest - 1
        horizon = max(self._needed[team], index) + _MOST_USELESS_SPRINTS
        while (index := self._next_roomy(team, story.points - SLACK, index)) < horizon:
            if index >= len(self._free[team]):
                if not self._project(team):
                    break
            elif not story.uses or self.fits(story, index + 1):
                return index + 1
            else:
                index += 1
        return 0

    def _next_roomy(self, team: str, least: float, start: int) -> int:
        """Find the first index from `start` with that much free, or one past the sprints so far."""
        free, full = self._free[team], self._full_until.get((team, least), 0)
        index = max(start, full)
        if index < len(free) and free[index] < least:
            is_roomy = free[index:] >= least
            offset = int(is_roomy.argmax())
            index = index + offset if is_roomy[offset] else len(free)
        if start <= full:
            self._full_until[team, least] = index
        return index

    def _project(self, team: str) -> bool:
        if team not in self._next_sprints:
            return False
        number = len(self._free[team]) - len(self.problem.calendars.teams[team])
        sprint = self._next_sprints[team](number).but(team=team)
        self.calendars.append(sprint)
        self.room[sprint.id], self.held[sprint.id] = sprint.offers, {}
        self._free[team] = np.append(self._free[team], sprint.capacity)
        return True


def _as_one(stories: Sequence[Story]) -> Story:
    if len(stories) == 1:
        return stories[0]
    points = math.fsum(story.points for story in stories)
    return stories[0].but(points=points, uses=total_uses(stories))


def _in_order(problem: Problem, order: FillOrder) -> list[str]:
    """Order the stories. Pinned ones lead, so that their prerequisites get the early sprints.

    In any order, started work follows them, and then what people ranked first.
    """
    stories, position = list(problem.backlog.stories), problem.calendars.position
    if order == "largest-first":
        stories.sort(key=lambda story: -story.points)
    if order in ("date-then-density", "density"):
        stories.sort(key=lambda story: -problem.urgency[story.id] if story.points else -math.inf)
    if order in ("earliest-date", "date-then-density"):
        milestones = sorted(problem.backlog.milestones, key=lambda m: (m.due, -m.weight))
        turns = grouped((key, (m.due, n)) for n, m in enumerate(milestones) for key in m.stories)
        stories.sort(key=lambda story: turns.get(story.id, [(date.max, 0)])[0])

    def precedence(story: Story) -> tuple[float, ...]:
        if story.pinned:
            return (0, position[story.sprint])
        if story.started:
            return (1, position.get(story.sprint) != 1, -_density(story))
        return (2,) if story.ranked_first else (3,)

    return [story.id for story in sorted(stories, key=precedence)]


def _density(story: Story) -> float:
    return story.urgency if story.points else math.inf


def choose_options(problem: Problem) -> tuple[set[str], dict[str, str]]:
    """Take, group by group, the option that strands the fewest; then one started, or in a sprint.

    Returns the unchosen stories, and each stranded story with the unchosen one that it lacks.
    """
    stories, pins = problem.stories, problem.pins.keys()
    unchosen, stranded = set[str](), dict[str, str]()

    def if_chosen(option: tuple[str, ...]) -> tuple[set[str], dict[str, str]]:
        lost = [key for rival in problem.group_of[option[0]] if rival != option for key in rival]
        dragged = {} if problem.waivable else problem.dragged_by(lost, unchosen)
        out = {*lost, *dragged}

        def can_be_spared(key: str) -> bool:
            rivals = problem.group_of.get(key, ())
            return key not in pins and any(map(unchosen.isdisjoint, filter(out.isdisjoint, rivals)))

        lacking = {key: lacks for key, lacks in dragged.items() if not can_be_spared(key)}
        return out - lacking.keys(), lacking

    for group in sorted(problem.backlog.alternatives, key=lambda g: all(map(pins.isdisjoint, g))):
        options = list(filter(unchosen.isdisjoint, group)) or list(group)
        options.sort(key=lambda option: not any(stories[key].sprint for key in option))
        options.sort(key=lambda option: not any(stories[key].started for key in option))
        options = [option for option in options if not pins.isdisjoint(option)] or options
        out, lacking = min(map(if_chosen, options), key=lambda outcome: len(outcome[1]))
        unchosen |= out
        stranded |= lacking
    return unchosen, stranded
