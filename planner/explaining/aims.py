"""Which stories are where they are for the sake of a milestone, a feature or a cut."""

from typing import NamedTuple

from planner.explaining.reason import Reason, names
from planner.model.backlog import Milestone, Story, valued_features
from planner.model.calendars import in_words
from planner.model.live_plan import LivePlan
from planner.model.result import Cut


class _LastSprint(NamedTuple):
    position: int
    milestone: Milestone
    member: str
    """The milestone's own story that sets it."""
    is_margin: bool = False


def brought_forward(plan: LivePlan) -> dict[str, Reason]:
    """Give a reason for each story that is ahead of more urgent work for a date's sake."""
    if not plan.problem.backlog.milestones:
        return {}
    most_urgent = {
        team: [max((s.urgency for s in plan.stories_in(sprint)), default=0) for sprint in sprints]
        for team, sprints in plan.calendars.teams.items()
    }
    return {
        key: _reason(plan, story, deadline)
        for key, deadline in _last_sprints(plan).items()
        if (story := plan.problem.stories.get(key))
        and not story.pinned
        and plan.at[key] == deadline.position
        and max(most_urgent[story.team][deadline.position :]) > story.urgency
    }


def _last_sprints(plan: LivePlan) -> dict[str, _LastSprint]:
    """Find the last sprints that make no milestone later, where there is a sprint after them."""
    calendars, gated = plan.calendars, plan.problem.gated
    stories, waiting = gated.stories, []
    for milestone in plan.problem.backlog.milestones:
        if milestone.weight and (done := calendars.done(milestone.stories, plan.assignment)):
            for key in milestone.stories:
                last = calendars.last_by(max(done, milestone.due), stories[key].team)
                waiting.append((stories[key], _LastSprint(last, milestone, key)))
    milestones = {milestone.id: milestone for milestone in plan.problem.backlog.milestones}
    for margin in plan.problem.margins:
        for story in map(stories.__getitem__, margin.stories):
            last = calendars.last_by(margin.by, story.team)
            # The plan without margins is explained with the same result.
            if plan.at[story.id] <= last:
                deadline = _LastSprint(last, milestones[margin.milestone], story.id, is_margin=True)
                waiting.append((story, deadline))
    found: dict[str, _LastSprint] = {}
    for story, deadline in waiting:
        known = found[story.id].position if story.id in found else len(calendars.teams[story.team])
        if deadline.position < known and plan.at.get(story.id) != 0:
            found[story.id] = deadline
            needed = gated.prerequisites_by(story, deadline.position)
            waiting += [(other, deadline._replace(position=last)) for other, last in needed]
    return found


def _reason(plan: LivePlan, story: Story, deadline: _LastSprint) -> Reason:
    milestone, member = deadline.milestone, plan.problem.stories[deadline.member]
    opening = f"It is brought forward for {milestone.label}, due on {in_words(milestone.due)}"
    outcome = "later still" if plan.calendars.days_late(milestone, plan.assignment) else "late"
    later = f"a {plan.sprint(story, deadline.position).noun} later"
    if deadline.is_margin:
        name = "its due date," if milestone.id == story.id else f"{milestone.label}, due on"
        return Reason(
            "for_margin",
            f"It is early for the sake of {name} {in_words(milestone.due)}: {later} would leave"
            " too little margin for slow sprints, late hand-offs and added work.",
        )
    if milestone.id == story.id:
        due = f"It is brought forward for its due date, {in_words(milestone.due)}"
        return Reason("for_date", f"{due}: {later} it would be {outcome}.")
    if member is story:
        return Reason("for_date", f"{opening}: {later} would make that {outcome}.")
    team = f" of team {member.team}" if member.team != story.team else ""
    text = f"{opening}: {later} would hold up {names([member.id])}{team}."
    return Reason("for_date", text, (member.id,))


def serving_features(plan: LivePlan) -> dict[str, Reason]:
    """Give each story that serves a feature a reason, which names the one finished first."""
    finish, gated, finished = plan.calendars.finish, plan.problem.gated, []
    for feature in plan.problem.backlog.features:
        if feature.value and (homes := list(filter(None, map(plan.home, feature.stories)))):
            finished.append((feature, max(homes, key=lambda sprint: finish[sprint.id])))
    found: dict[str, Reason] = {}
    for feature, last in sorted(finished, key=lambda pair: finish[pair[1].id]):
        members, waiting = set(feature.stories), list(feature.stories)
        for key in waiting:
            if key in found or plan.at.get(key) == 0:
                continue
            waiting += gated.stories[key].after_all
            role = "part of" if key in members else "needed for"
            text = f"It is {role} {feature.label}, which is finished in {last.label}."
            if key in members and finish[plan.assignment[key]] == finish[last.id]:
                text = (
                    f"It is here to finish {feature.label}, whose value waits for its last story."
                )
            found[key] = Reason("for_feature", text, (), (last.id,))
    return found


def reasons_for_cut(plan: LivePlan, cut: Cut) -> dict[str, Reason]:
    """Give a reason to each planned story that a feature holds or, if that is in, needs."""
    features = {feature.id: feature for feature in valued_features(plan.problem.backlog)}
    day, found = in_words(cut.by), dict[str, Reason]()
    exchanges = {exchange.feature: f" {exchange.sentence}" for exchange in cut.exchanges}
    inside = [features[key] for key in cut.inside]
    # Another plan than the recommended one may not keep the cut.
    done = plan.calendars.done
    kept = [own for own in inside if (done(own.stories, plan.assignment) or cut.by) <= cut.by]
    for feature in kept:
        reason = Reason("in_cut", f"It is part of {feature.label}, which fits by {day}.")
        found |= {key: reason for key in feature.stories if key not in found}
    for feature in kept:
        reason = Reason("in_cut", f"{feature.label} needs it, and fits by {day}.")
        waiting = [plan.problem.stories[key] for key in feature.stories if plan.at[key]]
        for story in waiting:
            for key in (*plan.needs(story), *([plan.relied_on(story)] if story.after_any else ())):
                if key not in found and plan.at[key]:
                    found[key] = reason
                    waiting.append(plan.problem.stories[key])
    for feature in map(features.__getitem__, cut.out):
        text = f"It is part of {feature.label}, which is left out of what fits by {day}."
        reason = Reason("out_of_cut", text + exchanges.get(feature.id, ""))
        found |= {key: reason for key in feature.stories if key not in found}
    return found
