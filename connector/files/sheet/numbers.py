"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from connector.files.sheet.cells import Cell

_UNIT = re.compile(r"\s?(?:story points?|points?|pts?\.?|sp)$", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?", re.IGNORECASE)
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,'’ ])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))[.,][0-9]+)?"
)
# One mark before three digits: a decimal mark to some, a thousands mark to others.
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}(?P<mark>[.,])[0-9]{3}")
_FRACTION = re.compile(r"(?:(?P<whole>[0-9]{1,6}) ?)??(?P<top>[13])/(?P<bottom>[24])")
_LONGEST = 40


class NumberReader:
    """Reads one column, whose plain cases show which decimal mark it uses."""

    def __init__(self, cells: Iterable[Cell], delimiter: str | None) -> None:
        texts = {_bare(cell.text) for cell in cells if len(cell.text) <= _LONGEST}
        telling = [text for text in texts if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text)]
        self._decimal_marks = {mark for mark in ".," if any(mark in text for text in telling)}
        # Where commas separate cells, and in a workbook's own numbers, a point is decimal.
        self._point_is_decimal = delimiter in (",", None)

    def read(self, cell: Cell) -> float | None:
        """Read the cell's number, or None if it holds none."""
        if len(cell.text) > _LONGEST:
            return None
        text = _bare(cell.text)
        if either := _EITHER.fullmatch(text):
            mark = either["mark"]
            return float(text.replace(mark, "." if self._is_decimal(mark, cell) else ""))
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped["group"], "").replace(",", "."))
        if fraction := _FRACTION.fullmatch(text):
            return int(fraction["whole"] or 0) + int(fraction["top"]) / int(fraction["bottom"])
        return None

    def _is_decimal(self, mark: str, cell: Cell) -> bool:
        if len(self._decimal_marks) == 1:
            return mark in self._decimal_marks
        if mark == "." and self._point_is_decimal:
            return True
        text = _bare(cell.text)
        raise cell.error(
            f"could be {text.replace(mark, '')} or {float(text.replace(mark, '.')):g}."
            f" Write {text.replace(mark, '')} or {text}0."
        )


def outline_places(numbers: Collection[str]) -> dict[str, int] | None:
    """Give the place of each, if they are numbered as an outline is: 1.9, 1.10, 1.11 or 1.2.3."""
    if not all(re.fullmatch(r"[0-9]{1,9}(?:\.(?:0|[1-9][0-9]?))*", number) for number in numbers):
        return None
    ends = {number.partition(".")[2] for number in numbers}
    # A spreadsheet may have made 1.1 of 1.10.
    counts_on = {"9", "11"} <= ends or ("10" in ends and not ends.isdisjoint("123456789"))
    if not (counts_on or any("." in end for end in ends)):
        return None
    ordered = sorted(set(numbers), key=lambda number: [int(part) for part in number.split(".")])
    return {number: place for place, number in enumerate(ordered, 1)}


def _bare(text: str) -> str:
    """Strip a number of its unit and any sign of doubt, in ASCII: "~1½ pts" is "1 1/2"."""
    if not text.isascii():
        spaced = re.sub("[¼½¾]", r" \g<0>", text)
        text = unicodedata.normalize("NFKC", spaced).replace("⁄", "/").replace("−", "-")
    return _UNIT.sub("", " ".join(text.split()).lstrip("~≈ ").rstrip("? "))
