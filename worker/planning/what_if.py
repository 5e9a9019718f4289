"""The backlog of a what-if, and its plan.

A free search would answer differently each time, and so blame an edit for what it had only
shuffled. The earlier plan's order is therefore kept, and poured into the edited sprints.
"""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import islice

from connector.rules.joining import joint_id, own_id
from connector.rules.sprint_names import projected_names
from planner import Backlog, Sprint, Story
from planner.dates.outcomes import hastened
from planner.grouping import grouped, reachable
from planner.model.backlog import TOLERANCE, Assignment
from planner.model.calendars import Calendars, in_words
from planner.model.evaluation import violations
from planner.model.fill import Fill, sound_fill
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.model.triage import make_plannable
from planner.solving.people import with_first_work_pinned
from worker.edits.plan_edits import Edit, edited
from worker.planning.around import EarlierPlan, brief_seconds, days_late

# Projected before the edits are made, so that a change of capacity reaches them too.
_SPARE_SPRINTS = 60
# Kept beyond the last that the plan uses, for the search to move work into.
_SPARE_KEPT = 3


def imagined(earlier: EarlierPlan, edits: Sequence[Edit]) -> EarlierPlan:
    """The earlier plan's backlog with the edits made, and a plan of it in the earlier order."""
    if not edits:
        return earlier
    base = earlier.backlog
    spare = (further(n) for further in _further(base).values() for n in range(_SPARE_SPRINTS))
    base = base.but(sprints=(*base.sprints, *spare))
    backlog = edited(base, edits)
    further, aside = _further(backlog), backlog.set_aside
    # The room that set-aside stories take has been taken out of their sprints already.
    backlog = make_plannable(backlog.but(set_aside=()), further)
    backlog = backlog.but(set_aside=(*aside, *backlog.set_aside))
    before = LivePlan(Problem(base), earlier.assignment)
    fill = Fill(_queue(before, Problem(backlog)), "backlog", _further(backlog))
    plan = {story.id: fill.assignment.get(story.id) for story in backlog.stories}
    needed = {*plan.values(), *(sprint.id for sprint in earlier.backlog.sprints)}
    needed |= {story.not_before for story in backlog.stories}
    sprints = (
        sprint
        for team, own in fill.calendars.teams.items()
        for sprint in own[: len(fill.calendars.up_to_last(team, needed)) + _SPARE_KEPT]
    )
    backlog = backlog.but(sprints=tuple(sprints))
    return replace(earlier, backlog=backlog, assignment=plan)


def settled_plan(before: EarlierPlan, poured: EarlierPlan) -> Assignment | None:
    """The poured plan with its late work pulled forward, unless a date is still later than it was.

    Only then is a search worth the changes that it would make to other work.
    """
    backlog = poured.backlog
    if violations(backlog, poured.assignment):
        return None
    was_late = days_late(before.backlog, before.assignment)
    plan = _hastened(backlog, poured.assignment, was_late)
    if any(was_late.values()):
        # The edits get no credit, and so no blame, for a date that could be met without them.
        anyway = days_late(before.backlog, _hastened(before.backlog, before.assignment, {}))
        plan = _hastened(backlog, plan, {key: was_late[key] for key in anyway if not anyway[key]})
    if any(days > was_late[key] for key, days in days_late(backlog, plan).items()):
        return None
    return plan if plan == poured.assignment else _closed_up(poured, plan)


def _hastened(backlog: Backlog, plan: Assignment, allowed: Mapping[str, int]) -> Assignment:
    """Pull forward each milestone that is more days late than `allowed`, if it can be."""
    milestones = tuple(
        each.but(due=each.due + timedelta(days=allowed.get(each.id, 0)))
        for each in backlog.milestones
    )
    problem = with_first_work_pinned(Problem(backlog).revised(milestones=milestones), plan).gated
    sooner = hastened(problem, problem.with_gates_placed(plan), brief_seconds(backlog))
    return {story.id: sooner[story.id] for story in backlog.stories}


def _closed_up(poured: EarlierPlan, plan: Assignment) -> Assignment:
    """Pour the undated work in again, so that what made way keeps its turn and does not go last."""
    problem = Problem(poured.backlog)
    links = problem.gated.stories
    dated = (key for milestone in poured.backlog.milestones for key in milestone.stories)
    held = set(reachable(dated, lambda key: (*links[key].after_all, *links[key].after_any)))
    queue = _queue(LivePlan(problem, poured.assignment), problem)
    stories = tuple(
        story.but(pinned=True, sprint=plan[key], not_before=None)
        if key in held and plan[key]
        else story
        for key, story in queue.stories.items()
    )
    again = sound_fill(queue.revised(stories=stories), "backlog")
    return {key: again[key] for key in plan} if again else plan


def _further(backlog: Backlog) -> dict[str, Callable[[int], Sprint]]:
    """For each team that has sprints, a function that gives those after its last, from 0."""

    def continuing(own: list[Sprint]) -> Callable[[int], Sprint]:
        last = own[-1]
        sizes = [sprint.capacity for sprint in own if sprint.capacity] or [0.0]
        # A projected sprint has the team's usual capacity, unless a pin has stretched it.
        usual = statistics.median_high(sizes[-5:])
        limits = {name: max(sprint.limits.get(name, 0) for sprint in own) for name in last.limits}
        days = (last.end - last.start).days + 1 if last.start and last.end else 14
        step = timedelta(days=max(7, 7 * round(days / 7)) if days > 4 else days)
        taken = (own_id(last.team, sprint.id) for sprint in backlog.sprints)
        more_names, names = projected_names([each.label for each in own], taken), list[str]()

        def sprint(index: int) -> Sprint:
            start, end = (day and day + (index + 1) * step for day in (last.start, last.end))
            names.extend(islice(more_names, max(0, index + 1 - len(names))))
            name = names[index]
            fields = {"id": joint_id(last.team, name), "start": start, "end": end, "limits": limits}
            name = f"Week of {in_words(start)}" if last.kanban and start else name
            return last.but(name=name, capacity=usual, projected=True, **fields)

        return sprint

    return {team: continuing(own) for team, own in Calendars(backlog).teams.items() if own}


def _queue(before: LivePlan, now: Problem) -> Problem:
    """Put the stories in the earlier plan's order. Only what the edits free may come sooner."""
    was, finish, freed = before.problem.stories, before.calendars.finish, _freed(before, now)
    turns = {key: finish[sprint] for key, sprint in before.assignment.items() if sprint}
    by_team = grouped((was[key].team, turn) for key, turn in turns.items())
    middle = {team: statistics.median_low(own) for team, own in by_team.items()}

    def held(story: Story) -> Story:
        # Of alternatives, a fill takes the option that is in a sprint.
        fields: dict[str, object] = (
            {} if story.pinned else {"sprint": before.assignment.get(story.id)}
        )
        if story.id in turns and story.id not in freed:
            fields["not_before"] = before.assignment[story.id]
        if story.id in turns and story.after_any:
            relied_on = before.relied_on(was[story.id])
            fields["after_any"] = (relied_on,) if relied_on in now.stories else story.after_any
        return story.but(**fields)

    in_turn = sorted(now.stories.values(), key=lambda s: turns.get(s.id, middle.get(s.team, 0)))
    return now.revised(stories=tuple(map(held, in_turn)))


def _freed(before: LivePlan, now: Problem) -> set[str]:
    """Find the stories that an edit has put first or made room for, and all that wait for them."""
    was, stories, linked = before.problem.stories, now.stories, now.gated
    left = (s for key, s in was.items() if key not in stories or stories[key].team != s.team)
    roomier = {story.team for story in left} | {
        sprint.team
        for sprint in before.problem.backlog.sprints
        if now.calendars.sprint[sprint.id].capacity > sprint.capacity + TOLERANCE
    }
    altered = [key for key, story in stories.items() if key in was and story != was[key]]
    needed = linked.with_prerequisites(altered)
    starts = [*needed, *(key for key, story in stories.items() if story.team in roomier)]
    return set(reachable(starts, lambda key: (story.id for story in linked.dependants[key])))
