"""Cell text as a person sees it, and kept from being run as a formula."""

import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_FORMULA_STARTS = ("=", "+", "-", "@")
_NOTHING = {"", "-", "--", "–", "—", "?", "??", "n/a", "na", "none", "null", "tbd", "tbc"}


def cleaned(cell: str) -> str:
    """Trim a cell, and drop the apostrophe that marks text in a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    if cell.startswith("'") and (cell.startswith(_FORMULA_STARTS, 1) or cell[1:].isdigit()):
        return cell[1:]
    return cell


def one_line(text: str) -> str:
    return " ".join(text.split())


def folded(text: str) -> str:
    """Put text in a form for comparing, in which letter case and spacing do not count."""
    return one_line(text).casefold()


def means_nothing(cell: str) -> bool:
    return cell.casefold() in _NOTHING


def as_text(cell: str, mark: str = "'") -> str:
    """Put `mark` before what a spreadsheet would run as a formula."""
    runs = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return mark + cell if runs else cell


def quoted(text: str) -> str:
    """Quote a cell for a message: short, and with no character that a terminal would obey."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
