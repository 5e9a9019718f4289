"""Finding the header row, and what each of its columns means."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise, zip_longest

from config.faults import suggestion
from connector.errors import SourceError
from connector.files import limits
from connector.files.decoding.table import RawRow, Table
from connector.files.sheet.cells import Column
from connector.files.sheet.column_names import (
    LIST_FIELDS,
    Field,
    is_jira_link,
    meaning_of,
    near_meanings,
    tree_level,
)
from connector.files.sheet.guesses import Guesses
from connector.files.sheet.values import Values, is_ticked, priority_level
from connector.files.sheet.vocabulary import AZURE, DATA, EXPORTS, JIRA, PLAIN, Source
from connector.files.text_cells import cleaned, folded, one_line, quoted
from connector.states import Words, squeezed
from planner.grouping import grouped
from planner.wording import listed

Choices = Sequence[tuple[str, str]]
_MOST_LISTED = 12
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 1000, 1000
_SHORT_NAME = re.compile("[^0-9]{1,30}")
_BESIDES = [(Field(f), Words(t)) for f, tiers in DATA["besides"].items() for t in tiers.split(";")]
_SPRINTS = ".*(sprint|backlog).*"
_GROUPING = (Field.TYPE, Field.EPIC, Field.PARENT)


@dataclass(frozen=True)
class Header:
    source: Source
    columns: tuple[Column, ...]
    fields: dict[Field, list[Column]]
    guessed: dict[Column, Field]
    values: dict[Column, Values]

    @property
    def unread(self) -> list[Column]:
        """List the filled columns that hold no field, one of each name, with Jira's links first."""
        used = {column.label for own in self.fields.values() for column in own}
        filled = {column.label: column for column in self.columns if self.values[column].filled}
        unread = (column for label, column in filled.items() if label not in used)
        return sorted(unread, key=lambda column: not is_jira_link(column.name))


def read_head(table: Table, choices: Choices) -> tuple[Header, list[RawRow], Iterator[RawRow]]:
    """Read a table's header, and give the rows above and below it."""
    head = list(islice(table.rows, _SAMPLE_ROWS))
    if not head:
        raise SourceError("It is empty. Add a header row such as: id, title, points.")
    first = last = find_header(head[: limits.HEAD_ROWS], choices)[0]
    if first + 1 < len(head) and _is_subdivided(head[first][1], head[first + 1][1]):
        last += 1
    elif first and _is_subdivided(head[first - 1][1], head[first][1]):
        first -= 1
    pairs = zip_longest(head[first][1], head[last][1], fillvalue="")
    names, below = [lower.strip() or upper for upper, lower in pairs], head[last + 1 :]
    sample = grouped(
        (column.label, cleaned(cells[column.index][:200]) if column.index < len(cells) else "")
        for column in _columns(names)[:_SAMPLE_COLUMNS]
        for _, cells in below
        if cells != names
    )
    header = _header(names, choices, {label: Values(cells) for label, cells in sample.items()})
    return header, head[:last], chain(below, table.rows)


def repeated_header(
    cells: Sequence[str], first: Header, latest: Header, choices: Choices
) -> Header | None:
    """Read a row as a header, if it begins as the sheet's first one does and is much like one."""
    lead = next((column for column in first.columns if column.name), first.columns[0])
    if lead.index >= len(cells) or folded(cleaned(cells[lead.index])) != folded(lead.name):
        return None
    if _columns(cells) != latest.columns and _score(cells, choices) < min(len(latest.fields), 3):
        return None
    return _header(cells, choices, {column.label: own for column, own in first.values.items()})


def _is_subdivided(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Say whether two rows are one header, in which "Story" spans "Role" and "Wish", say."""
    pairs = zip_longest(map(cleaned, upper), map(cleaned, lower), fillvalue="")
    # A column has one name (=), or begins a span (<), or lies within one (>).
    shape = "".join("=" if low in ("", top) else "<" if top else ">" for top, low in pairs)
    is_plain = sum(1 for cell in upper if cell.strip()) > 1 and not re.search(r"\d", "".join(lower))
    return is_plain and bool(re.fullmatch("=*(<>+=*)+", shape))


def _score(cells: Sequence[str], choices: Choices, *, near: bool = False) -> int:
    """Count how many different fields a row would name, were it the header."""
    chosen = {squeezed(name): field for field, name in choices if name}
    fields: set[str] = set()
    for cell in set(map(cleaned, cells)) - {""}:
        if meaning := meaning_of(cell):
            fields.add(meaning[0])
        elif field := chosen.get(squeezed(cell[:200])):
            fields.add(field)
        elif near and _SHORT_NAME.fullmatch(cell):
            fields.update(list(near_meanings(cell))[-1:])
    # "Story" and "Done" beside a number are a story's cells.
    return 1 if len(fields) == 2 and any(cell.strip().isdigit() for cell in cells) else len(fields)


def find_header(head: Sequence[RawRow], choices: Choices) -> tuple[int, int]:
    """Find the header's index among a file's first filled rows, and its score."""
    scores = [_score(cells, choices) for _, cells in head]
    with_near = [_score(cells, choices, near=True) for _, cells in head]
    widths = [sum(1 for cell in cells if cell.strip()) for _, cells in head]
    best = max(scores, default=0)
    if max(with_near, default=0) > 1:
        index = scores.index(best) if best > 2 else with_near.index(max(with_near))
        # An export pasted below with more columns must not hide the rows above it.
        first = next((i for i in range(index) if scores[i] > 1 and 2 * scores[i] > best), index)
        index = first if widths[first] > 2 else index
        return index, with_near[index]
    # One known word proves little: "Story" is also a type. Take the first row as wide as the data.
    return next((i for i, width in enumerate(widths) if 2 * width > max(widths)), 0), best


def _columns(cells: Sequence[str]) -> tuple[Column, ...]:
    return tuple(Column(index, one_line(cleaned(cell))) for index, cell in enumerate(cells))


def _header(cells: Sequence[str], choices: Choices, sample: Mapping[str, Values]) -> Header:
    columns = _columns(cells)
    values = {column: sample.get(column.label) or Values() for column in columns}
    source = _source_of(values)
    chosen: dict[Field, list[Column]] = {}
    for field, name in choices:
        own = chosen.setdefault(chosen_field(field), [])
        own += named_columns(name, columns) if name else ()
    taken = {column for own in chosen.values() for column in own}
    free = [c for c in columns if c not in taken and c.name not in source.unread]
    fields = _recognised(free, source)
    for field, own in chosen.items():
        adds = field in LIST_FIELDS and all(name for f, name in choices if chosen_field(f) is field)
        fields[field] = [*fields.get(field, ()), *own] if adds else own
    if not fields.get(Field.ID) and fields.get(Field.NUMERIC_ID):
        fields[Field.ID] = fields.pop(Field.NUMERIC_ID)
    titles = [column for column in fields.get(Field.TITLE, ())[:1] if column not in taken]
    # "User story" may hold US-1, with the words beside it.
    if Field.ID not in fields and any(values[column].are_bare_ids() for column in titles):
        rest = [column for column in free if column not in titles]
        fields = _recognised(rest, source) | chosen | {Field.ID: titles}
    # A first row of data must not be lost as a header.
    may_guess = any(fields.values()) or not any(_is_data(column.name) for column in columns)
    guesses = Guesses(free if may_guess else (), values, fields)
    if not (fields.get(Field.ID) or fields.get(Field.TITLE)) and Field.EPIC not in chosen:
        # In a list of features or epics, those are the work to be planned.
        fields[Field.TITLE] = fields.pop(Field.EPIC, [])
    # These come last, since "Closed on" may also be all that marks finished work.
    for field, names in _BESIDES:
        is_read = field in chosen or any(values[c].filled for c in fields.get(field, ()))
        if not is_read and (field is not Field.VALUE or any(map(fields.get, _GROUPING))):
            # GitLab's milestones are often the sprints.
            usual = [c for c in free if c.name in names and not values[c].match(_SPRINTS)]
            fields[field] = usual or fields.get(field, [])
    fields = {field: own for field, own in fields.items() if own}
    return Header(source, columns, fields, guesses.made, values)


def _is_data(text: str) -> bool:
    return bool(text) and (is_ticked(text) or text[0].isdigit() or priority_level(text) is not None)


def _source_of(values: dict[Column, Values]) -> Source:
    names = {squeezed(column.name) for column in values}
    if any(meaning_of(column.name) == (Field.ID, 0) for column in values):
        return JIRA
    for source in EXPORTS.values():
        if any(marks <= names for marks in source.marks):
            return source
    if any(tree_level(column.name) for column in values):
        return AZURE
    # In any language, Jira gives each issue's key and then its number.
    pairs = pairwise([*values.values()][:5])
    return JIRA if any(a.match(r"\w+-[0-9]+") and b.match("1[0-9]{4}") for a, b in pairs) else PLAIN


def _recognised(columns: Sequence[Column], source: Source) -> dict[Field, list[Column]]:
    """Find each field's surest columns. A parent may be given by key or by id, so all are read."""
    named = [(*meaning, c) for c in columns if (meaning := meaning_of(c.name, source))]
    fields: dict[Field, list[Column]] = {}
    least: dict[Field, int] = {}
    for field, doubt, column in sorted(named, key=lambda entry: entry[1]):
        if doubt == least.setdefault(field, doubt) or field is Field.PARENT:
            fields.setdefault(field, []).append(column)
    return fields


def chosen_field(name: str) -> Field:
    if field := next((field for field in Field if squeezed(field) == squeezed(name)), None):
        return field
    raise SourceError(
        f"--column names the unknown field {quoted(name)}.{suggestion(name, map(str, Field))}"
        f" The fields are {', '.join(Field)}."
    )


def named_columns(name: str, columns: Sequence[Column]) -> list[Column]:
    wanted = squeezed(name)
    found = (
        [column for column in columns if column.name and squeezed(column.name) == wanted]
        or [column for column in columns if f"({name.casefold()})" in column.name.casefold()]
        or [column for column in columns if column.letter == name.strip()]
    )
    if not found:
        raise SourceError(
            f"--column names {quoted(name)}, which is not in the header."
            f"{suggestion(name, (column.name[:100] for column in columns))}"
            f" The columns are {listing(columns)}."
        )
    return found


def listing(columns: Sequence[Column]) -> str:
    return listed(list(dict.fromkeys(quoted(c.name) for c in columns if c.name)), _MOST_LISTED)
