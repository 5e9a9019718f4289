"""The rules applied to one board, short of asking whether it all fits."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import combinations
from typing import Any

from config.planning import PlanningSettings
from connector.rules.alternatives import find_alternatives
from connector.rules.deadlines import Deadlines
from connector.rules.decisions import Decision, Holds
from connector.rules.estimates import sizes_of
from connector.rules.hierarchy import Lineage
from connector.rules.labels import alternative_labels, has_label
from connector.rules.limits import Limits
from connector.rules.ordering import by_epic, by_readiness, by_value, weights_in_place
from connector.rules.prerequisites import Needs, Prerequisites, settle
from connector.rules.releases import Releases
from connector.rules.sprint_dates import spans_of
from connector.rules.timeline import Timeline
from connector.rules.weeks import calendar_of
from connector.rules.weights import weights_of
from connector.snapshot import Caution, Item, Notices, Snapshot
from planner.grouping import grouped
from planner.model.backlog import ActiveSprint, ActiveStory, Notice, SetAside, Sprint, Story
from planner.model.records import Contents
from planner.model.reliance import waiting_for

Waits = Mapping[str, Prerequisites]

_PINNED_OUT = "It is pinned outside the coming sprints. Remove the pin to have it planned."
_FAR_START = "Its start date is too far off to plan for. Check that date."
_RELATED = 1.0
# A story is drawn to at most twice this many of its epic, so that a huge epic stays cheap and,
# at the default degree, all of an epic's pull on a story is less than one explicit link.
_NEIGHBOURS = 2


class BoardRules:
    """Its snapshot holds only the stories that it owns, with their tasks' links."""

    def __init__(
        self,
        snapshot: Snapshot,
        settings: PlanningSettings,
        decisions: Sequence[Decision],
        releases: Releases,
        unsized: Sequence[Item] = (),
    ) -> None:
        """`unsized` stand for epics whose size is not known, which their dates must mention."""
        self.snapshot, self.settings = snapshot, settings
        self.notices, self._unsized = Notices(), unsized
        self.timeline = calendar_of(snapshot, settings, self.notices)
        running = self.timeline.active
        self.active = {i.key: running[i.sprint] for i in snapshot.items if i.sprint in running}
        coming = [item for item in snapshot.items if item.key not in self.active]
        self.under_way = [item for item in snapshot.items if item.key in self.active]
        self.items = by_value(coming, self.notices)
        self.limits = Limits(snapshot, settings)
        self.deadlines = Deadlines(snapshot, settings, releases)
        self.timeline.make_way_for([*filter(None, map(self.deadlines.next_day, coming))])
        self.starts = self._starts()
        self.sizes = sizes_of(self.items, settings.default_points, self.notices)
        self.holds = Holds(decisions, self.items, self.timeline)
        self.holds.report(self.notices, settings.pin_label)
        self.alternatives = find_alternatives(
            snapshot, self.active, settings.alternative_label, self.notices
        )

    def undecided(self) -> set[str]:
        """Name the stories that may never be planned."""
        keys = set(self.timeline.parked(self.items))
        for item in self.snapshot.items:
            labels = item.labels
            if item.alternative_to or alternative_labels(labels, self.settings.alternative_label):
                keys.update((item.key, *item.alternative_to))
            is_labelled = has_label(labels, self.settings.pin_label)
            if is_labelled and item.sprint not in self.timeline.future_index:
                keys.add(item.key)
        return keys

    def kept_out(self) -> dict[str, str]:
        """Give the reason for each story that is set aside whatever its links."""
        pinned_out = [item.key for item in self.items if self.holds.is_pinned_outside(item.key)]
        unpinned = [item for item in self.items if not self.holds.is_pinned(item.key)]
        far = (item.key for item in unpinned if self.starts.get(item.key) == self.timeline.horizon)
        parked = dict.fromkeys(far, _FAR_START) | self.timeline.parked(unpinned)
        return dict.fromkeys(pinned_out, _PINNED_OUT) | parked | self.alternatives.unchosen

    def draft(
        self,
        needs: Mapping[str, Needs],
        reasons: Mapping[str, str],
        waived: Collection[str],
        *,
        fresh: bool,
    ) -> Contents:
        """Make this board's part of a backlog, under its own ids. It may wait for other boards'.

        `needs`, the `reasons` to set stories aside, and `waived` are those of all the boards.
        """
        planned = [item for item in self.items if item.key not in reasons]
        waits = {
            item.key: settle(item.key, needs[item.key], reasons, waived, self.notices)
            for item in planned
        }
        for key, start in self.starts.items():
            if key in waits and waits[key].earliest < start and not self.holds.is_pinned(key):
                waits[key] = replace(waits[key], earliest=start)
        wanted = [item for item in self.items if item.key not in self.alternatives.unchosen]
        counted = [*self.under_way, *wanted, *self._unsized]
        if milestones := self.deadlines.milestones(counted, reasons, self.notices):
            self.timeline.insist_on_dates(self.notices)
        last = max((wait.earliest for wait in waits.values()), default=0)
        count = max(len(self.timeline.future_index), last + 1 if last else 0)
        sizes = sizes_of(self.snapshot.items, self.settings.default_points, Notices())
        active = tuple(_active_story(i, sizes[i.key], needs[i.key]) for i in self.under_way)
        running = _active_sprints(self.timeline, active)
        # Dated work that is blocked in the active sprint needs a sprint to spill into.
        spills = bool(milestones and running and any(story.blocked for story in active))
        count = max(count, self.holds.sprints_named, spills)
        placed = [item for item in self.items if item.sprint and not fresh]
        return Contents(
            sprints=tuple(self._sprint_as_decided(index, placed) for index in range(count)),
            stories=self._stories(planned, waits),
            alternatives=self.alternatives.without(reasons),
            set_aside=self._set_aside(needs, reasons, waits),
            set_aside_alternatives=self.alternatives.holding(reasons),
            velocity=self.timeline.capacity.finished_points,
            milestones=milestones,
            active=running,
            today=self.snapshot.today if self.timeline.shows_dates else None,
        )

    def remarks(self, planned: Sequence[Sprint]) -> list[Notice]:
        """List all its notices, once it is known how many sprints the plan has."""
        names = [name for sprint in self.snapshot.sprints for name in (sprint.id, sprint.name)]
        names += [name for sprint in planned for name in (sprint.id, sprint.name)]
        self.timeline.capacity.report_unused(names)
        cautions = map(Caution.as_notice, (*self.snapshot.cautions, *self.limits.cautions()))
        return [*self.snapshot.notices, *cautions, *self.notices.gathered()]

    def _starts(self) -> dict[str, int]:
        """Find the first sprint that each story's start date allows."""
        days = {item.key: day for item in self.items if (day := self.deadlines.start_of(item))}
        if days:
            self.timeline.insist_on_dates(self.notices)
        return {key: self.timeline.first_to_reach(day) for key, day in days.items()}

    def sprint(self, index: int) -> Sprint:
        """Make any sprint by its index from 0, however far it has to be projected."""
        return self.limits.on(self.timeline.sprint(index))

    def _sprint_as_decided(self, index: int, placed: Sequence[Item]) -> Sprint:
        sprint = self.sprint(index)
        if index in self.holds.capacities:
            return self.limits.on(sprint.but(capacity=self.holds.capacities[index], kept_free=0.0))
        load = sum(self.sizes[item.key] for item in placed if item.sprint == sprint.id)
        return sprint.but(capacity=self.timeline.capacity.tolerating(sprint, load))

    def _set_aside(
        self, needs: Mapping[str, Needs], reasons: Mapping[str, str], waits: Waits
    ) -> tuple[SetAside, ...]:
        choosing = (key for key in waits if waits[key].after_any)
        enough_for = waiting_for({key: needs[key].any_of.planned for key in choosing})
        return tuple(
            SetAside(
                **self._facts(item),
                reason=reasons[item.key],
                rank=rank,
                after_all=tuple(needs[item.key].all_of.planned),
                after_any=tuple(needs[item.key].any_of.planned),
                enough_for=tuple(enough_for[item.key]),
            )
            for rank, item in enumerate(self.items, 1)
            if item.key in reasons
        )

    def _stories(self, items: list[Item], waits: Waits) -> tuple[Story, ...]:
        weighting, levels = self.settings.weighting, self.snapshot.priority_levels
        urgent = items if self.snapshot.is_kanban else self.holds.by_urgency(items)
        if weighting == "epic":
            urgent, weighting = by_epic(urgent, Lineage(self.snapshot)), "rank"
        urgent = by_readiness(urgent, self.notices)
        weights = weights_of(urgent, self.sizes, weighting, levels)
        if self.snapshot.is_kanban:
            up = self.holds.stories_that_are("ranked_up", "ranked_first")
            down = self.holds.stories_that_are("ranked_down")
            weights = weights_in_place(weights, items, up, down)
        written = [item for item in items if not item.guess]
        affinities = affinities_of(written, self.settings.epic_affinity)
        lacking = [item.key for item in written if item.priority is None]
        if lacking and weighting != "rank" and any(item.priority is not None for item in items):
            self.notices.add("No priority, so given the middle one.", *lacking)
        return tuple(
            Story(
                **self._facts(item) | self.holds.story_fields(item.key, waits[item.key].earliest),
                weight=weights[item.key],
                created=item.created,
                ranked_above=self.holds.ranked_above(item.key),
                after_all=waits[item.key].after_all,
                after_any=waits[item.key].after_any,
                # Nothing is gained by sharing a week, which is no commitment.
                affinity={} if self.snapshot.is_kanban else affinities.get(item.key, {}),
            )
            for item in items
        )

    def _facts(self, item: Item) -> dict[str, Any]:
        """Give what a story and a set-aside story have in common."""
        return {
            "id": item.key,
            "title": item.title,
            "points": self.sizes[item.key],
            "sprint": item.sprint if item.sprint in self.timeline.future_index else None,
            "epic": item.epic_title or item.epic,
            "url": item.url,
            "guess": item.guess,
            "priority": item.priority_name,
            "pinned": self.holds.is_pinned(item.key),
            "uses": dict.fromkeys(self.limits.names[item.key], self.sizes[item.key]),
        }


def _active_story(item: Item, points: float, needs: Needs) -> ActiveStory:
    """A story under way is blocked if it is flagged, or waits for work after its sprint."""
    either = needs.any_of
    waits = needs.all_of.planned or any(needs.all_of.dated.values())
    has_no_way = (either.planned or either.dated) and not either.undated
    return ActiveStory(
        id=item.key,
        points=points,
        title=item.title,
        epic=item.epic_title or item.epic,
        url=item.url,
        blocked=bool(item.flagged or waits or has_no_way),
        after_all=tuple(needs.all_of.planned),
    )


def _active_sprints(timeline: Timeline, stories: Iterable[ActiveStory]) -> tuple[ActiveSprint, ...]:
    """Give a team's running sprints as one. One that has no dates ends as the next one starts."""
    running = timeline.active.values()
    if not running or (following := timeline.first_day) is None:
        return ()
    days = [day for span in spans_of(running) for day in span.dates()]
    days = days or [following - timedelta(days=back) for back in (timeline.cadence_days, 1)]
    name = " and ".join(sprint.name for sprint in running)
    return (ActiveSprint(name=name, start=min(days), end=max(days), stories=tuple(stories)),)


def affinities_of(items: Sequence[Item], epic_degree: float) -> dict[str, dict[str, float]]:
    """Give mutual degrees between the items, which are in backlog order."""
    degrees: dict[str, dict[str, float]] = {item.key: {} for item in items}

    def join(one: str, other: str, degree: float) -> None:
        degrees[one][other] = degrees[other][one] = max(degree, degrees[one].get(other, 0.0))

    for item in items:
        for other in item.related:
            if other in degrees and other != item.key:
                join(item.key, other, _RELATED)
    if epic_degree:
        for one, other in _epic_pairs(items):
            join(one, other, epic_degree)
    return degrees


def _epic_pairs(items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    for keys in grouped((item.epic, item.key) for item in items if item.epic).values():
        if len(keys) <= 2 * _NEIGHBOURS + 1:
            yield from combinations(keys, 2)
        else:
            for distance in range(1, _NEIGHBOURS + 1):
                yield from zip(keys, keys[distance:], strict=False)
