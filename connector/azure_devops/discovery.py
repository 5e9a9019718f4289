"""What `init` and `doctor` look up about an organisation or collection."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from config.errors import ConfigError
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.team import TeamName, TeamSetup, list_teams
from connector.errors import AccessError
from connector.trackers.protocol import Address, Dialogue, Survey

# Stands in for what has yet to be chosen, in settings that serve only to sign in.
_UNCHOSEN = "-"


@understanding("link types")
def list_link_types(connection: Connection) -> dict[str, str]:
    """Give the name that people see, by reference name. Files and hyperlinks are left out."""
    return {
        kind.reference_name.strip(): kind.name.strip()
        for kind in connection.tracking.get_relation_types()
        if (kind.attributes or {}).get("usage") == "workItemLink"
    }


def survey(access: Mapping[str, Any], address: Address, dialogue: Dialogue) -> Survey:
    unchosen = dialogue.settings({**access, "project": _UNCHOSEN, "team": _UNCHOSEN})
    with closing(Connection(unchosen)) as connection:
        # This comes first, as it tells a bad token from one that merely may not list teams.
        link_types = list_link_types(connection)
        keys = _choose_team(connection, address, dialogue)._asdict()
        connection.settings = unchosen.model_copy(update=keys)
        process = TeamSetup(connection).process
    estimates = f"The field in which the team estimates {', '.join(process.story_types)}."
    tasks = f"Open child items ({', '.join(process.task_types)}) move with their story."
    links = [f"- {reference} ({name})" for reference, name in sorted(link_types.items())]
    return Survey(
        title=keys["team"],
        keys=keys,
        suggestions=[
            ("estimate_field", process.points_field, estimates),
            ("move_child_tasks", True, tasks),
        ],
        link_notes=["Name a link by its reference name. This organisation has:", *links],
    )


def _choose_team(connection: Connection, address: Address, dialogue: Dialogue) -> TeamName:
    if address.project and address.team:
        return TeamName(address.project, address.team)
    try:
        teams = list_teams(connection)
    except AccessError:
        dialogue.note("The token lacks the scope Project and Team (Read), so no teams are listed.")
        project = address.project or dialogue.ask("Project", "--project")
        return TeamName(project, address.team or dialogue.ask("Team", "--team", f"{project} Team"))
    matching = {
        f"{each.project} / {each.team}": each
        for each in teams
        if (address.project or each.project).casefold() == each.project.casefold()
        and (address.team or each.team).casefold() == each.team.casefold()
    }
    if teams and not matching:
        listed = "".join(f"\n  {dialogue.safe(f'{t.project} / {t.team}')}" for t in teams)
        raise ConfigError(f"No team is in that project or has that name. There are:{listed}")
    return TeamName(*dialogue.choose("team", "--project and --team", matching))
