"""Between a backlog and the arrays that kernels read."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from planner.exact.program import Grid
from planner.model.backlog import TOLERANCE, Assignment
from planner.model.fill import choose_options
from planner.model.problem import Problem
from planner.model.scale import Scale
from planner.search.density import densities
from planner.search.kernels import structures
from planner.search.kernels.structures import Indices, ProblemData, Records
from planner.search.links import Links, set_ranges
from planner.search.timetable import Timetable


class Encoding:
    """A backlog as a `ProblemData`, and its plans as arrays of positions."""

    def __init__(self, problem: Problem) -> None:
        problem = problem.gated
        self.backlog = problem.backlog
        self.scale = Scale.of(self.backlog)
        self.timetable = timetable = Timetable(problem)
        self._problem, self._links = problem, Links()
        self._given = sorted(self.backlog.stories, key=lambda s: timetable.team_number[s.team])
        self._index = {story.id: index for index, story in enumerate(self._given)}
        self._sprint_ids = [None, *(sprint.id for sprint in timetable.sprints)]
        order, density = densities(problem, self.scale.points)
        by_density = np.array([self._index[key] for key in order], np.int32)
        stories = self._stories(order, density)
        needs = self._needs(order, stories)
        self._partners(stories)
        groups, options = self._alternatives(stories)
        limits, largest_unit = timetable.limits(self._given, stories, self._links)
        milestones = timetable.milestone_records(
            self._index, stories, self._links, self.scale.weight
        )
        interchangeable = self._interchangeable(stories)
        rules = self._rules(stories, max(largest_unit, self.scale.points))
        self.data = ProblemData(
            stories=stories,
            needs=needs,
            links=np.array(self._links.numbers, np.int32),
            amounts=np.array(self._links.amounts, np.float64),
            sprints=timetable.sprint_records(self.scale.points),
            limits=limits,
            teams=timetable.team_records(stories),
            milestones=milestones,
            groups=groups,
            options=options,
            interchangeable=interchangeable,
            by_density=by_density[np.argsort(stories["team"][by_density], kind="stable")],
            rules=rules,
        )

    def decode(self, plan: Indices) -> Assignment:
        sprints = map(self._sprint_ids.__getitem__, plan.tolist())
        return dict(zip(self._index, sprints, strict=True))

    def encode(self, assignment: Assignment) -> Indices:
        """Make a plan with one option a group and each story where it may be; new ones last."""
        stories, position = self.data.stories, self.timetable.position
        given = np.array([position.get(assignment.get(key), 0) for key in self._index], np.int32)
        given[self.data.sprints["team"][given] != stories["team"]] = 0
        wanted = np.clip(
            np.where(given, given, stories["latest"]), stories["earliest"], stories["latest"]
        )
        plan = np.where(stories["group"] >= 0, 0, wanted)
        for start, stop in self.data.groups.tolist():
            options = [self.data.links[a:b] for a, b in self.data.options[start:stop].tolist()]
            chosen, *rivals = [option for option in options if given[option].any()] or options
            if rivals:
                chosen = min(
                    (chosen, *rivals),
                    key=lambda option: self._given[option[0]].id in self._unchosen,
                )
            plan[chosen] = wanted[chosen]
        return plan.astype(np.int32)

    @cached_property
    def _unchosen(self) -> frozenset[str]:
        return frozenset(choose_options(self._problem)[0])

    def _stories(self, order: list[str], density: dict[str, float]) -> Records:
        given, timetable = self._given, self.timetable
        position, earliest = timetable.position, self._earliest(order)
        stories = np.zeros(len(given), structures.STORY)
        stories["points"] = [story.points / self.scale.points for story in given]
        stories["weight"] = [story.weight / self.scale.weight for story in given]
        stories["density"] = [density[s.id] * self.scale.points / self.scale.weight for s in given]
        if self.backlog.features:
            # Density prices a sprint's room, and a feature claims its room by a deadline instead.
            weights = self._problem.weights
            stories["density"] *= [story.weight / (weights[story.id] or 1) for story in given]
        stories["team"] = [timetable.team_number[story.team] for story in given]
        stories["home"] = [position.get(story.sprint, 0) for story in given]
        stories["earliest"] = [earliest[story.id] for story in given]
        stories["latest"] = [
            position[s.sprint] if s.pinned else timetable.last[s.team] for s in given
        ]
        stories["group"] = -1
        stories["key"] = np.random.default_rng(0).integers(2**63 // len(given), size=len(given))
        return stories

    def _earliest(self, order: list[str]) -> dict[str, int]:
        """Find each story's first position, from its own start and its sure prerequisites'."""
        timetable, calendars = self.timetable, self.timetable.calendars
        earliest = {story.id: timetable.first[story.team] for story in self._given}
        held_back = {s.id for s in self._given if s.after_all or s.pinned or s.not_before}
        for story in map(self._problem.stories.__getitem__, filter(held_back.__contains__, order)):
            first = timetable.first[story.team]
            position = timetable.position.get(
                story.sprint if story.pinned else story.not_before, first
            )
            for key in () if story.pinned else story.after_all:
                if key not in self._problem.waivable:
                    sprint = timetable.sprints[earliest[key] - 1]
                    ordinal = calendars.earliest(sprint, story.team, calendars.gap(story))
                    position = max(position, first + ordinal - 1)
            earliest[story.id] = min(position, timetable.last[story.team])
        return earliest

    def _needs(self, order: list[str], stories: Records) -> Records:
        cycle_of = {key: n for n, cycle in enumerate(self._problem.cycles) for key in cycle}
        needs: list[tuple[int, int, int, int, bool]] = []
        own: defaultdict[int, list[int]] = defaultdict(list)
        handoffs: defaultdict[int, list[int]] = defaultdict(list)
        linked = filter(self._problem.linked.__contains__, reversed(order))
        for story in map(self._problem.stories.__getitem__, linked):
            index, gap = self._index[story.id], self.timetable.calendars.gap(story)
            for keys in dict.fromkeys(story.requirements):
                candidates = [self._index[key] for key in keys]
                crosses = any(self._given[other].team != story.team for other in candidates)
                for member in dict.fromkeys((index, *candidates)):
                    (handoffs if crosses else own)[member].append(len(needs))
                in_cycle = cycle_of.get(story.id, -1) == cycle_of.get(keys[0], -2)
                needs.append((index, *self._links.add(candidates), gap, in_cycle))
        own_ranges, handoff_ranges = {}, {}
        for index in sorted({*own, *handoffs}):
            own_ranges[index] = self._links.add(own[index])
            handoff_ranges[index] = self._links.add(handoffs[index])
        set_ranges(stories, "needs", own_ranges)
        set_ranges(stories, "handoffs", handoff_ranges)
        return np.array(needs, structures.NEED)

    def _partners(self, stories: Records) -> None:
        related, ranges = self._problem.related, {}
        for key in sorted(filter(related.get, related), key=self._index.__getitem__):
            degrees = (degree / self.scale.affinity for degree in related[key].values())
            partners = map(self._index.__getitem__, related[key])
            ranges[self._index[key]] = self._links.add(partners, degrees)
        set_ranges(stories, "partners", ranges)

    def _alternatives(self, stories: Records) -> tuple[Records, Records]:
        groups: list[tuple[int, int]] = []
        options: list[tuple[int, int]] = []
        for number, group in enumerate(self.backlog.alternatives):
            members = [self._index[key] for option in group for key in option]
            stories["group"][members] = number
            stories["is_shared_option"][members] = np.ptp(stories["team"][members]) > 0
            pinned = [o for o in group if not self._problem.pins.keys().isdisjoint(o)]
            start = len(options)
            options += [self._links.add(self._index[key] for key in o) for o in pinned or group]
            groups.append((start, len(options)))
        return np.array(groups, structures.SPAN), np.array(options, structures.SPAN)

    def _interchangeable(self, stories: Records) -> Records:
        unlinked = (
            (stories["needs_from"] == stories["handoffs_to"])
            & (stories["partners_from"] == stories["partners_to"])
            & (stories["group"] < 0)
        )
        kinds = stories[["points", "weight", "earliest", "latest"]].tolist()
        held = stories[["milestones_from", "milestones_to"]].tolist()
        alike = defaultdict(list)
        for index in np.flatnonzero(unlinked).tolist():
            milestones = tuple(self._links.numbers[slice(*held[index])])
            alike[kinds[index], frozenset(self._given[index].uses.items()), milestones].append(
                index
            )
        sets = [self._links.add(same) for same in alike.values() if len(same) > 1]
        return np.array(sets, structures.SPAN)

    def _rules(self, stories: Records, largest_unit: float) -> Records:
        rules = self.backlog.rules
        sizes = stories["points"][stories["points"] > 0]
        record = (
            len(self._sprint_ids),
            not rules.same_sprint_prerequisites,
            rules.unchosen_prerequisites == "waived",
            rules.skip_sprints,
            min(TOLERANCE / 2 / largest_unit, 1e-9),
            # A gap smaller than nearly every story is not worth chasing.
            np.quantile(sizes, 0.03) / 2 if len(sizes) else 1.0,
            Grid.of(story.points for story in self._given).unit / self.scale.points,
            *self._links.add(self.timetable.by_date()),
            len(self.timetable.milestones),
        )
        return np.array([record], structures.RULES)
