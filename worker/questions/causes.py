"""Divides a slip among added scope, pace and changed order.

Each plan is read as a queue of work that flows through its teams' capacity. The queue of then is
turned into that of now in three steps: today's stories and sizes, today's order and teams, and
today's calendar. What a step does to a finish is its cause's effect. Whole sprints and waiting
leave a remainder, which the causes share in proportion. A cause of which nothing has changed gets
no days, so what the planner reshuffles because of new scope counts as scope.
"""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Literal

from planner import Backlog, Sprint, Story
from planner.explaining.outlook import Outlook, Prospect
from planner.grouping import grouped, reachable
from planner.model.calendars import first_day, last_day

Cause = Literal["scope", "pace", "order"]
CAUSES: tuple[Cause, ...] = ("scope", "pace", "order")


class Slips:
    """The causes of the slips between two plans whose sprints have dates."""

    def __init__(self, then: Outlook, now: Outlook, finished: Collection[str] | None) -> None:
        """Without the keys of `finished` work, all that has gone since a sprint began is done."""
        old, new = ({story.id: story for story in _queue(each)} for each in (then, now))
        self._old, self._new = old, new
        self._work_of = grouped((story.team, story.id) for story in (*old.values(), *new.values()))
        moved_on = _teams_moved_on(then, now)
        gone = [story for key, story in old.items() if key not in new and not story.guess]
        begun = {*_under_way(now.backlog), *(finished or ())}
        done = [s for s in gone if s.team in moved_on and (finished is None or s.id in begun)]
        self._done = {story.id for story in done}
        # Work that was under way then and is back in the plan is no new scope, but a slow pace.
        carried = _under_way(then.backlog) - old.keys()
        today = [story for key, story in new.items() if key not in carried]
        calendars = {**now.calendars.teams, **{k: v for k, v in then.calendars.teams.items() if v}}
        self._days = (
            _finishes(old.values(), calendars),
            _finishes(_in_old_order(old, today, done), calendars),
            _finishes([*done, *today], calendars),
            _finishes(new.values(), now.calendars.teams),
        )
        all_old, all_new = ({s.id: s for s in each.backlog.stories} for each in (then, now))
        # A team that takes a story over may count it in another unit, which is no new scope.
        kept = {key: (all_old[key], all_new[key]) for key in all_old.keys() & all_new.keys()}
        resized = {key for key, (a, b) in kept.items() if a.team == b.team and a.points != b.points}
        rescoped = (all_old.keys() ^ all_new.keys()) - self._done - carried
        self._is_rescoped = bool(resized or rescoped)
        self._has_other_pace = bool(moved_on) or _has_other_pace(then, now)
        # A story that was started in its turn, and is not finished, has passed nothing.
        in_turn = (
            key
            for key in kept.keys() & old.keys()
            if all_new[key].started and _has_begun(then, now, key)
        )
        both = kept.keys() - resized - {*in_turn}
        was, turns = (_steering(each.backlog, both) for each in (then, now))
        self._reordered = {team for team in was.keys() | turns.keys() if was[team] != turns[team]}

    def divided(self, then: Prospect, now: Prospect, days: int) -> dict[Cause, int]:
        """Give whole days for each cause, which sum to `days`."""
        members = {*now.stories, *self._done.intersection(then.stories)}
        # Only the team that finishes it decides its date. That team's waiting counts too.
        last = (now if days > 0 else then).last
        own = set(self._work_of[last.team if last else ""])
        before, after = {*then.stories}, members
        if before & own and after & own:
            before, after = before & own, after & own
        ends = [
            max((finish[key] for key in keys if key in finish), default=0.0)
            for finish, keys in zip(self._days, (before, after, after, after), strict=True)
        ]
        steps = [later - end if all(ends) else 0.0 for end, later in pairwise(ends)]
        effects = dict(zip(("scope", "order", "pace"), steps, strict=True))
        is_regrouped = any(
            key in self._old and key in self._new for key in members ^ set(then.stories)
        )
        new = self._new
        needed = reachable(now.stories, lambda key: filter(new.__contains__, new[key].after_all))
        changed = {
            "scope": self._is_rescoped or is_regrouped,
            "pace": self._has_other_pace,
            "order": any(new[key].team in self._reordered for key in needed),
        }
        causes = [cause for cause in CAUSES if changed[cause]] or ["order"]
        return _shared_out(days, {cause: effects[cause] for cause in causes})


def _shared_out(days: int, effects: dict[Cause, float]) -> dict[Cause, int]:
    """Stretch the effects until they sum to `days`, and round them so that they still do."""
    total, size = math.fsum(effects.values()), math.fsum(map(abs, effects.values()))
    if size < 0.5 or total * days < 0:
        # The queue does not explain it, so it is the planner's doing, or else a knock-on effect.
        taker = "order" if "order" in effects else max(effects, key=lambda c: effects[c] * days)
        shares = effects | {taker: effects[taker] + days - total}
    else:
        shares = {c: effect + (days - total) * abs(effect) / size for c, effect in effects.items()}
    whole = {cause: round(shares.get(cause, 0)) for cause in CAUSES}
    whole[max(shares, key=lambda cause: abs(shares[cause]))] += days - sum(whole.values())
    return whole


def _queue(outlook: Outlook) -> list[Story]:
    sprints, plan = outlook.calendars.sprint, outlook.assignment
    planned = (story for story in outlook.backlog.stories if plan.get(story.id))
    return sorted(planned, key=lambda story: last_day(sprints[plan[story.id]]))


def _in_old_order(
    old: Mapping[str, Story], today: Sequence[Story], done: Iterable[Story]
) -> list[Story]:
    """Give today's stories the turns and teams of then. A new one keeps as many ahead of it."""
    turn: dict[str, float] = {key: number for number, key in enumerate(old)}
    slots, passed = sorted(turn[story.id] for story in today if story.id in old), 0
    stories = list(done)
    for story in today:
        if story.id in old:
            passed += 1
            stories.append(story if story.team == old[story.id].team else old[story.id])
        else:
            turn[story.id] = slots[passed] - 0.5 if passed < len(slots) else math.inf
            stories.append(story)
    return sorted(stories, key=lambda story: turn[story.id])


def _finishes(
    queue: Iterable[Story], calendars: Mapping[str, Sequence[Sprint]]
) -> dict[str, float]:
    """Find the day on which each story is done, if work flows evenly but waits for hand-offs."""
    totals = {team: list(accumulate(s.capacity for s in own)) for team, own in calendars.items()}
    load, days = dict.fromkeys(calendars, 0.0), dict[str, float]()
    team_of: dict[str, str] = {}
    for story in queue:
        team_of[story.id] = team = story.team
        load[team] += story.points
        day, length = _day_of(load[team], calendars[team], totals[team])
        waits = (
            days[key] + length * (team_of[key] != team) for key in story.after_all if key in days
        )
        days[story.id] = max((day, *waits))
    return days


def _day_of(load: float, sprints: Sequence[Sprint], totals: Sequence[float]) -> tuple[float, int]:
    """Find when a team has got through so many points, and the length of its sprint then."""
    index = min(bisect_left(totals, load), len(sprints) - 1)
    sprint = sprints[index]
    length = (last_day(sprint) - first_day(sprint)).days + 1
    # Beyond its last sprint, a team goes on as it did on average.
    rate = sprint.capacity if load <= totals[index] else totals[-1] / len(sprints)
    return last_day(sprint).toordinal() + length * (load - totals[index]) / (rate or 1), length


def _under_way(backlog: Backlog) -> set[str]:
    return {story.id for sprint in backlog.active for story in sprint.stories}


def _teams_moved_on(then: Outlook, now: Outlook) -> set[str]:
    """Find the teams for which a sprint that was planned then has begun."""
    return {
        team
        for team, own in now.calendars.teams.items()
        if own and (old := then.calendars.teams.get(team)) and first_day(own[0]) > first_day(old[0])
    }


def _has_begun(then: Outlook, now: Outlook, key: str) -> bool:
    sprint = then.calendars.sprint[then.assignment[key]]
    return all(
        first_day(sprint) < first_day(own) for own in now.calendars.teams.get(sprint.team, ())
    )


def _has_other_pace(then: Outlook, now: Outlook) -> bool:
    return any(
        then.backlog.velocity_of(team) != now.backlog.velocity_of(team)
        or any(
            (old.capacity, old.end) != (new.capacity, new.end)
            or any(new.limits.get(name, most) != most for name, most in old.limits.items())
            for old, new in zip(then.calendars.teams.get(team, ()), own, strict=False)
        )
        for team, own in now.calendars.teams.items()
    )


def _steering(backlog: Backlog, both: set[str]) -> Mapping[str, list[object]]:
    """List by team all that decides the turns of these stories, which both backlogs have."""
    dues = grouped((key, each.due) for each in backlog.milestones for key in each.stories)
    values = {key: feature.value for feature in backlog.features for key in feature.stories}

    def facts(story: Story) -> object:
        holds = (story.started, story.ranked_first, story.pinned and story.sprint, story.not_before)
        return story.id, holds, dues[story.id], both & {*story.after_all, *story.after_any}

    stories = [story for story in backlog.stories if story.id in both]
    stories.sort(key=lambda story: (-values.get(story.id, 0), -round(story.urgency, 9)))
    return grouped((story.team, facts(story)) for story in stories)
