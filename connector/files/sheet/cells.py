"""A sheet's cells, and their faults, gathered so that one reading names them all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from connector.errors import SourceError
from connector.files.text_cells import quoted
from planner.wording import listed, plural

_MOST_SHOWN = 10
_Value = TypeVar("_Value")


@dataclass(frozen=True, order=True)
class Column:
    index: int
    name: str

    @property
    def letter(self) -> str:
        letters, rest = "", self.index + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        return letters

    @property
    def label(self) -> str:
        return self.name or self.letter

    def __str__(self) -> str:
        return f"{self.letter} ({quoted(self.name)})" if self.name else self.letter


class Cell(NamedTuple):
    row: int
    column: Column
    text: str

    def described(self, fault: str) -> str:
        """Word a fault, which follows the cell's text and ends with the remedy."""
        return f"Row {self.row}, column {self.column}: {quoted(self.text)} {fault}"

    def error(self, fault: str) -> "CellError":
        return CellError(self, fault)


class CellError(SourceError):
    """One cell cannot be read. The rest of the sheet may be sound."""

    def __init__(self, cell: Cell, fault: str) -> None:
        super().__init__(cell.described(fault))
        self.cell, self.fault = cell, fault


class CellFaults:
    def __init__(self) -> None:
        self._faults: dict[tuple[int, str, str], set[Cell]] = {}
        """The cells of one column that have the same text and fault."""

    def add(self, cell: Cell, fault: str) -> None:
        self._faults.setdefault((cell.column.index, cell.text, fault), set()).add(cell)

    def attempt(self, read: Callable[..., _Value | None], *arguments: object) -> _Value | None:
        """Give what `read` gives. If it meets a bad cell, note that and go on with None."""
        try:
            return read(*arguments)
        except CellError as error:
            self.add(error.cell, error.fault)
            return None

    @contextmanager
    def raised_together(self) -> Iterator[None]:
        """End in one `SourceError` if any cell was bad, so that no misreading is planned."""
        try:
            yield
        except SourceError:
            # After a bad cell, it may only follow from that one.
            if not self._faults:
                raise
        if self._faults:
            raise SourceError("\n".join(self._lines()))

    def _lines(self) -> Iterator[str]:
        faults = [(sorted(cells), key[2]) for key, cells in self._faults.items()]
        if len(faults) > 1:
            yield f"It has {len(faults):,} faults."
        for (first, *others), fault in sorted(faults, key=lambda each: each[0][0])[:_MOST_SHOWN]:
            rows = listed([str(cell.row) for cell in others])
            repeats = f" The same goes for {plural('row', len(others))} {rows}." if others else ""
            yield first.described(fault) + repeats
        if len(faults) > _MOST_SHOWN:
            yield f"And {len(faults) - _MOST_SHOWN:,} more."
