"""The sprints that can take work: the board's future ones, then as many projected as needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import accumulate, chain, count

from config.planning import PlanningSettings
from connector.rules.capacity import Capacity
from connector.rules.sprint_dates import Span, coming_spans, rhythm_of, spans_of
from connector.rules.sprint_names import projected_names, same_sprint
from connector.snapshot import BoardSprint, Item, Notices, OutsideBlocker, Snapshot
from planner.model.backlog import Sprint

# How far past the board's last sprint a story may wait for another board.
_FARTHEST_WAIT = 52
# How far beyond the board's own sprints a decision may name a projected one.
_FARTHEST_PROJECTION = 200


class Timeline:
    """Indexes count from 0, at the first future sprint."""

    def __init__(self, snapshot: Snapshot, settings: PlanningSettings, capacity: Capacity) -> None:
        self.capacity, self._today = capacity, snapshot.today
        self._same_sprint = settings.rules.same_sprint_prerequisites
        cadence = [sprint for sprint in snapshot.sprints if not sprint.left_alone]
        self._left_alone = {sprint.id: sprint for sprint in snapshot.sprints if sprint.left_alone}
        self._future = [sprint for sprint in cadence if sprint.state == "future"]
        self.future_index = {sprint.id: index for index, sprint in enumerate(self._future)}
        self.horizon = len(self._future) + _FARTHEST_WAIT
        """This is the first index that is too far off to wait for."""
        self.active = {sprint.id: sprint for sprint in snapshot.sprints if sprint.state == "active"}
        # With no date on the board, estimates count from today: good enough to compare with
        # another board's sprint, but not to show or to create a sprint with.
        self.shows_dates = bool(spans_of(cadence))
        self._more_spans = coming_spans(cadence, snapshot.taken_at.date(), settings.sprint_days)
        self.cadence_days, _ = rhythm_of(cadence, settings.sprint_days)
        if snapshot.first_day:
            starts = count(snapshot.first_day.toordinal(), self.cadence_days)
            self._more_spans = (Span(day, day + self.cadence_days - 1) for day in starts)
            self.shows_dates = True
        self._keeps_order = False
        taken = chain(
            (name for sprint in snapshot.sprints for name in (sprint.id, sprint.name)),
            (item.sprint or "" for item in snapshot.items),
            snapshot.taken_names,
        )
        self._more_names = projected_names([sprint.name for sprint in cadence], taken)
        self._spans: list[Span] = []
        self._names: list[str] = []

    def insist_on_dates(self, notices: Notices) -> None:
        """Give every sprint dates, none before the last one's, for a plan that compares them."""
        if not self.shows_dates:
            notices.add(
                f"No sprint has dates, so each is taken to last {self.cadence_days} days, counted"
                " from today. Give a sprint its dates."
            )
        self.shows_dates = self._keeps_order = True
        self._spans = list(accumulate(self._spans, _no_sooner))

    @property
    def first_day(self) -> date | None:
        """Say when the first coming sprint starts, if the sprints have dates."""
        return self._span(0).dates()[0] if self.shows_dates else None

    def sprint(self, index: int) -> Sprint:
        start, end = self._span(index).dates() if self.shows_dates else (None, None)
        if index < len(self._future):
            own = self._future[index]
            room = self.capacity.room(own.id, own.name, availability=own.availability)
            return Sprint(id=own.id, name=own.name, start=start, end=end, **room)
        while len(self._names) <= index - len(self._future):
            self._names.append(next(self._more_names))
        name = self._names[index - len(self._future)]
        room = self.capacity.room(name)
        return Sprint(id=name, name=name, start=start, end=end, projected=True, **room)

    def nameable(self) -> Iterator[Sprint]:
        """Yield every sprint that a decision may name."""
        return map(self.sprint, range(len(self._future) + _FARTHEST_PROJECTION))

    def index_of(self, sprint_id: str | None, name: str, *, projected: bool) -> int:
        """Find a sprint that a decision names. The index is -1 if it is not among those to come."""
        if not projected:
            return self.future_index.get(sprint_id or "", -1)
        matches = (same_sprint([own], sprint_id, name, projected=True) for own in self.nameable())
        return next((index for index, found in enumerate(matches) if found), -1)

    def parked(self, items: Iterable[Item]) -> dict[str, str]:
        """Give the reason to set aside each story that is in a sprint which is left alone."""
        return {
            item.key: f"It is in {sprint.name}, which is left alone, as {sprint.left_alone}."
            " Move it to the backlog to have it planned."
            for item in items
            if (sprint := self._left_alone.get(item.sprint or ""))
        }

    def ready_after(
        self,
        outside: Iterable[OutsideBlocker],
        active: Mapping[str, BoardSprint],
        handoff_days: int,
    ) -> dict[str, int | None]:
        """Find the first index that may follow each outside blocker, and each story under way."""
        ready = {blocker.key: self._first_to_follow(blocker) for blocker in outside}
        sprints = {sprint.id: sprint for sprint in active.values()}
        first = {key: self._first_to_take_over(sprints[key], handoff_days) for key in sprints}
        return ready | {key: first[sprint.id] for key, sprint in active.items()}

    def _first_to_follow(self, blocker: OutsideBlocker) -> int | None:
        """Go by a blocker's sprint or its own date, whichever is later. A past date is void."""
        if blocker.sprint and blocker.handoff_days is not None:
            return self._first_to_take_over(blocker.sprint, blocker.handoff_days)
        first = self._first_after(blocker.sprint)
        if blocker.due is None or blocker.due < self._today:
            return first
        holding = self.first_to_reach(blocker.due)
        must_pass = not self._same_sprint and self._span(holding).start < blocker.due.toordinal()
        return max(first or 0, min(holding + must_pass, self.horizon))

    def make_way_for(self, due_days: Sequence[date]) -> None:
        """Sprints are fixed, whatever is due in them. `due_days` has a day for each dated story."""

    def _first_to_take_over(self, other: BoardSprint, handoff_days: int) -> int:
        if other.id in self.active or other.end is None:
            return 0
        end = other.end.toordinal()
        return self._first(lambda span: end <= min(span.start + handoff_days, span.end))

    def first_to_reach(self, day: date) -> int:
        """Find the first sprint that has not ended before that day."""
        return self._first(lambda span: span.end >= day.toordinal())

    def _first_after(self, other: BoardSprint | None) -> int | None:
        """Find the first sprint that may hold what waits for work in `other`; None if unknown."""
        if other is None or other.state == "closed":
            return None
        if other.id in self.active:
            return 0
        if other.id in self.future_index:
            return self.future_index[other.id] + (not self._same_sprint)
        if other.end is None:
            return None
        # Ending no sooner than the other sprint is the nearest thing to sharing it.
        end = other.end.toordinal()
        return self._first(lambda span: (span.end if self._same_sprint else span.start) >= end)

    def _first(self, test: Callable[[Span], bool]) -> int:
        return next((j for j in range(self.horizon) if test(self._span(j))), self.horizon)

    def _span(self, index: int) -> Span:
        while len(self._spans) <= index:
            span = next(self._more_spans)
            follows = self._keeps_order and self._spans
            self._spans.append(_no_sooner(self._spans[-1], span) if follows else span)
        return self._spans[index]


def _no_sooner(before: Span, span: Span) -> Span:
    return Span(max(before.start, span.start), max(before.end, span.end))
