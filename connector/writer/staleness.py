"""Whether a board is still the one that a plan was made for."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from config.planning import RELEASE, PlanningSettings
from connector.rules.hierarchy import with_task_links
from connector.rules.labels import alternative_labels, folded, has_label
from connector.rules.limits import Limits
from connector.snapshot import BoardSprint, Item, Relative, Snapshot
from connector.writer.journal import Move, NewSprint, sprint_name
from planner.grouping import longest_increasing

_NAMED_IN_A_MESSAGE = 12


class StalePlanError(Exception):
    """The board has changed since the plan was made."""

    exit_code = 5

    def __init__(self, differences: Sequence[str], outcome: str = "Nothing was written.") -> None:
        super().__init__(tuple(differences), outcome)
        self.differences = tuple(differences)
        self.outcome = outcome
        # Only the terminal shows a note. The page has a button for this.
        self.add_note("`sprintwright sync BOARD` does that.")

    def __str__(self) -> str:
        lines = [f"  {difference}" for difference in self.differences[:_NAMED_IN_A_MESSAGE]]
        if more := len(self.differences) - len(lines):
            lines.append(f"  and {more} more")
        opening = "The board has changed since this plan was made:"
        return "\n".join([opening, *lines, f"{self.outcome} Plan again."])


def programme_differences(
    then: Mapping[str, Snapshot],
    now: Mapping[str, Snapshot],
    settings: Mapping[str, PlanningSettings],
    owners: Mapping[str, str],
    moves: Sequence[Move] = (),
    new_sprints: Sequence[NewSprint] = (),
) -> list[str]:
    """List the differences of each team's board. `owners` has the team of each planned story."""
    running = {key: team for team, board in then.items() for key in _in_active_sprint(board)}
    owners = running | dict(owners)

    def own(team: str, snapshot: Snapshot) -> Snapshot:
        """What is written on its owner's board can take a story off another that shows it."""
        items = tuple(item for item in snapshot.items if owners.get(item.key, team) == team)
        return snapshot.but(items=items)

    found = []
    releases = {name: day for keys in settings.values() for name, day in keys.releases.items()}
    for team in then:
        other_boards = [boards[other] for other in then if other != team for boards in (then, now)]
        readings = own(team, then[team]), own(team, now[team])
        board = settings[team].model_copy(update={"releases": releases})
        changed = differences(*readings, board, moves, new_sprints, other_boards)
        found += [f"{team}: {line}" if team else line for line in changed]
    return found


def differences(
    then: Snapshot,
    now: Snapshot,
    settings: PlanningSettings,
    moves: Sequence[Move] = (),
    new_sprints: Sequence[NewSprint] = (),
    other_boards: Sequence[Snapshot] = (),
) -> list[str]:
    """List what has changed that a plan rests on, other than by our own moves and new sprints.

    Work in the active sprint changes all day and no plan depends on it, so it does not count.
    `other_boards` are readings of a programme's other boards, which answer for their own stories.
    """
    then, now = with_task_links(then), with_task_links(now)
    names = {sprint.id: sprint.name for sprint in (*then.sprints, *now.sprints)}
    ours = {sprint.name for sprint in new_sprints}
    found = list(_sprint_differences(then, now, ours))
    before, after = ({item.key: item for item in board.items} for board in (then, now))
    settled = {key for board in (then, now, *other_boards) for key in _in_active_sprint(board)}
    # The tracker's search may lag behind our writes, so either end of a move is as expected.
    also_expected = {move.key: move.target for move in moves}
    for key in sorted(before.keys() - _in_active_sprint(then), key=_natural):
        if key not in after:
            found.append(f"{key} was finished, deleted or taken off the board")
            continue
        old, new = before[key], after[key]
        if new.sprint not in (old.sprint, also_expected.get(key, old.sprint)):
            source, target = sprint_name(names, old.sprint), sprint_name(names, new.sprint)
            found.append(f"{key} was moved from {source} to {target}")
        found += _story_differences(old, new, settled)
        if _meaning(old.labels, settings) != _meaning(new.labels, settings):
            changed = sorted(set(old.labels) ^ set(new.labels))
            found.append(f"{key}'s labels have changed: {', '.join(changed)}")
    known = before.keys() - _in_active_sprint(then)
    for key in sorted(after.keys() - known - _in_active_sprint(now), key=_natural):
        left = "was put back in the queue" if now.is_kanban else "left the active sprint"
        found.append(f"{key} {left}" if key in before else f"{key} is new")
    theirs = {key for board in other_boards for key in _work_of(board)}
    return [
        *found,
        *_rank_differences(then, now, moves),
        *dict.fromkeys(date_differences(then, now, settings)),
        *_epic_differences(then, now, settled),
        *_blocker_differences(then, now, theirs),
    ]


def _work_of(snapshot: Snapshot) -> Iterator[str]:
    yield from (task.key for task in snapshot.relatives if task.level == "task")
    for item in snapshot.items:
        yield from (item.key, *(task.key for task in item.followers))


def _natural(key: str) -> tuple[int, str]:
    return len(key), key


def _rank_differences(then: Snapshot, now: Snapshot, moves: Sequence[Move]) -> Iterator[str]:
    if then.is_kanban != now.is_kanban:
        yield f"the team is {'now' if now.is_kanban else 'no longer'} planned as a Kanban team"
    elif (then.ranking is None) != (now.ranking is None):
        yield f"the order is {'no longer' if now.ranking is None else 'now'} written (write_order)"
    elif now.ranking is not None:
        started = _in_active_sprint(now)
        yield from (f"{key} was started" for key in then.queue if key in started)
        ours = {move.key for move in moves if move.state in ("sent", "done")}
        was = {key: index for index, key in enumerate(then.queue) if key not in ours}
        still = longest_increasing(now.queue, was)
        yield from (f"{k} was ranked elsewhere" for k in now.queue if k in was and k not in still)


def _in_active_sprint(snapshot: Snapshot) -> set[str]:
    """On a Kanban board, work in progress stands for the active sprint."""
    if snapshot.is_kanban:
        return {item.key for item in snapshot.items if item.started}
    active = {sprint.id for sprint in snapshot.sprints if sprint.state == "active"}
    return {item.key for item in snapshot.items if item.sprint in active}


def _future(snapshot: Snapshot) -> dict[str, BoardSprint]:
    return {s.id: s for s in snapshot.sprints if s.state == "future" and not s.left_alone}


def _sprint_differences(then: Snapshot, now: Snapshot, ours: set[str]) -> Iterator[str]:
    before, after = _future(then), _future(now)
    started = {sprint.id for sprint in now.sprints if sprint.state == "active"}
    left_alone = {sprint.id: sprint.left_alone for sprint in now.sprints if sprint.left_alone}
    for key, old in before.items():
        if key in left_alone:
            yield f"{old.name} is now left alone, as {left_alone[key]}"
        elif key not in after:
            yield f"{old.name} {'has started' if key in started else 'was closed or deleted'}"
        elif not (_same_day(old.start, after[key].start) and _same_day(old.end, after[key].end)):
            yield f"{old.name} has new dates"
        elif old.availability != after[key].availability:
            yield f"{old.name} has different days off"
    for key, new in after.items():
        if key not in before and new.name not in ours:
            yield f"{new.name} is a new sprint"
    if [key for key in before if key in after] != [key for key in after if key in before]:
        yield "the sprints are in a different order"


def _same_day(one: datetime | None, other: datetime | None) -> bool:
    """Two readings may give one instant, or one calendar day, in different zones."""
    return one == other or bool(one and other and one.date() == other.date())


def _story_differences(old: Item, new: Item, settled: set[str]) -> Iterator[str]:
    if old.points != new.points:
        yield f"{old.key}'s estimate went from {_amount(old.points)} to {_amount(new.points)}"
    if old.priority != new.priority:
        yield f"{old.key}'s priority is now {new.priority_name or _amount(new.priority)}"
    if old.epic != new.epic:
        yield f"{old.key} has a different epic or parent"
    if linked := {key for _, key in _links(old) ^ _links(new)} - settled:
        yield f"{old.key}'s links have changed: {', '.join(sorted(linked, key=_natural))}"


def _meaning(labels: Sequence[str], settings: PlanningSettings) -> tuple[object, ...]:
    """Return what the labels tell the planner. A team's other labels may change freely."""
    switches = (has_label(labels, name) for name in (settings.pin_label, settings.any_label))
    return (*switches, alternative_labels(labels, settings.alternative_label))


def _amount(value: float | None) -> str:
    return "none" if value is None else f"{value:g}"


def _links(item: Item) -> set[tuple[int, str]]:
    kinds = (item.blocked_by, item.blocked_by_any, item.related, item.alternative_to)
    return {(kind, key) for kind, keys in enumerate(kinds) for key in keys}


def _epic_differences(then: Snapshot, now: Snapshot, settled: set[str]) -> Iterator[str]:
    """An epic comes and goes with its stories, which are compared on their own."""
    was, sizes = ({e.key: e.points for e in s.relatives if e.on_board} for s in (then, now))
    for key in sorted(was.keys() & sizes.keys(), key=_natural):
        if was[key] != sizes[key]:
            yield f"{key}'s estimate went from {_amount(was[key])} to {_amount(sizes[key])}"
    before, after = ({kin.key: set(kin.blocked_by) for kin in s.relatives} for s in (then, now))
    for key in sorted(before.keys() & after.keys(), key=_natural):
        if linked := (before[key] ^ after[key]) - settled:
            yield f"{key}'s links have changed: {', '.join(sorted(linked, key=_natural))}"


def _blocker_differences(then: Snapshot, now: Snapshot, besides: set[str]) -> Iterator[str]:
    """A blocker on another board holds a story back until its own sprint ends."""
    before, after = ({other.key: other.sprint for other in s.outside} for s in (then, now))
    for key in sorted((before.keys() & after.keys()) - besides, key=_natural):
        if not _same_day(*(held.end if held else None for held in (before[key], after[key]))):
            yield f"{key}, a blocker from outside the board, is now due at another time"


def date_differences(then: Snapshot, now: Snapshot, settings: PlanningSettings) -> Iterator[str]:
    """Compare the dates, values and limits of the coming stories and epics in both readings."""
    active = {sprint.id for sprint in (*then.sprints, *now.sprints) if sprint.state == "active"}
    limits_then, limits_now = Limits(then, settings), Limits(now, settings)
    items = {item.key: item for item in now.items}
    limited: set[str] = set()
    for old in then.items:
        if old.sprint in active or not (new := items.get(old.key)):
            continue
        yield from _schedule_differences(old, new, settings)
        if old.value != new.value:
            yield f"{old.key}'s value has changed"
        limited.update(limits_then.names[old.key])
        if names := set(limits_then.names[old.key]) ^ set(limits_now.names[old.key]):
            yield f"{old.key} counts towards other limits: {', '.join(sorted(names))}"
    before, after = ({e.key: e for e in s.relatives if e.level == "epic"} for s in (then, now))
    shared = [key for key in before if key in after]
    for key in shared:
        yield from _schedule_differences(before[key], after[key], settings)
        worth = {(epic.value, epic.priority) for epic in (before[key], after[key])}
        if settings.weighting == "feature" and len(worth) > 1:
            yield f"{key}'s value or priority has changed"
    if _in_order(shared, before) != _in_order(shared, after):
        yield "the epics are in a different order"
    for sprint in (each for each in then.sprints if each.state == "future"):
        for name in sorted(limited):
            if limits_then.presence(name, sprint.id) != limits_now.presence(name, sprint.id):
                yield f"{name.partition(':')[2]} has different days off in {sprint.name}"


def _schedule_differences(
    old: Item | Relative, new: Item | Relative, settings: PlanningSettings
) -> Iterator[str]:
    dates = {"due date": (old.due, new.due), "start date": (old.start, new.start)}
    for field in settings.date_fields:
        dates[field] = old.named_dates.get(field), new.named_dates.get(field)
    for name, (was, day) in dates.items():
        if was != day:
            yield f"{old.key}'s {name} went from {was or 'none'} to {day or 'none'}"
    before, after = _releases(old, settings), _releases(new, settings)
    for name in sorted(before.keys() | after.keys()):
        if name not in after:
            yield f"{old.key} no longer waits for release {name}"
        elif name not in before:
            yield f"{old.key} is now in release {name}"
        elif before[name] != after[name]:
            yield f"release {name} has a new date"


def _releases(holder: Item | Relative, settings: PlanningSettings) -> dict[str, object]:
    if RELEASE not in settings.dates:
        return {}
    given = set(map(folded, settings.releases))
    labels: dict[str, object] = {label: None for label in holder.labels if folded(label) in given}
    coming = {release.name: release.due for release in holder.releases if not release.released}
    return labels | {name: None if folded(name) in given else due for name, due in coming.items()}


def _in_order(keys: list[str], epics: dict[str, Relative]) -> list[str]:
    return sorted(keys, key=lambda key: (epics[key].rank is None, epics[key].rank or 0, key))
