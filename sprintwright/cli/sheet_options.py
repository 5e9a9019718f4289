"""The flags that say how to read a spreadsheet, and the reading of a file with them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from config.planning import PlanningSettings
from config.sheets import Layout, SheetOptions
from connector.errors import SourceError
from connector.files.read import LoadedFile, first_look, read_file
from connector.files.sheet.points import NoPointsError
from connector.files.sheet.vocabulary import PLAIN
from connector.states import squeezed
from connector.teams import today
from planner.model.calendars import in_words
from sprintwright.cli import context
from sprintwright.cli.flags import bundled, day_in, names_in, sizes_in
from sprintwright.cli.terminal import is_interactive, note, safe, warn


class SheetFlags(SheetOptions):
    def refuse_for(self, source: str, *, but: str = "") -> None:
        """A flag that does nothing would leave the user believing that it had."""
        if self.model_fields_set - {but}:
            raise click.UsageError(f"The sheet flags are for spreadsheets, and this is {source}.")


def _field_and_name(text: str) -> tuple[str, str]:
    field, sign, name = text.partition("=")
    if not sign:
        raise click.BadParameter(f"{text!r} must be FIELD=NAME, such as points=Estimate.")
    return field.strip(), name.strip()


def _sheet_flags(arguments: dict[str, Any]) -> SheetFlags:
    arguments["start"] = day_in("--start", arguments["start"], arguments["date_order"])
    given = {name: own for name in SheetFlags.model_fields if (own := arguments.pop(name, ()))}
    return SheetFlags(**given)


sheet_options = bundled(
    "sheet",
    _sheet_flags,
    click.option(
        "--column",
        "columns",
        multiple=True,
        type=_field_and_name,
        metavar="FIELD=NAME",
        help="Sheets: a field's column, such as points=Schätzung. May be repeated.",
    ),
    click.option("--count-stories", is_flag=True, help="Sheets: count each story as one point."),
    click.option(
        "--sizes",
        type=sizes_in,
        metavar="S=2,M=5",
        help="Sheets: the points of sizes that are words.",
    ),
    click.option(
        "--priorities",
        type=names_in,
        metavar="A,B,C",
        help="Sheets: the names of the priorities, the highest first.",
    ),
    click.option(
        "--most-urgent",
        type=click.Choice(["smallest", "largest"]),
        help="Sheets: which way priorities that are numbers run.",
    ),
    click.option(
        "--done",
        multiple=True,
        metavar="STATE",
        help="Sheets: a further state that means finished. May be repeated.",
    ),
    click.option(
        "--active-sprint", metavar="NAME", help='Sheets: the sprint under way, or "none".'
    ),
    click.option("--teams", is_flag=True, help="Sheets: plan each team of the Team column."),
    click.option(
        "--start",
        metavar="DATE",
        help="Sheets: the next sprint's first day, which makes Due and Release bind.",
    ),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy"]),
        help="Sheets: whether 01/02/2027 has the day or the month first.",
    ),
    click.option("--sheet", metavar="NAME", help="Sheets: which one of a workbook to read."),
    click.option("--encoding", metavar="NAME", help="Of a file that is not Unicode: cp1250, say."),
)


def load_file(path: Path, settings: PlanningSettings, sheet: SheetFlags) -> LoadedFile:
    """Read a file and say how. The capacity in `settings` overrides the file's and `[sheets]`."""
    known = context.settings()
    saved: SheetOptions = known.sheets
    if layout := _layout_of(path, saved, known.sheets.layouts.values(), sheet):
        saved = saved.overruled_by(layout)
    if settings.capacity:
        saved = saved.model_copy(update={"team_capacities": ()})
    options = saved.overruled_by(sheet)
    read = partial(_read, path, known.sheets.planning, settings.capacity)
    if not layout and is_interactive() and _needs_a_person(path, options, read):
        from sprintwright.cli.sheet_questions import confirmed

        options = confirmed(path, options, sheet, known)
    loaded = read(options)
    if loaded.snapshot is None:
        sheet.refuse_for("a backlog file", but="encoding")
    elif options.start and options.start < today():
        day = in_words(options.start)
        warn(f"--start is {day}, which has passed, so work is planned in the past.")
    for line in loaded.summary:
        note(safe(line))
    return loaded


def _read(
    path: Path, planning: PlanningSettings, capacity: float | None, options: SheetOptions
) -> LoadedFile:
    if options.team_capacities or dict(options.columns).get("team"):
        options = options.model_copy(update={"teams": True})
    return read_file(path, planning, options, capacity=capacity)


def _layout_of(
    path: Path, usual: SheetOptions, layouts: Iterable[Layout], flags: SheetFlags
) -> Layout | None:
    """Of the layouts whose headers the file has, find the one with the most."""
    for saved in sorted(layouts, key=lambda layout: -len(layout.headers)):
        # A later workbook may call its sheet something else.
        for layout in dict.fromkeys((saved, saved.model_copy(update={"sheet": None}))):
            with suppress(SourceError):
                if not (look := first_look(path, usual.overruled_by(layout).overruled_by(flags))):
                    return None
                names = {squeezed(column.name) for column in look[1].columns if column.name}
                needed = set(map(squeezed, layout.headers))
                # ID, Title and Status are also among the headers of most exports.
                if needed == names or (needed < names and look[1].source is PLAIN):
                    return layout
    return None


def _needs_a_person(
    path: Path, options: SheetOptions, read: Callable[[SheetOptions], LoadedFile]
) -> bool:
    """A plain sheet needs a person's eye. A known export does only if it has no estimates."""
    look = first_look(path, options)
    if look is None or look[1].source is PLAIN:
        return look is not None
    try:
        read(options)
    except NoPointsError:
        return True
    return False
