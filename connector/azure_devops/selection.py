"""Which of the iterations that a team has selected are sprints, and which of those have begun.

No one starts or closes an iteration. The service calls exactly one of them current, be it a
release, a sprint that ended last year or one that starts next month, so the dates decide.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import sdk
from connector.azure_devops.connection import Connection, RefusedError, understanding
from connector.azure_devops.iterations import SEPARATOR, is_under, local_day, upwards
from connector.errors import TrackerError
from connector.rules.sprint_roles import arrange, state_by_dates
from connector.snapshot import BoardSprint, Caution

TEAM_CONFIGURATION = "Project settings > Team configuration"
TEAM_ITERATIONS = f"{TEAM_CONFIGURATION} > Iterations"
_STATE_OF_TIME_FRAME = {"past": "closed", "current": "active", "future": "future"}


@dataclass(frozen=True, kw_only=True)
class Selection:
    sprints: tuple[BoardSprint, ...]
    """Closed, then active, then future."""
    releases: tuple[BoardSprint, ...]
    """The selected iterations that hold others, and so are no sprints."""
    called_current: tuple[str, ...]
    """Paths, by the service's word."""
    cautions: tuple[Caution, ...]
    now: datetime
    """When it was read, in the board's zone."""

    def holding(self, path: str) -> BoardSprint | None:
        """The sprint that is this iteration, or is above it."""
        return next((sprint for sprint in self.sprints if is_under(path, sprint.id)), None)

    def has_sprint_under(self, path: str) -> bool:
        return any(is_under(sprint.id, path) for sprint in self.sprints)


def team_context(settings: AzureDevOpsSettings) -> Any:
    return sdk.TeamContext(project=settings.project, team=settings.team)


def read_selection(connection: Connection, settings: AzureDevOpsSettings) -> Selection:
    now = datetime.now(settings.zone())
    if settings.kanban:
        return Selection(sprints=(), releases=(), called_current=(), cautions=(), now=now)
    with understanding("the team's iterations"):
        as_told = list(
            {it.id.lower(): it for it in _as_told(_ask(connection, settings), now)}.values()
        )
    above = {path.lower() for it in as_told for path in list(upwards(it.id))[1:]}
    releases = [it for it in as_told if it.id.lower() in above]
    leaves = [it for it in as_told if it.id.lower() not in above]
    umbrellas = [it for it in leaves if _spans_several(it, leaves)]
    releases += umbrellas
    release_is_current = any(it.state == "active" for it in releases)
    sprints = [
        it
        if _is_current_out_of_turn(it, leaves, now)
        else _judged(it, now, may_be_ahead=not settings.has_zone, is_masked=release_is_current)
        for it in leaves
        if it not in umbrellas
    ]
    cautions = [
        _caution(f"{it.name} spans several sprints, so it is not planned as one.", it)
        for it in umbrellas
        if state_by_dates(it, now) != "closed"
    ]
    if release_is_current and (first := _may_be_running(sprints)):
        sprints[sprints.index(first)] = first.model_copy(update={"state": "active"})
        cause = f"{first.name} has no dates and may be running, so it is left as it is."
        cautions.append(_caution(cause, first))
    arranged, amiss = arrange(sprints, settings, now)
    return Selection(
        sprints=arranged,
        releases=tuple(it.model_copy(update={"state": state_by_dates(it, now)}) for it in releases),
        called_current=tuple(it.id for it in as_told if it.state == "active"),
        cautions=(*cautions, *amiss),
        now=now,
    )


def _ask(connection: Connection, settings: AzureDevOpsSettings) -> Any:
    try:
        return connection.call(connection.work.get_team_iterations, team_context(settings))
    except RefusedError as error:
        if error.type_key == "CurrentIterationDoesNotExistException":
            return []
        if error.status == 404 and error.type_key:
            raise TrackerError(f"{error} Check the board's project and team.") from None
        raise


def _as_told(listed: Any, now: datetime) -> Iterator[BoardSprint]:
    for raw in listed:
        if raw.path.rpartition(SEPARATOR)[2].lower() != raw.name.lower():
            raise ValueError("an iteration's path ends in its name")
        attributes = raw.attributes
        start, end = (
            local_day(day, now) for day in (attributes.start_date, attributes.finish_date)
        )
        state = _STATE_OF_TIME_FRAME.get(str(attributes.time_frame).lower())
        if bool(start) != bool(end) or not (state or start):
            raise ValueError("nothing says whether an iteration has begun")
        facts = {"id": raw.path, "uid": raw.id, "name": raw.name, "start": start, "end": end}
        yield BoardSprint.model_validate(facts | {"state": state or "future"})


def _spans_several(outer: BoardSprint, others: Sequence[BoardSprint]) -> bool:
    """A quarter may stand beside its sprints in the tree, and hold them by its dates alone."""
    if not (outer.start and outer.end):
        return False
    spans = {(it.start, it.end) for it in others if it.start and it.end}
    inside = [(start, end) for start, end in spans if outer.start <= start and end <= outer.end]
    return sum(2 * (end - start) <= outer.end - outer.start for start, end in inside) > 1


def _is_current_out_of_turn(
    sprint: BoardSprint, others: Sequence[BoardSprint], now: datetime
) -> bool:
    """Called current while an earlier one is not over. No habit of the service explains that."""
    starts = (it.start for it in others if it.start and it.end and it.end.date() >= now.date())
    start = sprint.start
    return sprint.state == "active" and start is not None and any(it < start for it in starts)


def _judged(
    sprint: BoardSprint, now: datetime, *, may_be_ahead: bool, is_masked: bool
) -> BoardSprint:
    """Where the team's zone is unknown it `may_be_ahead`, and its tomorrow may have begun.

    Only the service could tell, and its word `is_masked` while it calls a release current.
    """
    if sprint.start and sprint.start > now:
        is_suspect = may_be_ahead and (is_masked or sprint.state == "active")
        sprint = sprint.model_copy(update={"state": "active" if is_suspect else "future"})
    return sprint.model_copy(update={"state": state_by_dates(sprint, now)})


def _may_be_running(sprints: Sequence[BoardSprint]) -> BoardSprint | None:
    """The undated sprint that the service would call current, were no release selected."""
    if any(sprint.state == "active" for sprint in sprints):
        return None
    first = next((sprint for sprint in sprints if sprint.state == "future"), None)
    return None if first is None or first.start else first


def _caution(cause: str, iteration: BoardSprint) -> Caution:
    remedy = f"Check the dates of {iteration.name} under {TEAM_ITERATIONS}."
    return Caution(check="sprints", cause=cause, remedy=remedy)
