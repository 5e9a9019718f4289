"""The work around a team's stories: their parts and tasks, the features above, and blockers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from connector.amounts import first_filled
from connector.azure_devops import work_items
from connector.azure_devops.planning_fields import WorkItemPlanningFields
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BUG, CHILD, PARENT, TITLE, WorkItem
from connector.snapshot import OpenWork, OutsideBlocker, Relative
from planner.grouping import grouped

_EFFORT = "Microsoft.VSTS.Scheduling.Effort"


class Family:
    """This reads a level of the hierarchy at a time, and each work item once."""

    def __init__(
        self,
        team: TeamSetup,
        stories: Mapping[int, WorkItem],
        epics: Mapping[int, WorkItem],
        as_of: datetime | None,
    ) -> None:
        """`epics` are the team's own open features and epics, with or without stories."""
        settings, process = team.settings, team.process
        self._team, self._settings, self._process = team, settings, process
        self._stories, self._as_of = stories, as_of
        self.known = {**stories, **epics}
        self._asked = set(self.known)
        blocking = [*settings.blocked_by_links, *settings.blocked_by_any_links]
        self._read(stories.values(), [PARENT, CHILD, *blocking])
        above = self._walk([*stories.values(), *epics.values()], PARENT, lambda item: True)
        self._above = above | dict(epics)
        self._tasks = self._walk(stories.values(), CHILD, lambda item: not process.is_story(item))
        self._own = {*epics, *(story.parent for story in stories.values())}
        begun = {story.parent for story in stories.values() if process.is_begun(story)}
        in_doubt = [
            epic
            for number, epic in self._above.items()
            if settings.stand_ins and self._is_own_epic(epic) and number not in begun
        ]
        children = {number for epic in in_doubt for number in epic.linked([CHILD])}
        self._read([*self._above.values(), *self._tasks.values()], blocking, children)

    def blockers(self, item: WorkItem, links: Sequence[str]) -> tuple[tuple[str, ...], bool]:
        """Return the open blockers, and whether any is finished. A hidden one counts as open."""
        progress = {
            number: self._process.progress(self.known[number]) if number in self.known else "open"
            for number in item.linked(links)
        }
        still_open = tuple(str(number) for number, state in progress.items() if state == "open")
        return still_open, "finished" in progress.values()

    def links(self, item: WorkItem) -> dict[str, Any]:
        """Return the values for the fields of links that `Item` and `Relative` share."""
        choices, is_settled = self.blockers(item, self._settings.blocked_by_any_links)
        ends = item.linked(self._settings.related_links)
        return {
            "blocked_by": self.blockers(item, self._settings.blocked_by_links)[0],
            "blocked_by_any": () if is_settled else choices,
            "related": tuple(str(n) for n in ends if n in self._stories or self._is_open_task(n)),
        }

    def children(self, item: WorkItem) -> list[WorkItem]:
        return [self.known[number] for number in item.linked([CHILD]) if number in self.known]

    def title(self, number: int | None) -> str:
        return self.known[number].text(TITLE) if number in self.known else ""

    def outside(
        self, waiting: Iterable[OpenWork], fields: WorkItemPlanningFields
    ) -> Iterator[OutsideBlocker]:
        """Describe each blocker that is not one of the team's stories."""
        blockers = {int(key) for each in waiting for key in each.blocked_by + each.blocked_by_any}
        for number in sorted(blockers - self._stories.keys()):
            item = self.known.get(number)
            sprint = self._team.open_sprint_of(item) if item else None
            due = fields.end_of(item) if item else None
            yield OutsideBlocker(key=str(number), title=self.title(number), sprint=sprint, due=due)

    def relatives(self, fields: WorkItemPlanningFields) -> Iterator[Relative]:
        # A bug is no part of the story that it hangs under.
        split = {story.parent for story in self._stories.values() if story.kind != BUG}
        for item in self._above.values():
            if not self._process.is_story(item) or item.id in split:
                facts = self._size(item) if self._is_own_epic(item) else {}
                if self._process.progress(item) == "open":
                    facts |= self.links(item) | fields.of_epic(item)
                yield Relative(key=item.key, level="epic", parent=str(item.parent or ""), **facts)
        for task in self._tasks.values():
            if self._is_open_task(task.id) and task.has_links_sideways:
                story = str(self._story_of(task) or "")
                yield Relative(key=task.key, level="task", parent=story, **self.links(task))

    def _is_own_epic(self, item: WorkItem) -> bool:
        is_open = self._process.is_epic(item) and self._process.progress(item) == "open"
        return is_open and item.id in self._own

    def _size(self, epic: WorkItem) -> dict[str, Any]:
        """Whatever the process calls a story's estimate, it calls a feature's Effort."""
        fields = [self._process.points_field, *[_EFFORT] * (not self._settings.estimate_field)]
        process = self._process
        below = (c for c in self.children(epic) if process.is_story(c) or process.is_epic(c))
        progress = {child.key: process.progress(child) for child in below}
        return {
            "on_board": True,
            "points": first_filled(map(epic.number, fields)),
            "begun": "finished" in progress.values(),
            "children": tuple(key for key in progress if progress[key] == "open"),
        }

    def _is_open_task(self, number: int) -> bool:
        return number in self._tasks and self._process.progress(self._tasks[number]) == "open"

    def _story_of(self, task: WorkItem) -> int | None:
        """A task may be part of another."""
        seen = {task.id}
        while task.parent in self._tasks and task.parent not in seen:
            task = self._tasks[task.parent]
            seen.add(task.id)
        return task.parent

    def _walk(
        self, starts: Iterable[WorkItem], link: str, is_wanted: Callable[[WorkItem], bool]
    ) -> dict[int, WorkItem]:
        """Find all that this link leads to from these items, step after step."""
        found: dict[int, WorkItem] = {}
        level = list(starts)
        while level:
            self._read(level, [link])
            ends = {n for item in level for n in item.linked([link])} - found.keys()
            level = [self.known[n] for n in sorted(ends) if n in self.known]
            level = [item for item in level if is_wanted(item)]
            found |= {item.id: item for item in level}
        return found

    def _read(
        self, items: Iterable[WorkItem], links: Sequence[str], more: Iterable[int] = ()
    ) -> None:
        unread = {*(n for item in items for n in item.linked(links)), *more} - self._asked
        self._asked |= unread
        self.known |= work_items.read(self._team.connection, unread, as_of=self._as_of)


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
        parts = (story for story in stories.values() if story.kind != BUG)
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
