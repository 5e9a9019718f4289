"""What a user can say about a sheet where the file itself does not, by flag or by setting."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from config.planning import PlanningSettings, Points, Section


def _as_pairs(table: object) -> object:
    """Turn a table into pairs of a key and a value. A list gives a pair for each entry."""
    if not isinstance(table, dict):
        return table
    lists = {key: own if isinstance(own, list) else [own] for key, own in table.items()}
    return [(key, value) for key, values in lists.items() for value in values]


_TABLE = BeforeValidator(_as_pairs)


class SheetOptions(Section):
    columns: Annotated[tuple[tuple[str, str], ...], _TABLE] = ()
    """Pairs of a field and its column's name or letter. An empty name leaves the field unread."""
    encoding: str | None = None
    sheet: str | None = None
    """The name of a workbook's sheet."""
    count_stories: bool = False
    """Every story is one point."""
    sizes: Annotated[tuple[tuple[str, Points], ...], _TABLE] = ()
    """The points of sizes that are words, such as M."""
    priorities: tuple[str, ...] = ()
    """The names of the priorities, the highest first."""
    most_urgent: Literal["smallest", "largest"] | None = None
    """Which way priorities that are numbers run."""
    done: tuple[str, ...] = ()
    """Further states that mean finished."""
    active_sprint: str | None = None
    """The sprint that is under way, or "none"."""
    teams: bool = False
    team_capacities: Annotated[tuple[tuple[str, Annotated[Points, Field(gt=0)]], ...], _TABLE] = ()
    start: date | None = None
    """The first day of the first coming sprint. Without it, no date binds."""
    date_order: Literal["dmy", "mdy"] | None = None

    def overruled_by(self, other: SheetOptions) -> SheetOptions:
        """Take over the options that the other was given. Columns go field by field."""
        given = other.model_fields_set & SheetOptions.model_fields.keys()
        options = {name: getattr(self, name) for name in SheetOptions.model_fields}
        options |= {name: getattr(other, name) for name in given}
        kept = [pair for pair in self.columns if pair[0] not in dict(other.columns)]
        return SheetOptions(**options | {"columns": (*kept, *other.columns)})


class Layout(SheetOptions):
    """A layout says how to read the files that have certain headers."""

    headers: tuple[str, ...] = Field(min_length=1)


class SheetSettings(PlanningSettings, SheetOptions):
    """These keys say how every sheet is read and planned."""

    layouts: dict[str, Layout] = Field(default_factory=dict)

    @property
    def planning(self) -> PlanningSettings:
        """A run stores these keys."""
        given = self.model_fields_set & PlanningSettings.model_fields.keys()
        return PlanningSettings(**{name: getattr(self, name) for name in given})
