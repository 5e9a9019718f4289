"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape

from config.faults import suggestion
from config.text import MEGABYTE
from connector.errors import SourceError
from connector.files import limits
from connector.files.decoding.table import HeaderFinder, RawRow, Table, filled_rows
from connector.files.text_cells import folded, quoted
from planner.grouping import grouped

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')


def read_workbook(data: bytes, sheet_name: str | None, find_header: HeaderFinder) -> Table:
    # It warns of each feature that it drops, such as a drop-down list, until the last row is read.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    with _damage_explained():
        book = _Book(data)
        visible = [s.title for s in book.formulas.worksheets if s.sheet_state == "visible"]
        fit = partial(book.fit, find_header=find_header)
        title = book.find(sheet_name) if sheet_name else max(visible, key=fit)
    return Table(
        rows=filled_rows(book.rows(title)),
        form=f"workbook, sheet {quoted(title)}",
        sheets=(title, *(other for other in visible if other != title)),
    )


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except (SourceError, MemoryError):
        raise
    # A damaged archive or part surfaces as almost any error type, from three libraries.
    except Exception as error:
        raise SourceError(
            "It is not an xlsx workbook, or is damaged. Open it, and save it again as xlsx or CSV."
        ) from error


class _Book:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never yields more than a member's stated size, so the sum can be trusted.
        if sum(member.file_size for member in self._archive.infolist()) > limits.UNPACKED_BYTES:
            raise SourceError(
                f"It unpacks to more than the limit of {limits.UNPACKED_BYTES // MEGABYTE} MB."
                " Save the backlog's sheet alone, or as CSV."
            )
        options = {"read_only": True, "keep_links": False}
        self.formulas: Any = load_workbook(io.BytesIO(data), **options)
        self._results = cache(lambda: load_workbook(io.BytesIO(data), data_only=True, **options))

    def find(self, name: str) -> str:
        titles: list[str] = [sheet.title for sheet in self.formulas.worksheets]
        if found := [title for title in titles if folded(title) == folded(name)]:
            return found[0]
        raise SourceError(
            f"It has no sheet {quoted(name)}.{suggestion(name, titles)}"
            f" Its sheets are {', '.join(map(quoted, titles))}."
        )

    def fit(self, title: str, find_header: HeaderFinder) -> tuple[int, bool, int]:
        """Score a sheet. A table with numbers, which a cover lacks, beats one known name."""
        if len(self.formulas.worksheets) == 1:
            return 0, False, 0
        head = list(islice(filled_rows(self.rows(title)), limits.HEAD_ROWS))
        score = find_header(head)[1] if head else -1
        return max(score, 1), sum(any(map(str.isdigit, cells)) for _, cells in head) > 1, score

    def rows(self, title: str) -> Iterator[RawRow]:
        with _damage_explained():
            merges = self._merged_downwards(title)
            # Column to the last row of its merged cell, and that cell's text.
            spanning: dict[int, tuple[int, str]] = {}
            for number, cells in self._shown_rows(title):
                for column, last in merges.get(number, ()):
                    spanning[column] = (last, cells[column] if column < len(cells) else "")
                if spanning and any(cells):
                    spanning = {c: span for c, span in spanning.items() if span[0] >= number}
                    cells += [""] * (max(spanning, default=0) + 1 - len(cells))
                    for column, (_, text) in spanning.items():
                        cells[column] = text
                yield number, cells

    def _shown_rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """Formulas give their saved results. One with none stays as typed, so it is not lost."""
        results = None
        for number, row in _cells(self.formulas[title]):
            cells = [_indent(cell) + _text(cell.value) for cell in row]
            if formulas := [index for index, cell in enumerate(row) if cell.data_type == "f"]:
                results = results or _cells(self._results()[title])
                saved = next(cells for at, cells in results if at == number)
                for index in formulas:
                    if saved[index].value is not None or saved[index].data_type == "str":
                        cells[index] = _text(saved[index].value)
            yield number, cells

    def _merged_downwards(self, title: str) -> dict[int, list[tuple[int, int]]]:
        """List each merged cell's column and last row by its first row, which openpyxl hides."""
        xml = self._archive.read(self.formulas[title]._worksheet_path)
        return grouped(
            (int(first), (column_index_from_string(letters.decode()) - 1, int(last)))
            for letters, first, last in _MERGED.findall(xml)
            if int(last) > int(first)
        )


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    # Some programs state a size that is too small, and rows past it would be lost.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), 1)


def _indent(cell: Any) -> str:
    return "  " * int(cell.alignment.indent) if cell.data_type == "s" and cell.has_style else ""


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case str():
            return str(unescape(value)).replace("\r", "\n")
        case float():
            # Excel shows 15 digits, which hides the noise of binary fractions.
            return f"{value:.15g}"
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case _:
            return str(getattr(value, "text", value))
