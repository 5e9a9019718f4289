"""What `init` and `doctor` look up about an organisation or collection."""

from dataclasses import dataclass
from itertools import count

from connector.azure_devops.connection import Connection, understanding

TEAMS_PAGE = 100


@dataclass(frozen=True, order=True)
class TeamName:
    project: str
    team: str


@understanding("teams")
def list_teams(connection: Connection) -> list[TeamName]:
    """Every team that the token may see. This alone needs the scope Project and Team (Read)."""
    teams: set[TeamName] = set()
    for skip in count(0, TEAMS_PAGE):
        page = connection.call(connection.core.get_all_teams, top=TEAMS_PAGE, skip=skip)
        new = {TeamName(each.project_name, each.name) for each in page} - teams
        teams |= new
        if len(page) < TEAMS_PAGE or not new:
            break
    return sorted(teams)


@understanding("link types")
def list_link_types(connection: Connection) -> dict[str, str]:
    """The name that people see, by reference name. Files and hyperlinks are left out."""
    kinds = connection.call(connection.tracking.get_relation_types)
    return {
        kind.reference_name.strip(): kind.name.strip()
        for kind in kinds
        if (kind.attributes or {}).get("usage") == "workItemLink"
    }
