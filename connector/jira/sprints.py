"""A board's sprints, which of them are the team's own, and both shapes of the Sprint field."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

from config.jira import JiraSettings
from connector.errors import SettingError, TrackerError
from connector.jira.client import JiraClient, unless_refused
from connector.jira.search import values
from connector.jira.wire import JiraSprint
from connector.rules.sprint_names import comes_before
from connector.rules.sprint_roles import is_named
from connector.snapshot import BoardSprint, Caution, Cautions

# Data Center prints a Java object, whose name and goal may hold anything, "id=9," included.
# Older versions start with the id and state. Newer ones sort the keys, so the state is at the end
# and the id comes after the goal.
_ID_PATTERNS = (
    re.compile(r"[^\[]*\[id=(\d+)[,\]]"),
    re.compile(r".*,id=(\d+),(?:incompleteIssuesDestinationId|name)=", re.DOTALL),
    re.compile(r".*,id=(\d+)[,\]]", re.DOTALL),
)
_STATE_PATTERNS = (
    re.compile(r"[^\[]*\[id=\d+,rapidViewId=[^,]*,state=(\w+),"),
    re.compile(r"[^\[]*\[(?!id=).*,state=(\w+)(?:,synced=\w+)?\]\Z", re.DOTALL),
)


class NoSprintsError(TrackerError):
    """The board refuses every question about sprints."""


@dataclass(frozen=True, kw_only=True)
class Mention:
    """This is one entry of an issue's Sprint field."""

    id: int
    state: str = ""
    """The state is empty if the entry does not say it for certain."""
    sprint: JiraSprint | None = None


def mentions(field_value: object) -> list[Mention]:
    entries = field_value if isinstance(field_value, list) else [field_value]
    return [_mention(entry) for entry in entries if entry is not None]


def _mention(entry: object) -> Mention:
    if isinstance(entry, dict):
        sprint = JiraSprint.model_validate(entry)
        return Mention(id=sprint.id, state=sprint.state, sprint=sprint)
    number = _first_match(_ID_PATTERNS, str(entry))
    if not number:
        # Taking it for "no sprint" could pull a story out of the active one.
        raise TrackerError(
            f"An issue's Sprint field holds {str(entry)[:80]!r}, which names no sprint."
            " Ask a Jira administrator whether an app has replaced that field."
        )
    return Mention(id=int(number), state=_first_match(_STATE_PATTERNS, str(entry)).lower())


def _first_match(patterns: Iterable[re.Pattern[str]], text: str) -> str:
    return next((match[1] for pattern in patterns if (match := pattern.match(text))), "")


class SprintBook:
    """This holds the sprints met during one reading. Each is asked for at most once."""

    def __init__(self, client: JiraClient, listed: Iterable[JiraSprint] = ()) -> None:
        self._client = client
        self._known: dict[int, JiraSprint | None] = {sprint.id: sprint for sprint in listed}

    def get(self, number: int) -> JiraSprint | None:
        """Return the sprint, or None if it is deleted or hidden."""
        if number not in self._known:
            self._known[number] = None
            with unless_refused(403, 404):
                self._known[number] = self._client.read(JiraSprint, "agile/1.0", f"sprint/{number}")
        return self._known[number]

    def why_not_open(self, number: int) -> str | None:
        if (sprint := self.get(number)) is None:
            return f"Sprint {number} has been deleted, or this account cannot see it."
        return f"{sprint.name} is closed." if sprint.state == "closed" else None

    def open_ids(self, named: Iterable[Mention]) -> list[int]:
        """List the sprints not known to be closed, an active one first. A second is rare."""
        states = {mention.id: self.state(mention) for mention in named}
        still_open = [number for number, state in states.items() if state != "closed"]
        return sorted(still_open, key=lambda number: (states[number] != "active", number))

    def open_sprint(self, named: Sequence[Mention]) -> JiraSprint | None:
        for number in self.open_ids(named):
            shown = (entry.sprint for entry in named if entry.id == number and entry.sprint)
            return self._known.get(number) or next(shown, None) or self.get(number)
        return None

    def state(self, mention: Mention) -> str:
        """Return the sprint's state, or nothing if that cannot be found out."""
        if mention.state and not self._known.get(mention.id):
            return mention.state
        sprint = self.get(mention.id)
        return sprint.state if sprint else ""


def list_sprints(client: JiraClient, states: str) -> list[JiraSprint]:
    """List the board's sprints in its order, with other teams' that hold one of its issues."""
    board = client.settings.board
    with unless_refused(400):
        listed = values(client, "agile/1.0", f"board/{board}/sprint", state=states)
        return [JiraSprint.model_validate(sprint) for sprint in listed]
    raise NoSprintsError(
        f"Board {board} does not use sprints. Set kanban = true, or switch on Sprints in"
        " the features of a team-managed project."
    )


def is_own(sprint: JiraSprint, settings: JiraSettings) -> bool:
    return sprint.origin_board_id in (None, settings.board, *settings.sprint_boards)


def open_sprints(
    listed: Sequence[JiraSprint], settings: JiraSettings, zone: tzinfo, cautions: Cautions
) -> list[BoardSprint]:
    """Return the team's active sprints, then its future ones in the board's order."""
    own = [sprint.in_zone(zone) for sprint in listed if is_own(sprint, settings)]
    active = [sprint for sprint in own if sprint.state == "active"]
    future = [sprint for sprint in own if sprint.state == "future"]
    # Teams plan a sprint on its first day. After that, someone forgot to press Start.
    today, named = datetime.now(zone).date(), (*settings.plan_sprints, *settings.ignore_sprints)
    begun = (s for s in future if s.start and s.end and s.start.date() < today <= s.end.date())
    forgotten = [sprint for sprint in begun if not is_named(sprint, named)]
    if forgotten and not active:
        due = max(forgotten, key=lambda sprint: sprint.start or 0)
        cause = f"{due.name} counts as running: it was not started, but its dates hold today."
        remedy = "Start it. To have it planned, give it later dates or add it to plan_sprints."
        cautions.add(Caution(check="sprints", cause=cause, remedy=remedy))
        future.remove(due)
        active.append(due.but(state="active"))
    return [*active, *future]


def check_not_copied(listed: Sequence[JiraSprint], settings: JiraSettings) -> None:
    """A copy of a board shows the first board's sprints. New ones would run beside them."""
    own = [sprint for sprint in listed if is_own(sprint, settings)]
    if not settings.create_sprints or any(sprint.state != "closed" for sprint in own):
        return
    theirs = [sprint for sprint in listed if not is_own(sprint, settings)]
    if own:
        still_open = (sprint for sprint in theirs if sprint.state != "closed")
        theirs = [s for s in still_open if any(comes_before(past.name, s.name) for past in own)]
    if theirs:
        boards = sorted({*settings.sprint_boards, *(each.origin_board_id or 0 for each in theirs)})
        raise SettingError(
            f"{theirs[-1].name} was created on board {theirs[-1].origin_board_id}, and board"
            f" {settings.board} has no open sprint of its own for create_sprints to follow. If the"
            f" sprints that it shows are this team's, set sprint_boards = {boards}. If not, create"
            " the team's next sprint in Jira."
        )
