"""Each row's id, and the row that a reference means."""

import re
import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product

from connector.files.sheet.cells import Cell
from connector.files.sheet.column_names import Field
from connector.files.sheet.rows import Row, Summary
from connector.files.sheet.vocabulary import AZURE
from connector.files.text_cells import folded, one_line
from planner.grouping import grouped

# What a spreadsheet makes of a whole number: 12.0 or 12,00; and, with grouping, 1,234.
_WITH_ZEROS = re.compile(r"(?P<whole>[0-9]+)[.,]0{1,2}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,' ][0-9]{3})+")
_OUTLINE = re.compile(r"[0-9]+[.,][0-9]*[1-9][0-9]*")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")


class Identities:
    def __init__(self, rows: Sequence[Row], summary: Summary) -> None:
        self._faults = summary.faults
        self.key_of: dict[Row, str] = {}
        self._by_key: dict[str, Row] = {}
        self._take_ids(rows, summary)
        self._name_the_rest(rows, summary)
        self.rows = [row for row in rows if row in self.key_of]
        self._by_loose_key = _index((_loose(key), row) for row, key in self.key_of.items())
        aliases = product(self.rows, (Field.NUMERIC_ID, Field.URL))
        self._by_alias = _index((_loose(row.text(field)), row) for row, field in aliases)
        self._by_title = _index((folded(row.text(Field.TITLE)), row) for row in self.rows)

    def by_id(self, reference: str) -> Row | None:
        if row := self._by_key.get(one_line(reference)):
            return row
        loose = _loose(reference)
        rows = self._by_loose_key.get(loose) or self._by_alias.get(loose) or ()
        return rows[0] if len(rows) == 1 else None

    def titled_above(self, title: str, row: Row) -> Row | None:
        """Find the nearest row above `row` that has this title, or else the first."""
        rows = self._by_title.get(folded(title), [])
        above = bisect_left(rows, row.number, key=lambda titled: titled.number)
        return rows[max(above - 1, 0)] if rows else None

    def find(self, reference: str, cell: Cell) -> Row | None:
        """Find a row by its id, or else by its title."""
        row = self.by_id(reference)
        if row and row.cells(Field.ID):
            return row
        rows = self._by_title.get(folded(reference), [])
        if len(rows) > 1:
            self._faults.add(
                cell,
                f"could mean row {rows[0].number} or {rows[1].number}, which have the same title."
                " Use an id.",
            )
        return rows[0] if rows else row

    def _take_ids(self, rows: Sequence[Row], summary: Summary) -> None:
        faults = self._faults
        named = (row for row in rows if row.cells(Field.ID))
        cells = {row: faults.attempt(row.cell, Field.ID) or row.cells(Field.ID)[0] for row in named}
        # Beside 1.1 and 1.2, the id 1.0 was meant.
        is_outline = any(_OUTLINE.fullmatch(cell.text) for cell in cells.values())
        for row, cell in cells.items():
            key = one_line(cell.text) if is_outline else whole(one_line(cell.text))
            if summary.header.source is AZURE:
                key = _ungrouped(key)
            first = self._by_key.setdefault(key, row)
            if _ROUNDED.fullmatch(cell.text):
                faults.add(cell, "is an id that a spreadsheet has rounded. Export the file again.")
                self.key_of[row] = key
            elif first is row:
                self.key_of[row] = key
            elif _content(first) == _content(row):
                summary.skip("a copy of an earlier row", row.number)
            else:
                faults.add(cell, f"is also the id of row {first.number}. Give each its own id.")
                # It stays a row, so that its other cells are checked and its title is found.
                self.key_of[row] = f"{key} (row {row.number})"

    def _name_the_rest(self, rows: Sequence[Row], summary: Summary) -> None:
        uses: Counter[str] = Counter()
        for row in rows:
            if row.cells(Field.ID):
                continue
            key = title = row.text(Field.TITLE)
            while key in self._by_key:
                uses[title] += 1
                key = f"{title} ({uses[title] + 1})"
            self._by_key[key], self.key_of[row] = row, key
            if Field.ID in summary.header.fields:
                summary.default("no id, so named by its title", row.number)


def whole(text: str) -> str:
    match = _WITH_ZEROS.fullmatch(text)
    return match["whole"] if match else text


def _ungrouped(text: str) -> str:
    return re.sub("[^0-9]", "", text) if _GROUPED.fullmatch(text) else text


def _loose(reference: str) -> str:
    text = _ungrouped(whole(folded(unicodedata.normalize("NFKC", reference)).removeprefix("#")))
    return (text.lstrip("0") or "0") if text.isdigit() else text


def _content(row: Row) -> dict[Field, list[str]]:
    return {field: [cell.text for cell in cells] for field, cells in row.fields.items()}


def _index(pairs: Iterable[tuple[str, Row]]) -> dict[str, list[Row]]:
    return grouped((name, row) for name, row in pairs if name)
