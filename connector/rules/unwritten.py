"""Stand-in work for the epics that have too few stories.

It enters a board as items under its epic, so it gets that epic's dates, releases and links.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import count
from statistics import median_high

from config.planning import PlanningSettings
from connector.rules.deadlines import Deadlines
from connector.rules.estimates import sizes_of, usable
from connector.rules.hierarchy import Lineage, pooled
from connector.rules.releases import Releases
from connector.rules.weeks import calendar_of, whole_items
from connector.snapshot import Item, Notices, Relative, Snapshot
from planner.grouping import grouped
from planner.wording import counted, listed

# Smaller parts leave less of a sprint idle, but make a longer list.
_PARTS_A_SPRINT = 4
# An epic that would fill more sprints than this has a mistyped estimate, or one in another unit.
_MOST_SPRINTS = 52


class _Board:
    """What one team's board knows that a guess needs, worked out only if it is needed."""

    def __init__(self, snapshot: Snapshot, settings: PlanningSettings, releases: Releases) -> None:
        self.snapshot, self.settings = snapshot, settings
        self.deadlines = Deadlines(snapshot, settings, releases)

    @cached_property
    def usual_size(self) -> float | None:
        """Find the median size of its finished epics, or None if it has finished none."""
        snapshot = self.snapshot
        still_open = {item.epic for item in snapshot.items}
        still_open |= {epic.key for epic in snapshot.relatives if epic.on_board}
        finished = [work for work in snapshot.history if work.epic and work.epic not in still_open]
        sizes = sizes_of(finished, self.settings.default_points, Notices())
        by_epic = grouped((work.epic, sizes[work.key]) for work in finished)
        size_of = len if snapshot.unit == "issues" else math.fsum
        return median_high(map(size_of, by_epic.values())) if by_epic else None

    @cached_property
    def capacity(self) -> float:
        """Find what a usual sprint holds, as of a board with work, which needs a capacity."""
        with_work = self.snapshot.but(items=(Item(key="any"),))
        return calendar_of(with_work, self.settings, Notices()).capacity.room("")["capacity"]


class Unwritten:
    """The stand-in work of a board or a programme. Each snapshot holds only its team's stories."""

    def __init__(
        self,
        snapshots: Mapping[str, Snapshot],
        settings: Mapping[str, PlanningSettings],
        releases: Releases,
        notices: Notices,
    ) -> None:
        self.items: dict[str, list[Item]] = {team: [] for team in snapshots}
        """By team, the parts to plan. One with no `points` is an epic that could not be sized."""
        self._boards = {
            team: _Board(snapshot, settings[team], releases) for team, snapshot in snapshots.items()
        }
        self._snapshots, self._notices = snapshots, notices
        self._listing = grouped(
            (epic.key, (team, epic))
            for team, snapshot in snapshots.items()
            for epic in snapshot.relatives
            if epic.on_board and settings[team].stand_ins
        )
        if self._listing:
            self._read_boards()
            self._guess_each_epic()

    def _read_boards(self) -> None:
        whole = pooled(list(self._snapshots.values()))
        self._lineage = lineage = Lineage(whole)
        self._written: defaultdict[str, dict[str, float]] = defaultdict(dict)
        """By epic and then by team, the size of its stories and of the stand-ins below it."""
        self._begun: set[str] = set()
        for team, snapshot in self._snapshots.items():
            sizes = sizes_of(snapshot.items, self._boards[team].settings.default_points, Notices())
            running = {sprint.id for sprint in snapshot.sprints if sprint.state == "active"}
            for item in snapshot.items:
                self._count(item, team, sizes[item.key])
                if item.started or item.sprint in running:
                    self._begun.update(epic.key for epic in lineage.above(item))
            for work in snapshot.history:
                self._begun.update(lineage.up_from(work.epic, until=work.key))
        self._known = {work.key for work in whole.items} | {epic.key for epic in whole.relatives}
        self._parents = {epic.parent for epic in whole.relatives if epic.level == "epic"}
        for epic in (epic for own in self._snapshots.values() for epic in own.relatives):
            # If some of its stories are on other boards, nobody here knows how much is written.
            elsewhere = [key for key in epic.children if key not in self._known]
            if elsewhere and epic.points and not epic.begun and epic.key not in self._begun:
                self._notices.add(
                    f"{epic.key} has stories outside this plan ({listed(elsewhere)}), so its"
                    " estimate is not planned for. Plan their boards together to have it counted."
                )
            if epic.begun or elsewhere:
                self._begun.update(lineage.up_from(epic.key))

    def _count(self, item: Item, team: str, size: float) -> None:
        for epic in self._lineage.above(item):
            self._written[epic.key][team] = self._written[epic.key].get(team, 0.0) + size

    def _guess_each_epic(self) -> None:
        """A feature comes before the epic above it, whose estimate its stand-ins are a part of."""
        sizes = {team: len(snapshot.items) for team, snapshot in self._snapshots.items()}
        waiting = (key for key in self._listing if key not in self._begun)
        for key in sorted(waiting, key=lambda key: -len(self._lineage.up_from(key))):
            boards, shares = dict(self._listing[key]), self._written[key]
            team = max(boards, key=lambda team: (shares.get(team, 0), -sizes[team]))
            self._guess(boards[team], team)
        filled = self._begun | self._parents
        if empty := [key for key in self._listing if key not in filled and not self._written[key]]:
            self._notices.add(
                f"The plan holds no work for {counted(len(empty), 'open epic')} with no stories:"
                f" {listed(empty)}. To have one counted, give it an estimate."
            )

    def _guess(self, epic: Relative, team: str) -> None:
        board = self._boards[team]
        # An item that has nothing but its epic has that epic's dates.
        whole = Item(key=f"{epic.key}~", epic=epic.key, epic_title=epic.title)
        whole = whole.but(priority=epic.priority, guess="It has not been written yet.")
        name, unit = f"{epic.key} {epic.title}".strip(), board.snapshot.unit
        written = math.fsum(self._written[epic.key].values())
        is_wanted = epic.points or board.deadlines.expects(whole)
        if (size := usable(epic.points)) and unit != "issues":
            basis = f"its estimate is {size:g} {unit}"
        elif not is_wanted or epic.key in self._parents:
            return
        elif size := board.usual_size:
            basis = f"this board's finished epics came to a median of {size:g} {unit}"
        else:
            self.items[team] += [] if self._written[epic.key] else [whole]
            return
        if (rest := round(size - written, 6)) <= 0:
            return
        if rest > board.capacity * _MOST_SPRINTS:
            self.items[team].append(whole)
            self._notices.add(f"{name} is too large to plan for: {basis}. Check that figure.")
            return
        stories = f"its stories add up to {written:g}" if written else "it has no stories yet"
        guess = f"It stands in for the unwritten part of {name}: {basis}, and {stories}."
        self._notices.add(
            f"{name} is planned with {rest:g} {unit} of stand-in work, which is a guess: {basis},"
            f" and {stories}. Write its stories, or correct its estimate."
        )
        self._count(whole, team, rest)
        title = f"Unwritten stories of {epic.title or epic.key}"
        for number, points in enumerate(_parts(rest, board.capacity, unit), 1):
            key = f"{epic.key}~{number}"
            while key in self._known:
                key += "~"
            self.items[team].append(whole.but(key=key, title=title, points=points, guess=guess))


def _parts(size: float, capacity: float, unit: str) -> Iterator[float]:
    """Yield parts, whole where they can be, of which `_PARTS_A_SPRINT` in a row fill a sprint."""
    share = capacity / _PARTS_A_SPRINT
    for index in count():
        part = 1.0 if unit == "issues" else whole_items(share, index) if share >= 1 else capacity
        yield min(part, size)
        if (size := round(size - part, 6)) <= 0:
            return
