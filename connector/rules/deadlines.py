"""Due dates and releases become milestones, and a start date holds a story back."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

from config.planning import DUE, RELEASE, PlanningSettings
from connector.rules.hierarchy import Lineage
from connector.rules.releases import Releases, next_or_last
from connector.snapshot import Item, Notices, Release, Snapshot
from planner.model.backlog import Milestone

_PAST_OWN = "Its date has passed, so it is planned by priority. Give it a new date if one holds."
_PAST = (
    "{name} was due on {day}, which has passed, so its stories are planned by priority. Give it a"
    " new date if one holds."
)
_UNSIZED = (
    "The date shown for {name} leaves out {epic}, whose stories are not written and whose size is"
    " not known. Give it an estimate, or write its stories."
)
_PAPER = "{algorithm} knows nothing of dates, so none binds. Use nsga2, the default."


class Deadlines:
    def __init__(self, snapshot: Snapshot, settings: PlanningSettings, releases: Releases) -> None:
        self._settings, self._releases = settings, releases
        self._lineage = Lineage(snapshot)
        self._today = snapshot.today

    def expects(self, item: Item) -> bool:
        """Say whether a date that is not stale binds it, or its release has no date yet."""
        is_dated = any(not self._is_stale(deadline.due) for deadline in self._deadlines(item))
        return is_dated or any(not release.due for release in self._releases_of(item))

    def next_day(self, item: Item) -> date | None:
        """Find the first of its dates that has not passed."""
        days = (deadline.due for deadline in self._deadlines(item))
        return min((day for day in days if day >= self._today), default=None)

    def start_of(self, item: Item) -> date | None:
        """Find its start date or its nearest epic's, if that is to come and no work has begun."""
        start = next((work.start for work in self._lineage.with_own(item) if work.start), None)
        return start if start and start > self._today and not item.started else None

    def milestones(
        self, items: Sequence[Item], set_aside: Collection[str], notices: Notices
    ) -> tuple[Milestone, ...]:
        """List the milestones by date. A stand-in with no size is left out under its epic's key."""
        bound: defaultdict[Milestone, list[str]] = defaultdict(list)
        left_out = set(set_aside)
        for item in items:
            for deadline in self._deadlines(item):
                if self._is_stale(deadline.due):
                    past = _PAST_OWN if deadline.id == item.key else _PAST
                    if not item.guess:
                        notices.add(past.format(name=deadline.name, day=deadline.due), item.key)
                elif item.guess and item.points is None:
                    epic = f"{item.epic} {item.epic_title}".strip()
                    notices.add(_UNSIZED.format(name=deadline.name, epic=epic))
                    left_out.add(item.epic)
                    bound[deadline].append(item.epic)
                else:
                    bound[deadline].append(item.key)
        if bound and self._settings.algorithm.startswith("paper-"):
            notices.add(_PAPER.format(algorithm=self._settings.algorithm))
            return ()
        return tuple(
            deadline.but(
                stories=tuple(key for key in bound[deadline] if key not in left_out),
                set_aside=tuple(key for key in bound[deadline] if key in left_out),
            )
            for deadline in sorted(bound, key=lambda deadline: deadline.due)
        )

    def _is_stale(self, day: date) -> bool:
        """Real boards are full of dates that nobody means any more, so an old one binds nothing."""
        return (self._today - day).days > self._settings.overdue_days

    def _releases_of(self, item: Item) -> Sequence[Release]:
        """An epic often spans releases, so a story's own release overrules it."""
        holders = self._lineage.with_own(item) if RELEASE in self._settings.dates else ()
        return next(filter(None, map(self._releases.of, holders)), ())

    def _deadlines(self, item: Item) -> Iterator[Milestone]:
        """Yield a milestone, as yet with no stories, for each date that the item has."""
        for holder in self._lineage.with_own(item):
            days = [holder.due] if DUE in self._settings.dates else []
            days += map(holder.named_dates.get, self._settings.date_fields)
            if day := next_or_last([day for day in days if day], self._today):
                # A bare number before a title would read as a count.
                name = f"{'#' * holder.key.isdigit()}{holder.key} {holder.title}".strip()
                yield Milestone(id=holder.key, name=name, due=day, stories=())
        for release in self._releases_of(item):
            if release.due and release.name:
                yield Milestone(id=release.name, name=release.name, due=release.due, stories=())
