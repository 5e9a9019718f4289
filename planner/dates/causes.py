"""Why a milestone is late: the calendar, a pin, a chain, a team's capacity or a limit."""

import math
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from planner.dates.date_trial import DateTrial, StartingPlan
from planner.model.backlog import CAPACITY, TOLERANCE, Milestone, Sprint, Story
from planner.model.calendars import in_words, last_day
from planner.model.result import Cause, CauseKind
from planner.wording import called, limited, listed, used

_MOST_CAUSES = 3


class Shortfall(NamedTuple):
    """A run of one team's sprints, and the stories that can go nowhere else but do not fit."""

    name: str
    sprints: list[Sprint]
    stories: list[Story]
    needed: float
    available: float

    @property
    def lacking(self) -> float:
        return self.needed - self.available


def shortfalls(trial: DateTrial) -> Iterator[Shortfall]:
    """The worst for each team's capacity and each of its limits. Any one proves a trial vain."""
    start = trial.start
    for team in dict.fromkeys(sprint.team for sprint in trial.overloaded()):
        for name, amounts in start.demands[team].items():
            if worst := _worst_run(trial, name, start.calendars.teams[team], amounts):
                yield worst


def _worst_run(
    trial: DateTrial, name: str, sprints: list[Sprint], amounts: dict[str, float]
) -> Shortfall | None:
    """`amounts` are what the stories take of `name`. Of equal runs, the earliest."""
    if not amounts:
        return None
    start, taken = trial.start, np.array(list(amounts.values()))
    first = np.array([start.windows.first[key] for key in amounts])
    last = np.array([trial.last[key] for key in amounts])
    rooms = np.array([sprint.offers.get(name, math.inf) for sprint in sprints[: last.max()]])
    worst: Shortfall | None = None
    for opening in np.unique(first).tolist():
        is_later = first >= opening
        needed = np.bincount(last[is_later], taken[is_later])[opening:].cumsum()
        available = rooms[opening - 1 :][: len(needed)].cumsum()
        lacking = np.where(needed > available + TOLERANCE * len(needed), needed - available, 0)
        if lacking.max(initial=0) > (worst.lacking if worst else 0):
            end = int(lacking.argmax())
            keys = compress(amounts, is_later & (last <= opening + end))
            within = [start.urgent[key] for key in keys]
            run = sprints[opening - 1 : opening + end]
            worst = Shortfall(name, run, within, float(needed[end]), float(available[end]))
    return worst


def causes_of_room(
    trial: DateTrial, milestone: Milestone, overloads: Iterable[tuple[Sprint, str]]
) -> list[Cause]:
    """`trial` requires its date. `overloads` are those of the best plan found that meets it."""
    proven = sorted(shortfalls(trial), key=lambda short: -short.lacking)
    if proven:
        worst = proven[:_MOST_CAUSES]
        return [_too_little(trial.start, milestone, short, "To be on time") for short in worst]
    full = dict.fromkeys((sprint.team, name) for sprint, name in overloads)
    return [_too_tight(team, name) for team, name in full][:_MOST_CAUSES]


def _too_little(start: StartingPlan, milestone: Milestone, short: Shortfall, aim: str) -> Cause:
    team, keys = short.sprints[0].team, [story.id for story in short.stories]
    work = used(short.needed, short.name, kanban=short.sprints[0].kanban)
    room = "has room for" if short.name == CAPACITY else "the limit allows"
    indices = sorted({index for key in keys for index in start.problem.due_in[key]})
    sharing = map(start.problem.backlog.milestones.__getitem__, indices)
    rivals = [other.label for other in sharing if other is not milestone]
    sentence = (
        f"{aim}, {_team(team)} must do {work} {_during(start, short.sprints)}, and"
        f" {room} {short.available:g}{_as_chosen(start, start.urgent)}."
    )
    if rivals:
        sentence += f" Some of it is for {listed(rivals)}."
    kind: CauseKind = "capacity" if short.name == CAPACITY else "limit"
    return Cause(kind=kind, sentence=sentence, team=team, limit=short.name, stories=tuple(keys))


def _during(start: StartingPlan, sprints: list[Sprint]) -> str:
    first, last = sprints[0], sprints[-1]
    if first is last:
        return f"in {last.label}"
    if start.calendars.position[first.id] == 1:
        return f"by the end of {last.label}"
    return f"from {first.label} to {last.label}"


def _too_tight(team: str, name: str) -> Cause:
    room = "capacity" if name == CAPACITY else f"limit on {limited(name)}"
    sentence = (
        f"No way was found to fit its stories, whole and in order, within {_team(team)}'s {room}"
        " without making another date later."
    )
    kind: CauseKind = "capacity" if name == CAPACITY else "limit"
    return Cause(kind=kind, sentence=sentence, team=team, limit=name)


def causes_of_order(start: StartingPlan, milestone: Milestone) -> list[Cause]:
    """What would make it late even with room for everything, the worst first."""
    late = [story for story in start.members(milestone) if _soonest(start, story) > milestone.due]
    causes: dict[tuple[str, str], Cause] = {}
    for story in sorted(late, key=lambda story: _soonest(start, story), reverse=True):
        cause = _held_up(start, milestone, story)
        causes.setdefault((cause.kind, cause.team), cause)
    return list(causes.values())[:_MOST_CAUSES]


def further_causes(base: DateTrial, milestone: Milestone) -> list[Cause]:
    """Find any lack of room that adds to the delay which the order of work causes."""
    start = base.start
    members = start.members(milestone)
    soonest = max(_soonest(start, story) for story in members)
    if milestone.days_past(soonest) == start.days_late[milestone.id]:
        return []
    trial = base.copy()
    proven = shortfalls(trial) if trial.require(members, soonest) else ()
    worst = max(proven, key=lambda short: short.lacking, default=None)
    aim = f"To be done even by {in_words(soonest)}"
    return [_too_little(start, milestone, worst, aim)] if worst else []


def _soonest(start: StartingPlan, story: Story) -> date:
    return last_day(start.calendars.at(story.team, start.windows.first[story.id]))


def _held_up(start: StartingPlan, milestone: Milestone, story: Story) -> Cause:
    chain = [start.plain.stories[key] for key in start.windows.chain_to(story.id)]
    first, soonest = start.calendars.at(story.team, 1), _soonest(start, story)
    subject = called(story.id, opening=True)
    kind: CauseKind
    if last_day(first) > milestone.due:
        kind, chain = "calendar", [story]
        whose = f"{subject} is for team {story.team}, whose first" if story.team else "The next"
        sentence = f"{whose} {first.noun} ends on {in_words(last_day(first))}"
    elif len(chain) == 1:
        kind = "pin"
        sentence = f"{subject} {_hold(start, story)}, which ends on {in_words(soonest)}"
    else:
        kind, steps = "chain", " → ".join(_steps(chain))
        hold = f", as {called(chain[0].id)} {held}" if (held := _hold(start, chain[0])) else ""
        sentence = f"The chain {steps} cannot end before {in_words(soonest)}{hold}"
    keys = [other.id for other in chain]
    return Cause(
        kind=kind,
        sentence=f"{sentence}{_as_chosen(start, keys)}.",
        team=story.team,
        stories=tuple(start.problem.without_gates(keys)),
    )


def _steps(chain: list[Story]) -> Iterator[str]:
    has_handoff = any(first.team != then.team for first, then in pairwise(chain))
    return (f"{story.id} ({story.team})" if has_handoff else story.id for story in chain)


def _hold(start: StartingPlan, story: Story) -> str:
    if story.pinned:
        return f"is held in {start.sprint(story).label}"
    if story.not_before:
        return f"cannot start before {start.calendars.sprint[story.not_before].label}"
    return ""


def _as_chosen(start: StartingPlan, keys: Collection[str]) -> str:
    """Another choice among alternatives, or of an `after_any`, might not have this cause."""
    problem = start.problem
    has_choice = any(problem.stories[key].after_any or key in problem.option_of for key in keys)
    return ", given this plan's choices" if has_choice else ""


def _team(team: str) -> str:
    return f"team {team}" if team else "the team"
