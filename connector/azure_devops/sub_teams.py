"""A team that includes sub-areas also shows the work of teams that own them."""

from collections.abc import Collection, Iterator

from connector.azure_devops import sdk
from connector.azure_devops.connection import optional, understanding
from connector.azure_devops.discovery import list_teams
from connector.azure_devops.selection import TEAM_CONFIGURATION
from connector.azure_devops.team import Areas, TeamSetup, areas_of, depth_in
from connector.azure_devops.work_items import ITERATION, WorkItem

# Each team that is asked for its areas costs a request.
_MOST_ASKED = 10


def left_to_sub_teams(team: TeamSetup, stories: Collection[WorkItem]) -> set[int]:
    """Find the stories outside this team's sprints that another team's longer area path owns."""
    loose = [story for story in stories if not team.selection.holding(story.text(ITERATION))]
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
        if team.sprint_of(story) and team.tree.nearest_dated(story.text(ITERATION))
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
