"""Which of the iterations that a team has selected are sprints, and which of those have begun.

No one starts or closes an iteration. The service calls exactly one of them current, be it a
release, a sprint that ended last year or one that starts next month, so the dates decide.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from connector.azure_devops.connection import AzureRefusalError, Connection, understanding
from connector.azure_devops.iterations import SEPARATOR, is_under, local_day, upwards
from connector.errors import TrackerError
from connector.rules.sprint_roles import arrange, state_by_dates
from connector.snapshot import BoardSprint, Caution

TEAM_CONFIGURATION = "Project settings > Team configuration"
TEAM_ITERATIONS = f"{TEAM_CONFIGURATION} > Iterations"
_STATE_OF_TIME_FRAME = {"past": "closed", "current": "active", "future": "future"}


class TeamIterations:
    def __init__(self, connection: Connection) -> None:
        settings = connection.settings
        self.now = now = datetime.now(settings.zone())
        as_told = [] if settings.kanban else _read(connection, now)
        self.called_current = {each.id for each in as_told if each.state == "active"}
        """These are the paths that the service calls current."""
        above = {path.lower() for each in as_told for path in list(upwards(each.id))[1:]}
        leaves = [each for each in as_told if each.id.lower() not in above]
        umbrellas = [leaf for leaf in leaves if _spans_several(leaf, leaves)]
        releases = [each for each in as_told if each.id.lower() in above] + umbrellas
        self.releases = [release.but(state=state_by_dates(release, now)) for release in releases]
        """These selected iterations hold others, and so are no sprints."""
        release_is_current = any(release.state == "active" for release in releases)
        sprints = [
            leaf
            if _is_current_out_of_turn(leaf, leaves, now)
            else _judged(
                leaf, now, may_be_ahead=not settings.has_zone, is_masked=release_is_current
            )
            for leaf in leaves
            if leaf not in umbrellas
        ]
        self.cautions = [
            _caution(f"{wide.name} spans several sprints, so it is not planned as one.", wide)
            for wide in umbrellas
            if state_by_dates(wide, now) != "closed"
        ]
        if release_is_current and (first := _may_be_running(sprints)):
            sprints[sprints.index(first)] = first.but(state="active")
            cause = f"{first.name} has no dates and may be running, so it is left as it is."
            self.cautions.append(_caution(cause, first))
        self.sprints, amiss = ((), []) if settings.kanban else arrange(sprints, settings, now)
        """The closed sprints come first, then the active, then the future ones."""
        self.cautions += amiss

    def holding(self, path: str) -> BoardSprint | None:
        """Find the sprint that is this iteration, or is above it."""
        return next((sprint for sprint in self.sprints if is_under(path, sprint.id)), None)

    def has_sprint_under(self, path: str) -> bool:
        return any(is_under(sprint.id, path) for sprint in self.sprints)


@understanding("the team's iterations")
def _read(connection: Connection, now: datetime) -> list[BoardSprint]:
    try:
        listed = connection.work.get_team_iterations(connection.team_context)
    except AzureRefusalError as error:
        if error.type_key == "CurrentIterationDoesNotExistException":
            return []
        if error.status == 404 and error.type_key:
            raise TrackerError(f"{error} Check the board's project and team.") from None
        raise
    return list({raw.path.lower(): _as_told(raw, now) for raw in listed}.values())


def _as_told(raw: Any, now: datetime) -> BoardSprint:
    if raw.path.rpartition(SEPARATOR)[2].lower() != raw.name.lower():
        raise ValueError("an iteration's path ends in its name")
    attributes = raw.attributes
    start, end = local_day(attributes.start_date, now), local_day(attributes.finish_date, now)
    state = _STATE_OF_TIME_FRAME.get(str(attributes.time_frame).lower())
    if bool(start) != bool(end) or not (state or start):
        raise ValueError("nothing says whether an iteration has begun")
    facts = {"id": raw.path, "uid": raw.id, "name": raw.name, "start": start, "end": end}
    return BoardSprint.model_validate(facts | {"state": state or "future"})


def _spans_several(outer: BoardSprint, others: Sequence[BoardSprint]) -> bool:
    """A quarter may stand beside its sprints in the tree, and hold them by its dates alone."""
    if not (outer.start and outer.end):
        return False
    spans = {(other.start, other.end) for other in others if other.start and other.end}
    inside = [(start, end) for start, end in spans if outer.start <= start and end <= outer.end]
    return sum(2 * (end - start) <= outer.end - outer.start for start, end in inside) > 1


def _is_current_out_of_turn(
    sprint: BoardSprint, others: Sequence[BoardSprint], now: datetime
) -> bool:
    """Spot a sprint called current before an earlier one is over, which no habit explains."""
    starts = (s.start for s in others if s.start and s.end and s.end.date() >= now.date())
    start = sprint.start
    return sprint.state == "active" and start is not None and any(day < start for day in starts)


def _judged(
    sprint: BoardSprint, now: datetime, *, may_be_ahead: bool, is_masked: bool
) -> BoardSprint:
    """Where the team's zone is unknown it `may_be_ahead`, and its tomorrow may have begun.

    Only the service could tell, and its word `is_masked` while it calls a release current.
    """
    if sprint.start and sprint.start > now:
        is_suspect = may_be_ahead and (is_masked or sprint.state == "active")
        sprint = sprint.but(state="active" if is_suspect else "future")
    return sprint.but(state=state_by_dates(sprint, now))


def _may_be_running(sprints: Sequence[BoardSprint]) -> BoardSprint | None:
    """Find the undated sprint that the service would call current, were no release selected."""
    if any(sprint.state == "active" for sprint in sprints):
        return None
    first = next((sprint for sprint in sprints if sprint.state == "future"), None)
    return None if first is None or first.start else first


def _caution(cause: str, iteration: BoardSprint) -> Caution:
    remedy = f"Check the dates of {iteration.name} under {TEAM_ITERATIONS}."
    return Caution(check="sprints", cause=cause, remedy=remedy)
