"""The work around a team's stories: the tasks below them, the features above, and blockers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import work_items
from connector.azure_devops.connection import Connection
from connector.azure_devops.process import Process
from connector.azure_devops.work_items import CHILD, PARENT, WorkItem
from connector.snapshot import Relative
from connector.trackers.named_fields import first_filled

_EFFORT = "Microsoft.VSTS.Scheduling.Effort"


class Family:
    """Read a level of the hierarchy at a time, and each work item once."""

    def __init__(
        self,
        connection: Connection,
        settings: AzureDevOpsSettings,
        process: Process,
        stories: Mapping[int, WorkItem],
        epics: Mapping[int, WorkItem],
        as_of: datetime | None,
    ) -> None:
        """`epics` are the team's own open features and epics, with or without stories."""
        self._connection, self._settings, self._process = connection, settings, process
        self._stories, self._as_of = stories, as_of
        self.known = {**stories, **epics}
        self._asked = set(self.known)
        blocking = [*settings.blocked_by_links, *settings.blocked_by_any_links]
        self._read(stories.values(), [PARENT, CHILD, *blocking])
        self._above = self._walk(
            [*stories.values(), *epics.values()], PARENT, lambda item: True
        ) | dict(epics)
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
        """The open ones, and whether any is finished. One that we may not see is taken as open."""
        progress = {
            number: self._process.progress(self.known[number]) if number in self.known else "open"
            for number in item.linked(links)
        }
        still_open = tuple(str(number) for number, state in progress.items() if state == "open")
        return still_open, "finished" in progress.values()

    def any_of(self, item: WorkItem) -> tuple[str, ...]:
        still_open, is_settled = self.blockers(item, self._settings.blocked_by_any_links)
        return () if is_settled else still_open

    def related(self, item: WorkItem) -> tuple[str, ...]:
        ends = item.linked(self._settings.related_links)
        return tuple(str(n) for n in ends if n in self._stories or self._is_open_task(n))

    def relatives(self) -> Iterator[Relative]:
        # A bug is no part of the story that it hangs under.
        split = {story.parent for story in self._stories.values() if not story.is_bug}
        for item in self._above.values():
            if not self._process.is_story(item) or item.id in split:
                epic = self._relative(item, "epic", item.parent)
                yield epic.model_copy(update=self._size(item)) if self._is_own_epic(item) else epic
        for task in self._tasks.values():
            if self._is_open_task(task.id) and task.has_links_sideways:
                yield self._relative(task, "task", self._story_of(task))

    def _is_own_epic(self, item: WorkItem) -> bool:
        is_open = self._process.is_epic(item) and self._process.progress(item) == "open"
        return is_open and item.id in self._own

    def _size(self, epic: WorkItem) -> dict[str, Any]:
        """Whatever the process calls a story's estimate, it calls a feature's Effort."""
        fields = [self._process.points_field, *[_EFFORT] * (not self._settings.estimate_field)]
        children = filter(None, map(self.known.get, epic.linked([CHILD])))
        below = [it for it in children if self._process.is_story(it) or self._process.is_epic(it)]
        progress = {child.key: self._process.progress(child) for child in below}
        return {
            "on_board": True,
            "points": first_filled(map(epic.number, fields)),
            "begun": "finished" in progress.values(),
            "children": tuple(key for key in progress if progress[key] == "open"),
        }

    def _relative(
        self, item: WorkItem, level: Literal["epic", "task"], parent: int | None
    ) -> Relative:
        above = str(parent or "")
        if self._process.progress(item) != "open":
            return Relative(key=item.key, level=level, parent=above)
        return Relative(
            key=item.key,
            level=level,
            parent=above,
            blocked_by=self.blockers(item, self._settings.blocked_by_links)[0],
            blocked_by_any=self.any_of(item),
            related=self.related(item),
        )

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
        """All that this link leads to from these items, step after step."""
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
        self.known |= work_items.read(self._connection, unread, as_of=self._as_of)
