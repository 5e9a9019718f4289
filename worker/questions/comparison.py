"""Two runs side by side, by release and feature: what has changed, and why."""

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime

from planner.explaining.outlook import Kind, Outlook, Prospect, Standing, Tone
from planner.explaining.reselection import with_selected
from planner.forecasting.forecast import forecast_entries
from planner.model.backlog import Record
from planner.model.calendars import in_words
from planner.wording import counted, listed
from worker.errors import ComparisonError, UnknownRunError
from worker.questions.causes import CAUSES, Cause, Slips
from worker.store import Run, Store
from worker.store.runs import PLANNED


class Side(Record):
    """How a release or a feature stands in one of the two runs."""

    done: date | None
    """The planned date. Null if the sprints have no dates, or none of it is planned."""
    likely: date | None
    """The day by which it is 85 % likely to be done."""
    chance: float | None
    points: float
    start: date | None
    sprint: str | None
    """The name of the sprint in which the plan finishes it."""
    due: date | None
    standing: Standing | None
    tone: Tone
    odds: str
    """The chance in words."""


class Compared(Record):
    kind: Kind
    id: str
    name: str
    days: int
    """How much later the planned date is now. 0 if either run has none."""
    causes: dict[Cause, int]
    """Days that are due to added scope, to pace and to changed order. They sum to `days`."""
    then: Side | None
    """Null if it is new."""
    now: Side | None
    """Null if it is finished or has been dropped."""

    @property
    def is_changed(self) -> bool:
        then, now = self.then, self.now
        if not (then and now):
            return True
        is_moved = bool(self.days) if now.done else then.sprint != now.sprint
        return is_moved or (then.standing, then.due) != (now.standing, now.due)

    @property
    def shift_in_words(self) -> str:
        if not (self.then and self.now):
            return "new" if self.now else "no longer listed"
        if not self.days:
            return "no change" if self.now.done or not self.is_changed else "moved"
        return f"{counted(abs(self.days), 'day')} {'later' if self.days > 0 else 'sooner'}"

    @property
    def causes_in_words(self) -> str:
        """Word the causes as "scope +14, pace +7", or any new size if it has not moved."""
        if self.then and self.now and not self.days and self.then.points != self.now.points:
            return f"{self.then.points:g} points, now {self.now.points:g}"
        causes = sorted(self.causes.items(), key=lambda cause: -abs(cause[1]))
        return ", ".join(f"{cause} {days:+}" for cause, days in causes if days and self.days)


class Comparison(Record):
    """What `compare` and `what-if` print."""

    then: str
    now: str
    against: str
    """What the earlier run is called: by its name if it is a baseline."""
    items: tuple[Compared, ...]
    """The milestones by due date, then the features in the order in which they finish."""
    whole: Compared
    """All the work."""
    edits: tuple[str, ...] = ()
    """What the later run assumes, in words."""
    set_aside: tuple[str, ...] = ()
    """Stories that were planned then and are set aside now, so that its dates leave them out."""

    @property
    def verdict(self) -> str:
        """Count the dates and features that are later or sooner. Undated sprints give no count."""
        sentences, both = [], [i for i in self.items if i.then and i.now and i.now.done]
        for kind, noun in (("milestone", "date"), ("feature", "feature")):
            days = [item.days for item in both if item.kind == kind]
            ways = Counter("later" if day > 0 else "sooner" for day in days if day)
            moved = ", ".join(f"{ways[way]:,} {way}" for way in sorted(ways)) or "none has moved"
            sentences += [f"{counted(len(days), noun)}: {moved}."] * bool(days)
        if self.set_aside:
            sentences.append(f"No longer counted, being set aside: {listed(self.set_aside)}.")
        return " ".join(sentences)


def outlook_of(store: Store, run: Run, plan: int | None = None) -> Outlook:
    """Make the outlook of that plan, or else of the one that was applied, or else recommended."""
    backlog, result = store.runs.backlog(run.id), store.runs.result(run.id)
    index = next(each for each in (plan, run.chosen_plan, result.selected) if each is not None)
    return Outlook.of(backlog, with_selected(backlog, result, index))


def latest_run(store: Store, of: Run, *, before: datetime | None = None) -> Run | None:
    """Find the newest plan of the same board or file that assumes nothing, or that was applied."""
    while page := store.runs.recent(of.board, PLANNED, before=before):
        for run in page:
            is_real = run.applied_at or not (run.options.is_what_if or run.options.by)
            if is_real and (run.board, run.name) == (of.board, of.name):
                return run
        before = page[-1].created_at
    return None


def yardstick(store: Store, run: Run) -> Run | None:
    """Find the run that this one is held to: a what-if's own, or else the last earlier baseline."""
    ids = [baseline.run for baseline in store.baselines.of(run)]
    for run_id in [run.options.based_on or "", *ids] if run.options.hypothetical else ids:
        with suppress(UnknownRunError):
            if (earlier := store.runs.get(run_id)).created_at < run.created_at:
                return earlier
    return None


def against_yardstick(store: Store, run: Run, outlook: Outlook) -> Comparison | None:
    # A file may have been given other work under its old name.
    with suppress(ComparisonError):
        if earlier := yardstick(store, run):
            return compare_runs(store, earlier, run, outlook)
    return None


def compare_runs(store: Store, then: Run, now: Run, outlook: Outlook | None = None) -> Comparison:
    """Compare two runs. `outlook` is that of the later one's plan, if not of its usual one."""
    asked = now.options.around if now.options.hypothetical else None
    is_its_what_if = asked and asked.run == then.id
    earlier = outlook_of(store, then, asked.plan if asked and is_its_what_if else None)
    if is_its_what_if:
        # Forecast anew, or a run of an earlier release would differ by its method alone.
        forecast = forecast_entries(earlier.backlog, earlier.assignment)
        earlier = Outlook(earlier.backlog, earlier.assignment, forecast)
    later = outlook or outlook_of(store, now)
    if not _are_of_one_board(store, then, now, earlier, later):
        raise ComparisonError(
            f"Run {then.id} is of {then.name} and run {now.id} of {now.name}, which is other work."
            " Compare two runs of one board."
        )
    snapshots = store.runs.snapshots(now.id).values()
    finished = {item.key for snapshot in snapshots for item in snapshot.history}
    whole, *items = compare(earlier, later, finished or None)
    names = (baseline.name for baseline in store.baselines.of(then) if baseline.run == then.id)
    return Comparison(
        then=then.id,
        now=now.id,
        against=next(names, f"the plan of {in_words(then.created_at.date())}"),
        items=tuple(items),
        whole=whole,
        edits=tuple(
            each.sentence or each.in_words(later.backlog) for each in now.options.all_edits
        ),
        set_aside=tuple(s.id for s in later.backlog.set_aside if earlier.assignment.get(s.id)),
    )


def _are_of_one_board(store: Store, then: Run, now: Run, earlier: Outlook, later: Outlook) -> bool:
    """Files may be saved under new names. A sheet's backlog is named after its file."""
    if then.board or now.board:
        return then.board == now.board
    names = {earlier.backlog.name, later.backlog.name}
    if len(names) > 1 and all(names) and not store.runs.snapshots(then.id):
        return False
    shared = earlier.assignment.keys() & later.assignment.keys()
    return bool(shared) or then.name == now.name


def compare(then: Outlook, now: Outlook, finished: Collection[str] | None = None) -> list[Compared]:
    """Make an item for all the work, and then one for each milestone and feature of either plan."""
    sprints = (*then.backlog.sprints, *now.backlog.sprints)
    slips = Slips(then, now, finished) if all(s.start and s.end for s in sprints) else None
    pairs: dict[tuple[str, str], list[Prospect | None]] = {}
    for index, outlook in ((1, now), (0, then)):
        for each in (outlook.whole, *outlook.milestones, *outlook.features):
            key = (each.kind, "" if each.kind == "backlog" else each.id)
            pairs.setdefault(key, [None, None])[index] = each
    sizes = [{story.id: story.points for story in each.backlog.stories} for each in (then, now)]

    def item(old: Prospect | None, new: Prospect | None) -> Compared:
        days, causes = 0, dict.fromkeys(CAUSES, 0)
        if old and new and old.done and new.done:
            days = (new.done - old.done).days
            causes = slips.divided(old, new, days) if slips else causes | {"order": days}
        named = new or old
        assert named is not None
        return Compared.model_validate(
            {"kind": named.kind, "id": named.id, "name": named.name, "days": days, "causes": causes}
            | {"then": old and _side(old, sizes[0]), "now": new and _side(new, sizes[1])}
        )

    kinds = ("backlog", "milestone", "feature")
    return sorted((item(*pair) for pair in pairs.values()), key=lambda one: kinds.index(one.kind))


def _side(prospect: Prospect, sizes: dict[str, float]) -> Side:
    return Side(
        done=prospect.done,
        start=prospect.start,
        likely=prospect.likely(),
        chance=prospect.chance,
        points=round(math.fsum(sizes[key] for key in prospect.stories), 6),
        sprint=prospect.last.label if prospect.last else None,
        due=prospect.due,
        standing=prospect.standing,
        tone=prospect.tone,
        odds=prospect.chance_in_words,
    )
