"""What lies above and below the stories, and its links as links between stories."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from connector.snapshot import FinishedItem, Item, Notices, OpenWork, Relative, Snapshot
from planner.grouping import grouped
from planner.model.backlog import Ordering
from planner.model.gates import are_few_links


def pooled(snapshots: Sequence[Snapshot]) -> Snapshot:
    """Pool the stories and relatives of several boards, each of which may see a part of an epic."""
    relatives: dict[str, Relative] = {}
    for new in (relative for snapshot in snapshots for relative in snapshot.relatives):
        old = relatives.setdefault(new.key, new)
        if old != new:
            links = {
                kind: tuple(dict.fromkeys((*getattr(old, kind), *getattr(new, kind))))
                for kind in ("blocked_by", "blocked_by_any", "related")
            }
            relatives[new.key] = old.but(parent=old.parent or new.parent, **links)
    items = tuple(item for snapshot in snapshots for item in snapshot.items)
    return snapshots[0].but(items=items, relatives=tuple(relatives.values()))


def with_task_links(snapshot: Snapshot) -> Snapshot:
    """A task's links are its story's, at either end."""
    keys = {item.key for item in snapshot.items}
    tasks = [task for task in snapshot.relatives if task.level == "task" and task.parent in keys]
    if not tasks:
        return snapshot
    story_of = {task.key: task.parent for task in tasks}
    tasks_of = grouped((task.parent, task) for task in tasks)

    def lifted(own: OpenWork) -> dict[str, tuple[str, ...]]:
        def stories(ends: Iterable[str]) -> tuple[str, ...]:
            found = (story_of.get(end, end) for end in ends)
            return tuple(dict.fromkeys(key for key in found if key != own.key))

        family = [own, *tasks_of[own.key]]
        # A story has room for one choice of blockers. To need all of a second is never wrong.
        choice, *more = [work.blocked_by_any for work in family if work.blocked_by_any] or [()]
        needed = [key for ends in (*(work.blocked_by for work in family), *more) for key in ends]
        return {
            "blocked_by": stories(needed),
            "blocked_by_any": stories(choice),
            "related": stories(key for work in family for key in work.related),
        }

    items = [item.but(**lifted(item)) for item in snapshot.items]
    epics = [epic.but(**lifted(epic)) for epic in snapshot.relatives if epic.level == "epic"]
    return snapshot.but(items=tuple(items), relatives=tuple(epics))


class Lineage:
    """Finds the epics above a story or an epic, the nearest first."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.epics = {epic.key: epic for epic in snapshot.relatives if epic.level == "epic"}

    def up_from(self, key: str, until: str | None = None) -> dict[str, Relative]:
        found: dict[str, Relative] = {}
        while key in self.epics and key not in found and key != until:
            found[key] = self.epics[key]
            key = found[key].parent
        return found

    def above(self, item: Item | FinishedItem) -> list[Relative]:
        return list(self.up_from(item.epic, until=item.key).values())

    def with_own(self, item: Item) -> list[OpenWork]:
        return [item, *self.above(item)]


class Epics:
    """To wait for an epic is to wait for its stories, and its stories wait for what it does."""

    def __init__(
        self,
        snapshot: Snapshot,
        undecided: Collection[str],
        active: Mapping[str, str],
        notices: Notices,
    ) -> None:
        """`undecided` stories may never be planned, and `active` ones have these sprints."""
        lineage = Lineage(snapshot)
        self._epics, self._lineage, self._notices = lineage.epics, lineage.up_from, notices
        self._active, self._undecided = active, undecided
        self._guesses = {item.key for item in snapshot.items if item.guess}
        self._orderings: list[Ordering] = []
        self._above = {item.key: lineage.up_from(item.epic) for item in snapshot.items}
        self._stories = grouped((epic, key) for key, above in self._above.items() for epic in above)
        awaited = ((key, item.key) for item in snapshot.items for key in item.blocked_by)
        waiting = grouped(pair for pair in awaited if pair[0] in self._epics)
        for key, stories in list(self._stories.items()):
            for blocker in self._blockers_of(key):
                waiting[blocker] += stories
        self.inherited: defaultdict[str, list[str]] = defaultdict(list)
        """By story, what it must wait for because of links to or from an epic."""
        for blocker in sorted(waiting):
            self._order(blocker, list(dict.fromkeys(waiting[blocker])))

    def orderings(self, without: Collection[str] = ()) -> tuple[Ordering, ...]:
        """Order the sets of stories that are too large to link pair by pair in `inherited`."""
        return tuple(
            ordering.but(first=first, then=then)
            for ordering in self._orderings
            if (first := tuple(key for key in ordering.first if key not in without))
            if (then := tuple(key for key in ordering.then if key not in without))
        )

    def stands_for_stories(self, key: str) -> bool:
        return key in self._stories

    def _blockers_of(self, epic: str) -> list[str]:
        """An epic with no story here passes on what it waits for."""
        found = list(self._epics[epic].blocked_by)
        for key in found:
            if key in self._epics and not self.stands_for_stories(key):
                found += [other for other in self._epics[key].blocked_by if other not in found]
        # Some teams have each story block its own epic, which says nothing of their order.
        return [key for key in found if epic not in self._above.get(key, self._lineage(key))]

    def _order(self, blocker: str, waiting: Sequence[str]) -> None:
        # A story cannot wait for the epic that it is a part of.
        later = [key for key in waiting if blocker not in self._above[key]]
        first = self._awaited(blocker, later) if self.stands_for_stories(blocker) else [blocker]
        every = [key for key in self._stories.get(blocker, first) if key not in self._undecided]
        for key in later:
            # An ordering holds only planned stories that the tracker has.
            is_outside = key in self._guesses or key in self._active
            self.inherited[key] += every if is_outside else first

    def _awaited(self, epic: str, later: Sequence[str]) -> list[str]:
        """List the stories of an epic to which each of `later` must be linked."""
        first = [key for key in self._stories[epic] if key not in self._undecided]
        if later and (skipped := [key for key in self._stories[epic] if key in self._undecided]):
            self._notices.add(
                f"Parked or one of several alternatives, so what waits for {epic} does not wait"
                " for it. Link the stories themselves if it should.",
                *skipped,
            )
        if are_few_links(first, later):
            return first
        outside = self._guesses.union(self._active)
        coming, then = (tuple(k for k in keys if k not in outside) for keys in (first, later))
        self._orderings.append(Ordering(name=epic, first=coming, then=then))
        # One story of each running sprint says when the work that is under way will be done.
        running = {self._active[key]: key for key in first if key in self._active}
        return [*running.values(), *(key for key in first if key in self._guesses)]
