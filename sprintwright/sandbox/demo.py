"""The board and the four teams that `sprintwright demo` plans. Dates are counted from today."""

import tomllib
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from random import Random
from typing import Any

from sprintwright.sandbox.board import SandboxBoard, SandboxItem, SandboxRelease, SandboxSprint
from sprintwright.sandbox.launch import Sandbox

PIN_LABEL = "sprintwright-pin"
ANY_LABEL = "sprintwright-any"
ALTERNATIVE_LABEL = "sprintwright-alt-"
_FUTURE_SPRINTS = 6
# Each Scrum team has sprints for about this many days, and its next one starts on the same day.
_DAYS_AHEAD, _DAYS_TO_NEXT = 112, 11
_DAY = timedelta(days=1)
# Of every so many finished stories, by size, one arrived late and is in no epic, and one is an
# interruption. The rest were written when the product was outlined, or are afterthoughts.
_ROUND = 8
_LOOSE, _INTERRUPTION = 0, 1
_OUTLINED_DAYS_BEFORE = (110, 140)
_SIZES = (5, 3, 2, 5, 1, 3, 8)


def fill_board(board: SandboxBoard) -> None:
    """The board needs no settings, as its capacity comes from its closed sprints."""
    data = _data("demo_backlog.toml")
    board.name = data["name"]
    board.add_cadence(closed=len(data["finished"]), future=_FUTURE_SPRINTS)
    sprints = list(board.sprints.values())
    *closed, active = sprints[:-_FUTURE_SPRINTS]
    future = sprints[-_FUTURE_SPRINTS:]
    for sprint, stories in zip(closed, data["finished"], strict=True):
        for points, title in stories:
            board.add(title, points=points, status="done", sprint=sprint)
    for points, status, title in data["details"]["active"]:
        board.add(title, points=points, priority=2, status=status, sprint=active)
    _add_backlog(board, data, future)
    beside = future[1]
    theirs = board.add_sprint("Operations 31", start=beside.start, end=beside.end, elsewhere=True)
    for name, title in data["elsewhere"].items():
        board.add(name, title=title, points=5, sprint=theirs, elsewhere=True)
    for story, titles in data["sub_tasks"].items():
        for title in titles:
            board.add(title, kind="sub-task", parent=story)
    for kind in ("blocks", "relates"):
        for one, other in data[kind]:
            board.link(one, kind, other)
    give_a_past(board, data["chapters"])


def _add_backlog(board: SandboxBoard, data: dict[str, Any], future: list[SandboxSprint]) -> None:
    details = data["details"]
    places = details["placed"] | details["pinned"]
    for epic in data["epics"]:
        board.add(epic, kind="epic")
    # The epics take turns, so that backlog order mixes them as a real backlog does.
    rows = [(e, *row) for e, stories in data["epics"].items() for row in enumerate(stories)]
    for epic, _, (name, points, priority, title) in sorted(rows, key=lambda row: row[1]):
        option = data["alternatives"].get(name)
        labels = [ALTERNATIVE_LABEL + option] if option else []
        labels += [ANY_LABEL] * (name in details["any_blocker"])
        labels += [PIN_LABEL] * (name in details["pinned"])
        board.add(
            name,
            title=title,
            kind="bug" if name in details["bugs"] else "story",
            points=None if points == "?" else points,
            priority=priority,
            parent=epic,
            labels=labels,
            sprint=future[places[name] - 1] if name in places else None,
        )


def fill_site(site: SandboxBoard) -> None:
    """Add the four teams of `demo --programme`."""
    data = _data("demo_programme.toml")
    for epic in dict.fromkeys(row[3] for team in data["teams"].values() for row in team["stories"]):
        if epic:
            site.add(epic, kind="epic")
    for team, facts in data["teams"].items():
        site.add_team(team, title=facts["title"], kanban="throughput" in facts)
        _add_past(site, team, facts)
        for name, points, priority, epic, title in facts["stories"]:
            labels = [label for label, named in facts.get("labels", {}).items() if name in named]
            story = {"title": title, "points": points or None, "priority": priority}
            site.add(name, **story, team=team, parent=epic or None, labels=labels)
    for name, due in _release_dates(data).items():
        release = SandboxRelease(name=name, due=due)
        for story in data["releases"][name]["stories"]:
            site.edit(story, releases=(release,))
    for kind in ("blocks", "relates"):
        for one, other in data[kind]:
            site.link(one, kind, other)
    for title, facts in data["unwritten"].items():
        site.add(title, kind="epic", team=facts["team"], points=facts["points"])
    give_a_past(site, data["chapters"])


def demo_tables(sandbox: Sandbox) -> dict[str, Any]:
    """Write the `boards` and `programmes` of the settings for a sandbox that serves that site."""
    data = _data("demo_programme.toml")
    # Jira dates its versions itself. On Azure DevOps a release is a tag, which the settings date.
    has_versions = sandbox.table()["tracker"] == "jira"
    dated = {} if has_versions else {"releases": _release_dates(data)}
    return {
        "boards": {
            team: sandbox.team_table(team, **facts.get("settings", {}), **dated)
            for team, facts in data["teams"].items()
        },
        "programmes": {
            data["name"]: {"boards": list(data["teams"]), "handoff_days": data["handoff_days"]}
        },
    }


def _add_past(site: SandboxBoard, team: str, facts: dict[str, Any]) -> None:
    active = None
    if "throughput" in facts:
        site.add_throughput(facts["throughput"], team=team)
    else:
        days, velocity = facts["sprint_days"], facts["velocity"]
        sprints = site.add_cadence(
            closed=len(velocity),
            future=_DAYS_AHEAD // days,
            team=team,
            days=days,
            days_gone=days - _DAYS_TO_NEXT,
        )
        for sprint, points in zip(sprints, velocity, strict=False):
            for number, size in enumerate(story_sizes(points, sprint.id), 1):
                title = f"Story {number} of {sprint.name}"
                site.add(title, team=team, points=size, status="done", sprint=sprint)
        active = sprints[len(velocity)]
    for points, title in facts["active"]:
        site.add(title, team=team, points=points or None, status="started", sprint=active)


def _release_dates(data: dict[str, Any]) -> dict[str, date]:
    today = datetime.now(UTC).date()
    return {name: today + timedelta(days=facts["days"]) for name, facts in data["releases"].items()}


def _data(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text("utf-8"))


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
