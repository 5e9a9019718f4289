"""What the files for the trackers' importers have in common.

A row with a key updates that item, so only stories that came from the tracker carry theirs. The
id "12" of a typed sheet must not overwrite work item 12: such a story is imported as a new one.
"""

from collections.abc import Iterator, Sequence

from connector.errors import SourceError
from connector.files.export.plan_rows import Cells, in_sprint_order
from connector.files.export.writers import csv_bytes
from connector.files.text_cells import one_line
from connector.snapshot import Item, Snapshot
from planner.model.backlog import Backlog, Sprint, Story
from planner.model.result import Plan
from planner.wording import listed

NEW_STORIES = "The stories did not come from {}, so importing this file creates them as new."
Placed = Sequence[tuple[Story, Sprint | None]]


def is_all_kanban(backlog: Backlog) -> bool:
    return bool(backlog.sprints) and all(sprint.kanban for sprint in backlog.sprints)


def placed_stories(backlog: Backlog, plan: Plan) -> Placed:
    """A Kanban team's weeks must not become sprints, nor stand-in work stories."""
    if is_all_kanban(backlog):
        raise SourceError("A Kanban team has no sprints to import. Export it as .csv or .xlsx.")
    placed = in_sprint_order(backlog.apart(), plan)
    return [(story, at) for story, at in placed if not (at and at.kanban)]


def items_by_key(snapshot: Snapshot | None) -> dict[str, Item]:
    return {item.key: item for item in snapshot.items} if snapshot else {}


def is_from_tracker(story: Story, items: dict[str, Item]) -> bool:
    return bool(story.url or (story.id in items and items[story.id].kind))


def sprints_to_create(placed: Placed) -> Iterator[str]:
    if names := list(dict.fromkeys(s.label for _, s in placed if s and s.projected)):
        yield f"Create {listed(names)} before importing."


def title_of(story: Story) -> str:
    return one_line(story.title) or story.id


def importable(rows: Sequence[Cells]) -> bytes:
    # An apostrophe would become part of the title. A space also keeps a spreadsheet from
    # running it, and does not show in the tracker.
    return csv_bytes(rows, mark=" ", encoding="utf-8")
