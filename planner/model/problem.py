"""A backlog with all that its plans share: calendars, links, gates and windows."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from datetime import date, timedelta
from functools import cached_property

from planner.grouping import grouped, reachable
from planner.model.backlog import Assignment, Backlog, Feature, Gate, Milestone, Story
from planner.model.calendars import Calendars
from planner.model.gates import with_gates
from planner.model.graph import Graph, Unit
from planner.model.reliance import Reliance
from planner.model.result import Margin
from planner.model.scale import weights_with_features

# A story and a position within its team.
Place = tuple[Story, int]


class Problem:
    """Build it once for a backlog and pass it on. Each part is worked out when first read.

    Its links are the stories' own, so read those of `gated` where orderings must count too.
    """

    def __init__(
        self,
        backlog: Backlog,
        calendars: Calendars | None = None,
        *,
        margins: Sequence[Margin] = (),
    ) -> None:
        self.margins = margins
        """Those of the result whose plans are to be explained. They bind nothing here."""
        self.backlog, self.calendars = backlog, calendars or Calendars(backlog)
        self.stories = {story.id: story for story in backlog.stories}
        groups = backlog.alternatives
        self.group_of = {key: group for group in groups for option in group for key in option}
        self.option_of = {key: option for group in groups for option in group for key in option}
        self.waivable = self.option_of if backlog.rules.unchosen_prerequisites == "waived" else {}
        """The stories that count as done if they are not chosen."""

    @property
    def gated(self) -> Problem:
        """The same problem with its orderings as gates and links, which is what solvers see."""
        return self._gated if self.backlog.orderings else self

    @cached_property
    def _gated(self) -> Problem:
        return Problem(with_gates(self.backlog), self.calendars)

    @cached_property
    def gates(self) -> dict[str, Story]:
        return {key: story for key, story in self.stories.items() if type(story) is Gate}

    def with_gates_placed(self, plan: Assignment) -> Assignment:
        """Put each gate in the sprint of its last prerequisite."""
        position, gates = self.calendars.position, self.gates.values()
        places = {
            gate.id: max(map(plan.get, gate.after_all), key=lambda sprint: position.get(sprint, 0))
            for gate in gates
        }
        return {**plan, **places} if places else plan

    def without_gates(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if key not in self.gates]

    def revised(self, **changes: object) -> Problem:
        """Make the problem of this backlog with some of its fields changed."""
        calendars = None if "sprints" in changes else self.calendars
        return Problem(self.backlog.but(**changes), calendars)

    def with_pins(self, places: Assignment) -> Problem:
        """Make the problem in which these stories are pinned to these sprints."""
        stories = (
            story.but(pinned=True, sprint=places[key]) if key in places else story
            for key, story in self.stories.items()
        )
        return self.revised(stories=tuple(stories))

    def part(self, stories: Iterable[Story], **changes: object) -> Problem:
        """Make a problem of these stories, with no alternatives and no link to any other story."""
        kept = {story.id: story for story in stories}

        def unlinked(story: Story) -> Story:
            if all(map(kept.__contains__, story.after_all + story.after_any)):
                return story
            after_all = tuple(filter(kept.__contains__, story.after_all))
            after_any = story.after_any if kept.keys() >= set(story.after_any) else ()
            return story.but(after_all=after_all, after_any=after_any)

        def narrowed(record: Milestone | Feature) -> Milestone | Feature:
            keys = tuple(filter(kept.__contains__, record.stories))
            return record if keys == record.stories else record.but(stories=keys)

        fields = {
            "stories": tuple(map(unlinked, kept.values())),
            "milestones": tuple(map(narrowed, self.backlog.milestones)),
            "features": tuple(map(narrowed, self.backlog.features)),
            "alternatives": (),
        }
        return self.revised(**fields | changes)

    @cached_property
    def rank(self) -> dict[str, int]:
        return {key: index for index, key in enumerate(self.stories)}

    @cached_property
    def by_team(self) -> defaultdict[str, list[Story]]:
        return grouped((story.team, story) for story in self.backlog.stories)

    @cached_property
    def dependants(self) -> defaultdict[str, list[Story]]:
        """By story id, the stories that name it in `after_all` or `after_any`."""
        needing = (story for story in self.backlog.stories if story.after_all or story.after_any)
        return grouped((k, s) for s in needing for k in dict.fromkeys(s.after_all + s.after_any))

    @cached_property
    def linked(self) -> set[str]:
        """The stories that have a prerequisite or are one."""
        needing = (story for story in self.backlog.stories if story.after_all or story.after_any)
        return {key for story in needing for key in (story.id, *story.after_all, *story.after_any)}

    @cached_property
    def affine_pairs(self) -> dict[tuple[str, str], float]:
        """What each pair of one team's stories gains by sharing a sprint, both directions added."""
        pairs: defaultdict[tuple[str, str], float] = defaultdict(float)
        for key, story in self.stories.items():
            for other, degree in story.affinity.items():
                if degree and self.stories[other].team == story.team:
                    pairs[min(key, other), max(key, other)] += degree
        return dict(pairs)

    @cached_property
    def related(self) -> defaultdict[str, dict[str, float]]:
        """The `affine_pairs`, from both ends."""
        related: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for (one, other), degree in self.affine_pairs.items():
            related[one][other] = related[other][one] = degree
        return related

    @cached_property
    def first_in(self) -> defaultdict[str, list[int]]:
        """By story id, the indices of the orderings that have it in `first`."""
        return _indices(ordering.first for ordering in self.backlog.orderings)

    @cached_property
    def then_in(self) -> defaultdict[str, list[int]]:
        """By story id, the indices of the orderings that have it in `then`."""
        return _indices(ordering.then for ordering in self.backlog.orderings)

    @cached_property
    def due_in(self) -> defaultdict[str, list[int]]:
        """By story id, the indices of its milestones."""
        return _indices(milestone.stories for milestone in self.backlog.milestones)

    @cached_property
    def part_of(self) -> defaultdict[str, list[int]]:
        """By story id, the indices of its features."""
        return _indices(feature.stories for feature in self.backlog.features)

    @cached_property
    def weights(self) -> dict[str, float]:
        """Each story's weight, with its share of its features' value."""
        return weights_with_features(self.backlog)

    @cached_property
    def urgency(self) -> dict[str, float]:
        """Each story's urgency, with its share of its features' value."""
        return {key: story.urgency_at(self.weights[key]) for key, story in self.stories.items()}

    @cached_property
    def cycles(self) -> list[Unit]:
        """Sets of stories that all require each other in every plan."""
        certain = self.linked - self.option_of.keys()
        needs = {key: [k for k in self.stories[key].required if k in certain] for key in certain}
        return Graph(needs, self.rank).cycles

    def dragged_by(self, lost: Iterable[str], gone: Set[str] = frozenset()) -> dict[str, str]:
        """Find the stories that cannot do without the `lost` ones, each with the one it lacks.

        `gone` are stories known to be out already. A pinned story is listed but not followed.
        """
        dragged = self._reliance.dragged_by(lost, gone, staying=self.pins)
        return {key: lack.story for key, lack in dragged.items()}

    @cached_property
    def pins(self) -> dict[str, str | None]:
        return {key: story.sprint for key, story in self.stories.items() if story.pinned}

    @cached_property
    def _reliance(self) -> Reliance:
        return Reliance(
            {key: story.after_all for key, story in self.stories.items() if story.after_all},
            {key: story.after_any for key, story in self.stories.items() if story.after_any},
            (option for group in self.backlog.alternatives for option in group),
        )

    def plain_needs(self, unchosen: Set[str], urgency: Mapping[str, float]) -> dict[str, list[str]]:
        """List the prerequisites of each chosen, linked story, with one for its `after_any`.

        This is the choice before there is a plan. `LivePlan.relied_on` reads it from one.
        """
        needs, choices = {}, {}
        for key in sorted(self.linked - unchosen, key=self.rank.__getitem__):
            story = self.stories[key]
            needs[key] = [k for k in dict.fromkeys(story.after_all) if k not in unchosen]
            candidates = [k for k in story.after_any if k not in unchosen]
            if candidates and not (self.waivable and len(candidates) < len(story.after_any)):
                choices[key] = candidates
        ready = Graph(needs, self.rank).first_ready(choices, urgency) if choices else {}
        for key, candidates in choices.items():
            chosen = ready.get(key) or min(candidates, key=lambda k: self.stories[k].points)
            needs[key] = list(dict.fromkeys((*needs[key], chosen)))
        return needs

    def with_prerequisites(self, keys: Iterable[str]) -> list[str]:
        """List these stories, and all that they need by `after_all`, however indirectly."""
        return reachable(keys, lambda key: self.stories[key].after_all)

    def prerequisites_by(self, story: Story, position: int) -> Iterator[Place]:
        """Give each of its `after_all` the last position that is in time for it there, or 0."""
        for other in map(self.stories.__getitem__, story.after_all):
            yield other, self.calendars.last_before(story, position, other.team)

    def pull_forward(self, wanted: Iterable[Place], last: Mapping[str, int]) -> Iterator[Place]:
        """Yield the wanted places, and those that prerequisites then need, if before their `last`.

        The caller lowers `last` as it goes, which ends the walk.
        """
        waiting = list(wanted)
        while waiting:
            story, position = waiting.pop()
            if position < last.get(story.id, math.inf):
                yield story, position
                waiting += self.prerequisites_by(story, position)

    def deadlines(self, days_late: Mapping[str, float]) -> dict[str, date]:
        """Find the day by which each story must be done for the named milestones to be no later."""
        by: dict[str, date] = {}
        for milestone in self.backlog.milestones:
            if days_late.get(milestone.id, math.inf) < (date.max - milestone.due).days:
                day = milestone.due + timedelta(days=int(days_late[milestone.id]))
                by.update((key, min(day, by.get(key, day))) for key in milestone.stories)
        return by

    @cached_property
    def windows(self) -> Windows:
        return Windows(self)


def _indices(lists: Iterable[Iterable[str]]) -> defaultdict[str, list[int]]:
    return grouped((key, index) for index, keys in enumerate(lists) for key in keys)


class Windows:
    """The first and last position that each story can have, if it is planned at all.

    `by` gives days by which stories must be done.
    """

    def __init__(self, problem: Problem, by: Mapping[str, date] | None = None) -> None:
        self._problem, calendars = problem, problem.calendars
        self.first: dict[str, int] = {}
        self.last: dict[str, int] = {}
        self.held_by: dict[str, str] = {}
        """The prerequisite that decides a story's first sprint, where one does."""
        first_roomy: dict[tuple[object, ...], int] = {}
        for key, story in problem.stories.items():
            sprints = calendars.teams[story.team]
            size = (story.team, story.points, *story.uses.items())
            if size not in first_roomy:
                roomy = (j for j, sprint in enumerate(sprints, 1) if sprint.can_hold(story))
                first_roomy[size] = next(roomy, len(sprints) + 1)
            first, last = max(first_roomy[size], calendars.start(story)), len(sprints)
            if story.pinned:
                last = calendars.position[story.sprint]
                first = max(first, last)
            if by and key in by:
                last = min(last, calendars.last_by(by[key], story.team))
            self.first[key], self.last[key] = first, last
        self._delay_dependants()
        self._hasten_prerequisites()

    def __getitem__(self, key: str) -> range:
        return range(self.first[key], self.last[key] + 1)

    def chain_to(self, key: str) -> list[str]:
        """List the stories that decide this one's first sprint, each waiting for the one before."""
        chain = {key: None}
        while (key := self.held_by.get(key, key)) not in chain:
            chain[key] = None
        return list(reversed(chain))

    def _delay_dependants(self) -> None:
        stories, calendars = self._problem.stories, self._problem.calendars
        waiting = grouped(
            (key, (story, needed))
            for story in stories.values()
            if story.after_all or story.after_any
            for needed in filter(self._problem.waivable.keys().isdisjoint, story.requirements)
            for key in needed
        )
        changed = deque(waiting)
        while changed:
            for story, needed in waiting.get(changed.popleft(), ()):
                starts = (calendars.first_after(stories[k], self.first[k], story) for k in needed)
                start, key = min(zip(starts, needed, strict=True))
                if start > self.first[story.id]:
                    self.first[story.id], self.held_by[story.id] = start, key
                    changed.append(story.id)

    def _hasten_prerequisites(self) -> None:
        problem = self._problem
        changed = deque(story for story in problem.backlog.stories if story.after_all)
        while changed:
            story = changed.popleft()
            if story.pinned or story.id not in problem.option_of:
                for other, last in problem.prerequisites_by(story, self.last[story.id]):
                    if last < self.last[other.id]:
                        self.last[other.id] = last
                        changed.append(other)
