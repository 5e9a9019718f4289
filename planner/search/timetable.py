"""The teams' sprints as one row of positions, with their dates and limits, and the milestones."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from statistics import median_high

import numpy as np

from planner.model.backlog import Story
from planner.model.calendars import FORTNIGHT
from planner.model.problem import Problem
from planner.search.kernels import structures
from planner.search.kernels.structures import Floats, Records
from planner.search.links import Links, set_ranges

# The number of a day after every real one.
_NEVER = date.max.toordinal() + 1


class Timetable:
    def __init__(self, problem: Problem) -> None:
        self.backlog, self.calendars = problem.backlog, problem.calendars
        teams = {team: own for team, own in self.calendars.teams.items() if own}
        self.team_number = {team: number for number, team in enumerate(teams)}
        self.sprints = [sprint for own in teams.values() for sprint in own]
        self.position: dict[str | None, int] = {s.id: j for j, s in enumerate(self.sprints, 1)}
        self.first = {team: self.position[own[0].id] for team, own in teams.items()}
        self.last = {team: self.position[own[-1].id] for team, own in teams.items()}
        self.milestones = [m for m in self.backlog.milestones if m.weight and m.stories]
        # Dates that no rule compares may be anything, and the kernels need them in order.
        is_dated = len(teams) > 1 or self.backlog.milestones
        self.ends = [0, *(_day(s.end) if is_dated else j for j, s in enumerate(self.sprints, 1))]
        self.typical_milestone_weight = median_high([m.weight for m in self.milestones] or [1.0])

    def sprint_records(self, typical_points: float) -> Records:
        records = [(np.inf, -1, 0, -_NEVER, -_NEVER, 1)]
        for sprint, end in zip(self.sprints, self.ends[1:], strict=True):
            start = _day(sprint.start)
            ready_by = min(start + self.backlog.rules.handoff_days, end)
            place = self.team_number[sprint.team], self.calendars.position[sprint.id]
            days = max(end - start + 1, 1)
            records.append((sprint.capacity / typical_points, *place, end, ready_by, days))
        return np.array([*records, (0, -1, 0, _NEVER, _NEVER, 1)], structures.SPRINT)

    def team_records(self, stories: Records) -> Records:
        starts = np.searchsorted(stories["team"], range(len(self.first) + 1)).tolist()
        records = zip(self.first.values(), self.last.values(), starts[:-1], starts[1:], strict=True)
        return np.array(list(records), structures.TEAM)

    def by_date(self) -> list[int]:
        if len(self.first) == 1:
            return list(self.position.values())
        return sorted(self.position.values(), key=self.ends.__getitem__)

    def limits(
        self, given: Sequence[Story], stories: Records, links: Links
    ) -> tuple[Floats, float]:
        """Fill in the stories' uses. Returns the limits, and the largest unit that one is in."""
        limited = {(sprint.team, name) for sprint in self.sprints for name in sprint.limits}
        used: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        for story in given:
            for name, amount in story.uses.items():
                if amount and (story.team, name) in limited:
                    used[story.team, name].append(amount)
        unit = {key: median_high(amounts) for key, amounts in used.items()}
        columns: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for team, name in used:
            columns[team][name] = len(columns[team])
        limits = np.full((len(self.ends), max(map(len, columns.values()), default=0)), np.inf)
        for position, sprint in enumerate(self.sprints, 1):
            for name, column in columns[sprint.team].items():
                limits[position, column] = sprint.limits.get(name, np.inf) / unit[sprint.team, name]
        ranges = {}
        for index, story in enumerate(given if used else ()):
            own = columns[story.team]
            uses = {own[n]: use / unit[story.team, n] for n, use in story.uses.items() if n in own}
            ranges[index] = links.add(uses, uses.values())
        set_ranges(stories, "uses", ranges)
        return limits, max(unit.values(), default=0.0)

    def milestone_records(
        self, index: Mapping[str, int], stories: Records, links: Links, typical_weight: float
    ) -> Records:
        """List the milestones and then the features, and fill in each story's."""
        is_alone, start_day = len(self.first) == 1, min(_day(s.start) for s in self.sprints)
        per_day, due = (1, 0) if is_alone else (1 / FORTNIGHT, start_day - 1)
        heads = [
            (m.stories, m.weight / self.typical_milestone_weight, False, _day(m.due))
            for m in self.milestones
        ]
        valued = (f for f in self.backlog.features if f.value and f.stories)
        heads += [(f.stories, f.value / typical_weight * per_day, is_alone, due) for f in valued]
        certain_start = np.where(stories["group"] < 0, stories["earliest"], 0)
        ends_of: dict[tuple[frozenset[int], bool], tuple[int, int]] = {}
        held_by: defaultdict[int, list[int]] = defaultdict(list)
        records, sprint_teams = [], [self.team_number[sprint.team] for sprint in self.sprints]
        for number, (keys, weight, by_position, due) in enumerate(heads):
            members = [index[key] for key in dict.fromkeys(keys)]
            for member in members:
                held_by[member].append(number)
            ends = range(len(self.ends)) if by_position else self.ends
            teams = frozenset(stories["team"][members].tolist())
            if (teams, by_position) not in ends_of:
                own = {ends[j] for j, team in enumerate(sprint_teams, 1) if team in teams}
                ends_of[teams, by_position] = links.add(sorted(own))
            start, stop = ends_of[teams, by_position]
            soonest = max(due, *map(ends.__getitem__, certain_start[members].tolist()))
            start = max(start, bisect_right(links.numbers, soonest, start, stop) - 1)
            besides = stories["weight"][members].sum() * per_day
            records.append((weight, besides, by_position, due, *links.add(members), start, stop))
        set_ranges(stories, "milestones", {i: links.add(own) for i, own in held_by.items()})
        return np.array(records, structures.MILESTONE)


def _day(day: date | None) -> int:
    return day.toordinal() if day else 0
