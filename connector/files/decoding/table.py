"""Rows of text cells, whatever file they came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from connector.errors import SourceError
from connector.files import limits

# A row's number as a spreadsheet shows it, and its cells.
RawRow = tuple[int, Sequence[str]]
# Gives the header's index among a table's first rows, and how many fields it names.
HeaderFinder = Callable[[Sequence[RawRow]], tuple[int, int]]


@dataclass(frozen=True, kw_only=True)
class Table:
    rows: Iterator[RawRow]
    """The rows that are not blank."""
    form: str
    """How the file was saved, in words."""
    delimiter: str | None = None
    """None for a workbook."""
    sheets: tuple[str, ...] = ()
    """A workbook's sheet that is read, and then its others."""


def filled_rows(rows: Iterable[RawRow]) -> Iterator[RawRow]:
    """Leave out blank rows, and stop at the first limit passed."""
    filled = cell_count = 0
    for number, cells in rows:
        cell_count += len(cells)
        if number > limits.LAST_ROW or filled > limits.ROWS:
            raise _past(f"{limits.ROWS:,} filled rows, or {limits.LAST_ROW:,} in all", number)
        if len(cells) > limits.COLUMNS:
            raise _past(f"{limits.COLUMNS:,} columns", number)
        if cell_count > limits.CELLS:
            raise _past(f"{limits.CELLS:,} cells", number)
        if any(map(str.strip, cells)):
            filled += 1
            yield number, cells


def _past(limit: str, number: int) -> SourceError:
    return SourceError(
        f"Row {number} is past the limit of {limit}. Export open work and the needed columns only."
    )
