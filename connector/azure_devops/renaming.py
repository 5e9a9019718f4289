"""A work item names its iteration by path, and a path changes whenever a node is renamed or moved.

So a run is applied and undone in the paths of its own reading, which are translated here.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from connector.azure_devops.iterations import upwards
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import WorkItem
from connector.snapshot import BoardSprint, Follower, Item, Snapshot

# Marks an iteration that has taken over another's old path. No name may hold a star.
_NAMESAKE = "*"


class EarlierPaths:
    def __init__(self, pairs: Mapping[str, str], then: Snapshot | None = None) -> None:
        """`pairs` leads from the paths of the reading `then` to today's."""
        self._today = {earlier.lower(): today for earlier, today in pairs.items()}
        self._earlier = {today.lower(): earlier for earlier, today in pairs.items()}
        self._sprints = {work.key: work.sprint for work in with_tasks(then.items if then else ())}
        self._parts = then.paths.parts if then else {}

    def earlier(self, path: str) -> str:
        translated = _translated(path, self._earlier)
        is_taken = _translated(translated, self._today).lower() != path.lower()
        return translated + _NAMESAKE * is_taken

    def today(self, path: str) -> str:
        return (
            path.rstrip(_NAMESAKE) if path.endswith(_NAMESAKE) else _translated(path, self._today)
        )

    def sprint_of(self, item: WorkItem, team: TeamSetup) -> str | None:
        path, sprint = self.earlier(item.iteration), team.sprint_of(item)
        # Older runs name a part of a sprint by its own path.
        return sprint and (path if self._sprints.get(item.key) == path else self.earlier(sprint))

    def destination(self, key: str, sprint: str, team: TeamSetup) -> str:
        """Return today's path for a move. What came from a part of that sprint goes back there."""
        path, place = self.today(sprint), self.today(self._parts.get(key, sprint))
        holding = team.selection.holding(place)
        is_part = place != path and holding and holding.id == path and team.tree.find(place)
        return place if is_part else path

    def restated(self, now: Snapshot) -> Snapshot:
        def placed(work: Item | Follower) -> Item | Follower:
            return work.but(sprint=work.sprint and self.earlier(work.sprint))

        if all(earlier == today.lower() for earlier, today in self._today.items()):
            return now
        items = (placed(i).but(followers=tuple(map(placed, i.followers))) for i in now.items)
        return now.but(items=tuple(items), sprints=tuple(map(self.sprint, now.sprints)))

    def sprint(self, sprint: BoardSprint) -> BoardSprint:
        return sprint.but(id=self.earlier(sprint.id))


def _translated(path: str, paths: Mapping[str, str]) -> str:
    """What is below a renamed iteration is renamed with it."""
    for above in upwards(path):
        if above.lower() in paths:
            return paths[above.lower()] + path[len(above) :]
    return path


def renamings(then: Snapshot, created: Sequence[BoardSprint], team: TeamSetup) -> dict[str, str]:
    """Pair earlier paths with today's by uid. Runs without uids go by path and dates, or either."""
    earlier, sprints = [*then.sprints, *created], team.selection.sprints
    today = {node.uid: node.id for node in (*team.tree.of_project(team.project).values(), *sprints)}
    uids = [*((sprint.id, sprint.uid) for sprint in earlier), *then.paths.uids.items()]
    pairs = {path: today[uid] for path, uid in uids if uid and uid in today}
    for likeness in (lambda s: (s.id.lower(), _days(s)), _days, lambda s: s.id.lower()):
        lost = [sprint for sprint in earlier if not sprint.uid and sprint.id not in pairs]
        unclaimed = [sprint for sprint in sprints if sprint.id not in pairs.values()]
        for old in lost:
            alike = [new for new in unclaimed if likeness(new) == likeness(old)]
            if len(alike) == 1 == sum(likeness(other) == likeness(old) for other in lost):
                pairs[old.id] = alike[0].id
    return pairs


def with_tasks(items: Sequence[Item]) -> list[Item | Follower]:
    return [*items, *(task for item in items for task in item.followers)]


def _days(sprint: BoardSprint) -> tuple[date | None, date | None]:
    return sprint.start and sprint.start.date(), sprint.end and sprint.end.date()
