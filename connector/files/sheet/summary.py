"""An account of how a sheet was read, so that nothing is dropped or assumed silently."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from connector.files.decoding.table import Table
from connector.files.sheet.cells import CellFaults, Column
from connector.files.sheet.column_names import Field
from connector.files.sheet.header import Header
from planner.wording import counted, listed, plural


@dataclass(kw_only=True)
class Summary:
    name: str
    table: Table
    header: Header
    stories: int = 0
    default_points: float | None = None
    """For stories without an estimate, where the board's rules would find none to go by."""
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """Row numbers, by the reason."""
    headings: list[str] = field(default_factory=list)
    defaulted: dict[str, list[int]] = field(default_factory=dict)
    """Row numbers, by what the row lacks."""
    warnings: list[str] = field(default_factory=list)
    """Where the reading may be wrong. The plan repeats them."""
    past_fault: str = ""
    """Why its finished work may give no velocity or forecast, with the remedy."""
    remarks: list[str] = field(default_factory=list)
    faults: CellFaults = field(default_factory=CellFaults)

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
