"""A team's settings: which work items are its own, and which iterations are its sprints."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import Any, NamedTuple

from connector.azure_devops import sdk, wiql
from connector.azure_devops.connection import Connection, optional, understanding
from connector.azure_devops.iterations import SEPARATOR, ProjectIterations, is_under, root_of
from connector.azure_devops.process import Process, field_name
from connector.azure_devops.selection import TEAM_CONFIGURATION, TeamIterations
from connector.azure_devops.work_items import TYPE, Matches, WorkItem, search
from connector.errors import TrackerError
from connector.snapshot import BoardSprint

AREA = "System.AreaPath"
NO_ITERATION = "00000000-0000-0000-0000-000000000000"
LONGEST_SPRINT = timedelta(days=31)
TEAMS_PAGE = 100
# Each team that is asked for its areas costs a request.
_MOST_ASKED = 10


@dataclass(frozen=True)
class Area:
    value: str
    with_children: bool


Areas = tuple[Area, ...]


def areas_of(reply: Any) -> Areas:
    return tuple(Area(each.value, bool(each.include_children)) for each in reply.values or ())


def depth_in(areas: Iterable[Area], path: str) -> int:
    """Count the levels of the longest of these areas that holds the path, or 0 if none does."""
    holding = (
        area.value
        for area in areas
        if path.lower() == area.value.lower() or (area.with_children and is_under(path, area.value))
    )
    return max((value.count(SEPARATOR) + 1 for value in holding), default=0)


class TeamSetup:
    def __init__(self, connection: Connection) -> None:
        self.connection, self.settings = connection, connection.settings
        self.is_kanban = bool(self.settings.kanban)
        context, work = connection.team_context, connection.work
        with understanding("the team's settings"):
            self.selection = TeamIterations(connection)
            self.tree = ProjectIterations(connection, self.selection.now)
            options, owned = work.get_team_settings(context), work.get_team_field_values(context)
            configuration = work.get_backlog_configurations(context)
            # A Server collection may tell teams apart by a field of its own.
            self.area_field = field_name(getattr(owned.field, "reference_name", None)) or AREA
            self.areas = areas_of(owned)
            paths = [sprint.id for sprint in self.selection.sprints]
            paths += [area.value for area in self.areas if self.area_field == AREA]
            # This is the project's name, even where the settings hold its id.
            self.project = project = root_of(paths[0]) if paths else self.settings.project
            if not all(is_under(path, project) for path in paths):
                raise ValueError("the team's paths are in several projects")
            backlog = options.backlog_iteration
            # Unlike every other path, this one leaves the project out.
            below_project = (getattr(backlog, "path", None) or "").strip(SEPARATOR)
            self.backlog_path = project + SEPARATOR + below_project if below_project else project
            self.has_backlog_iteration = getattr(backlog, "id", None) not in (None, NO_ITERATION)
            self.process = Process(connection, project, configuration)
            self.working_days = [str(day).lower() for day in options.working_days or ()]

    def sprint_of(self, item: WorkItem) -> str | None:
        return self.sprint_at(item.iteration)

    def sprint_at(self, path: str) -> str | None:
        """Return the path's sprint, or None for the backlog. A part of a sprint counts as that."""
        if sprint := self.selection.holding(path):
            return sprint.id
        return None if path.lower() == self.backlog_path.lower() else path

    def open_sprint_of(self, item: WorkItem) -> BoardSprint | None:
        """Find the open sprint that holds the item, be it this team's or another's."""
        path = self.sprint_of(item)
        sprint = (self.selection.holding(path) or self.tree.nearest_dated(path)) if path else None
        return sprint if sprint and sprint.state != "closed" else None

    def doubt(self, item: WorkItem) -> str:
        """Say why the item may be under way, though no running sprint of the team's holds it."""
        path = item.iteration
        if not (self.process.category(item) or self.process.states.given(item.state)):
            return f"its state, {item.state}, is not one that the process lists"
        if self.is_kanban or self.selection.holding(path) or is_under(self.backlog_path, path):
            return ""
        if running := self.unlisted_running(path):
            return f"it is in {running.name}, which is running but is not one of the team's sprints"
        if not is_under(path, item.project) or not self.tree.find(path):
            return f"the dates of its iteration, {path}, could not be read"
        return ""

    def unlisted_running(self, path: str) -> BoardSprint | None:
        """Find the running iteration that holds this path, where the writer would not know it."""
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
        is_selected = any(release.uid == dated.uid for release in self.selection.releases)
        is_short = dated.start and dated.end and dated.end - dated.start < LONGEST_SPRINT
        return dated if is_selected and is_short else None

    def owns(self, item: WorkItem) -> bool:
        return self.depth_of(item) > 0

    def depth_of(self, item: WorkItem) -> int:
        return depth_in(self.areas, item.text(self.area_field))

    def queries(self, *conditions: str) -> list[str]:
        """Write queries that together find the team's work items that meet all the conditions."""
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
        """Say whether the team's backlog and sprint pages show the item's iteration."""
        return any(is_under(item.iteration, path) for path in self._shown_paths())

    def backlog_queries(self, changed_within: int | None = None) -> list[str]:
        """Ask for the open work that the team `shows`, and stories changed in so many days."""
        under = map(wiql.in_iteration, self._shown_paths())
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

    def search(self, queries: Iterable[str], as_of: datetime | None = None) -> Matches:
        return search(self.connection, self.project, queries, as_of)

    def search_finished(self, conditions: Iterable[str], as_of: datetime | None = None) -> Matches:
        """Find the finished stories that meet any of these conditions."""
        queries = [
            query
            for part in wiql.any_of_in_parts(conditions)
            for query in self.queries(self.process.stories_that_are("finished"), part)
        ]
        return self.search(queries, as_of)


class TeamName(NamedTuple):
    project: str
    team: str


@understanding("teams")
def list_teams(connection: Connection) -> list[TeamName]:
    """List every team that the token may see. This needs the scope Project and Team (Read)."""
    teams: set[TeamName] = set()
    for skip in count(0, TEAMS_PAGE):
        page = connection.core.get_all_teams(top=TEAMS_PAGE, skip=skip)
        new = {TeamName(each.project_name, each.name) for each in page} - teams
        teams |= new
        if len(page) < TEAMS_PAGE or not new:
            break
    return sorted(teams)


def left_to_sub_teams(team: TeamSetup, stories: Collection[WorkItem]) -> set[int]:
    """Find the stories outside this team's sprints that the team of a sub-area owns."""
    loose = [story for story in stories if not team.selection.holding(story.iteration)]
    owned: list[tuple[str, int]] = []
    with optional(scoped=True) as failures:
        for name, areas in _likely_sub_teams(team, loose):
            for story in loose:
                if depth_in(areas, story.text(team.area_field)) > team.depth_of(story):
                    owned.append((name, story.id))
    if failures:
        cause = f"A sub-area may be another team's, but that could not be read. {failures[0]}"
        remedy = f"If it is, exclude sub-areas under {TEAM_CONFIGURATION} > Areas."
        team.connection.caution("stories", cause, remedy)
    for name, number in owned:
        cause = f"Left to {name}, whose area path is the longer."
        remedy = "To plan one for this team, move it to one of this team's sprints."
        team.connection.caution("stories", cause, remedy, number)
    return {number for _, number in owned}


def _likely_sub_teams(team: TeamSetup, loose: list[WorkItem]) -> Iterator[tuple[str, Areas]]:
    """Nothing is asked unless a sub-area has work in an iteration that this team does not use."""
    own = {area.value.lower() for area in team.areas}
    strays = {
        story.text(team.area_field).lower()
        for story in loose
        if team.sprint_of(story) and team.tree.nearest_dated(story.iteration)
    } - own
    if not strays:
        return
    names = [
        other.team
        for other in list_teams(team.connection)
        if other.project.lower() == team.project.lower()
        and other.team.lower() != team.settings.team.lower()
    ]
    # A team is usually named after its area.
    parts = {part for path in strays for part in path.split("\\")[1:]}
    names.sort(key=lambda name: not any(part in name.lower() for part in parts))
    for name in names[:_MOST_ASKED]:
        context = sdk.work.TeamContext(project=team.project, team=name)
        with understanding("a team's areas"):
            areas = areas_of(team.connection.work.get_team_field_values(context))
        yield name, areas
