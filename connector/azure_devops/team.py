"""A team's settings: which work items are its own, and which iterations are its sprints."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import wiql
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.iterations import SEPARATOR, ProjectIterations, is_under, root_of
from connector.azure_devops.process import Process, field_name
from connector.azure_devops.selection import (
    TEAM_CONFIGURATION,
    Selection,
    read_selection,
    team_context,
)
from connector.azure_devops.work_items import ITERATION, PROJECT, STATE, TYPE, WorkItem
from connector.errors import TrackerError
from connector.snapshot import BoardSprint

AREA = "System.AreaPath"
NO_ITERATION = "00000000-0000-0000-0000-000000000000"
LONGEST_SPRINT = timedelta(days=31)


@dataclass(frozen=True)
class Area:
    value: str
    with_children: bool


def areas_of(reply: Any) -> tuple[Area, ...]:
    return tuple(Area(each.value, bool(each.include_children)) for each in reply.values or ())


def depth_in(areas: Iterable[Area], path: str) -> int:
    """How many levels the longest of these areas that holds the path has. 0 if none holds it."""
    holding = (
        area.value.count(SEPARATOR) + 1
        for area in areas
        if (
            is_under(path, area.value) if area.with_children else path.lower() == area.value.lower()
        )
    )
    return max(holding, default=0)


@dataclass(frozen=True, kw_only=True)
class TeamSetup:
    project: str
    """Its name, even where the settings hold its id."""
    process: Process
    area_field: str
    """The area path, unless a Server collection tells teams apart by a field of its own."""
    areas: tuple[Area, ...]
    backlog_path: str
    has_backlog_iteration: bool
    working_days: tuple[str, ...]
    """Such as "monday"."""
    selection: Selection
    tree: ProjectIterations
    is_kanban: bool

    def sprint_of(self, item: WorkItem) -> str | None:
        return self.sprint_at(item.text(ITERATION))

    def sprint_at(self, path: str) -> str | None:
        """None for the backlog. Work in a part of a sprint is in that sprint."""
        if sprint := self.selection.holding(path):
            return sprint.id
        return None if path.lower() == self.backlog_path.lower() else path

    def doubt(self, item: WorkItem) -> str:
        """Why it may be under way, although none of the team's sprints is running and holds it."""
        path = item.text(ITERATION)
        if not (self.process.category(item) or self.process.states.given(item.text(STATE))):
            return f"its state, {item.text(STATE)}, is not one that the process lists"
        if self.is_kanban or self.selection.holding(path) or is_under(self.backlog_path, path):
            return ""
        if running := self.unlisted_running(path):
            return f"it is in {running.name}, which is running but is not one of the team's sprints"
        if not is_under(path, item.text(PROJECT)) or not self.tree.find(path):
            return f"the dates of its iteration, {path}, could not be read"
        return ""

    def unlisted_running(self, path: str) -> BoardSprint | None:
        """The running iteration that holds this path, where the writer would not know of it."""
        if sprint := self.selection.holding(path):
            return (
                sprint if sprint.state == "active" and sprint.id.lower() != path.lower() else None
            )
        dated = None if is_under(self.backlog_path, path) else self.tree.nearest_dated(path)
        if dated is None or dated.state != "active" or is_under(self.backlog_path, dated.id):
            return None
        if not self.selection.has_sprint_under(dated.id):
            return dated
        # A release is running too, but is no sprint. A sprint that is cut into weeks still is one.
        is_selected = any(it.uid == dated.uid for it in self.selection.releases)
        is_short = dated.start and dated.end and dated.end - dated.start < LONGEST_SPRINT
        return dated if is_selected and is_short else None

    def owns(self, item: WorkItem) -> bool:
        return self.depth_of(item) > 0

    def depth_of(self, item: WorkItem) -> int:
        return depth_in(self.areas, item.text(self.area_field))

    def queries(self, *conditions: str) -> list[str]:
        """Queries that together find the team's work items that meet all the conditions."""
        if not self.areas:
            raise TrackerError(
                f"The team has no areas, so no work is its own. Add one under {TEAM_CONFIGURATION}"
                " > Areas."
            )
        areas = (
            wiql.compare(self.area_field, "UNDER" if area.with_children else "=", area.value)
            for area in self.areas
        )
        return [wiql.all_of(part, *conditions) for part in wiql.any_of_in_parts(areas)]

    def shows(self, item: WorkItem) -> bool:
        """Whether its iteration is one that the team's backlog and sprint pages show."""
        return any(is_under(item.text(ITERATION), path) for path in self._shown_paths())

    def backlog_queries(self, changed_within: int | None = None) -> list[str]:
        """The open stories and epics that the team `shows`, and stories changed in so many days."""
        under = (wiql.compare(ITERATION, "UNDER", path) for path in self._shown_paths())
        is_open = wiql.any_of([self.process.stories_that_are("open"), *self.process.open_epics()])
        parts = [wiql.all_of(part, is_open) for part in wiql.any_of_in_parts(under)]
        if changed_within:
            is_story = wiql.among(TYPE, self.process.story_types)
            changed = wiql.all_of(is_story, wiql.changed_within(changed_within))
            parts[0] = wiql.any_of([parts[0], changed])
        return [query for part in parts for query in self.queries(part)]

    def _shown_paths(self) -> list[str]:
        sprints = (each.id for each in (*self.selection.sprints, *self.selection.releases))
        return [self.backlog_path, *(p for p in sprints if not is_under(p, self.backlog_path))]

    def finished_queries(self, alternatives: Iterable[str]) -> list[str]:
        """The finished stories that meet any of these conditions."""
        return [
            query
            for part in wiql.any_of_in_parts(alternatives)
            for query in self.queries(self.process.stories_that_are("finished"), part)
        ]


@understanding("the team's settings")
def read_team(connection: Connection, settings: AzureDevOpsSettings) -> TeamSetup:
    context, work = team_context(settings), connection.work
    selection = read_selection(connection, settings)
    options = connection.call(work.get_team_settings, context)
    owned = connection.call(work.get_team_field_values, context)
    configuration = connection.call(work.get_backlog_configurations, context)

    area_field = field_name(getattr(owned.field, "reference_name", None)) or AREA
    areas = areas_of(owned)
    paths = [each.id for each in selection.sprints]
    paths += [area.value for area in areas if area_field == AREA]
    project = root_of(paths[0]) if paths else settings.project
    if not all(is_under(path, project) for path in paths):
        raise ValueError("the team's paths are in several projects")
    backlog = options.backlog_iteration
    # Unlike every other path, this one leaves the project out.
    below_project = (getattr(backlog, "path", None) or "").strip(SEPARATOR)
    return TeamSetup(
        project=project,
        process=Process(connection, project, configuration, settings),
        area_field=area_field,
        areas=areas,
        backlog_path=project + SEPARATOR + below_project if below_project else project,
        has_backlog_iteration=getattr(backlog, "id", None) not in (None, NO_ITERATION),
        working_days=tuple(str(day).lower() for day in options.working_days or ()),
        selection=selection,
        tree=ProjectIterations(connection, selection.now),
        is_kanban=bool(settings.kanban),
    )
