"""The priority column, in names or in numbers."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from config.sheets import SheetOptions
from connector.files.sheet.cells import Cell
from connector.files.sheet.column_names import Field
from connector.files.sheet.numbers import outline_places
from connector.files.sheet.rows import Row, Summary, single_cells
from connector.files.sheet.values import NUMBERED, SCALE, priority_label, priority_level
from connector.files.sheet.vocabulary import WORDS
from connector.files.text_cells import folded, means_nothing, one_line, quoted
from connector.states import squeezed
from planner.grouping import grouped
from planner.wording import listed

_REMEDY = 'Correct it, or list them all, the highest first: --priorities "Now, Next, Later".'
_MOST_SHOWN = 8
# In a header: "5 = highest", "low: 1", "1 is low", or "5 highest" at its end.
_LEGEND = re.compile(r"(?=\b(\w+)(?: ?[=:] ?| is | (?=[^\W\d]+\W*$))(\w+))")


class Priority(NamedTuple):
    level: int
    name: str


class _UnplacedError(Exception):
    """Priorities that have no place in the order of the others."""

    def __init__(self, cells: Iterable[Cell], fault: str) -> None:
        self.spellings, self.fault = {folded(cell.text) for cell in cells}, fault


def read_priorities(
    rows: Sequence[Row], options: SheetOptions, summary: Summary
) -> tuple[dict[Row, Priority], int | None]:
    """Give each row's priority, and how many levels their scale has, if that is known."""
    order, filled = options.priorities, single_cells(rows, Field.PRIORITY, summary.faults)
    given = {folded(name): Priority(level, one_line(name)) for level, name in enumerate(order, 1)}
    unset = {c for c in filled.values() if means_nothing(c.text) or c.text in WORDS["no_priority"]}
    cells = {row: c for row, c in filled.items() if folded(c.text) in given or c not in unset}
    # The first cell of each spelling stands for the rest.
    distinct = {folded(cell.text): cell for cell in reversed(cells.values())}
    examples = sorted(distinct.values(), key=lambda cell: cell.row)
    if not examples:
        return {}, None
    header, hint = examples[0].column.name, ""
    said = options.most_urgent or summary.header.source.most_urgent or most_urgent_in(header)
    try:
        if order:
            if unlisted := [cell for cell in examples if folded(cell.text) not in given]:
                raise _UnplacedError(unlisted, "is not in --priorities. Add it to that list.")
            found, levels = [given[folded(cell.text)] for cell in examples], len(order)
        elif 2 * sum(bool(NUMBERED.fullmatch(text)) for text in distinct) > len(distinct):
            found, levels = _by_number(examples), None
            if said == "largest":
                found = _turned_round(found, _legend_in(header))
            elif not said:
                hint = " If larger is more urgent, give --most-urgent largest."
        else:
            found, levels = _by_name(examples)
    except _UnplacedError as error:
        for cell in cells.values():
            if folded(cell.text) in error.spellings:
                summary.faults.add(cell, error.fault)
        return {}, None
    by_text = {folded(cell.text): one for cell, one in zip(examples, found, strict=True)}
    summary.remarks.append(f"Priorities, the highest first: {_in_order(found)}.{hint}")
    return {row: by_text[folded(cell.text)] for row, cell in cells.items()}, levels


def _in_order(priorities: Iterable[Priority]) -> str:
    """Names of one level are joined by "=", in an order that no row can change."""
    by_level = grouped(sorted(set(priorities)))
    return listed([" = ".join(names[:_MOST_SHOWN]) for names in by_level.values()], _MOST_SHOWN)


def _by_number(cells: Sequence[Cell]) -> list[Priority]:
    matches = {cell: NUMBERED.fullmatch(folded(cell.text)) for cell in cells}
    if others := [cell for cell, match in matches.items() if not match]:
        raise _UnplacedError(others, f"is not a number, as the other priorities are. {_REMEDY}")
    texts = [match["number"] for match in matches.values() if match]
    if places := outline_places(texts):
        return [Priority(places[text], text) for text in texts]
    if odd := [c for c, t in zip(cells, texts, strict=True) if re.search("[.,].*[.,]", t)]:
        raise _UnplacedError(odd, f"is not a number. {_REMEDY}")
    numbers, labels = [], []
    for match in filter(None, matches.values()):
        numbers.append(float(match["number"].replace(",", ".")))
        labels.append(f"{match['stem'] or ''}{numbers[-1]:.10g}{match['words'] or ''}".title())
    if all(number.is_integer() for number in numbers):
        level = {number: int(number) + (min(numbers) == 0) for number in numbers}
    else:
        level = {number: index for index, number in enumerate(sorted(set(numbers)), 1)}
    return [Priority(level[n], label) for n, label in zip(numbers, labels, strict=True)]


def _legend_in(header: str) -> dict[int, int]:
    """Find the place on the scale, from 0, of each number that the header explains."""
    pairs = (sorted(pair, key=str.isdecimal) for pair in _LEGEND.findall(folded(header[:200])))
    levels = ((n, priority_level(word)) for word, n in pairs if n.isdecimal() and len(word) > 1)
    return {int(number): level for number, level in levels if level is not None}


def most_urgent_in(header: str) -> str | None:
    """Say whether the header calls the "smallest" or the "largest" number the most urgent."""
    legend = _legend_in(header)
    if len(legend) > 1:
        return "largest" if legend[max(legend)] < legend[min(legend)] else "smallest"
    for number, level in legend.items():
        return "largest" if (level < len(SCALE) / 2) == (number > 1) else "smallest"
    return None


def _turned_round(found: list[Priority], legend: dict[int, int]) -> list[Priority]:
    """Reverse and rename them, so that an export, which has no legend, reads in the same order."""
    top = max([*legend, *(priority.level for priority in found)])
    levels = ((top + 1 - priority.level, priority.name) for priority in found)
    return [Priority(level, f"P{level} (score {name})") for level, name in levels]


def _by_name(cells: Sequence[Cell]) -> tuple[list[Priority], int | None]:
    labels = [priority_label(cell.text) for cell in cells]
    words = [squeezed(label).removesuffix("priority") for label in labels]
    if set(words) <= set("abcde"):
        return [Priority("abcde".index(word) + 1, word.upper()) for word in words], None
    # In MoSCoW's initials M is the highest, where beside H and L it is the middle.
    if set(words) <= set("mscw") and set(words) != {"m"}:
        return [Priority("mscw".index(word) + 1, word.upper()) for word in words], 4
    levels = [level for cell in cells if (level := priority_level(cell.text)) is not None]
    if unknown := [cell for cell in cells if priority_level(cell.text) is None]:
        seen = ", ".join(quoted(cell.text) for cell in cells[:_MOST_SHOWN])
        fault = f"is not a priority whose order is known. There are {seen}. {_REMEDY}"
        raise _UnplacedError(unknown, fault)
    shift = int(0 in levels)
    found = [Priority(level + shift, label) for level, label in zip(levels, labels, strict=True)]
    return found, len(SCALE) - 1 + shift
