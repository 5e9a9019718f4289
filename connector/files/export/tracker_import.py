"""What the files for the trackers' importers have in common.

A row with a key updates that item, so only stories that came from the tracker carry theirs. The
id "12" of a typed sheet must not overwrite work item 12: such a story is imported as a new one.
"""

from collections.abc import Callable, Sequence

from connector.errors import SourceError
from connector.files.export.plan_rows import Cells, in_sprint_order
from connector.files.export.writers import csv_bytes
from connector.files.text_cells import one_line
from connector.snapshot import Snapshot
from planner.model.backlog import Backlog, Story
from planner.model.result import Plan
from planner.wording import listed

NEW_STORIES = "The stories did not come from {}, so importing this file creates them as new."


def is_all_kanban(backlog: Backlog) -> bool:
    return bool(backlog.sprints) and all(sprint.kanban for sprint in backlog.sprints)


class Placed:
    """This pairs each story with its sprint. Kanban weeks and stand-in work are left out."""

    def __init__(self, backlog: Backlog, plan: Plan, snapshot: Snapshot | None) -> None:
        if is_all_kanban(backlog):
            raise SourceError("A Kanban team has no sprints to import. Export it as .csv or .xlsx.")
        placed = in_sprint_order(backlog.apart(), plan)
        self.stories = [(story, at) for story, at in placed if not (at and at.kanban)]
        self.planned = [(story, at) for story, at in self.stories if at]
        self.items = {item.key: item for item in snapshot.items} if snapshot else {}
        names = list(dict.fromkeys(at.label for _, at in self.planned if at.projected))
        self.warnings = [f"Create {listed(names)} before importing."] if names else []

    def are_from_tracker(self, is_key: Callable[[str], object]) -> bool:
        typed = {key for key, item in self.items.items() if item.kind}
        return all(is_key(s.id) and (s.url or s.id in typed) for s, _ in self.stories)


def title_of(story: Story) -> str:
    return one_line(story.title) or story.id


def importable(rows: Sequence[Cells]) -> bytes:
    # An apostrophe would become part of the title. A space also keeps a spreadsheet from
    # running it, and does not show in the tracker.
    return csv_bytes(rows, mark=" ", encoding="utf-8")
