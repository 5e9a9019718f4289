"""What `init` looks up and `doctor` checks of a team. Nothing is changed."""

from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from typing import Any

from config.azure_devops import AzureDevOpsLinks, AzureDevOpsSettings
from config.errors import ConfigError
from connector.azure_devops import work_items
from connector.azure_devops.connection import AzureRefusalError, Connection, optional, understanding
from connector.azure_devops.days_off import read_members
from connector.azure_devops.reader import BacklogReader
from connector.azure_devops.selection import TEAM_CONFIGURATION, TEAM_ITERATIONS, TeamIterations
from connector.azure_devops.team import TeamName, TeamSetup, list_teams
from connector.azure_devops.work_items import BASIC_FIELDS, ITERATION, REMOTE_PREFIX, set_field
from connector.azure_devops.writing import CHOOSE_BACKLOG_ITERATION, NO_BACKLOG_ITERATION
from connector.errors import AccessError, SettingError, TokenRefusedError, TrackerError
from connector.rules.estimates import estimates_of
from connector.snapshot import Snapshot
from connector.trackers.checkup import IN_WEEKS, NO_WRITES, check_states
from connector.trackers.protocol import Address, Dialogue, Finding, Survey
from planner.wording import plural

WRITE = "write permission"
STORIES_NAMED = 5
# Stands in for what has yet to be chosen, in settings that serve only to sign in.
_UNCHOSEN = "-"


def diagnose(connection: Connection) -> list[Finding]:
    try:
        team, settings = TeamSetup(connection), connection.settings
        snapshot = BacklogReader(team).snapshot()
        return [
            _check_access(team, snapshot),
            _check_writing(team, snapshot),
            *_check_access_level(team, snapshot),
            _check_estimates(team, snapshot),
            *_check_states(team),
            *_check_link_types(connection),
            IN_WEEKS if team.is_kanban else _check_sprints(team, settings),
            *_check_selection(team.selection),
            *_check_zone(settings),
        ]
    except TrackerError as error:
        # An error's last sentence is its remedy.
        cause, stop, remedy = str(error).rpartition(". ")
        detail, remedy = (f"{cause}.", remedy) if stop else (remedy, "Check the board's settings.")
        ours = isinstance(error, SettingError)
        check = "board" if ours else "access"
        return [Finding(check, "failed", detail, remedy, in_settings=ours)]


def _check_access(team: TeamSetup, snapshot: Snapshot) -> Finding:
    kinds = ", ".join(team.process.story_types)
    detail = f"{snapshot.name} has {len(snapshot.items)} open stories ({kinds})."
    if snapshot.items:
        return Finding("access", "ok", detail)
    remedy = (
        "If that is wrong, give the account 'View work items in this node' on the team's areas,"
        f" and check the areas and the backlog iteration under {TEAM_CONFIGURATION}."
    )
    return Finding("access", "warning", detail, remedy)


def _check_writing(team: TeamSetup, snapshot: Snapshot) -> Finding:
    """Set the iteration that a story already has, in a dry run, which is harmless twice over."""
    if team.is_kanban and not team.settings.write_order:
        return NO_WRITES
    ids = [int(item.key) for item in snapshot.items[:1]]
    story = next(iter(work_items.read(team.connection, ids, BASIC_FIELDS).values()), None)
    if story is None:
        remedy = "Add a story to the backlog, then check again."
        return Finding(WRITE, "warning", "No story to try.", remedy)
    try:
        set_field(team.connection, story, ITERATION, story.iteration, validate_only=True)
    except TokenRefusedError:
        remedy = "Give it the scope Work Items (Read & write)."
        return Finding(
            WRITE, "failed", "The token may read work items but not change them.", remedy
        )
    except AzureRefusalError as error:
        if error.status == 403:
            remedy = "Give the account 'Edit work items in this node' on the team's areas."
            return Finding(WRITE, "failed", str(error), remedy)
        remedy = f"Open story {story.key} and mend what keeps it from being saved."
        return Finding(WRITE, "warning", str(error), remedy)
    return Finding(WRITE, "ok", f"A dry run on story {story.key} was accepted.")


def _check_access_level(team: TeamSetup, snapshot: Snapshot) -> Iterator[Finding]:
    """The service tells an account its access level only by refusing what a Stakeholder lacks."""
    connection, field = team.connection, team.process.order_field
    with optional() as failures:
        for sprint in team.selection.sprints[-1:]:
            read_members(connection, sprint)
        ids = [int(key) for key in (snapshot.ranking or ())[:1]]
        for story in work_items.read(connection, ids, (*BASIC_FIELDS, field)).values():
            with suppress(TokenRefusedError):  # The check of writing reports a token that cannot.
                set_field(connection, story, field, story.number(field) or 0, validate_only=True)
    if any(isinstance(error, AzureRefusalError) and error.status < 404 for error in failures):
        lacking = "reorder the backlog" if team.is_kanban else "see the sprints' capacity"
        yield Finding(
            "access level",
            "failed" if team.is_kanban else "warning",
            f"The account may not {lacking}. {failures[0]}",
            "Give it Basic access. Stakeholder access can neither see capacity nor reorder.",
        )


def _check_states(team: TeamSetup) -> Iterator[Finding]:
    process, settings = team.process, team.settings
    states = [pair for kind in process.story_types for pair in process.meanings(kind)]
    of_tasks = [state for kind in process.task_types for state, _ in process.meanings(kind)]
    closing = [name for name, closes in process.outcomes_seen.items() if closes]
    reasons = [(name, process.states.meaning("", "done", [name])) for name in closing]
    names = [*(state for state, _ in states), *of_tasks, *process.outcomes_seen]
    yield from check_states(states, ("Reasons in recent work", reasons), names, settings.states)


def _check_estimates(team: TeamSetup, snapshot: Snapshot) -> Finding:
    field = "the count of items" if team.is_kanban else team.process.points_field or "estimate"
    estimated = estimates_of(snapshot.items)
    missing = [item.key for item in snapshot.items if item.key not in estimated]
    if not missing:
        return Finding("estimates", "ok", f"Sizes come from {field}.")
    named = ", ".join(missing[:STORIES_NAMED]) + " and the rest" * (len(missing) > STORIES_NAMED)
    noun = plural("story", len(missing))
    remedy = f"Estimate {noun} {named}. Until then each is given a default size."
    if len(missing) == len(snapshot.items):
        remedy = "Estimate them, or set estimate_field to the reference name of another field."
    detail = f"{len(missing)} of {len(snapshot.items)} stories have no {field}."
    return Finding("estimates", "warning", detail, remedy)


def _check_link_types(connection: Connection) -> Iterator[Finding]:
    kinds, settings = list_link_types(connection), connection.settings
    usable = {key: name for key, name in kinds.items() if not key.lower().startswith(REMOTE_PREFIX)}
    names = {reference.lower(): name for reference, name in usable.items()}
    references = {name.lower(): reference for reference, name in usable.items()}
    chosen = [
        (key, link) for key in AzureDevOpsLinks.model_fields for link in getattr(settings, key)
    ]
    unknown = [(key, link) for key, link in chosen if link.lower() not in names]
    for key, link in unknown:
        choices = references.get(link.lower()) or "one of " + ", ".join(sorted(usable))
        yield Finding(
            "link types",
            "failed",
            f"{key} names {link!r}, which is not the reference name of a link type.",
            f"Use {choices}.",
            in_settings=True,
        )
    if not unknown:
        uses = "; ".join(f"{names[link.lower()]} in {key}" for key, link in chosen)
        yield Finding("link types", "ok", f"{uses or 'None is used'}.")


def _check_sprints(team: TeamSetup, settings: AzureDevOpsSettings) -> Finding:
    if not team.has_backlog_iteration:
        return Finding("sprints", "failed", NO_BACKLOG_ITERATION, CHOOSE_BACKLOG_ITERATION)
    where = f"under {TEAM_ITERATIONS}"
    future = [
        sprint
        for sprint in team.selection.sprints
        if sprint.state == "future" and not sprint.left_alone
    ]
    if not future and not settings.create_sprints:
        detail = "The team has no future sprint to plan into."
        remedy = f"Select some {where}, or set create_sprints = true. A Kanban team sets kanban."
    elif undated := [sprint.name for sprint in future if sprint.start is None]:
        detail = f"No dates are set for {', '.join(undated)}."
        remedy = f"Set them {where}. Days off, lead_hours and outside blockers go by dates."
    else:
        return Finding("sprints", "ok", f"Future sprints: {len(future)}.")
    return Finding("sprints", "warning", detail, remedy)


def _check_selection(selection: TeamIterations) -> Iterator[Finding]:
    """Warn where the plan goes by something other than what the team's pages show."""
    for release in selection.releases:
        if release.state != "closed" and selection.has_sprint_under(release.id):
            detail = f"{release.name} holds selected iterations, so it is not planned as a sprint."
            remedy = f"Remove it, or those that it holds, under {TEAM_ITERATIONS}."
            yield Finding("sprints", "warning", detail, remedy)
    for sprint in selection.sprints:
        if (sprint.id in selection.called_current) == (sprint.state == "active") or not sprint.end:
            continue
        word = "current" if sprint.state != "active" else "not current"
        detail = f"Azure DevOps calls {sprint.name} {word}, but by its dates it is {sprint.state}."
        remedy = f"The dates decide. If they are wrong, correct them under {TEAM_ITERATIONS}."
        yield Finding("sprints", "warning", detail, remedy)


def _check_zone(settings: AzureDevOpsSettings) -> Iterator[Finding]:
    if settings.lead_hours and not settings.has_zone:
        yield Finding(
            "time zone",
            "warning",
            "Azure DevOps does not tell its time zone, so lead_hours counts back from the"
            " earliest midnight on Earth, and a run may come up to a day early.",
            'Set the organisation\'s, such as timezone = "Australia/Sydney".',
            in_settings=True,
        )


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
