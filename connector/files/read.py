"""Any supported file as a backlog. Its content, not its name, says what it is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from config.planning import PlanningSettings
from config.sheets import SheetOptions
from config.text import EncodingError, Text, TextError, decode, read_bytes
from connector.errors import SourceError
from connector.files import limits
from connector.files.backlog_json import parse_backlog
from connector.files.decoding.delimited import read_delimited
from connector.files.decoding.table import Table
from connector.files.sheet.header import Header, find_header, read_head
from connector.files.sheet.snapshot import read_sheet
from connector.files.text_cells import quoted
from connector.rules.build import build_programme
from connector.snapshot import Snapshot
from connector.teams import members_of, with_past_pace
from planner.model.backlog import Backlog

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls), or one with a password",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "compressed",
}
_GUESSED = "It is not Unicode, and was read as {}. If letters look wrong, give --encoding NAME."
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{])')
_MARKUP = re.compile(r"\s*<(?:!doctype|html|\?xml|rss|table|meta)", re.IGNORECASE)


@dataclass(frozen=True)
class LoadedFile:
    backlog: Backlog
    settings: PlanningSettings = field(default_factory=PlanningSettings)
    """Those that a sheet was read with."""
    snapshot: Snapshot | None = None
    """What a sheet held, before the board's rules. None for a backlog file."""
    teams: dict[str, Snapshot] = field(default_factory=dict)
    summary: tuple[str, ...] = ()
    """Lines that say how it was read."""


def read_backlog(
    path: Path, settings: PlanningSettings | None = None, options: SheetOptions | None = None
) -> Backlog:
    """Read a backlog file, a sheet or a folder of matrices. Raises `SourceError`."""
    return read_file(path, settings, options).backlog


def read_file(
    path: Path,
    settings: PlanningSettings | None = None,
    options: SheetOptions | None = None,
    *,
    capacity: float | None = None,
) -> LoadedFile:
    """Read the backlog, with an account of the reading.

    `settings` are for a sheet, which goes through the board's rules; other files have their own
    sprints and weights. `capacity` overrides that of either.
    """
    settings, options = settings or PlanningSettings(), options or SheetOptions()
    if path.is_dir():
        from connector.matrices import read_matrices

        return LoadedFile(backlog=_resized(read_matrices(path), capacity))
    content = _content(path, options.encoding)
    text = content if isinstance(content, Text) else None
    remarks = (_GUESSED.format(text.encoding),) if text and text.guessed else ()
    if text and _is_json(path, text):
        backlog = parse_backlog(text.content, path.name).joined()
        return LoadedFile(backlog=_resized(backlog, capacity), summary=remarks)
    dates = {"dates": settings.dates if options.start else ()}
    settings = settings.model_copy(update={"capacity": capacity or settings.capacity, **dates})
    with _opened(path, content, options) as table:
        whole, teams, summary = read_sheet(table, path.name, settings, options)
    if summary.default_points:
        settings = settings.model_copy(update={"default_points": summary.default_points})
    teams = {team: with_past_pace(own, settings.sprint_days) for team, own in teams.items()}
    try:
        backlog = build_programme(whole.name, members_of(teams, settings))
    except SourceError as no_capacity:
        raise SourceError(f"{summary.past_fault} {no_capacity}".lstrip()) from None
    return LoadedFile(backlog, settings, whole, teams, (*summary.lines(), *remarks))


def first_look(path: Path, options: SheetOptions) -> tuple[Table, Header] | None:
    """Read only a sheet's first rows, whether or not it can be planned. Other files give None."""
    content = None if path.is_dir() else _content(path, options.encoding)
    if content is None or (isinstance(content, Text) and _is_json(path, content)):
        return None
    with _opened(path, content, options) as table:
        return table, read_head(table, options.columns)[0]


def _is_json(path: Path, text: Text) -> bool:
    return path.suffix.lower() == ".json" or bool(_JSON.match(text.content))


@contextmanager
def _opened(path: Path, content: Text | bytes, options: SheetOptions) -> Iterator[Table]:
    """Open the file's table. Any fault that is met in it names the file, and its sheet."""
    place, header_finder = path.name, partial(find_header, choices=options.columns)
    try:
        if isinstance(content, bytes):
            from connector.files.decoding.workbook import read_workbook

            table = read_workbook(content, options.sheet, header_finder)
        elif _MARKUP.match(content.content):
            raise SourceError("It is a web page or XML. Export the backlog as CSV or xlsx.")
        else:
            table = read_delimited(content, header_finder)
        place += f" (sheet {quoted(table.sheets[0])})" if len(table.sheets) > 1 else ""
        yield table
    except SourceError as error:
        error.args = (f"{place}: {error}",)
        raise


def _content(path: Path, encoding: str | None) -> Text | bytes:
    """Read the file's text, or the bytes of a workbook."""
    try:
        data = read_bytes(path, limit=limits.FILE_BYTES)
        for mark, kind in _OTHER_FORMATS.items():
            if data.startswith(mark):
                raise SourceError(f"{path.name} is {kind}. Save it as plain xlsx or CSV.")
        return data if data.startswith(_ZIP) else decode(data, path.name, encoding)
    except EncodingError as error:
        raise SourceError(f"{error} Or name its encoding with --encoding.") from None
    except TextError as error:
        raise SourceError(str(error)) from None


def _resized(backlog: Backlog, capacity: float | None) -> Backlog:
    if capacity is None:
        return backlog
    sprints = tuple(sprint.but(capacity=capacity) for sprint in backlog.sprints)
    return backlog.but(sprints=sprints)
