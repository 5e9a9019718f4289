"""A plan as the CSV that Jira's importer takes."""

import re

from connector.files.export import tracker_import as shared
from connector.files.export.plan_rows import Cells
from connector.snapshot import Snapshot
from connector.trackers.protocol import ImportFiles
from planner.model.backlog import Backlog
from planner.model.result import Plan
from planner.wording import listed

_JIRA_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_]*-[0-9]+")


def for_jira(backlog: Backlog, plan: Plan, snapshot: Snapshot | None, *_: object) -> ImportFiles:
    placed = shared.Placed(backlog, plan, snapshot)
    exists, warnings = placed.are_from_tracker(_JIRA_KEY.fullmatch), placed.warnings
    if unknown := [sprint.label for _, sprint in placed.planned if not sprint.id.isdigit()]:
        warnings.append(
            "Jira's importer takes a sprint's id, and the file has names for"
            f" {listed(list(dict.fromkeys(unknown)))}. Replace or map each name with its id."
        )
    if unchosen := [story.id for story, sprint in placed.stories if story.sprint and not sprint]:
        warnings.append(f"Move {listed(unchosen)} to the backlog: an alternative was chosen.")
    header: Cells = ["Issue key"] if exists else ["Issue Type", "Story Points"]
    rows = [[*header, "Summary", "Sprint"]]
    for story, sprint in placed.planned:
        own: Cells = [story.id] if exists else ["Story", story.points]
        where = sprint.id if sprint.id.isdigit() else sprint.label
        rows.append([*own, shared.title_of(story), where])
    if not exists:
        warnings.insert(0, shared.NEW_STORIES.format("Jira"))
    return ImportFiles([shared.importable(rows)], warnings)
