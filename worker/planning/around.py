"""Replanning around an edit, from the plan that a person was looking at.

That plan's places stand in for the board's while the search runs, so that leaving one has a price
and needs a cause. Otherwise one pin would reshuffle every story that the board has not placed yet.
"""

import math
from dataclasses import dataclass
from typing import Self

from connector.rules.sprint_names import same_sprint
from planner import Backlog, Result
from planner.explaining.reselection import with_selected
from planner.model.backlog import TOLERANCE, Assignment
from planner.model.calendars import Calendars
from planner.model.evaluation import plan_of, sprint_loads, violations
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.model.result import Safety
from planner.model.scale import Scale
from planner.solving.calm import reseated
from planner.solving.selection import choose, front_of
from planner.switches import Preference
from worker.options import Around
from worker.run_states import plan_at
from worker.store import Store

# Someone is waiting at the screen, and the search starts from a good plan.
_LEAST_SECONDS, _SECONDS_A_STORY = 1.5, 0.004
_FEWEST_GENERATIONS, _MOST_GENERATIONS, _STORIES_IN_ALL_GENERATIONS = 3, 15, 1500


@dataclass(frozen=True, kw_only=True)
class EarlierPlan:
    backlog: Backlog
    assignment: Assignment
    preference: Preference | None
    """None for a plan that was picked from the chart."""

    @classmethod
    def of(cls, store: Store, around: Around) -> Self:
        result = store.runs.result(around.run)
        plan = plan_at(result, around.plan)
        named = [name for name, index in result.choices.items() if result.plans[index] is plan]
        own = store.runs.get(around.run).prefer
        return cls(
            backlog=store.runs.backlog(around.run),
            assignment=plan.assignment,
            preference=own if own in named else next(iter(named), None),
        )

    @property
    def steering(self) -> Preference:
        """Where a preference would outbid the price of a move, or is unknown, moves come first."""
        return self.preference if self.preference and self.preference != "affinity" else "calm"

    def with_its_sprints(self, now: Backlog) -> Backlog:
        """How many sprints are projected depends on the decisions, so some may be missing now."""
        used, teams, lacking = set(self.assignment.values()), Calendars(now).teams, []
        earlier = Calendars(self.backlog)
        for team in earlier.teams:
            own, then = teams.get(team, []), earlier.up_to_last(team, used)
            if 0 < len(own) < len(then) and then[len(own) - 1].label == own[-1].label:
                lacking += [sprint for sprint in then[len(own) :] if sprint.projected]
        return now.but(sprints=(*now.sprints, *lacking))

    def places_in(self, now: Backlog, moves: Assignment | None = None) -> Assignment:
        """Under today's sprint ids. A story is left out if it is new, or its sprint has gone."""
        teams = Calendars(now).teams
        same = {
            old.id: same_sprint(teams.get(old.team, ()), old.id, old.label, projected=old.projected)
            for old in self.backlog.sprints
        }
        then = {story.id: self.assignment[story.id] for story in self.backlog.stories}
        then.update(moves or {})
        places: dict[str, str | None] = {}
        for story in (story for story in now.stories if story.id in then):
            if (place := then[story.id]) is None:
                places[story.id] = None
            elif (sprint := same.get(place)) and sprint.team == story.team:
                places[story.id] = sprint.id
        return places

    def as_homes(self, now: Backlog) -> Backlog:
        """The backlog to search: each story that is free to move is where this plan has it."""
        homes = self.places_in(now)
        stories = tuple(
            s if s.pinned else s.but(sprint=homes.get(s.id, s.sprint)) for s in now.stories
        )
        return now.but(stories=stories)

    def remedied(self, now: Backlog, moves: Assignment) -> Assignment:
        """With a remedy's moves, less those that put a story off for nothing."""
        plan, homes = self.places_in(now, moves), self.as_homes(now)
        calmer = None if violations(homes, plan) else reseated(Problem(homes), plan, calm=True)
        return plan if calmer is None or violations(homes, calmer) else calmer

    def with_new_room_used(self, now: Backlog, plan: Assignment) -> Assignment:
        """Room that the edit has made is worth a move, unless the board has the story placed."""
        loads = sprint_loads(self.backlog, self.assignment)
        was_free = {
            sprint.id: sprint.capacity - loads[sprint.id] for sprint in self.backlog.sprints
        }
        passed = {key for story in now.stories for key in story.ranked_above}
        by_urgency = sorted(now.stories, key=lambda story: story.urgency, reverse=True)
        seating = LivePlan(Problem(now), plan)
        for sprint in now.sprints:
            if seating.free(sprint) <= was_free.get(sprint.id, math.inf) + TOLERANCE:
                continue
            position = seating.calendars.position[sprint.id]
            for story in (s for s in by_urgency if s.team == sprint.team and s.points):
                if (
                    seating.at[story.id] > position
                    and seating.fits(story, position)
                    and seating.allows(story, position)
                    and not (seating.stays(story) or story.id in passed)
                    and not seating.loses_affinity({story.id: position})
                    and not seating.would_open(sprint)
                ):
                    seating.put(story, position)
        return seating.assignment

    def against_board(
        self, now: Backlog, result: Result, chosen: Assignment, move_price: float
    ) -> Result:
        """The search counted moves from this plan. A saved result counts them from the board."""
        own = plan_of(now, chosen)
        result = result.but(plans=(*result.plans, own))
        result = with_selected(now, result, len(result.plans) - 1)
        safety, found = result.safety, list(result.plans)
        if safety and safety.plan is not None:
            # The plan without margins would beat the rest, and the costs that it shows are stale.
            del found[safety.plan]
            safety = Safety(margins=safety.margins)
        plans = front_of([own, *(plan_of(now, plan.assignment) for plan in found)], keeping=[own])
        choices, selected = choose(plans, Scale.of(now), move_price), plans.index(own)
        if self.preference:
            choices[self.preference] = selected
        in_order = result.backlog_order and plan_of(now, result.backlog_order.assignment)
        result = result.but(plans=tuple(plans), selected=selected, choices=choices)
        return result.but(backlog_order=in_order, safety=safety)


def brief_seconds(backlog: Backlog) -> float:
    return _LEAST_SECONDS + _SECONDS_A_STORY * len(backlog.stories)


def brief_generations(backlog: Backlog) -> int:
    affordable = _STORIES_IN_ALL_GENERATIONS // max(1, len(backlog.stories))
    return min(max(affordable, _FEWEST_GENERATIONS), _MOST_GENERATIONS)


def days_late(backlog: Backlog, plan: Assignment) -> dict[str, int]:
    calendars = Calendars(backlog)
    return {milestone.id: calendars.days_late(milestone, plan) for milestone in backlog.milestones}
