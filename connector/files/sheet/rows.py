"""A table's rows as cells by meaning, and an account of all that was dropped or assumed."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from connector.errors import SourceError
from connector.files.decoding.table import RawRow, Table
from connector.files.sheet.cells import Cell, CellError, CellFaults, Column
from connector.files.sheet.column_names import LIST_FIELDS, Field
from connector.files.sheet.header import Choices, Header, listing, read_head, repeated_header
from connector.files.sheet.vocabulary import EXPORTS, JIRA, PLAIN, WORDS, Source
from connector.files.text_cells import cleaned, folded, one_line, quoted
from planner.wording import counted, listed, plural

_HEADING = "a heading or note"
_RULE = re.compile(r":?[-=_]{3,}:?")
_FRACTIONS = ("0", "00", "5", "25", "50", "75")
_IN_BRACKETS = LIST_FIELDS | {Field.SPRINT, Field.RELEASE}
_LIST = re.compile(r"\[([^][]*)\]")
_ENTRY = re.compile(r"(?:\([^()]*\)|[^,])+")


@dataclass(kw_only=True)
class Summary:
    """This says how a sheet was read, so that nothing is dropped or assumed silently."""

    name: str
    table: Table
    header: Header
    stories: int = 0
    default_points: float | None = None
    """For stories without an estimate, where the board's rules would find none to go by."""
    skipped: dict[str, list[int]] = dataclasses.field(default_factory=dict)
    """Row numbers, by the reason."""
    headings: list[str] = dataclasses.field(default_factory=list)
    defaulted: dict[str, list[int]] = dataclasses.field(default_factory=dict)
    """Row numbers, by what the row lacks."""
    warnings: list[str] = dataclasses.field(default_factory=list)
    """Where the reading may be wrong. The plan repeats them."""
    past_fault: str = ""
    """Why its finished work may give no velocity or forecast, with the remedy."""
    remarks: list[str] = dataclasses.field(default_factory=list)
    faults: CellFaults = dataclasses.field(default_factory=CellFaults)

    def skip(self, reason: str, row: int) -> None:
        self.skipped.setdefault(reason, []).append(row)

    def default(self, lack: str, row: int) -> None:
        self.defaulted.setdefault(lack, []).append(row)

    def lines(self) -> Iterator[str]:
        skipped = sum(map(len, self.skipped.values()))
        defaulted = len({row for rows in self.defaulted.values() for row in rows})
        yield (
            f"Read {self.name} ({self.header.source.name}; {self.table.form}):"
            f" {counted(self.stories, 'story')} read,"
            f" {counted(skipped, 'row')} skipped, {defaulted:,} defaulted."
        )
        fields = self.header.fields
        used = (f"{meaning} = {_labels(fields[meaning])}" for meaning in Field if meaning in fields)
        yield f"Columns used: {'; '.join(used)}."
        for column, meaning in self.header.guessed.items():
            yield f"Column {column} looks like {meaning}. If it is not, give --column {meaning}="
        yield from self.warnings
        for heading, rows_by_cause in (("Skipped", self.skipped), ("Defaulted", self.defaulted)):
            for cause, rows in rows_by_cause.items():
                numbers = listed([str(row) for row in sorted(rows)])
                yield f"{heading} {len(rows):,}, {cause}: {plural('row', len(rows))} {numbers}."
        yield from self.remarks


def _labels(columns: list[Column]) -> str:
    counts = Counter(column.label for column in columns)
    return ", ".join(name if count == 1 else f"{name} (×{count})" for name, count in counts.items())


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    number: int
    fields: dict[Field, list[Cell]]
    """The filled cells."""
    is_one_cell: bool
    """Nothing else in it is filled, not even in a column that is not read."""
    indent: int = 0
    """The spaces before its title."""

    @property
    def amount(self) -> float:
        """Read the number in its estimate, or 0. It serves to compare rows, and is not planned."""
        number = re.match("[0-9]{1,9}(?:[.,][0-9]+)?", self.text(Field.POINTS))
        return float(number[0].replace(",", ".")) if number else 0.0

    def cells(self, field: Field) -> Sequence[Cell]:
        return self.fields.get(field, ())

    def cell(self, field: Field) -> Cell | None:
        """Give the field's one value. Columns that mean the same must agree."""
        cells = self.cells(field)
        for other in cells[1:]:
            if folded(other.text) != folded(cells[0].text):
                raise disagreement(field, cells[0], other)
        return cells[0] if cells else None

    def text(self, field: Field) -> str:
        """Give the first value, on one line."""
        return one_line(self.fields[field][0].text) if field in self.fields else ""


def single_cells(rows: Iterable[Row], field: Field, faults: CellFaults) -> dict[Row, Cell]:
    """Find each row's one value of a field, where it has one."""
    return {row: cell for row in rows if (cell := faults.attempt(row.cell, field))}


def disagreement(field: Field, first: Cell, second: Cell) -> CellError:
    return second.error(
        f"differs from {quoted(first.text)} in column {first.column}."
        f" Choose one column: --column {field}={first.column.letter}."
    )


def read_rows(table: Table, name: str, choices: Choices) -> tuple[list[Row], Summary]:
    """Read the rows that may be work, and begin the account of the sheet."""
    header, above, body = read_head(table, choices)
    summary = Summary(name=name, table=table, header=header)
    if others := ", ".join(map(quoted, table.sheets[1:])):
        summary.remarks.append(f"Sheets not read: {others}. Choose one with --sheet.")
    for number, _ in above:
        summary.skip("above the header", number)
    if header.fields.keys().isdisjoint({Field.ID, Field.TITLE}):
        raise SourceError(
            f"No column is named id or title. The header seems to be {listing(header.columns)}."
            " Add a header row, or say which is which: --column id=NAME --column title=NAME."
        )
    # Rows whose cells have slipped are named first: any other fault in them would be a false one.
    with summary.faults.raised_together():
        return list(_data_rows(body, summary, choices)), summary


def _data_rows(body: Iterator[RawRow], summary: Summary, choices: Choices) -> Iterator[Row]:
    header, delimiter = summary.header, summary.table.delimiter
    for number, cells in body:
        # Exports come in parts, and each part that is pasted on has a header of its own.
        if repeated := repeated_header(cells, summary.header, header, choices):
            summary.skip("repeated header", number)
            header = repeated
            continue
        row = _row(number, cells, header)
        if reason := _why_not_a_story(row, header, cleaned(cells[0])):
            summary.skip(reason, number)
            if reason == _HEADING:
                summary.headings.append(row.text(Field.ID) or row.text(Field.TITLE))
            continue
        if delimiter:
            summary.faults.attempt(_check_width, row, cells, header, delimiter)
            if len(cells) < len(header.columns) and header.source is not PLAIN:
                summary.default("fewer cells than the header", number)
        yield row


def _row(number: int, cells: Sequence[str], header: Header) -> Row:
    fields: dict[Field, list[Cell]] = {}
    for field, columns in header.fields.items():
        for column in columns:
            if column.index < len(cells) and (text := cleaned(cells[column.index])):
                for meaning, part in _parts(field, text, header.source):
                    fields.setdefault(meaning, []).append(Cell(number, column, part))
    if header.source is EXPORTS["Pivotal Tracker"] and Field.DEPENDS_ON in fields:
        # Each blocker has its status in the next column.
        resolved = {index - 1 for index, text in enumerate(cells) if text == "resolved"}
        blockers = fields[Field.DEPENDS_ON]
        blockers[:] = [cell for cell in blockers if cell.column.index not in resolved]
    title = cells[fields[Field.TITLE][0].column.index] if Field.TITLE in fields else ""
    is_one_cell = len(fields) == 1 and sum(1 for cell in cells if cell.strip()) == 1
    return Row(number, fields, is_one_cell, len(title) - len(title.lstrip()))


def _parts(field: Field, text: str, source: Source) -> list[tuple[Field, str]]:
    """Read what a cell says of each field, without the forms in which an export wraps it."""
    if field not in (Field.ID, Field.TITLE) and text in source.blanks:
        return []
    if field in _IN_BRACKETS and (entries := _LIST.fullmatch(text)):
        return [(field, entry.strip(" '\"")) for entry in _ENTRY.findall(entries[1])]
    if field in source.forms and (found := list(source.forms[field].finditer(text))):
        named = ((name, match[name]) for match in found if (name := match.lastgroup))
        return [(Field(name.replace("_", "-")), part.strip()) for name, part in named]
    return [(field, text)]


def _why_not_a_story(row: Row, header: Header, first_cell: str) -> str | None:
    key, title = row.text(Field.ID), row.text(Field.TITLE)
    if not title and (not key or (key == "-" and Field.TITLE in header.fields)):
        return "no id or title"
    if _RULE.fullmatch(key or title) and _RULE.fullmatch(title or key):
        return "a line of dashes"
    has_both = Field.ID in header.fields and Field.TITLE in header.fields
    only_sums = row.fields.keys() <= {Field.ID, Field.TITLE, Field.POINTS, Field.PRIORITY}
    says_total = (key or title) in WORDS["totals"] or first_cell in WORDS["totals"]
    if says_total and not (key and title) and (has_both or only_sums):
        return "a total"
    if has_both and row.is_one_cell:
        # A lone title in a typed sheet may be a story that has no id yet.
        is_prose = re.search(r" |^\D{4,}$", key) if key else header.source is JIRA
        return _HEADING if is_prose else None
    return None


def _check_width(row: Row, cells: Sequence[str], header: Header, delimiter: str) -> None:
    """A delimiter that is not in quotes pushes every later cell into the wrong column."""
    width = len(header.columns)
    remedy = f"Put quotes around a cell that holds {delimiter!r}."
    for index in range(width, len(cells)):
        if cells[index].strip():
            extra = Cell(row.number, Column(index, ""), cells[index])
            raise extra.error(f"lies beyond the header's last column. {remedy}")
    if delimiter == "," and len(cells) > width:
        for cell in row.cells(Field.POINTS):
            following = cells[cell.column.index + 1]
            if cell.text.isdigit() and following in _FRACTIONS:
                raise cell.error(
                    f"and the next cell may be one number, {cell.text},{following},"
                    f" as the row has a cell too many. {remedy}"
                )
