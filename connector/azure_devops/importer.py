"""A plan as the CSV that the importer of Azure Boards takes."""

from collections.abc import Iterator
from itertools import takewhile

from connector.errors import SourceError
from connector.files.export import tracker_import as shared
from connector.files.export.plan_rows import Cells
from connector.files.text_cells import one_line
from connector.snapshot import Follower, Item, IterationPaths, Snapshot
from connector.trackers.protocol import ImportFiles
from connector.writer.changes import changes_for
from planner.grouping import batches
from planner.model.backlog import Backlog, Sprint
from planner.model.result import Plan

_MOST_ROWS = 1000
# What each stock process calls a story, and its estimate.
PROCESSES = {
    "agile": ("User Story", "Story Points"),
    "scrum": ("Product Backlog Item", "Effort"),
    "cmmi": ("Requirement", "Size"),
    "basic": ("Issue", "Effort"),
}


def for_azure(
    backlog: Backlog, plan: Plan, snapshot: Snapshot | None, process: str | None = None
) -> ImportFiles:
    """`process` is a key of `PROCESSES`. It matters only if the stories are new."""
    placed, paths = shared.Placed(backlog, plan, snapshot), _Destinations(backlog, snapshot)
    items, warnings = placed.items, placed.warnings
    if not paths.folder:
        warnings.append("Put the project's name before each iteration: Project\\Sprint 1.")
    header: Cells
    rows: list[Cells]
    if snapshot and placed.are_from_tracker(str.isdigit):
        header = ["ID", "Work Item Type", "Title", "State", "Iteration Path"]
        moves = changes_for(snapshot, backlog, plan.assignment, create_sprints=True).moves
        rows = list(_updates(placed, {move.key for move in moves}, paths))
        if any(not task.kind for item in items.values() for task in item.followers):
            warnings.append("This run lacks its tasks' types, so they stay. Plan again for those.")
        if not snapshot.paths.backlog and any(row[-1] == paths.backlog for row in rows):
            warnings.append(f"Check that {paths.backlog} is the team's backlog iteration.")
    else:
        kinds = {item.kind for item in items.values()}
        process = process or next((name for name in PROCESSES if PROCESSES[name][0] in kinds), None)
        kind, estimate = PROCESSES[process or "agile"]
        header = ["Work Item Type", "Title", estimate, "Iteration Path"]
        rows = [[kind, shared.title_of(s), s.points, paths.of(at)] for s, at in placed.planned]
        warnings.insert(0, shared.NEW_STORIES.format("Azure Boards"))
        if not process:
            warnings.append("It uses Agile's names. For another process, add --process scrum, say.")
    parts = list(batches(rows, _MOST_ROWS)) or [[]]
    return ImportFiles([shared.importable([header, *part]) for part in parts], warnings)


class _Destinations:
    def __init__(self, backlog: Backlog, snapshot: Snapshot | None) -> None:
        known = [s.id for s in (snapshot.sprints if snapshot else ())]
        known += [s.id for s in backlog.sprints]
        folders = [path.split("\\")[:-1] for path in known if "\\" in path]
        # A file does not name the backlog iteration, but all of a team's sprints are under it.
        shared = takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))
        above_all = "\\".join(names[0] for names in shared)
        read = snapshot.paths if snapshot else IterationPaths()
        self.backlog, self.parts = read.backlog or above_all, read.parts
        self.folder = "\\".join(folders[-1]) if folders else self.backlog
        """A new sprint would go under this path."""

    def of(self, sprint: Sprint | None) -> str:
        if sprint is None:
            return self.backlog
        return sprint.id if "\\" in sprint.id else f"{self.folder}\\{sprint.label}".lstrip("\\")


def _updates(placed: shared.Placed, moving: set[str], paths: _Destinations) -> Iterator[Cells]:
    """Yield a row for each planned story, and each other story or task that `apply` would move."""
    for story, sprint in placed.stories:
        item, path = placed.items[story.id], paths.of(sprint)
        if story.id in moving:
            tasks = [task for task in item.followers if task.key in moving and task.kind]
            yield _update(item, path)
            yield from (_update(task, path) for task in tasks)
        elif sprint:
            yield _update(item, paths.parts.get(story.id, path))


def _update(item: Item | Follower, path: str) -> Cells:
    if not (item.kind and item.status and item.title):
        raise SourceError(
            f"Azure Boards updates a work item only with its type, title and state, and this run"
            f" lacks one of them for {item.key}. Plan the board, or an export with those columns."
        )
    return [item.key, item.kind, one_line(item.title) or item.key, item.status, path]
