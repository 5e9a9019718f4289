"""A team that includes sub-areas also shows the work of teams that own them."""

from collections.abc import Collection, Iterator

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import sdk
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.discovery import list_teams
from connector.azure_devops.team import TeamSetup, areas_of, depth_in
from connector.azure_devops.work_items import ITERATION, WorkItem

# Each team that is asked for its areas costs a request.
_MOST_ASKED = 10


def stories_of_sub_teams(
    connection: Connection,
    settings: AzureDevOpsSettings,
    team: TeamSetup,
    stories: Collection[WorkItem],
) -> Iterator[tuple[str, list[int]]]:
    """Each team whose longer area path owns some of these, but for those in this team's sprints.

    Nothing is asked unless a sub-area has work in an iteration that this team does not use.
    """
    loose = [story for story in stories if not team.selection.holding(story.text(ITERATION))]
    own = {area.value.lower() for area in team.areas}
    strays = {
        story.text(team.area_field).lower()
        for story in loose
        if team.sprint_of(story) and team.tree.nearest_dated(story.text(ITERATION))
    } - own
    if not strays:
        return
    names = [
        other.team
        for other in list_teams(connection)
        if other.project.lower() == team.project.lower()
        and other.team.lower() != settings.team.lower()
    ]
    # A team is usually named after its area.
    parts = {part for path in strays for part in path.split("\\")[1:]}
    names.sort(key=lambda name: not any(part in name.lower() for part in parts))
    for name in names[:_MOST_ASKED]:
        context = sdk.TeamContext(project=team.project, team=name)
        with understanding("a team's areas"):
            areas = areas_of(connection.call(connection.work.get_team_field_values, context))
        if theirs := [
            story.id
            for story in loose
            if depth_in(areas, story.text(team.area_field)) > team.depth_of(story)
        ]:
            yield name, theirs
