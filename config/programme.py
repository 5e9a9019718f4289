"""The keys of a programme: several boards that are planned in one search, and written as one."""

from collections.abc import Iterator, Mapping

from pydantic import Field, field_validator

from config.access import RoleSettings
from config.addresses import site_of
from config.automation import AutomationSettings
from config.planning import SearchSettings
from config.trackers import BoardSettings
from planner.switches import TeamRules


class ProgrammeSettings(SearchSettings, AutomationSettings, RoleSettings):
    boards: tuple[str, ...]
    """The names of its boards, which are its teams. They are of one site or organisation."""
    handoff_days: int = Field(default=0, ge=-365, le=365)
    """How many days after a story's sprint starts another team's prerequisite may end."""

    @field_validator("boards")
    @classmethod
    def _are_several(cls, boards: tuple[str, ...]) -> tuple[str, ...]:
        if twice := [name for name in boards if boards.count(name) > 1]:
            raise ValueError(f"{twice[0]!r} is there twice. Name each board once")
        if len(boards) < 2:
            raise ValueError("name two boards or more. One board is planned under its own name")
        return boards


def mismatches(boards: Mapping[str, BoardSettings]) -> Iterator[str]:
    """Yield each reason why these boards cannot be planned together, with its remedy."""
    (first, one), *others = boards.items()
    for name, other in others:
        here, there = site_of(one.url), site_of(other.url)
        if (other.tracker, there.lower()) != (one.tracker, here.lower()):
            yield (
                f"{first} is on {one.tracker} at {here}, and {name} on {other.tracker} at"
                f" {there}. Links do not cross sites, so make a programme for each"
            )
        for key in TeamRules.model_fields:
            if getattr(one.rules, key) != getattr(other.rules, key):
                yield f"{first} and {name} differ in rules.{key}. Give them the same value"
    named: dict[tuple[str, ...], str] = {}
    for name, board in boards.items():
        keys = ("board", "project", "team", "jql")
        identity = tuple(str(getattr(board, key, None)).casefold() for key in keys)
        if (earlier := named.setdefault(identity, name)) != name:
            yield f"{earlier} and {name} are the same board. Keep one of them"
