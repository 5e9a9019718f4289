"""Reasons for a plan, read from the plan itself, so that they hold whichever search made it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import takewhile

from planner.errors import PlannerError
from planner.explaining.aims import reasons_for_cut
from planner.explaining.alternatives import why_not_chosen
from planner.explaining.moves import MoveCauses
from planner.explaining.placement import Placements
from planner.explaining.reason import Reason, names, points
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Assignment, Backlog, Notice, Story
from planner.model.bookings import double_bookings
from planner.model.calendars import in_words
from planner.model.live_plan import LivePlan
from planner.model.problem import Problem
from planner.model.result import Cut
from planner.wording import listed

_FOR_LACK_OF_ROOM = ("no_room", "too_large", "left_for_room", "left_too_full")


class Explanation:
    """Answers about one plan, which must keep the backlog's rules."""

    def __init__(self, problem: Problem, assignment: Assignment, cut: Cut | None = None) -> None:
        self._plan = LivePlan(problem, assignment)
        self.moves = MoveCauses(self._plan)
        self._for_cut = reasons_for_cut(self._plan, cut) if cut else {}
        self._bookings = double_bookings(problem.backlog, assignment)
        self._placements = Placements(self._plan, self.moves)

    @cached_property
    def _smallest_first(self) -> dict[str, list[Story]]:
        stories = sorted(self._plan.problem.backlog.stories, key=lambda story: story.points)
        return grouped((story.team, story) for story in stories)

    def of_story(self, key: str) -> tuple[Reason, ...]:
        """Say why a story moves, is not earlier, or is not planned. There is always a reason."""
        story = self._plan.problem.stories.get(key)
        if story is None:
            return (_why_untouched(self._plan.problem.backlog, key),)
        if not self._plan.at[key]:
            return (why_not_chosen(self._plan, story),)
        moves, reasons = self.moves, self._placements.reasons(story)
        is_put_off = moves.is_put_off(story, story.sprint)
        first = (
            self._for_cut.get(key),
            moves.cause(story, story.sprint) if is_put_off else None,
            moves.head_start(story),
            moves.standing(story) if is_put_off or story.priority else None,
        )
        said = {reason.text for reason in reasons}
        found = (*(reason for reason in first if reason and reason.text not in said), *reasons)
        return (*found, *_circumstances(self._plan, story, found, self._bookings))

    def of_idle_capacity(self, sprint_id: str) -> Reason | None:
        """Say why a sprint is not full, or None if it is."""
        plan = self._plan
        position = plan.calendars.position[sprint_id]
        sprint = plan.calendars.sprint[sprint_id]
        if plan.free(sprint) <= TOLERANCE:
            return None
        spare = f"{points(plan.free(sprint))} free:"
        here = (sprint_id,)
        if position >= self._placements.last[sprint.team]:
            return Reason("nothing_left", f"{spare} no work is left to fill it.", (), here)
        small = takewhile(
            lambda story: plan.has_room(story, position), self._smallest_first[sprint.team]
        )
        later = [story for story in small if plan.at[story.id] > position and story.points]
        if not later:
            return Reason("nothing_fits", f"{spare} no later story is the right size.", (), here)
        allowed = [s for s in later if plan.allows(s, position) and plan.fits(s, position)]
        if not allowed:
            keys = tuple(story.id for story in later)
            causes = dict.fromkeys(self._hindrance(story, position) for story in later)
            text = f"{spare} {names(keys, 'or')} would fit, but for {' or '.join(causes)}."
            return Reason("held_by_rules", text, keys, here)
        moving = (story for story in allowed if not plan.stays(story))
        if loose := tuple(s.id for s in moving if not plan.loses_affinity({s.id: position})):
            text = f"{spare} {names(loose, 'or')} could move here."
            return Reason("could_take", text, loose, here)
        keys = tuple(story.id for story in allowed)
        costs = dict.fromkeys(
            "moved from where it is today" if plan.stays(story) else "parted from related work"
            for story in allowed
        )
        text = f"{spare} {names(keys, 'or')} would fit, if {' or '.join(costs)}."
        return Reason("held_by_choice", text, keys, here)

    def _hindrance(self, story: Story, position: int) -> str:
        if story.pinned:
            return "a pin"
        if position < self._plan.calendars.position.get(story.not_before, 1):
            return "an earliest start"
        return "a limit" if self._plan.allows(story, position) else "a prerequisite"


def _circumstances(
    plan: LivePlan, story: Story, reasons: Iterable[Reason], bookings: Iterable[Notice]
) -> Iterator[Reason]:
    """Say what else a person should know of a planned story, given the reasons for its place."""
    backlog, sprints = plan.problem.backlog, plan.calendars.sprint
    if story.guess:
        yield Reason("stand_in", f"{story.guess} It is never written to the tracker.")
    for milestone in map(backlog.milestones.__getitem__, plan.problem.due_in[story.id]):
        if backlog.today and milestone.due < backlog.today:
            subject = "It" if milestone.id == story.id else milestone.label
            due = f"{subject} was due on {in_words(milestone.due)}"
            yield Reason("overdue", f"{due}, so it goes ahead of work that has no date.")
    active = (work for sprint in backlog.active for work in sprint.stories)
    if held_up := [work.id for work in active if story.id in work.after_all]:
        yield Reason("active", f"It holds up {names(held_up)} in the active sprint.")
    full = (key for reason in reasons if reason.kind in _FOR_LACK_OF_ROOM for key in reason.sprints)
    if sprint := next((sprints[key] for key in full if sprints[key].kept_free), None):
        text = f"{sprint.label} also keeps {points(sprint.kept_free)} free for interruptions."
        yield Reason("interruptions", text, (), (sprint.id,))
    yield from (Reason("booked_twice", own.message) for own in bookings if story.id in own.stories)


def _why_untouched(backlog: Backlog, key: str) -> Reason:
    """Give the reason for a story that is in an active sprint, or set aside."""
    for sprint in backlog.active:
        for story in (work for work in sprint.stories if work.id == key):
            dates = [each.label for each in backlog.milestones if each.id in story.milestones]
            text = f"It is in {sprint.name or 'the active sprint'}, which is never changed."
            text += " It is blocked, so that sprint is not expected to finish it." * story.blocked
            return Reason("active", text + f" It counts for {listed(dates)}." * bool(dates))
    for aside in backlog.set_aside:
        if aside.id == key:
            return Reason("set_aside", aside.reason)
    raise PlannerError(f"The backlog has no story {key!r}. Check the id.")
