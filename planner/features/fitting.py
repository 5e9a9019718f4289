"""Whether a set of features really fits by a date: sprint by sprint, and likely enough."""

import math
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from planner.forecasting.forecast import Forecast, Forecaster, why_no_forecast
from planner.model.backlog import Assignment, Feature, Milestone, Story
from planner.model.fill import sound_fill
from planner.model.problem import Problem, Windows

# Of the lightest real date, so that a search never makes one later for the cut's sake.
_WEIGHT_OF_THE_CUT = 1e-3


class Fitted(NamedTuple):
    """A whole, sound plan, and the features that it can be trusted to finish in time."""

    plan: Assignment
    features: frozenset[str]
    value: float


class Fitting:
    def __init__(
        self, problem: Problem, features: Mapping[str, Feature], by: date, by_date: Assignment
    ) -> None:
        """`by_date` is a plan that minds only dates. No fit is later for any of them."""
        self.problem, self.features, self.by = problem, features, by
        calendars, backlog = problem.calendars, problem.backlog
        self.ends = {team: calendars.last_by(by, team) for team in calendars.teams}
        self._dated = [(m, calendars.days_late(m, by_date)) for m in backlog.milestones if m.weight]
        self.windows = Windows(problem, problem.deadlines({m.id: late for m, late in self._dated}))
        due = {key for own in backlog.milestones if own.due <= by for key in own.stories}
        self.committed = due | {story.id for story in backlog.stories if story.started}
        """The stories that are started, or due by the date."""
        self.given = frozenset(
            key for key in self.finished(by_date) if self.committed >= {*features[key].stories}
        )
        """The features whose stories are all dated or started, so that they are always in."""
        has_forecast = backlog.rules.confidence and not why_no_forecast(backlog)
        self.forecaster = Forecaster(backlog) if has_forecast else None
        self._tried: tuple[Assignment, Forecast | None] = {}, None
        self.least = self.claiming(by_date, self.given)

    def is_in_time(self, key: str, plan: Assignment) -> bool:
        position = self.problem.calendars.position.get(plan.get(key), 0)
        return position <= self.ends[self.problem.stories[key].team]

    def finished(self, plan: Assignment) -> frozenset[str]:
        """Name the features that the plan finishes in time."""
        late = {key for key in self.problem.stories if not self.is_in_time(key, plan)}
        return frozenset(
            key
            for key, feature in self.features.items()
            if late.isdisjoint(feature.stories) and any(map(plan.get, feature.stories))
        )

    def value_of(self, keys: Collection[str]) -> float:
        return math.fsum(self.features[key].value for key in keys)

    def milestone(self, keys: Collection[str]) -> Milestone:
        """Express the wish to finish these features as a date, which every solver knows."""
        milestones = self.problem.backlog.milestones
        name = f"the cut for {self.by}" + "'" * sum(m.id.startswith("the cut") for m in milestones)
        stories = {story for key in keys for story in self.features[key].stories}
        weight = _WEIGHT_OF_THE_CUT * min((m.weight for m, _ in self._dated), default=1e3)
        return Milestone(id=name, stories=tuple(sorted(stories)), due=self.by, weight=weight)

    def chance(self, plan: Assignment, keys: Collection[str]) -> float | None:
        """Give the chance that those of the features that are not given are all done in time."""
        chosen = set(keys) - self.given
        if self.forecaster and chosen and plan is not self._tried[0]:
            self._tried = plan, self.forecaster.forecast(plan)
        forecast = self._tried[1] if chosen else None
        return forecast.chance(self.milestone(chosen)) if forecast else None

    def of(self, keys: Collection[str]) -> Fitted:
        """Fill the sprints with these features first. It may finish only some of them."""
        problem, best = self.problem, (self.least.plan, frozenset[str]())
        milestones = (*problem.backlog.milestones, self.milestone(keys))
        for stories in self._orders(keys):
            if plan := self._filled(problem.revised(stories=stories, milestones=milestones)):
                found = (plan, self.finished(plan).intersection(keys))
                best = max(found, best, key=lambda own: (self.value_of(own[1]), len(own[1])))
            if len(best[1]) == len(keys):
                break
        return self._if_likely(*best)

    def around(self, positions: Mapping[str, int], keys: Collection[str]) -> Fitted:
        """Complete a plan in which some stories have their positions already."""
        at, stories = self.problem.calendars.at, self.problem.stories
        places = {key: at(stories[key].team, position).id for key, position in positions.items()}
        plan = self._filled(self.problem.with_pins(places))
        return self._if_likely(plan, self.finished(plan).intersection(keys)) if plan else self.least

    def _orders(self, keys: Collection[str]) -> Iterator[tuple[Story, ...]]:
        """Order by whole features, then by size to pack well, and then with long chains first."""
        problem, turns = self.problem, dict[str, int]()
        for turn, key in enumerate(sorted(sorted(keys), key=self.density)):
            turns |= dict.fromkeys(self.features[key].stories, -turn)
        largest = sorted(problem.backlog.stories, key=lambda story: -story.points)
        yield tuple(sorted(largest, key=lambda story: turns.get(story.id, 1)))
        yield tuple(largest)
        last = Windows(problem, dict.fromkeys(turns, self.by)).last
        yield tuple(sorted(largest, key=lambda story: last[story.id] - self.ends[story.team]))

    def density(self, key: str) -> float:
        points = math.fsum(self.problem.stories[k].points for k in self.features[key].stories)
        return self.features[key].value / points if points else math.inf

    def _filled(self, problem: Problem) -> Assignment | None:
        plan, days_late = sound_fill(problem, "earliest-date"), problem.calendars.days_late
        return plan if plan and all(days_late(m, plan) <= late for m, late in self._dated) else None

    def _if_likely(self, plan: Assignment, keys: Collection[str]) -> Fitted:
        return self.claiming(plan, keys) if self.is_likely(plan, keys) else self.least

    def is_likely(self, plan: Assignment, keys: Collection[str]) -> bool:
        chance = self.chance(plan, keys)
        return chance is None or chance >= self.problem.backlog.rules.confidence

    def claiming(self, plan: Assignment, keys: Collection[str]) -> Fitted:
        """With no forecast to doubt it, whatever else the plan happens to finish counts too."""
        finished = self.finished(plan)
        features = finished & {*keys, *self.given} if self.forecaster else finished
        return Fitted(plan=plan, features=features, value=self.value_of(features))
