"""Remedies for a late milestone, each read off a plan in which it meets its date."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

from planner.dates.date_trial import StartingPlan
from planner.model.backlog import CAPACITY, ActiveStory, Assignment, Backlog, Milestone, Sprint
from planner.model.calendars import in_words
from planner.model.evaluation import overloads
from planner.model.result import Remedy
from planner.wording import called, limited, listed, measured


def with_remedy(backlog: Backlog, milestone_id: str, remedy: Remedy) -> Backlog:
    """The changed backlog. The recommended plan with `remedy.moves` is a sound plan of it."""

    def enlarged(sprint: Sprint) -> Sprint:
        more = remedy.limits.get(sprint.id, {})
        limits = {name: most + more.get(name, 0) for name, most in sprint.limits.items()}
        capacity = sprint.capacity * (1 + remedy.pace.get(sprint.team, 0))
        capacity += remedy.capacity.get(sprint.id, 0)
        return sprint.but(capacity=capacity, limits=limits)

    def eased(milestone: Milestone) -> Milestone:
        stories = tuple(key for key in milestone.stories if key not in remedy.stories)
        return milestone.but(stories=stories, due=remedy.due or milestone.due)

    def released(story: ActiveStory) -> ActiveStory:
        others = tuple(key for key in story.milestones if key != milestone_id)
        is_out = story.id in remedy.stories
        return story.but(milestones=others) if is_out else story

    for team, gain in remedy.pace.items():
        backlog = backlog.at_pace(team, 1 + gain)
    milestones = tuple(eased(m) if m.id == milestone_id else m for m in backlog.milestones)
    sprints = tuple(map(enlarged, backlog.sprints))
    active = tuple(
        sprint.but(stories=tuple(map(released, sprint.stories))) for sprint in backlog.active
    )
    changes = {"sprints": sprints, "milestones": milestones, "active": active}
    return backlog.but(**changes)


@dataclass(frozen=True)
class Witness:
    """A plan that keeps every rule but room, and makes no other milestone later."""

    plan: Assignment
    overloads: list[tuple[Sprint, str, float]]
    """By how much a sprint's capacity, or the limit of that name, is passed."""
    late: dict[str, float]
    """The points of each of the milestone's stories that ends after its date."""

    @classmethod
    def of(cls, start: StartingPlan, milestone: Milestone, plan: Assignment) -> Self:
        problem, backlog = start.problem, start.problem.backlog
        passed = () if plan is start.assignment else overloads(backlog, plan)
        excess = [(sprint, name, round(load - most, 9)) for sprint, name, load, most in passed]
        members = sorted(map(problem.rank.__getitem__, milestone.stories))
        late = {
            story.id: story.points
            for story in map(backlog.stories.__getitem__, members)
            if milestone.days_past(start.calendars.done([story.id], plan))
        }
        return cls(plan, sorted(excess, key=lambda over: over[1] != CAPACITY), late)

    @property
    def size(self) -> float:
        """What must be added and taken out."""
        return round(math.fsum([*(n for *_, n in self.overloads), *self.late.values()]), 9)


def replan(start: StartingPlan, witness: Witness) -> Remedy:
    moves = _moves(start, witness)
    sentence = f"Move {listed(list(map(called, moves)))}, and it is on time with no other change."
    return Remedy(kind="replan", sentence=sentence, moves=moves)


def take_out(start: StartingPlan, witness: Witness, is_least: bool) -> Remedy:
    sprints = (start.calendars.sprint[witness.plan[key]] for key in witness.late)
    size = measured(witness.size, kanban=all(sprint.kanban for sprint in sprints))
    fewest = ", the fewest that will do" if is_least else ""
    return Remedy(
        kind="take_out",
        sentence=f"Take {listed(list(map(called, witness.late)))} out of it: {size}{fewest}.",
        points=witness.size,
        stories=tuple(witness.late),
        moves=_moves(start, witness),
    )


def add_capacity(start: StartingPlan, witness: Witness, is_least: bool) -> Remedy:
    capacity = {sprint.id: n for sprint, name, n in witness.overloads if name == CAPACITY}
    limits: dict[str, dict[str, float]] = {}
    phrases = []
    for sprint, name, amount in witness.overloads:
        more = measured(amount, name, kanban=sprint.kanban)
        if name == CAPACITY:
            phrases.append(f"{more} to {_place(sprint)}")
        else:
            limits.setdefault(sprint.id, {})[name] = amount
            phrases.append(f"{more} to the limit on {limited(name)} in {_place(sprint)}")
    return Remedy(
        kind="add_capacity",
        sentence=f"Add {listed(phrases)}{': the least that will do' if is_least else ''}.",
        points=round(math.fsum(capacity.values()), 9),
        capacity=capacity,
        limits=limits,
        moves=_moves(start, witness),
    )


def move_date(start: StartingPlan, milestone: Milestone) -> Remedy:
    return move_date_to(milestone.due + timedelta(days=start.days_late[milestone.id]))


def move_date_to(done: date) -> Remedy:
    return Remedy(kind="move_date", sentence=f"Move its date to {in_words(done)}.", due=done)


def _place(sprint: Sprint) -> str:
    is_clear = sprint.team.casefold() in sprint.label.casefold()
    return sprint.label if is_clear else f"{sprint.label} ({sprint.team})"


def _moves(start: StartingPlan, witness: Witness) -> dict[str, str | None]:
    if witness.plan is start.assignment:
        return {}
    keys = (key for key, sprint in start.assignment.items() if witness.plan[key] != sprint)
    return {key: witness.plan[key] for key in start.problem.without_gates(keys)}
