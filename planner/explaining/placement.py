"""Why a planned story is not in an earlier sprint, and what pulls it as early as it is."""

import math
from collections.abc import Hashable, Iterator, Sequence

from planner.explaining.moves import MoveCauses, why_not_before, why_pinned
from planner.explaining.reason import MOST_NAMED, Kind, Reason, amount, names, points
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Sprint, Story
from planner.model.calendars import in_words, last_day
from planner.model.live_plan import Changes, LivePlan, shortages
from planner.wording import limited, used


class Placements:
    """Reasons for the planned stories of one plan. Stories of one size share most of the work."""

    def __init__(self, plan: LivePlan, moves: MoveCauses) -> None:
        self._plan, self._moves, in_use = plan, moves, set(plan.assignment.values())
        self.last = {t: len(plan.calendars.up_to_last(t, in_use)) for t in plan.calendars.teams}
        """By team, the last position that holds a story."""
        self._gaps: dict[Hashable, list[int]] = {}
        self._crowding: dict[Hashable, tuple[Reason, float]] = {}

    def reasons(self, story: Story) -> tuple[Reason, ...]:
        for_feature = None if story.pinned else self._moves.for_features.get(story.id)
        aims = filter(None, (self._moves.for_dates.get(story.id), for_feature))
        return (*aims, *self._not_earlier(story), *self._needed_by(story))

    def _needed_by(self, story: Story) -> Iterator[Reason]:
        """Name more urgent stories that would have to wait if this one came a sprint later."""
        plan = self._plan
        later = plan.at[story.id] + 1
        if story.pinned or later > self.last[story.team]:
            return
        keys = tuple(
            other.id
            for other in plan.problem.dependants[story.id]
            if story.id in other.after_all
            and (home := plan.home(other.id))
            and not plan.calendars.allows(plan.sprint(story, later), home)
            and other.urgency > story.urgency
        )
        if keys:
            text = f"It is this early because more urgent work needs it: {names(keys)}."
            yield Reason("needed_by", text, keys)

    def _not_earlier(self, story: Story) -> tuple[Reason, ...]:
        plan = self._plan
        position = plan.at[story.id]
        here = plan.sprint(story, position)
        if story.pinned:
            return (why_pinned(story, here),)
        if position == 1:
            text = f"{here.label} is the first {here.noun} that can be planned."
            return (Reason("first_sprint", text, (), (here.id,)),)
        if not plan.allows(story, position - 1):
            return tuple(self._rules_against(story, position - 1))
        found = [] if plan.has_room(story, position - 1) else [self._no_room(story, position - 1)]
        found += self._full_limits(story, position - 1)
        gaps = [j for j in self._gaps_for(story) if j < position and plan.allows(story, j)]
        return (*found, *self._gaps_passed_over(story, gaps), *self._pushed_out(story))

    def _pushed_out(self, story: Story) -> Iterator[Reason]:
        """A story that slips far does so in place of many that would each slip a little."""
        plan = self._plan
        home = plan.calendars.position.get(story.sprint, 0)
        if not 0 < home < plan.at[story.id] - 1 or plan.has_room(story, home):
            return
        passed = tuple(
            other.id
            for position in range(home + 1, plan.at[story.id])
            for other in plan.stories_in(plan.sprint(story, position))
            if plan.stays(other) and story.urgency > other.urgency
        )
        if passed:
            there = plan.sprint(story, home)
            text = (
                "It goes this far so that the sprints in between can stay as they are, though"
                f" they hold less urgent work: {names(passed)}."
            )
            yield Reason("pushed_out", text, passed[:MOST_NAMED], (there.id,))

    def _rules_against(self, story: Story, earlier: int) -> Iterator[Reason]:
        plan = self._plan
        if earlier < plan.calendars.start(story):
            yield why_not_before(story, plan.calendars)
        blockers = plan.too_late(plan.needs(story), story, earlier)
        for keys in grouped((plan.assignment[key], key) for key in blockers).values():
            home = plan.sprint(plan.problem.stories[keys[0]])
            kind: Kind = "prerequisite" if home.team == story.team else "handoff"
            text = f"It needs {names(keys)}, {self._planned_in(home, story)}"
            yield Reason(kind, text, tuple(keys))
        if story.after_any and plan.too_late(story.after_any, story, earlier) == story.after_any:
            homes = filter(None, map(plan.home, story.after_any))
            first_done = min(homes, key=lambda sprint: plan.calendars.finish[sprint.id])
            text = (
                f"It needs {names(story.after_any, 'or')}, and the first of those is"
                f" {self._planned_in(first_done, story)}"
            )
            yield Reason("any_prerequisite", text, story.after_any)

    def _planned_in(self, home: Sprint, waiting: Story) -> str:
        place = f"planned in {home.label}"
        if home.team != waiting.team:
            return f"{place}, so it waits for team {home.team} until {in_words(last_day(home))}."
        if self._plan.calendars.rules.same_sprint_prerequisites:
            return f"{place}."
        return f"{place}; a story must come in a later sprint than what it needs."

    def _full_limits(self, story: Story, earlier: int) -> Iterator[Reason]:
        plan, sprint = self._plan, self._plan.sprint(story, earlier)
        room = plan.room[sprint.id]
        for name in filter(None, shortages(room, story)):
            users = tuple(other.id for other in plan.stories_in(sprint) if other.uses.get(name))
            use = used(story.uses[name], name, kanban=sprint.kanban)
            text = f"It uses {use}, and {sprint.label} allows {amount(sprint.limits[name])}"
            if users:
                text += f", with {amount(sprint.limits[name] - room[name])} taken by {names(users)}"
            yield Reason("limit_full", f"{text}.", users, (sprint.id,))

    def _no_room(self, story: Story, earlier: int) -> Reason:
        plan = self._plan
        sprint, needed = plan.sprint(story, earlier), frozenset[str]()
        if story.after_any or plan.needs(story):
            ordered, named = set(plan.problem.then_in[story.id]), story.after_all + story.after_any
            held, first_in = plan.held[sprint.id], plan.problem.first_in
            needed = frozenset(k for k in held if k in named or ordered.intersection(first_in[k]))
        key = (sprint.id, story.points, needed)
        if key not in self._crowding:
            self._crowding[key] = self._crowded(sprint, story.points, needed)
        reason, displaced_weight = self._crowding[key]
        if not reason.stories:
            return reason
        trade = dict.fromkeys(reason.stories, plan.at[story.id]) | {story.id: earlier}
        costs = plan.finish_changes(trade) if plan.problem.backlog.features else ()
        if put_off := [feature.label for feature, cost in costs if cost > 0]:
            verdict = f"That would put off {names(put_off)}."
        elif displaced_weight < story.weight:
            drawback = self._against_trading(trade)
            but = f", but trading places would {drawback}" if drawback else ""
            verdict = f"On priority alone, this story would go first{but}."
        else:
            displaced = [plan.problem.stories[other] for other in reason.stories]
            verdict = _outweighed(story, displaced, displaced_weight)
        return reason._replace(text=f"{reason.text} {verdict}")

    def _against_trading(self, trade: Changes) -> str | None:
        """Name the weightiest thing against trading places with those that it would push out."""
        plan = self._plan
        for sprint, limit in plan.overloads(trade):
            return f"overfill {f'the limit on {limited(limit)} in ' if limit else ''}{sprint.label}"
        if any(plan.broken_links(trade)):
            return "break a dependency"
        if delayed := plan.delayed_by(trade):
            return f"delay {names([milestone.label for milestone in delayed])} past the date"
        if plan.loses_affinity(trade):
            return "keep less related work together"
        traded = [plan.problem.stories[key] for key in trade]
        sent_home = sum(s.sprint == plan.sprint(s, trade[s.id]).id for s in traded)
        if sum(map(plan.stays, traded)) > sent_home:
            return "take more stories out of the sprint that they are in today"
        return None

    def _crowded(self, sprint: Sprint, size: float, needed: frozenset[str]) -> tuple[Reason, float]:
        """Say why a story of some size does not fit, and what weight would have to make way."""
        free, held = self._plan.free(sprint), self._plan.stories_in(sprint)
        if size > sprint.capacity + TOLERANCE:
            text = f"It takes {points(size)}, and {sprint.label} holds {points(sprint.capacity)}."
            return Reason("too_large", text, (), (sprint.id,)), 0.0
        state = (
            f"{sprint.label} has only {points(free)} free, and this takes {points(size)}."
            if free > TOLERANCE
            else f"{sprint.label} is full."
        )
        movable = [s for s in held if not _is_fixed(s) and s.id not in needed]
        displaced = _cheapest_to_displace(movable, size - free)
        keys = tuple(story.id for story in displaced)
        weight = math.fsum(story.weight for story in displaced)
        why = f"Making room would push out {names(keys)}." if keys else _immovable(held, needed)
        return Reason("no_room", f"{state} {why}", keys, (sprint.id,)), weight

    def _gaps_for(self, story: Story) -> list[int]:
        size = (story.team, story.points, *story.uses.items())
        if size not in self._gaps:
            positions = range(1, self.last[story.team])
            self._gaps[size] = [j for j in positions if self._plan.fits(story, j)]
        return self._gaps[size]

    def _gaps_passed_over(self, story: Story, gaps: list[int]) -> Iterator[Reason]:
        """Say what a move into the most inviting earlier gap would cost, which may be nothing."""
        if not gaps:
            return
        plan = self._plan
        parted = {j: plan.loses_affinity({story.id: j}) for j in gaps}
        gap = min(gaps, key=lambda j: parted[j] + plan.would_open(plan.sprint(story, j)))
        there = plan.sprint(story, gap)
        fits = f"It would fit in {there.label}"
        costs = []
        if parted[gap]:
            position = plan.at[story.id]
            mates = tuple(k for k in plan.problem.related[story.id] if plan.at[k] == position)
            text = f"{fits}, but is kept with related work: {names(mates)}."
            costs.append(Reason("related", text, mates, (there.id,)))
        if plan.would_open(there):
            text = f"{fits}, but the plan skips that sprint."
            costs.append(Reason("opens_sprint", text, (), (there.id,)))
        if plan.stays(story):
            text = f"{fits}, but is left where it is today, to keep the board steady."
            costs.append(Reason("calm", text, (), (there.id,)))
        text = f"It could be earlier: {there.label} has room, and no rule keeps it out."
        yield from costs or [Reason("could_be_earlier", text, (), (there.id,))]


def _immovable(held: Sequence[Story], needed: frozenset[str]) -> str:
    wanted = [story.id for story in held if story.id in needed]
    pinned = [story.id for story in held if story.pinned and story.id not in needed]
    ahead = [s.id for s in held if _is_fixed(s) and s.id not in (*wanted, *pinned)]
    causes = [f"{names(wanted)}, which it needs"] if wanted else []
    causes += [f"{names(pinned)}, pinned there"] if pinned else []
    causes += [f"{names(ahead)}, started or ranked first"] if ahead else []
    return f"There is too little room beside {', and '.join(causes)}."


def _is_fixed(story: Story) -> bool:
    return story.pinned or story.started or story.ranked_first


def _outweighed(story: Story, displaced: Sequence[Story], weight: float) -> str:
    """Lesser work can outweigh a story by being more, which needs saying."""
    size = math.fsum(other.points for other in displaced)
    if weight * story.points >= story.weight * size:
        return "That work is as urgent or more, so this story waits."
    return (
        "That work is less urgent, but more would be held up than brought forward,"
        " so this story waits."
    )


def _cheapest_to_displace(stories: list[Story], shortfall: float) -> list[Story]:
    """Pick low-priority stories that free enough points, with none to spare, or else none."""
    shortfall -= TOLERANCE
    sized = [story for story in stories if story.points]
    several: list[Story] = []
    freed = 0.0
    for story in sorted(sized, key=lambda story: story.weight / story.points):
        several.append(story)
        freed += story.points
        if freed >= shortfall:
            break
    else:
        return []
    for story in sorted(several, key=lambda story: -story.weight):
        if freed - story.points >= shortfall:
            several.remove(story)
            freed -= story.points
    choices = [*([story] for story in sized if story.points >= shortfall), several]
    return min(choices, key=lambda choice: sum(story.weight for story in choice))
