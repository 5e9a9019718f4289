"""Points, counted once where a story has been split into child stories."""

from collections.abc import Mapping

from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import WorkItem
from planner.grouping import grouped


class Estimates:
    """A parent keeps the points that its children do not account for.

    Children without an estimate share those instead. A bug under a story is further work, and no
    part of it.
    """

    def __init__(self, team: TeamSetup, items: Mapping[int, WorkItem]) -> None:
        self._field = team.process.points_field
        stories = {
            number: item
            for number, item in items.items()
            if team.process.is_story(item)
            and team.owns(item)
            and team.process.progress(item) != "removed"
        }
        parts = (story for story in stories.values() if not story.is_bug)
        self._children = grouped((part.parent, part) for part in parts if part.parent in stories)
        self._shares: dict[int, float | None] = {}
        nested = {child.id for children in self._children.values() for child in children}
        for number in self._children.keys() - nested:
            self._share_out(stories[number], self._whole(stories[number]))

    def of(self, story: WorkItem) -> float | None:
        return self._shares[story.id] if story.id in self._shares else self._written(story)

    def children(self, story: WorkItem) -> list[WorkItem]:
        return self._children.get(story.id, []) if story.id in self._shares else []

    def _written(self, story: WorkItem) -> float | None:
        points = story.number(self._field)
        return points if points is not None and points >= 0 else None

    def _whole(self, story: WorkItem) -> float | None:
        """Return the size of a story with all that is below it."""
        parts = [self._whole(child) for child in self._children.get(story.id, ())]
        if all(part is None for part in parts):
            return self._written(story)
        return max(self._written(story) or 0.0, sum(part or 0.0 for part in parts))

    def _share_out(self, story: WorkItem, whole: float | None) -> None:
        if not (children := self._children.get(story.id)):
            self._shares[story.id] = whole
            return
        parts = [self._whole(child) for child in children]
        rest = max((whole or 0.0) - sum(part or 0.0 for part in parts), 0.0)
        unestimated = parts.count(None)
        self._shares[story.id] = 0.0 if unestimated else rest
        for child, part in zip(children, parts, strict=True):
            self._share_out(child, (rest / unestimated or None) if part is None else part)
