"""The points column."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from config.sheets import SheetOptions
from connector.errors import SourceError
from connector.files.sheet.cells import Cell
from connector.files.sheet.column_names import Field
from connector.files.sheet.header import listing
from connector.files.sheet.numbers import NumberReader
from connector.files.sheet.rows import Row, Summary, disagreement
from connector.files.sheet.vocabulary import DATA, PLAIN, WORDS
from connector.files.text_cells import folded, means_nothing
from connector.rules.estimates import usable
from connector.states import entries

_HOURS = {name: float(hours) for hours, names in DATA["hours"].items() for name in entries(names)}
_HOURS_A_DAY = _HOURS["d"]
_TERM = re.compile(rf"([^a-z]*[0-9½]) ?({'|'.join(_HOURS)})(?![^\W\d])\.?\??", re.IGNORECASE)


class NoPointsError(SourceError):
    """The sheet has no estimates, but can be planned by counting its stories."""


def no_points(summary: Summary) -> NoPointsError:
    fault = "It has no points column"
    if columns := summary.header.fields.get(Field.POINTS):
        fault = f"Its points column, {columns[0]}, is empty or all zero"
    others = f" (not read: {listing(unread)})" if (unread := summary.header.unread) else ""
    return NoPointsError(
        f"{fault}. Name the right one with --column points=NAME{others}. Or count each story as"
        " one with --count-stories."
    )


class PointsReader:
    def __init__(self, rows: Sequence[Row], summary: Summary, options: SheetOptions) -> None:
        self._sizes = {folded(name): points for name, points in options.sizes}
        self._counts_stories = options.count_stories
        cells = [cell for row in rows for cell in row.cells(Field.POINTS)]
        self._source, columns = summary.header.source, summary.header.fields.get(Field.POINTS, ())
        terms = {cell.text: (cell, _terms(cell.text)) for cell in cells}.values()
        units = {hours for _, own in terms for _, hours in own}
        in_days = {hours >= _HOURS_A_DAY for hours in units}
        # In a typed sheet, nothing says how a day compares with hours or with a bare number.
        is_schedule = self._source is not PLAIN or any(c.name in WORDS["duration"] for c in columns)
        is_bare = any(not own and re.search("[1-9]", cell.text) for cell, own in terms)
        self._unit = None
        if units and not is_bare and (is_schedule or len(in_days) == 1):
            self._unit, name = (_HOURS_A_DAY, "days") if any(in_days) else (1.0, "hours")
            rates = " A day is 8 hours, and a week 5 days." * (len(units) > 1)
            summary.remarks.append(f"The estimates are in {name}: so is capacity.{rates}")
        numbers = [c._replace(text=text) for c, own in terms for text, _ in own or [(c.text, 0)]]
        self._numbers = NumberReader(numbers, summary.table.delimiter)
        self.in_hours = not units and any(c.name in self._source.time_columns for c in columns)

    def of_story(self, row: Row) -> float | None:
        if self._counts_stories:
            return 1.0
        cells = [cell for cell in row.cells(Field.POINTS) if not means_nothing(cell.text)]
        sizes = [self._size(cell) for cell in cells]
        for cell, size in zip(cells, sizes, strict=True):
            if size != sizes[0]:
                raise disagreement(Field.POINTS, cells[0], cell)
        return sizes[0] if sizes else None

    def of_finished(self, row: Row) -> float | None:
        """Finished work only informs the velocity, so a fault in it stops nothing."""
        with suppress(SourceError):
            return usable(self.of_story(row))
        return None

    def _number(self, cell: Cell) -> float | None:
        if not (self._unit and (terms := _terms(cell.text))):
            return self._numbers.read(cell)
        parts = [(self._numbers.read(cell._replace(text=text)), hours) for text, hours in terms]
        return sum(math.nan if n is None else n * (hours / self._unit) for n, hours in parts)

    def _size(self, cell: Cell) -> float:
        size = self._sizes.get(folded(cell.text))
        if size is not None:
            return size
        size = self._number(cell)
        if size is None and self._sizes and cell.text.isalpha():
            raise cell.error("is not in --sizes. Add it to that list.")
        if size is None and cell.text in WORDS["sizes"]:
            raise cell.error('is a size. Give the points of each: --sizes "S=2, M=5, L=8".')
        if size is None and cell.text.startswith("="):
            raise cell.error("is a formula with no saved result. Open the file and save it again.")
        if size is None or not math.isfinite(size):
            raise cell.error(
                "is not a number. Correct it or leave it empty; or name another column with"
                " --column points=NAME, or count each story as one with --count-stories."
            )
        # In an export it is the tracker that needs mending, and the board's rules flag it.
        if size < 0 and self._source is PLAIN:
            raise cell.error("is negative. Give 0 or more.")
        return size / self._source.time_in_an_hour if self.in_hours else size


def _terms(text: str) -> list[tuple[str, float]]:
    """Split a time such as "1w 2d" into numbers with their units' hours. Other text has none."""
    is_time = len(text) <= 40 and not _TERM.sub("", text).strip()
    return [(n, _HOURS.get(unit.lower(), 0)) for n, unit in _TERM.findall(text)] if is_time else []
