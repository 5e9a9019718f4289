"""What the search cannot change about a milestone: a date that has passed, and active work."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from planner.dates.remedies import move_date_to
from planner.grouping import grouped
from planner.model.backlog import Assignment, Backlog, Milestone
from planner.model.calendars import Calendars, in_words
from planner.model.result import Cause, MilestoneOutcome, Remedy
from planner.wording import called, counted, listed, measured


def as_of_today(
    outcomes: Iterable[MilestoneOutcome], backlog: Backlog, plan: Assignment
) -> tuple[MilestoneOutcome, ...]:
    """The outcomes of the milestones' planned work, corrected for what is under way or overdue."""
    calendars = Calendars(backlog)
    pairs = zip(outcomes, backlog.milestones, strict=True)
    return tuple(_corrected(*pair, backlog, calendars, plan) for pair in pairs)


def _corrected(
    outcome: MilestoneOutcome,
    milestone: Milestone,
    backlog: Backlog,
    calendars: Calendars,
    plan: Assignment,
) -> MilestoneOutcome:
    done = calendars.milestone_done(milestone, plan)
    if done is None or done <= milestone.due:
        return outcome.but(done=done)

    def late_under(moves: Assignment) -> dict[str, date]:
        ends = calendars.active_ends(milestone, {**plan, **moves} if moves else plan)
        return {key: end for key, end in ends.items() if end > milestone.due}

    late = late_under({})
    causes = [*_causes(milestone, late, backlog), *outcome.causes]
    remedies = [each for each in outcome.remedies if not (each.due or late_under(each.moves))]
    if late and not calendars.days_late(milestone, plan):
        has_more = milestone.stories or len(late) < len(calendars.active_ends(milestone, plan))
        remedies = [_take_out(late, backlog)] if has_more else []
    if late or any(remedy.due for remedy in outcome.remedies):
        remedies.append(move_date_to(done))
    outcome = outcome.but(done=done, days_late=milestone.days_past(done))
    return outcome.but(causes=tuple(dict.fromkeys(causes)), remedies=tuple(remedies))


def _causes(milestone: Milestone, late: Mapping[str, date], backlog: Backlog) -> Iterator[Cause]:
    if backlog.today and milestone.due < backlog.today:
        ago = counted((backlog.today - milestone.due).days, "day")
        yield Cause(kind="calendar", sentence=f"Its date passed {ago} ago, and work is still open.")
    for sprint in backlog.active:
        stories = grouped((story.blocked, story.id) for story in sprint.stories if story.id in late)
        for is_blocked, keys in sorted(stories.items(), reverse=True):
            named = listed([called(key, opening=key == keys[0]) for key in keys])
            subject = f"{named} {'is' if len(keys) == 1 else 'are'}"
            where, end = sprint.name or "the active sprint", in_words(max(late[k] for k in keys))
            sentence = (
                f"{subject} blocked in {where}, so cannot be counted on before {end}."
                if is_blocked
                else f"{subject} unfinished in {where}, which runs until {end}."
            )
            yield Cause(kind="calendar", sentence=sentence, team=sprint.team, stories=tuple(keys))


def _take_out(late: Mapping[str, date], backlog: Backlog) -> Remedy:
    points = math.fsum(
        s.points for sprint in backlog.active for s in sprint.stories if s.id in late
    )
    sentence = f"Take {listed(list(map(called, late)))} out of it: {measured(points)}."
    return Remedy(kind="take_out", sentence=sentence, points=points, stories=tuple(late))
