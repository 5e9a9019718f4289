"""A plan as the batches in which teams work through it.

The active sprint's unfinished work comes first. Within a sprint, what a date needs comes first, the
earliest date first, and then what another team needs. Stories that can be held up form batches of
their own, so that they hold up nothing else.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import NamedTuple

from planner.grouping import grouped, reachable
from planner.model.backlog import ActiveStory, Assignment, Backlog, Gate, Milestone, Sprint, Story
from planner.model.calendars import Calendars, last_day

# Further dates share a turn with their neighbours, or each story would be a batch of its own.
_MOST_TURNS = 24
_AWAITED, _UNDATED = _MOST_TURNS, _MOST_TURNS + 1


class Wait(NamedTuple):
    """A batch waits for any one of some earlier batches."""

    batches: frozenset[int]
    gap: int
    """Sprints to leave after one of the same team."""


class Claim(NamedTuple):
    """Why some work goes before other work."""

    turn: int = _UNDATED
    """Work for an earlier date has an earlier turn."""
    milestone: str = ""
    """The growing milestone that needs it, if any."""

    @property
    def is_dated(self) -> bool:
        return self.turn < _AWAITED


class Slot(NamedTuple):
    """What the stories of one batch have in common."""

    team: str
    position: int
    """That of the planned sprint. The active sprint is 0."""
    earliest: int
    """A team that is ahead may pull the work forward as far as this position."""
    claim: Claim
    waits: frozenset[Wait] = frozenset()


@dataclass
class Batch:
    slot: Slot
    points: float = 0.0
    guessed: float = 0.0
    """How many of the points are stand-in work."""
    stories: list[str] = field(default_factory=list)


def members_of(backlog: Backlog) -> dict[str, list[str]]:
    """Give each milestone's stories, with those that are in an active sprint."""
    active = (story for sprint in backlog.active for story in sprint.stories)
    running = grouped((key, story.id) for story in active for key in story.milestones)
    return {each.id: [*each.stories, *running[each.id]] for each in backlog.milestones}


def batches_of(backlog: Backlog, assignment: Assignment, growing: Collection[str]) -> list[Batch]:
    """List the batches, each after all that it waits for. `growing` names milestones."""
    return _Batcher(backlog, assignment, growing).batches()


class _Batcher:
    def __init__(self, backlog: Backlog, assignment: Assignment, growing: Collection[str]) -> None:
        self._backlog = backlog
        self._calendars = calendars = Calendars(backlog)
        self._at = {
            story.id: sprint
            for story in backlog.stories
            if (sprint := calendars.sprint.get(assignment.get(story.id)))
        }
        self._stories = {story.id: story for story in backlog.stories if story.id in self._at}
        self._needs = {key: list(self._links(story)) for key, story in self._stories.items()}
        self._add_gates()
        self._claims = self._claimed(growing)
        self._batches: list[Batch] = []
        self._numbers: dict[Slot, int] = {}
        self._batch_of: dict[str, int] = {}

    def batches(self) -> list[Batch]:
        for active in self._backlog.active:
            for story in sorted(active.stories, key=lambda story: self._claim(story.id).turn):
                self._add(story, Slot(active.team, 0, int(story.blocked), self._claim(story.id)))
        for together in sorted(
            self._prerequisites_first(),
            key=lambda keys: (self._when(keys[0]), self._claim(keys[0]).turn),
        ):
            waits = frozenset(wait for key in together for wait in self._waits(key))
            earliest = max(self._earliest(self._stories[key]) for key in together)
            for key in together:
                sprint = self._at[key]
                free = Slot(sprint.team, self._position(sprint), 1, self._claim(together[0]))
                # What nothing holds up goes first: the rest may need it.
                self._number(free)
                self._add(self._stories[key], free._replace(earliest=earliest, waits=waits))
        return self._batches

    def _add(self, story: Story | ActiveStory, slot: Slot) -> None:
        self._batch_of[story.id] = number = self._number(slot)
        batch = self._batches[number]
        batch.points += story.points
        batch.guessed += story.points if isinstance(story, Story) and story.guess else 0
        batch.stories.append(story.id)

    def _number(self, slot: Slot) -> int:
        number = self._numbers.setdefault(slot, len(self._numbers))
        if number == len(self._batches):
            self._batches.append(Batch(slot))
        return number

    def _earliest(self, story: Story) -> int:
        """A pin holds, and so does the sprint that a scarce person or skill was planned for."""
        sprint = self._at[story.id]
        if story.pinned or not sprint.limits.keys().isdisjoint(story.uses):
            return self._position(sprint)
        return self._calendars.position.get(story.not_before, 1)

    def _links(self, story: Story) -> Iterator[tuple[str, ...]]:
        """Give each need, as the stories with which the plan meets it."""
        sprint = self._at[story.id]
        for ways in (*((key,) for key in story.after_all), story.after_any):
            met = [key for key in ways if self._calendars.allows(self._at.get(key), sprint)]
            if met and all(key in self._at for key in met):
                yield tuple(met)

    def _add_gates(self) -> None:
        """Add one for each team in an ordering's `first`, in place of a link for each pair."""
        for number, ordering in enumerate(self._backlog.orderings):
            by_team = grouped((self._at[k].team, k) for k in ordering.first if k in self._at)
            for team, keys in by_team.items():
                gate = Gate(id=f"\0{number} {team}", points=0, team=team)
                self._stories[gate.id] = gate
                self._at[gate.id] = max((self._at[key] for key in keys), key=self._position)
                self._needs[gate.id] = [(key,) for key in keys]
                for key in filter(self._at.__contains__, ordering.then):
                    self._needs[key].append((gate.id,))

    def _position(self, sprint: Sprint) -> int:
        return self._calendars.position[sprint.id]

    def _when(self, key: str) -> int:
        """No prerequisite has a larger value. A team on its own may have no dates."""
        sprint = self._at[key]
        is_alone = len(self._calendars.teams) == 1
        return self._position(sprint) if is_alone else last_day(sprint).toordinal()

    def _pairs(self) -> Iterator[tuple[str, str]]:
        """Give each prerequisite, with the story that needs it."""
        return ((k, key) for key, needs in self._needs.items() for ways in needs for k in ways)

    def _claim(self, key: str) -> Claim:
        return self._claims.get(key) or Claim()

    def _claimed(self, growing: Collection[str]) -> dict[str, Claim]:
        """Give each story the strongest claim of anything that needs it."""
        claims: dict[str, Claim] = {}

        def unclaimed_needs(key: str) -> Iterator[str]:
            return (first for first in chain(*self._needs.get(key, ())) if first not in claims)

        def stake(keys: Sequence[str], claim: Claim) -> None:
            starts = (key for key in keys if key not in claims)
            claims.update(dict.fromkeys(reachable(starts, unclaimed_needs), claim))

        members = members_of(self._backlog)
        for milestone, turn in _turns(self._backlog.milestones, growing):
            stake(members[milestone.id], Claim(turn, milestone.id * (milestone.id in growing)))
        at = self._at
        awaited = [first for first, then in self._pairs() if at[first].team != at[then].team]
        stake(awaited, Claim(_AWAITED))
        return claims

    def _prerequisites_first(self) -> Iterator[list[str]]:
        """Order the stories that end together. A cycle comes as one list."""
        links = grouped((b, a) for a, b in self._pairs() if self._when(a) == self._when(b))
        try:
            ordered = [[key] for key in TopologicalSorter(links).static_order()]
        except CycleError:
            import networkx as nx

            cycles = nx.condensation(nx.DiGraph([(a, b) for b in links for a in links[b]]))
            ordered = [sorted(cycles.nodes[n]["members"]) for n in nx.topological_sort(cycles)]
        linked = set(chain(*ordered))
        yield from ([key] for key in self._stories if key not in linked)
        yield from ordered

    def _waits(self, key: str) -> Iterator[Wait]:
        story = self._stories[key]
        team, gap = self._at[key].team, self._calendars.gap(story)
        for ways in self._needs[key]:
            numbers = frozenset(self._batch_of[k] for k in ways if k in self._batch_of)
            slots = [self._batches[number].slot for number in numbers]
            # The team's own order of work already puts such a batch first.
            is_sure = any(s.team == team and s.earliest == 1 and not s.waits for s in slots)
            if numbers and (gap or not is_sure or not story.points):
                yield Wait(numbers, gap)


def _turns(
    milestones: Sequence[Milestone], growing: Collection[str]
) -> Iterator[tuple[Milestone, int]]:
    days = {day: rank for rank, day in enumerate(sorted({each.due for each in milestones}))}
    for milestone in sorted(milestones, key=lambda each: (each.due, each.id not in growing)):
        yield milestone, days[milestone.due] * _MOST_TURNS // len(days)
