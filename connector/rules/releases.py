"""One date for each release, however many boards and projects have one of that name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from config.faults import suggestion
from config.planning import RELEASE, PlanningSettings
from connector.rules.labels import folded
from connector.snapshot import Caution, FinishedItem, OpenWork, Relative, Release, Snapshot
from planner.wording import listed


class Releases:
    """A label that the `releases` setting names is a release too, since Azure DevOps has none."""

    def __init__(self, boards: Sequence[tuple[Snapshot, PlanningSettings]]) -> None:
        boards = [board for board in boards if RELEASE in board[1].dates]
        self._names: dict[str, str] = {}
        self._given: defaultdict[str, set[date]] = defaultdict(set)
        self._read: defaultdict[str, set[date]] = defaultdict(set)
        self._undated_somewhere: set[str] = set()
        self._labels: set[str] = set()
        self._today = max((snapshot.today for snapshot, _ in boards), default=date.min)
        self._of_sheet = any(snapshot.first_day for snapshot, _ in boards)
        for snapshot, _ in boards:
            holders = (*snapshot.items, *snapshot.relatives)
            self._labels.update(folded(label) for holder in holders for label in holder.labels)
            for release in (release for holder in holders for release in holder.releases):
                key = folded(release.name)
                self._names.setdefault(key, release.name)
                if not release.released:
                    self._read[key].update(filter(None, [release.due]))
                    self._undated_somewhere.update([key] * (release.due is None))
        self._seen = list(self._names.values())
        for _, settings in boards:
            for name, day in settings.releases.items():
                self._names.setdefault(folded(name), name)
                self._given[folded(name)].add(day)

    def of(self, holder: OpenWork) -> list[Release]:
        """List the releases that a story or an epic is in, and that have not shipped."""
        own = {folded(release.name): release.released for release in holder.releases}
        keys = [key for key, released in own.items() if not released]
        keys += [key for key in map(folded, holder.labels) if key in self._given and key not in own]
        # Two projects can each have a 2.0, so one that has no date does not take the other's.
        undated = {folded(release.name) for release in holder.releases if release.due is None}
        return [
            Release(
                name=self._names[key],
                due=None if key in undated and not self._is_one(key) else self._due(key),
            )
            for key in dict.fromkeys(keys)
            if key in self._names
        ]

    def of_finished(self, work: FinishedItem, epics: Sequence[Relative]) -> str:
        """Name the release that finished work counts for, spelt as its milestone's id, or ""."""
        labels = [label for label in work.labels if folded(label) in self._given]
        inherited = (release.name for epic in epics for release in self.of(epic))
        names = [*work.releases, *labels] or list(inherited)
        still_open = (self._names[key] for key in map(folded, names) if key in self._names)
        return next(still_open, names[0] if names else "")

    def cautions(self) -> Iterator[Caution]:
        # A tracker has undated versions as a matter of course. Who gave a sheet a start meant them.
        if self._of_sheet and (undated := self.undated()):
            yield Caution(
                check="releases",
                cause=f"No date is known for release {listed(undated)}, so it does not bind.",
                remedy="Add a Release date column, or set releases under [sheets].",
            )
        seen = set(map(folded, self._seen)) | self._labels
        for key, name in self._names.items():
            if key not in seen:
                offer = f" The open stories' releases are {listed(self._seen, 10)}."
                yield Caution(
                    check="releases",
                    cause=f"releases names {name!r}, which is no open story's release or label.",
                    remedy=f"Correct the name, or remove it.{suggestion(name, self._seen)}"
                    + offer * bool(self._seen),
                )
            elif key in self._undated_somewhere and self._dates(key) and not self._is_one(key):
                day = self._due(key)
                yield Caution(
                    check="releases",
                    cause=f"Release {name} is due on {day} in one project. Another's {name} has no"
                    " date, and its stories are not given that one.",
                    remedy=f'If they are one release, set releases = {{ "{name}" = {day} }}.',
                )
            if len(days := self._dates(key)) > 1:
                yield Caution(
                    check="releases",
                    cause=f"Release {name} has several dates ({listed([*map(str, days)])}), and"
                    f" all its stories are planned for {self._due(key)}.",
                    remedy="Give it one date, or give the releases different names.",
                )

    def undated(self) -> list[str]:
        undated = {key for key in self._read if not self._dates(key)}
        return [name for key, name in self._names.items() if key in undated]

    def _is_one(self, key: str) -> bool:
        """Say whether all releases of this name are known to be the same."""
        return self._of_sheet or key in self._given

    def _dates(self, key: str) -> list[date]:
        return sorted(self._given.get(key) or self._read.get(key) or ())

    def _due(self, key: str) -> date | None:
        return next_or_last(self._dates(key), self._today)


def next_or_last(days: Sequence[date], today: date) -> date | None:
    """Find the first of these days that has not passed, or else the latest."""
    return min((day for day in days if day >= today), default=max(days, default=None))
