"""A Kanban team's plan as an order, and the fewest changes of rank that give it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from connector.snapshot import Snapshot
from connector.writer.journal import PLACE, Move
from planner.grouping import grouped, longest_increasing
from planner.model.backlog import Assignment, Backlog, Story
from planner.model.calendars import Calendars


def rank_moves(
    snapshot: Snapshot, backlog: Backlog, assignment: Assignment, weeks: int | None = None
) -> tuple[Move, ...]:
    """As few stories as can be are moved, each as by a drag. All others keep their order.

    With `weeks`, only what is planned for that many coming weeks is put in order.
    """
    if snapshot.ranking is None:
        return ()
    queue = snapshot.queue
    planned = {story.id: story for story in backlog.stories if assignment.get(story.id)}
    stories = [planned[key] for key in queue if key in planned]
    order = _planned_order(stories, backlog, assignment, weeks)
    staying = longest_increasing(order, {key: index for index, key in enumerate(queue)})
    goal = [key for key in queue if key in staying or key not in planned]
    at = next((index for index, key in enumerate(goal) if key in staying), 0)
    for key in order:
        if key in staying:
            at = goal.index(key, at)
        else:
            goal.insert(at, key)
        at += 1
    source = {key: place for place, key in enumerate(queue, 1)}
    return tuple(
        Move(key=key, title=planned[key].title, source=_id(source[key]), target=_id(place))
        for place, key in enumerate(goal, 1)
        if key in planned and key not in staying
    )


def place_names(snapshot: Snapshot) -> dict[str, str]:
    places = range(1, len(snapshot.queue) + 1) if snapshot.ranking else ()
    return {_id(place): f"place {place}" for place in places}


def place_of(place_id: str | None) -> int:
    return int(str(place_id).removeprefix(PLACE))


def queue_after(queue: Sequence[str], moves: Iterable[Move]) -> list[str]:
    """Put each moved story in its new place, and the others in their order around them."""
    placed = {place_of(move.target): move.key for move in moves}
    moved = set(placed.values())
    others = (key for key in queue if key not in moved)
    return [placed.get(place) or next(others) for place in range(1, len(queue) + 1)]


def _id(place: int) -> str:
    return f"{PLACE}{place}"


def _planned_order(
    stories: Sequence[Story], backlog: Backlog, assignment: Assignment, weeks: int | None
) -> list[str]:
    """Order the stories by week. Within a week the board's order stands, as far as links allow.

    So a board that is in this order already is left exactly as it is.
    """
    position = Calendars(backlog).position
    beyond = (weeks or len(position)) + 1
    week = {story.id: min(position[assignment[story.id]], beyond) for story in stories}
    staying = longest_increasing(
        sorted(week, key=week.__getitem__), {key: i for i, key in enumerate(week)}
    )
    rows = grouped((week[story.id], story) for story in stories if story.id in staying)
    for story in (story for story in stories if story.id not in staying):
        row = rows[week[story.id]]
        lighter = (
            i for i, peer in enumerate(row) if peer.weight < story.weight and not peer.ranked_first
        )
        row.insert(next(lighter, len(row)), story)
    order: list[str] = []
    for number, row in sorted(rows.items()):
        order += [s.id for s in row] if number == beyond else _linked(row, set(order), backlog)
    return order


def _linked(row: Sequence[Story], earlier: set[str], backlog: Backlog) -> list[str]:
    """Put each story after those of its week that it needs, or that a person ranked above it."""
    index = {story.id: i for i, story in enumerate(row)}
    needs: dict[str, list[str]] = {key: [] for key in index}
    ranks = [(story.id, key) for story in row for key in story.ranked_above]
    for pairs in (_links(row, earlier, backlog), ranks):
        within = {(first, then) for first, then in pairs if first in index and then in index}
        # Of a cycle, the links that the present order meets are kept.
        for first, then in sorted(within, key=lambda link: (index[link[0]] > index[link[1]], link)):
            if then not in _with_needs([first], needs):
                needs[then] = sorted([*needs[then], first], key=index.__getitem__)
    return _with_needs(index, needs)


def _links(row: Sequence[Story], earlier: set[str], backlog: Backlog) -> Iterator[tuple[str, str]]:
    keys = {story.id for story in row}
    for story in row:
        yield from ((key, story.id) for key in story.after_all)
        if story.after_any and earlier.isdisjoint(story.after_any):
            yield from [(other.id, story.id) for other in row if other.id in story.after_any][:1]
    for ordering in backlog.orderings:
        then = keys.intersection(ordering.then)
        yield from ((first, key) for first in keys.intersection(ordering.first) for key in then)


def _with_needs(keys: Iterable[str], needs: Mapping[str, Sequence[str]]) -> list[str]:
    """List the keys in their order, each after all that it needs. `needs` has no cycle."""
    done: dict[str, None] = {}
    for key in keys:
        path = [key]
        while path:
            if lacking := [other for other in needs[path[-1]] if other not in done]:
                path.append(lacking[0])
            else:
                done[path.pop()] = None
    return list(done)
