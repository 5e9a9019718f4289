"""Making a real board plannable, so that one bad story never blocks a run."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import TypeVar

from planner.model.backlog import (
    TOLERANCE,
    Backlog,
    Feature,
    Milestone,
    SetAside,
    Sprint,
    Story,
    total_uses,
    without,
)
from planner.model.fill import FILL_ORDERS, Fill, NextSprints
from planner.model.graph import Unit
from planner.model.immovable import ignore_links, let_pins_win, noting, reserve_room
from planner.model.problem import Problem
from planner.model.reliance import waiting_for
from planner.wording import listed, used

_StorySet = TypeVar("_StorySet", Milestone, Feature)
_Group = tuple[tuple[str, ...], ...]
_CYCLE = "These block each other, so they are planned together. If that is a slip, remove a link."
_STRANDED = (
    "It needs {}, which no choice of alternatives leaves in the plan together with its other"
    " prerequisites. Remove a link or an alternatives label."
)


def make_plannable(backlog: Backlog, next_sprint: Callable[[int], Sprint] | NextSprints) -> Backlog:
    """A backlog that has a plan, with a reason or notice for each concession.

    `next_sprint(0)`, `next_sprint(1)`, ... are appended until the stories fit. With several
    teams, give one such function for each, by its name.
    """
    by_team = {backlog.team_names()[0]: next_sprint} if callable(next_sprint) else next_sprint
    next_sprints = {team: cache(project) for team, project in by_team.items()}
    backlog = reserve_room(let_pins_win(backlog), backlog.set_aside)
    while True:
        problem, fills = Problem(backlog), []
        for order in FILL_ORDERS:
            fills.append(Fill(problem, order, next_sprints))
            if fills[-1].is_sound:
                return _noting_cycles(problem, _with_sprints_for(problem, fills[-1], next_sprints))
        backlog = _concede(problem, min(fills, key=lambda fill: len(fill.stuck)), next_sprints)


def _with_sprints_for(problem: Problem, fill: Fill, next_sprints: NextSprints) -> Backlog:
    """Add the fill's sprints, and those that it takes to do dated work first."""
    by_date = Fill(problem, "earliest-date", next_sprints) if problem.backlog.milestones else fill
    sprints = {sprint.id: sprint for sprint in (*fill.sprints(), *by_date.sprints())}
    return problem.backlog.but(sprints=tuple(sprints.values()))


def _noting_cycles(problem: Problem, backlog: Backlog) -> Backlog:
    """Add a notice for each cycle that fits a sprint, since it is more often a slip than meant."""
    for cycle in problem.gated.cycles:
        stories = [problem.gated.stories[key] for key in problem.gated.without_gates(cycle)]
        if len(stories) > 1 and not all(story.pinned for story in stories):
            backlog = noting(backlog, _CYCLE, stories)
    return backlog


def _concede(problem: Problem, fill: Fill, next_sprints: NextSprints) -> Backlog:
    """Give up the least that removes the fill's first kind of trouble."""
    if fill.stuck:
        offered = {team: [project(0)] for team, project in next_sprints.items()}
        for sprint in fill.sprints():
            offered.setdefault(sprint.team, []).append(sprint)
        reasons: dict[str, str] = {}
        for unit in fill.stuck:
            sprints = offered.get(problem.gated.stories[unit[0]].team, [])
            reasons |= dict.fromkeys(unit, _why_stuck(problem, unit, sprints))
        return _set_aside(problem, reasons)
    stories, reasons, links = problem.gated.stories, {}, []
    for key, lacks in fill.stranded.items():
        if not stories[key].pinned:
            reasons[key] = _STRANDED.format(lacks)
        elif lacks in stories[key].after_all + stories[key].after_any:
            links.append((lacks, key))
        elif not stories[lacks].pinned:
            # They are one option, so there is no link to ignore, and the pin cannot give way.
            reasons.setdefault(lacks, _STRANDED.format("a story"))
    if reasons and not links:
        return _set_aside(problem, reasons)
    return ignore_links(problem, links or fill.late)


def _why_stuck(problem: Problem, unit: Unit, sprints: Sequence[Sprint]) -> str:
    stories = [problem.gated.stories[key] for key in unit]
    points, over = math.fsum(story.points for story in stories), limit_passed(stories, sprints)
    largest = max((sprint.capacity for sprint in sprints), default=0.0)
    if len(unit) > 1:
        named = listed(problem.gated.without_gates(unit))
        if len({story.team for story in stories}) > 1:
            return f"{named} {handoff_cycle(stories)}"
        if not problem.backlog.rules.same_sprint_prerequisites:
            obstacle = "a prerequisite may not share its story's sprint"
        else:
            obstacle = (
                f"they use {over}" if over else f"their {points:g} points fit no single sprint"
            )
        return f"{named} block each other in a cycle, and {obstacle}. Remove a link."
    if over and points <= largest:
        return f"It uses {over}. Split it, or raise that limit."
    if points > largest:
        return (
            f"Its {points:g} points are larger than any sprint, which holds {largest:g} at most."
            " Split it into smaller stories."
        )
    uses = "".join(f" and {used(amount, name)}" for name, amount in stories[0].uses.items())
    return f"No sprint that it may go in has room for {points:g} points{uses}. Split it."


def limit_passed(stories: Sequence[Story], sprints: Sequence[Sprint]) -> str:
    """Words for a limit that these stories together pass in every sprint; empty if none."""
    for name, amount in total_uses(stories).items():
        most = max((sprint.limits.get(name, math.inf) for sprint in sprints), default=math.inf)
        if amount > most + TOLERANCE:
            use = used(amount, name, kanban=sprints[0].kanban)
            return f"{use}, and no {sprints[0].noun}'s limit allows more than {most:g}"
    return ""


def handoff_cycle(stories: Sequence[Story]) -> str:
    teams = listed(list(dict.fromkeys(story.team for story in stories)))
    return (
        f"wait for each other in a cycle of hand-offs between teams {teams}, so none can go"
        " first. Remove a link, or give them all to one team."
    )


def _set_aside(problem: Problem, reasons: Mapping[str, str]) -> Backlog:
    dragged = problem.gated.dragged_by(reasons)
    pinned = [(lacks, key) for key, lacks in dragged.items() if problem.gated.stories[key].pinned]
    behind = {gate: dragged.get(gate, gate) for gate in problem.gated.gates}
    reasons = {
        key: f"It {'goes with' if lacks in problem.option_of.get(key, ()) else 'depends on'}"
        f" {behind.get(lacks, lacks)}, which is set aside. Resolve that story first."
        for key, lacks in dragged.items()
        if not problem.gated.stories[key].pinned
    } | dict(reasons)
    backlog = ignore_links(problem, pinned)
    leaving = [story for story in backlog.stories if story.id in reasons]
    staying = (story for story in backlog.stories if story.id not in reasons)
    groups = (
        tuple(kept for option in group if (kept := tuple(k for k in option if k not in reasons)))
        for group in backlog.alternatives
    )
    backlog = backlog.but(
        stories=tuple(without(reasons, s, "after_all", "after_any", "affinity") for s in staying),
        alternatives=tuple(group for group in groups if len(group) > 1),
        set_aside=(*backlog.set_aside, *_records_of(leaving, reasons, backlog)),
        set_aside_alternatives=_groups_losing(reasons, backlog),
        orderings=tuple(without(reasons, o, "first", "then") for o in backlog.orderings),
        features=tuple(_without(reasons, feature) for feature in backlog.features),
    )
    return reserve_room(_out_of_milestones(backlog, leaving), leaving)


def _without(gone: Collection[str], record: _StorySet) -> _StorySet:
    """The milestone or feature with these stories listed as set aside."""
    aside = (*record.set_aside, *(key for key in record.stories if key in gone))
    return without(gone, record, "stories").but(set_aside=aside)


def _out_of_milestones(backlog: Backlog, leaving: Sequence[Story]) -> Backlog:
    gone = {story.id: story for story in leaving}
    for milestone in backlog.milestones:
        if lost := [key for key in milestone.stories if key in gone]:
            message = (
                f"The date shown for {milestone.label} leaves out what is set aside:"
                f" {listed(lost)}. Resolve that first."
            )
            backlog = noting(backlog, message, [gone[key] for key in lost])
    milestones = tuple(_without(gone, milestone) for milestone in backlog.milestones)
    return backlog.but(milestones=milestones)


def _records_of(
    leaving: Sequence[Story], reasons: Mapping[str, str], backlog: Backlog
) -> Iterator[SetAside]:
    """Record set-aside stories with their places and links, so that an export can be replanned."""
    rank = {story.id: number for number, story in enumerate(backlog.all_stories(), 1)}
    enough_for = waiting_for(
        {story.id: story.after_any for story in backlog.stories if story.id not in reasons}
    )
    for story in leaving:
        yield SetAside(
            reason=reasons[story.id],
            rank=rank[story.id],
            enough_for=tuple(enough_for[story.id]),
            **story.model_dump(include=set(SetAside.model_fields)),
        )


def _groups_losing(gone: Collection[str], backlog: Backlog) -> tuple[_Group, ...]:
    """A group is recorded at its first loss, while it is still whole."""
    groups = backlog.set_aside_alternatives
    recorded = {key for group in groups for option in group for key in option}
    return groups + tuple(
        group
        for group in backlog.alternatives
        if any(key in gone and key not in recorded for option in group for key in option)
    )
