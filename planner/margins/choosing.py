"""The latest sprint for each dated story with which its dates are still likely enough.

Each team's part of a milestone may trail the soonest plan by some sprints, its lag. Lags start at
what the date allows on paper. The forecast tries the plan in which every story is as late as its
lag allows, and the parts that put a date in danger lose a sprint of lag, until none does. Each then
gets back what part of a sprint it can: that costs a date little, as a slow sprint drops other work.
"""

import math
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from planner.forecasting.forecast import Forecaster
from planner.grouping import grouped
from planner.margins.soonest import in_turn, owners, promises
from planner.model.backlog import Assignment, Story
from planner.model.calendars import last_day
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.model.result import Margin
from planner.solving import clock

# A chance that differs by less than this is not worth moving work for, nor can trials tell.
WOBBLE = 0.02
# Lags shrink by one sprint a round at first, and then by a share, so that long ones end too.
_CAREFUL_ROUNDS, _SHARE_A_ROUND = 6, 1 / 3
USUAL_ROUNDS = 12
# Lags are found in whole sprints, and then lengthened by these parts of one.
_FINER_STEPS = (1 / 2, 1 / 4)

# A milestone's id and a team.
_Part = tuple[str, str]
_Lags = Mapping[_Part, float]


class _Chances(NamedTuple):
    whole: dict[str, float]
    parts: dict[_Part, float]


class Margins:
    """Margins that the sound plan `soonest` keeps. At `ends_at` they stay as they are."""

    def __init__(
        self, problem: Problem, forecaster: Forecaster, soonest: Assignment, ends_at: float
    ) -> None:
        plan = LivePlan(problem.gated, soonest)
        self._problem, self._forecaster, self._soonest = plan.decided(), forecaster, plan.at
        self._soonest_plan = soonest
        self._calendars, self._owner = problem.calendars, owners(self._problem)
        self._stories = [self._problem.stories[key] for key in self._owner]
        self._milestones, self._room_after = promises(problem.backlog), self._rooms_after()
        self.best = self._chances({key: plan.at[key] for key in self._owner})
        self._aims = self._aims_at(problem.backlog.rules.confidence)
        self._latest = self._calmed(self._safe_positions(ends_at))

    def admit(self, plan: Assignment) -> bool:
        """Widen the margins to take in a sound plan, if its dates and hand-offs are safe enough."""
        at = {key: self._calendars.position.get(plan.get(key), 0) for key in self._owner}
        wider = {key: max(last, at[key]) for key, last in self._latest.items()}
        with_slack = self._in_order(dict(wider), slack=1)
        if any(at[s.id] > min(self._on_paper(s), with_slack[s.id]) for s in self._stories):
            return False
        forecast = self._forecaster.forecast(plan)
        dates = [each for each in forecast.milestones if each.id in self._aims] if forecast else []
        if not forecast or any(forecast.chance(each) < self._aims[each.id] for each in dates):
            return False
        self._latest = wider
        return True

    def _aims_at(self, confidence: float) -> dict[str, float]:
        return {key: min(confidence, best - WOBBLE) for key, best in self.best.whole.items()}

    def _rooms_after(self) -> dict[str, float]:
        """Give the share of its sprint that is left after each story of the soonest plan."""
        free = {sprint.id: sprint.capacity for sprint in self._problem.backlog.sprints}
        rooms = {}
        for story in (story for story in in_turn(self._problem) if story.id in self._owner):
            sprint = self._calendars.at(story.team, self._soonest[story.id])
            free[sprint.id] -= story.points
            rooms[story.id] = free[sprint.id] / sprint.capacity if sprint.capacity else 0.0
        return rooms

    def _safe_positions(self, ends_at: float) -> dict[str, int]:
        most = self._lags_on_paper()
        lags = self._shortened(most, dict.fromkeys(most, 0.0), 1, ends_at)
        for step in _FINER_STEPS:
            longer = {part: min(lag + step, most[part]) for part, lag in lags.items()}
            if longer != lags:
                found = self._shortened(longer, lags, step, ends_at)
                lags = found if clock.now() < ends_at else lags
        return self._positions(lags)

    def _shortened(self, longest: _Lags, least: _Lags, step: float, ends_at: float) -> _Lags:
        """Shorten the lags that put a date in danger, step by step, but not below `least`."""
        lags, rounds, confidence = dict(longest), 0, self._problem.backlog.rules.confidence
        # Every replan would spend a chance right down to its aim, and keep only the bad luck.
        aims = self._aims if step == 1 else self._aims_at((1 + confidence) / 2)
        while clock.now() < ends_at and (lagging := [p for p in lags if lags[p] > least[p]]):
            if not (parts := self._in_the_way(lagging, lags, aims)):
                break
            rounds += 1
            for part in parts:
                cut = math.ceil(lags[part] * _SHARE_A_ROUND) if rounds > _CAREFUL_ROUNDS else step
                lags[part] = max(lags[part] - cut, least[part])
        return lags

    def _calmed(self, positions: dict[str, int]) -> dict[str, int]:
        """Let a milestone's stories stay in their sprints, if it is all but as likely that way."""
        position = self._calendars.position
        now = {
            story.id: position[story.sprint]
            for story in self._stories
            if story.sprint and position[story.sprint] <= self._on_paper(story)
        }
        if all(now[key] <= positions[key] for key in now):
            return positions
        chances = self._chances(self._in_order(positions | now, slack=0)).whole
        is_safe = {key: chances[key] >= aim - WOBBLE for key, aim in self._aims.items()}
        staying = {key: at for key, at in now.items() if is_safe.get(self._owner[key].id)}
        return positions | {key: max(at, positions[key]) for key, at in staying.items()}

    def listed(self) -> tuple[Margin, ...]:
        """List those that ask for more than the dates themselves will."""
        calendars, members = self._calendars, {}
        for key, milestone in self._milestones.items():
            done = calendars.done(milestone.stories, self._soonest_plan) or milestone.due
            members[key] = set(milestone.stories), max(milestone.due, done)
        days: list[tuple[tuple[date, str], str]] = []
        for story in self._stories:
            owner, position = self._owner[story.id].id, self._latest[story.id]
            if owner in members and not story.pinned and story.id not in self._problem.gates:
                keys, day = members[owner]
                last = calendars.last_by(day if story.id in keys else date.max, story.team)
                if position < last:
                    days.append(((last_day(calendars.at(story.team, position)), owner), story.id))
        return tuple(
            Margin(milestone=key, by=day, stories=tuple(stories))
            for (day, key), stories in sorted(grouped(days).items())
        )

    def _part(self, story: Story) -> _Part:
        return self._owner[story.id].id, story.team

    def _on_paper(self, story: Story) -> int:
        """Give the last position that meets its date, or else the soonest that it can have."""
        last = self._calendars.last_by(self._owner[story.id].due, story.team)
        return max(last, self._soonest[story.id])

    def _lags_on_paper(self) -> dict[_Part, int]:
        lags: dict[_Part, int] = {}
        for story in self._stories:
            last = self._calendars.teams[story.team][-1]
            beyond = (self._owner[story.id].due - last_day(last)).days
            # A date past the last sprint leaves room for further ones.
            further = max(0, beyond) // max(7, (last_day(last) - (last.start or date.min)).days + 1)
            lag, part = self._on_paper(story) + further - self._soonest[story.id], self._part(story)
            lags[part] = min(lag, lags.get(part, lag))
        return {part: min(lag, len(self._calendars.teams[part[1]])) for part, lag in lags.items()}

    def _positions(self, lags: _Lags) -> dict[str, int]:
        def trailing(story: Story) -> int:
            whole, fraction = divmod(0 if story.pinned else lags[self._part(story)], 1)
            is_pushed_out = fraction > max(0, self._room_after[story.id])
            return min(self._soonest[story.id] + int(whole) + is_pushed_out, self._on_paper(story))

        return self._in_order({story.id: trailing(story) for story in self._stories}, slack=1)

    def _in_order(self, positions: dict[str, int], slack: int) -> dict[str, int]:
        """Bring prerequisites forward, with `slack` sprints to spare at each hand-off if it can."""
        waiting = [story for story in self._stories if story.after_all]
        while waiting:
            story = waiting.pop()
            for first, last in self._problem.prerequisites_by(story, positions[story.id]):
                last = max(last - slack * (first.team != story.team), self._soonest[first.id])
                if last < positions[first.id]:
                    positions[first.id] = last
                    waiting.append(first)
        return positions

    def _chances(self, positions: Mapping[str, int]) -> _Chances:
        at = self._calendars.at
        plan = {story.id: at(story.team, positions[story.id]).id for story in self._stories}
        found = _Chances({}, {})
        if forecast := self._forecaster.forecast(plan, dates_only=True):
            for milestone in forecast.milestones:
                if (key := milestone.id) in self._milestones:
                    found.whole[key], by_team = forecast.chances(milestone)
                    found.parts.update(((key, team), chance) for team, chance in by_team.items())
        return found

    def _in_the_way(self, suspects: list[_Part], lags: _Lags, aims: dict[str, float]) -> set[_Part]:
        """Find those of the parts whose lag keeps some milestone from its aim."""
        chances = self._chances(self._positions(lags))
        lagging = grouped((part[0], part) for part in suspects)
        own_parts = grouped((part[0], part) for part in chances.parts)
        found: set[_Part] = set()
        last_held_up = date.min
        for key, aim in aims.items():
            if chances.whole[key] >= aim:
                continue
            # Each team may give up an equal share of what the milestone can spare.
            kept = (aim / self.best.whole[key]) ** (1 / len(own_parts[key]))
            weak = {p for p in own_parts[key] if chances.parts[p] < kept * self.best.parts[p]}
            # A weak part with no lag of its own is held up by other work.
            if parts := weak.intersection(lagging[key]) or lagging[key]:
                found.update(parts)
            else:
                last_held_up = max(last_held_up, self._milestones[key].due)
        earlier = (m.id for m in self._problem.backlog.milestones if m.due <= last_held_up)
        return found.union(*(lagging[key] for key in earlier))
