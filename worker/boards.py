"""A run's boards: their addresses, whether the settings still name them, and work on them all."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from config.access import RoleSettings
from config.addresses import site_of
from config.errors import ConfigError
from config.planning import PlanningSettings, SearchSettings
from config.settings import BoardSettings, Settings
from connector.errors import TrackerError
from worker.errors import RunStateError
from worker.store import Run, Store
from worker.store.runs import WRITING

Teams = Mapping[str, BoardSettings]
"""The boards of a run, by team. A board on its own is one team, with no name."""

_ADDRESS_KEYS = ("tracker", "url", "board", "project", "team")
# They share one site, and mostly one token's rate limit.
_BOARDS_AT_ONCE = 8

_T = TypeVar("_T")


def storable(settings: SearchSettings, teams: Teams | None = None) -> dict[str, Any]:
    """Settings only name their secrets, but an address could have a password in it."""
    data = settings.model_dump(mode="json", exclude=set(RoleSettings.model_fields))
    if "url" in data:
        data["url"] = site_of(data["url"])
    if members := {team: storable(board) for team, board in (teams or {}).items() if team}:
        data |= {"boards": list(members), "members": members}
    return data


def stored_teams(run: Run) -> dict[str, dict[str, Any]]:
    """Give the settings of each board when the run was planned."""
    stored = run.settings or {}
    if "members" in stored:
        return {team: stored["members"][team] for team in stored["boards"]}
    return {"": stored}


def planning_settings_of(run: Run) -> PlanningSettings:
    known = PlanningSettings.model_fields
    return PlanningSettings.model_validate(
        {key: value for key, value in (run.settings or {}).items() if key in known}
    )


def teams_of(run: Run, settings: Settings) -> dict[str, BoardSettings]:
    """Give today's settings for the boards that the run read, or is to read."""
    if run.options.hypothetical:
        raise RunStateError(f"Run {run.id} is a what-if, so it changes no board.")
    if run.board is None:
        raise RunStateError(
            f"Run {run.id} was planned from {run.name}, so there is no board to write to."
            f" `sprintwright export {run.id}` saves its plan as a file."
        )
    if not run.settings:
        return settings.teams(run.board)
    teams = {}
    for team, then in stored_teams(run).items():
        name = team or run.board
        teams[team] = settings.board(name)
        now = _whereabouts(teams[team])
        for key in _ADDRESS_KEYS:
            if then.get(key) != now[key]:
                raise RunStateError(
                    f"Run {run.id} read a board whose {key} was {then.get(key)}, but in the"
                    f" settings {name} now has {now[key]}. Change it back, or plan again."
                )
    return teams


def address_of(board: BoardSettings) -> str:
    """An address is the same for one board, whatever a settings file calls it."""
    return _address(_whereabouts(board))


def addresses_of(teams: Teams) -> set[str]:
    return set(map(address_of, teams.values()))


def addresses_read_by(run: Run) -> set[str]:
    return set(map(_address, stored_teams(run).values()))


def _whereabouts(board: BoardSettings) -> dict[str, Any]:
    return {key: getattr(board, key, None) for key in _ADDRESS_KEYS} | {"url": site_of(board.url)}


def _address(stored: dict[str, Any]) -> str:
    parts = (stored.get(key) for key in ("url", "board", "project", "team"))
    return "/".join(str(part) for part in parts if part is not None).lower()


def unfinished_runs(store: Store, settings: Settings, teams: Teams) -> list[Run]:
    """List the applies and undos of any of these boards, under any name, under way or cut short.

    One that these settings could not finish does not count, or it would block a board for good.
    """
    addresses, found = addresses_of(teams), []
    for run in store.runs.recent(states=WRITING, limit=None):
        with suppress(ConfigError, RunStateError):
            if addresses & addresses_of(teams_of(run, settings)):
                found.append(run)
    return found


def side_by_side(work: Callable[[str], _T], teams: Collection[str]) -> dict[str, _T]:
    """Do the work for each team. If it fails for one, the error names that one."""
    if len(teams) == 1:
        # In the caller's own thread, Ctrl-C can end it at once.
        return {team: naming(team, work) for team in teams}
    with ThreadPoolExecutor(_BOARDS_AT_ONCE, "reading") as pool:
        return dict(zip(teams, pool.map(lambda team: naming(team, work), teams), strict=True))


def naming(team: str, work: Callable[[str], _T]) -> _T:
    try:
        return work(team)
    except (TrackerError, ConfigError) as error:
        if team:
            error.args = (f"{team}: {error}",)
        raise
