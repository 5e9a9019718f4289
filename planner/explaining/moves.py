"""Why a plan moves a story from where it is today, and which decision holds one."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property

from planner.explaining.aims import brought_forward, serving_features
from planner.explaining.reason import Reason, amount, names, points
from planner.model.backlog import HeldBy, Sprint, Story
from planner.model.calendars import Calendars
from planner.model.live_plan import LivePlan, shortages
from planner.wording import used

_STAYS: dict[HeldBy | None, str] = {
    None: "It is pinned to {sprint}.",
    "pin": "It is pinned to {sprint}.",
    "label": "Its pin label holds it in {sprint}.",
    "move": "Someone moved it into {sprint} by hand, so it stays there.",
    "decline": "A move out of {sprint} was declined, so it stays there.",
    "keep": "It stays in {sprint}, as this plan only fills gaps.",
    "freeze": "{sprint} is about to start, so it is left as it is.",
}
_KEPT_OUT: dict[HeldBy | None, str] = {
    "move": "Someone took it out of {before}, so it is not planned before {sprint}.",
    "decline": "A move into {before} was declined, so it is not planned before {sprint}.",
    "freeze": "{before} is about to start, so nothing is added before {sprint}.",
}
_CLAIMS: dict[HeldBy | None, str] = {"move": "moved in by hand", "decline": "kept there on request"}


def why_pinned(story: Story, sprint: Sprint) -> Reason:
    return Reason("pinned", _STAYS[story.held_by].format(sprint=sprint.label), (), (sprint.id,))


def why_not_before(story: Story, calendars: Calendars) -> Reason:
    first, position = calendars.sprint[story.not_before], calendars.position[story.not_before]
    text = _KEPT_OUT.get(story.held_by, "It cannot start before {sprint}.")
    before = calendars.at(story.team, max(1, position - 1))
    text = text.format(before=before.label, sprint=first.label)
    return Reason("not_before", text, (), (first.id,))


class MoveCauses:
    """Causes for one plan, which must keep the backlog's rules."""

    def __init__(self, plan: LivePlan) -> None:
        self._plan, self._problem, self._calendars = plan, plan.problem, plan.calendars

    def is_put_off(self, story: Story, origin: str | None) -> bool:
        """Say whether the plan takes it out of `origin`, for a later sprint or for none."""
        position = self._calendars.position
        return origin in position and not 0 < self._plan.at[story.id] <= position[origin]

    def cause(self, story: Story, origin: str | None) -> Reason:
        """Say why it goes from `origin`, a sprint's id or anywhere else, to its planned place."""
        sprint = self._plan.home(story.id)
        if sprint is None:
            rivals = (key for option in self._problem.group_of[story.id] for key in option)
            chosen = tuple(key for key in rivals if self._plan.at[key])
            return Reason("not_chosen", f"The plan takes {names(chosen)} instead.", chosen)
        if story.pinned:
            return why_pinned(story, sprint)
        if self.is_put_off(story, origin):
            return self._why_it_leaves(story, self._calendars.sprint[origin])
        return self.head_start(story) or self._why_it_enters(story, sprint)

    def head_start(self, story: Story) -> Reason | None:
        """Name the decision that puts it ahead of its priority, if there is one."""
        if story.pinned:
            return None
        if story.started:
            return Reason("started", "It has been started, so it goes ahead of new work.")
        if story.ranked_first:
            return Reason("ranked", "Someone ranked it first, so it goes ahead of the rest.")
        if passed := tuple(key for key in story.ranked_above if self._plan.at.get(key)):
            return Reason("ranked", f"Someone ranked it above {names(passed)}.", passed)
        return None

    def standing(self, story: Story) -> Reason:
        """Say where the story stands among its team's, by rank and by urgency."""
        ranks, urgencies = self._order[story.team]
        ahead = len(urgencies) - bisect_right(urgencies, story.urgency)
        others = {0: "none is", 1: "1 story is"}.get(ahead, f"{ahead:,} stories are")
        level = f"Its priority is {story.priority}, and it" if story.priority else "It"
        text = f"{level} is ranked {ranks[story.id]:,} of {len(ranks):,}; {others} more urgent."
        return Reason("standing", text)

    @cached_property
    def _order(self) -> dict[str, tuple[dict[str, int], list[float]]]:
        return {
            team: ({s.id: rank for rank, s in enumerate(own, 1)}, sorted(s.urgency for s in own))
            for team, own in self._problem.by_team.items()
        }

    @cached_property
    def for_dates(self) -> dict[str, Reason]:
        return brought_forward(self._plan)

    @cached_property
    def for_features(self) -> dict[str, Reason]:
        return serving_features(self._plan)

    def _why_it_enters(self, story: Story, sprint: Sprint) -> Reason:
        if story.id in self.for_dates:
            return self.for_dates[story.id]
        delay = self._why_no_sooner(story, sprint)
        if reason := self.for_features.get(story.id):
            return reason._replace(text=f"{reason.text} {delay}".strip())
        if not delay and (needing := self._needing(story)):
            return Reason("needed_first", f"It is needed by {names(needing)}.", needing)
        ranks = self._order[story.team][0]
        level = f"Priority {story.priority}, rank" if story.priority else "Rank"
        turn = f"{level} {ranks[story.id]:,} of {len(ranks):,}"
        text = f"{turn}. {delay}" if delay else f"{turn}, and {sprint.label} can take it."
        return Reason("its_turn", text, (), (sprint.id,))

    def _why_no_sooner(self, story: Story, sprint: Sprint) -> str:
        """Say what, other than its priority, keeps it out of the sprint before, or ""."""
        position = self._calendars.position[sprint.id]
        if position == 1:
            return ""
        if story.not_before == sprint.id:
            return why_not_before(story, self._calendars).text
        before = self._calendars.at(story.team, position - 1)
        if late := self._plan.waits_for(story, position - 1):
            return f"It waits for {self._with_places(late)}."
        held = self._plan.stories_in(before)
        if not _shortage(before, [story, *held]):
            return ""
        lesser = [other for other in held if other.urgency < story.urgency]
        if dated := [other.id for other in lesser if other.id in self.for_dates]:
            return f"In {before.label}, work for a date goes first: {names(dated)}."
        kept = [o.id for o in lesser if o.sprint == before.id and o.priority != story.priority]
        if kept and not _shortage(before, [story, *(o for o in held if o.id not in kept)]):
            if pinned := [key for key in kept if self._problem.stories[key].pinned]:
                return f"In {before.label}, a decision holds less urgent work: {names(pinned)}."
            return f"{before.label} keeps less urgent work that is there already: {names(kept)}."
        return ""

    def _with_places(self, keys: Sequence[str]) -> str:
        sprints = dict.fromkeys(home.label for key in keys if (home := self._plan.home(key)))
        return names(keys) + (f", planned in {' and '.join(sprints)}" if sprints else "")

    def _needing(self, story: Story, rival: Story | None = None) -> tuple[str, ...]:
        """Name the stories that it holds up and that outrank a rival, by default itself."""
        found: list[str] = []
        seen, waiting = {story.id}, [story]
        while waiting and not found:
            blocked = [other for first in waiting for other in self._problem.dependants[first.id]]
            waiting = [o for o in blocked if o.id not in seen and self._plan.at[o.id]]
            seen.update(other.id for other in waiting)
            found = [other.id for other in waiting if self._own_claim(other, rival or story)]
        return tuple(dict.fromkeys(found))

    def _why_it_leaves(self, story: Story, origin: Sprint) -> Reason:
        calendars = self._calendars
        if calendars.start(story) > calendars.position[origin.id]:
            return why_not_before(story, calendars)._replace(kind="left_too_early")
        if late := self._plan.waits_for(story, calendars.position[origin.id]):
            text = f"It leaves {origin.label} to wait for {self._with_places(late)}."
            return Reason("left_for_link", text, late, (origin.id,))
        held = self._plan.stories_in(origin)
        claims = {other.id: claim for other in held if (claim := self._claim(other, story, origin))}
        rest = [other for other in held if other.sprint == origin.id and other.id not in claims]
        if shortage := _shortage(origin, [story, *rest]):
            text = f"It leaves {origin.label}, which is too full: {shortage}."
            return Reason("left_too_full", text, (), (origin.id,))
        if _shortage(origin, [story, *rest, *(other for other in held if other.id in claims)]):
            claiming = [f"{names([key])} ({claim})" for key, claim in claims.items()]
            text = f"It leaves {origin.label} to make room for {names(claiming)}."
            return Reason("left_for_room", text, tuple(claims), (origin.id,))
        entering = tuple(other.id for other in held if other.sprint != origin.id)
        text = f"It leaves {origin.label} for this plan's trade-off"
        text += f", which puts {names(entering)} there." if entering else "."
        return Reason("left_for_trade_off", text, entering, (origin.id,))

    def _claim(self, other: Story, story: Story, sprint: Sprint) -> str:
        """Say what gives a story that has newly come into the sprint more right to it, or ""."""
        if other.sprint == sprint.id:
            is_placed = other.pinned and other.held_by in ("pin", "move", "decline")
            return self._own_claim(other, story) if is_placed else ""
        if claim := self._own_claim(other, story):
            return claim
        needing = self._needing(other, story)
        return f"needed by {names(needing[:1])}" if needing else ""

    def _own_claim(self, other: Story, story: Story) -> str:
        if other.pinned:
            return _CLAIMS.get(other.held_by, "pinned")
        if other.started or other.ranked_first:
            return "started" if other.started else "ranked first"
        if other.ranked_above:
            return "ranked up"
        urgency, features = self._problem.urgency, self._problem.part_of[other.id]
        if features and urgency[other.id] > urgency[story.id]:
            return f"part of {self._problem.backlog.features[features[0]].label}"
        if other.urgency > story.urgency:
            is_level = other.priority and other.priority != story.priority
            return f"priority {other.priority}" if is_level else "ranked higher"
        due = self._problem.due_in[other.id]
        return f"due for {self._problem.backlog.milestones[due[0]].label}" if due else ""


def _shortage(sprint: Sprint, stories: Sequence[Story]) -> str:
    """Say how these stories pass the sprint's capacity, or a limit that the first uses, or ""."""
    for name in shortages(sprint.offers, stories[0], stories[1:]):
        load, most = math.fsum(story.takes.get(name, 0) for story in stories), sprint.offers[name]
        taken, room = (used(load, name), "the limit is") if name else (points(load), "it holds")
        return f"with it that would be {taken}, and {room} {amount(most)}"
    return ""
