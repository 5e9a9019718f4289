"""Showing a person how a new kind of sheet is read, and saving their corrections."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import tomlkit
from rich.table import Table

from config.errors import ConfigError
from config.load import FILE_NAME, find_settings
from config.settings import Settings
from config.sheets import SheetOptions
from connector.errors import SourceError
from connector.files.read import first_look
from connector.files.sheet.cells import Column
from connector.files.sheet.column_names import LIST_FIELDS, Field
from connector.files.sheet.header import Header, chosen_field, named_columns
from connector.files.sheet.priorities import most_urgent_in
from connector.files.sheet.values import Values
from connector.files.text_cells import one_line
from connector.states import squeezed
from planner.grouping import grouped
from sprintwright.cli import context
from sprintwright.cli.flags import names_in, sizes_in
from sprintwright.cli.init_file import Line, add_table, render, unused_name
from sprintwright.cli.terminal import err, note, safe, warn

# These hold for one run, not for every file with the same headers.
_PASSING = {"start", "active_sprint", "teams", "team_capacities"}
_SAMPLES, _SECTION = 3, "sheets.layouts"


def confirmed(
    path: Path, options: SheetOptions, flags: SheetOptions, known: Settings
) -> SheetOptions:
    """Have a person correct the options. Their answers and `flags` are saved."""
    options, answers, header = _with_columns(path, options)
    more = dict(_about_values(header, options))
    # A guess goes by the cells, so in a later file it could fall otherwise.
    guessed = tuple(
        (field.value, _name(column, header)) for column, field in header.guessed.items()
    )
    given = flags.overruled_by(answers).overruled_by(SheetOptions(**more))
    given = given.model_copy(update={"columns": (*given.columns, *guessed)})
    try:
        _save(path, header, given, known)
    except (OSError, ConfigError) as error:
        warn(f"The answers hold for this run only, as they could not be saved: {error}")
    return options.overruled_by(SheetOptions(**more))


def _with_columns(path: Path, given: SheetOptions) -> tuple[SheetOptions, SheetOptions, Header]:
    """Ask until the columns are accepted. Give the whole options, the answers and the header."""
    answers = SheetOptions()
    look = first_look(path, given)
    while look:
        sheets, header = look[0].sheets, look[1]
        _show(path, sheets, header)
        offer = ", sheet=NAME for another sheet" * (len(sheets) > 1)
        note(f"To correct it, type such as priority=C, or priority= for none{offer}.")
        typed = click.prompt("Correction, or Enter to accept", "", show_default=False, err=True)
        if squeezed(typed) in ("", "y", "yes") and {Field.ID, Field.TITLE} & header.fields.keys():
            chosen = SheetOptions(sheet=sheets[0]) if len(sheets) > 1 else SheetOptions()
            return given.overruled_by(answers), answers.overruled_by(chosen), header
        try:
            corrected = _corrected(answers, typed, header)
            look, answers = first_look(path, given.overruled_by(corrected)), corrected
        except SourceError as error:
            warn(str(error))
    raise SourceError(f"{path.name} is no longer a sheet. Run the command again.")


def _corrected(answers: SheetOptions, typed: str, header: Header) -> SheetOptions:
    key, sign, name = (part.strip() for part in typed.partition("="))
    if not sign:
        raise SourceError(
            "Type a field, = and its column, such as title=B. A title or id is needed."
        )
    if key.casefold() == "sheet":
        return SheetOptions(sheet=name)
    field = chosen_field(key)
    names = [_name(named_columns(name, header.columns)[0], header) if name else ""]
    if name and field in LIST_FIELDS and field in header.fields:
        names.insert(0, "")
    others = [pair for pair in answers.columns if not pair[1] or pair[1] not in names]
    answers = answers.model_copy(update={"columns": others})
    return answers.overruled_by(SheetOptions(columns=tuple((field.value, own) for own in names)))


def _name(column: Column, header: Header) -> str:
    """A column goes by its header, which outlasts a change of order, unless that is shared."""
    is_alone = sum(squeezed(other.name) == squeezed(column.name) for other in header.columns) == 1
    return column.label if is_alone else column.letter


def _show(path: Path, sheets: tuple[str, ...], header: Header) -> None:
    place = f", sheet {sheets[0]!r} (also: {', '.join(sheets[1:])})" if len(sheets) > 1 else ""
    note(safe(f"\nThis is how {path.name} is read{place}."))
    table = Table("Field", "Column", "Such as", box=None)
    used = [(field.value, c) for field in Field for c in header.fields.get(field, ())]
    for field, column in (*used, *(("not read", column) for column in header.unread)):
        samples = _examples(header.values[column], _SAMPLES)
        style = "yellow" if field == "not read" else ""
        table.add_row(field, safe(f"{column.letter}  {column.name}"), samples, style=style)
    err().print(table)
    note(f"No column: {', '.join(field for field in Field if field not in header.fields)}.")


def _examples(values: Values, most: int) -> str:
    texts = list(dict.fromkeys(map(one_line, values.filled)))[:most]
    return safe(", ".join(text if len(text) <= 24 else f"{text[:23]}…" for text in texts))


def _about_values(header: Header, options: SheetOptions) -> Iterator[tuple[str, Any]]:
    """Ask for the options that the accepted columns still need."""
    points, priorities = (
        Values([cell for c in header.fields.get(field, ()) for cell in header.values[c].cells])
        for field in (Field.POINTS, Field.PRIORITY)
    )
    if not options.count_stories and points.distinct <= {"0"}:
        question = "It has no estimates. Count each story as one, and capacity in stories?"
        yield "count_stories", click.confirm(question, err=True)
    elif not (options.count_stories or options.sizes) and points.are(str.isalpha):
        question = f"The points of {_examples(points, 12)}, such as S=2, M=5"
        yield "sizes", click.prompt(question, value_proc=sizes_in, err=True)
    if options.priorities or options.most_urgent or not priorities.filled:
        return
    if priorities.match(r"[0-9.,]+", 0.5):
        question = f"Priorities are such as {_examples(priorities, 5)}. Which is the most urgent?"
        ends = click.Choice(["smallest", "largest"], case_sensitive=False)
        usual = most_urgent_in(header.fields[Field.PRIORITY][0].name)
        yield "most_urgent", click.prompt(question, usual or "smallest", type=ends, err=True)
    elif not priorities.are_priorities():
        question = f"List the priorities ({_examples(priorities, 12)}), the highest first"
        yield "priorities", click.prompt(question, value_proc=names_in, err=True)


def _save(sheet: Path, header: Header, options: SheetOptions, known: Settings) -> None:
    values = options.model_dump(mode="json", exclude=_PASSING, exclude_defaults=True)
    for key in values.keys() & {"columns", "sizes"}:
        values[key] = {
            name: own[0] if len(own) == 1 else own for name, own in grouped(values[key]).items()
        }
    headers = list(dict.fromkeys(column.name for column in header.columns if column.name))
    stem = re.sub("[^a-z0-9]+", "-", sheet.stem.lower()).strip("-") or "sheet"
    name = unused_name(stem, known.sheets.layouts)
    lines = [Line(key, _inline(value)) for key, value in {"headers": headers, **values}.items()]
    intro = "Serves every sheet with these headers. Delete this table to be asked again."
    file = find_settings(context.config_path()) or Path(FILE_NAME)
    if not file.exists():
        file.write_text(_database_kept(known), encoding="utf-8")
    add_table(file, name, render(name, [intro, *lines], _SECTION), _SECTION)
    note(f"Saved as [{_SECTION}.{name}] in {file}, for every sheet with these headers.\n")


def _inline(value: object) -> object:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _database_kept(known: Settings) -> str:
    """A new settings file would start a database beside itself, and hide the earlier runs."""
    if os.environ.get("SPRINTWRIGHT_DATABASE_URL") or os.environ.get("SPRINTWRIGHT_DATA_DIR"):
        return ""
    url = str(known.database_url).replace(f"///{Path.home()}{os.sep}", "///~/")
    return "# Where runs were kept before this file was made.\n" + tomlkit.dumps(
        {"database_url": url}
    )
