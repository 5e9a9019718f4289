"""A past for a demo's board, with arrivals, interruptions, releases and epics that grew."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from random import Random

from sprintwright.sandbox.board import SandboxBoard, SandboxItem, SandboxRelease

_DAY = timedelta(days=1)
# Of every so many finished stories, by size, one arrived late and is in no epic, and one is an
# interruption. The rest were written when the product was outlined, or are afterthoughts.
_ROUND = 8
_LOOSE, _INTERRUPTION = 0, 1
_OUTLINED_DAYS_BEFORE = (110, 140)
_SIZES = (5, 3, 2, 5, 1, 3, 8)


def story_sizes(points: int, turn: int) -> Iterator[int]:
    """Yield the sizes of stories that add up to a sprint's points."""
    while points > 0:
        turn += 1
        yield min(size := _SIZES[turn % len(_SIZES)], points)
        points -= size


def give_a_past(board: SandboxBoard, chapters: Sequence[Sequence[str]]) -> None:
    """Date every story, and share the finished ones out among these epics and their releases.

    The chapters follow one another. An epic or a release that the board lacks is a finished one.
    """
    random, now = Random(0), datetime.now(UTC)
    stories = [item for item in board.items.values() if item.kind in ("story", "bug")]
    finishes = {story: _finish(story, random, now) for story in stories if story.status == "done"}
    first = min(finishes.values())
    for story in stories:
        story.created = first - _DAY * random.randint(*_OUTLINED_DAYS_BEFORE)
        if story not in finishes and story.id % 3 == 0:
            story.created = now - _DAY * random.randint(15, 100)
    length = (now - first) / len(chapters)
    known = {item.name for item in board.items.values()}
    releases = {release.name: release for story in stories for release in story.releases}
    for epic, release in chapters:
        if epic not in known:
            board.add(epic, kind="epic", status="done")
        releases.setdefault(release, SandboxRelease(name=release, released=True))
    order = list(finishes)
    for start in range(0, len(order), _ROUND):
        by_size = sorted(order[start : start + _ROUND], key=lambda story: story.points or 0)
        for role, story in enumerate(by_size):
            story.finished_at = finished = finishes[story]
            story.started_at = finished - _DAY
            if role == _INTERRUPTION:
                story.created, story.kind = story.started_at, "bug"
            elif role == _LOOSE:
                story.created = _taken_on(story) - _DAY * random.randint(3, 12)
            else:
                epic, release = chapters[int((finished - first) / length)]
                story.parent, story.releases = board.item(epic), (releases[release],)
    for epic, _ in chapters:
        done = sorted(filter(finishes.__contains__, board.children(epic)), key=finishes.__getitem__)
        # Its first stories showed what was missing.
        for story in done[::-1][: len(done) // 8 + 1]:
            story.created = min(finishes[done[0]] + _DAY, _taken_on(story))


def _taken_on(story: SandboxItem) -> datetime:
    return (story.sprint and story.sprint.start) or story.started_at or datetime.now(UTC)


def _finish(story: SandboxItem, random: Random, now: datetime) -> datetime:
    sprint = story.sprint
    if not (sprint and sprint.start and sprint.end):
        return story.finished_at or now
    return sprint.start + (min(sprint.end, now) - sprint.start) * random.uniform(0.7, 0.95)
