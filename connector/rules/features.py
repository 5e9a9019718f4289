"""With `weighting = "feature"`, each epic is a feature, whose value comes when it is finished."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median_low

from connector.amounts import significant
from connector.rules.weights import WEIGHT_DIGITS, urgent_keys, weights_of
from connector.snapshot import Item, Notices, Relative, Snapshot
from planner.grouping import grouped
from planner.model.backlog import Backlog, Feature, Story
from planner.model.scale import typical
from planner.wording import listed

# What a feature's story keeps of its weight: enough to order it, too little to split the feature.
_KEPT_FOR_ORDER = 0.01
_LARGEST_VALUE = 1e9


def with_features(backlog: Backlog, whole: Snapshot, notices: Notices) -> Backlog:
    """Make a feature of each epic. `whole` has the items and epics of all the teams."""
    items = {item.key: item for item in whole.items}
    members = grouped((items[story.id].epic, story) for story in backlog.stories)
    members.pop("", None)
    if not members:
        notices.add('No story is in an epic, so weighting = "feature" changes nothing.')
        return backlog
    known = {epic.key: epic for epic in whole.relatives}
    epics = {key: known.get(key) or Relative(key=key, level="epic") for key in members}
    names = _names(members)
    weight = math.fsum(story.weight for stories in members.values() for story in stories)
    # Urgent stories and those in no epic must go on counting for as much beside the rest.
    if values := _given_values(epics, names, notices):
        scale = math.fsum(values.values()) / weight
    else:
        values, scale = _ranked_values(backlog, epics, members, whole), 1.0
        total = math.fsum(values.values())
        values = {key: significant(own * weight / total, 3) for key, own in values.items()}
    aside = grouped((items[s.id].epic, s.id) for s in backlog.set_aside if s.id in items)
    features = tuple(
        Feature(
            id=names[key],
            stories=tuple(story.id for story in stories),
            value=min(values[key], _LARGEST_VALUE),
            set_aside=tuple(aside[key]),
        )
        for key, stories in members.items()
    )
    sizes = {story.id: story.points for story in backlog.stories}
    by_team = grouped((story.team, items[story.id]) for story in backlog.stories).values()
    urgent = {key for own in by_team for key in urgent_keys(own, sizes, whole.priority_levels)}

    def reweighed(story: Story) -> Story:
        share = _KEPT_FOR_ORDER if items[story.id].epic and story.id not in urgent else 1.0
        return story.but(weight=significant(story.weight * share * scale, WEIGHT_DIGITS))

    stories = tuple(map(reweighed, backlog.stories))
    return backlog.but(stories=stories, features=features)


def _names(members: Mapping[str, Sequence[Story]]) -> dict[str, str]:
    """A feature is called as its stories call their epic, with its key if another is called so."""
    titles = {key: stories[0].epic for key, stories in members.items()}
    uses = Counter(titles.values())
    return {key: title if uses[title] == 1 else f"{title} ({key})" for key, title in titles.items()}


def _given_values(
    epics: Mapping[str, Relative], names: Mapping[str, str], notices: Notices
) -> dict[str, float]:
    """Give each epic's own value, or else the usual one. It is empty if none is worth anything."""
    given = {
        key: min(max(epic.value, 0.0), _LARGEST_VALUE)
        for key, epic in epics.items()
        if epic.value is not None
    }
    if not any(given.values()):
        return {}
    usual = median_low(given.values())
    if lacking := [names[key] for key in epics if key not in given]:
        notices.add(
            f"These epics have no value, so are given the usual one, {usual:g}: {listed(lacking)}."
        )
    return dict.fromkeys(epics, usual) | given


def _ranked_values(
    backlog: Backlog,
    epics: Mapping[str, Relative],
    members: Mapping[str, Sequence[Story]],
    whole: Snapshot,
) -> dict[str, float]:
    """Weigh epics as stories are weighed: by priority and then by rank, whatever their size."""
    priorities = grouped((item.epic, item.priority) for item in whole.items if item.priority)
    # Teams have their own units, so an epic's size is counted in their typical stories.
    points = grouped((story.team, story.points) for story in backlog.stories)
    units = {team: typical(own) for team, own in points.items()}
    sizes = {key: math.fsum(s.points / units[s.team] for s in own) for key, own in members.items()}
    by_rank = sorted(epics.values(), key=lambda e: math.inf if e.rank is None else e.rank)
    as_items = [
        Item(key=epic.key, priority=epic.priority or (median_low(own) if own else None))
        for epic in by_rank
        for own in [priorities[epic.key]]
    ]
    return weights_of(as_items, sizes, "priority", whole.priority_levels)
