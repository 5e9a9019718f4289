"""Why an alternative lost: what would happen if it were swapped in and nothing else moved."""

import math
from collections.abc import Iterator
from itertools import islice, product

from planner.explaining.reason import Reason, amount, names, points
from planner.model.backlog import TOLERANCE, Story
from planner.model.evaluation import opened_sprints
from planner.model.live_plan import Changes, LivePlan

# An option of several stories has a placement for each combination of sprints.
_MOST_SWAPS = 500


def why_not_chosen(plan: LivePlan, story: Story) -> Reason:
    group = plan.problem.group_of[story.id]
    option = next(option for option in group if story.id in option)
    winner = next(option for option in group if plan.at[option[0]])
    lost = f"The plan takes {names(winner)} instead."
    if pinned := tuple(key for key in winner if plan.problem.stories[key].pinned):
        return Reason("rival_pinned", f"{lost} A pin holds {names(pinned)} in place.", pinned)
    if needing := _needing(plan, winner):
        return Reason("rival_needed", f"{lost} That choice is needed by {names(needing)}.", needing)
    swap = _Swap(plan, option, winner)
    tried = list(islice(swap.placements(), _MOST_SWAPS + 1))
    sound = (at for at in tried if not any(plan.overloads(at)) and not any(plan.broken_links(at)))
    best = min(sound, key=lambda at: len(swap.drawbacks(at)), default=None)
    if best is None:
        verdict = "was found" if len(tried) > _MOST_SWAPS else "exists"
        text = f"{lost} No swap {verdict} that keeps the rules without changing other stories."
        return Reason("rival_no_swap", text, winner)
    sprints = [plan.sprint(plan.problem.stories[key], best[key]) for key in option]
    where = " and ".join(dict.fromkeys(sprint.label for sprint in sprints))
    change = f"Swapping in {names(option)}, in {where}, would"
    ids = tuple(sprint.id for sprint in sprints)
    if drawbacks := swap.drawbacks(best):
        return Reason("rival_better", f"{lost} {change} {' and '.join(drawbacks)}.", winner, ids)
    text = f"{lost} {change} be no worse for priorities, related work or idle capacity."
    return Reason("rival_no_better", text, winner, ids)


def _needing(plan: LivePlan, winner: tuple[str, ...]) -> tuple[str, ...]:
    """Name the planned stories that cannot do without the winning option."""
    if plan.problem.waivable:
        return ()
    needing = (
        other.id
        for key in winner
        for other in plan.problem.dependants[key]
        if plan.at[other.id] and other.id not in winner
        if key in other.after_all or set(other.after_any) <= set(winner)
    )
    return tuple(dict.fromkeys(needing))


class _Swap:
    """One option taken out and another put in, judged from the stories that they touch."""

    def __init__(self, plan: LivePlan, option: tuple[str, ...], winner: tuple[str, ...]) -> None:
        self._plan = plan
        self._coming = [plan.problem.stories[key] for key in option]
        self._going = [plan.problem.stories[key] for key in winner]
        self._in_use = {key for key, held in plan.held.items() if held.keys() - winner}

    def placements(self) -> Iterator[Changes]:
        """Yield each way to put the incoming stories in, and the others out, the earliest first."""
        gone = {story.id: 0 for story in self._going}

        def places_for(story: Story) -> Iterator[tuple[str, int]]:
            calendars = self._plan.calendars
            for position in range(calendars.start(story), len(calendars.teams[story.team]) + 1):
                if not any(self._plan.overloads(gone | {story.id: position})):
                    yield story.id, position

        return (gone | dict(places) for places in product(*map(places_for, self._coming)))

    def drawbacks(self, after: Changes) -> list[str]:
        """Word each objective that the swap makes worse."""
        found = []
        delay = _cost(self._coming, after) - _cost(self._going, self._plan.at)
        delay += sum(cost for _, cost in self._plan.finish_changes(after))
        if delay > TOLERANCE:
            found.append(f"raise the priority cost by {amount(delay)}")
        if delayed := self._plan.delayed_by(after):
            found.append(f"delay {names([milestone.label for milestone in delayed])} past the date")
        if self._plan.loses_affinity(after):
            found.append("keep less related work together")
        idle = self._idle(self._coming, after) - self._idle(self._going, self._plan.at)
        if idle > TOLERANCE:
            found.append(f"add {points(idle)} of idle capacity")
        return found

    def _idle(self, option: list[Story], at: Changes) -> float:
        """Add up the capacity that is opened with this option at these positions, less its own."""
        used = self._in_use | {self._plan.sprint(story, at[story.id]).id for story in option}
        opened = opened_sprints(self._plan.calendars, used)
        return math.fsum(sprint.capacity for sprint in opened) - sum(s.points for s in option)


def _cost(stories: list[Story], at: Changes) -> float:
    return math.fsum(at[story.id] * story.weight for story in stories)
