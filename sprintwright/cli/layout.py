"""The few shapes that all terminal output is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from sprintwright.cli.terminal import note, out, safe

# Past this, a list is cut short unless --all is given.
MOST_ROWS = 10
TONES = {"bad": "red", "warning": "yellow", "good": "green", "plain": ""}

Part = str | Text | tuple[str, str]
"""A plain string, or one with its style, may come from a tracker. A `Text` is safe already."""
Cells = Sequence[Part]


def number(value: float) -> str:
    """Write a number without digits that nobody would read."""
    digits = 0 if abs(value) >= 1000 else 2
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{round(value, digits):,.12g}"


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def text(*parts: Part, style: str = "") -> Text:
    """Join the parts into one line, with nothing that a terminal would obey."""
    pairs = ((part, "") if isinstance(part, str) else part for part in parts)
    made_safe = (part if isinstance(part, Text) else (safe(part[0]), part[1]) for part in pairs)
    return Text.assemble(*made_safe, style=style)


def stacked(*lines: Part) -> Text:
    """Put the lines that are not empty one below the other."""
    return Text("\n").join(filter(None, map(text, lines)))


def styled(style: str, *cells: Part) -> Cells:
    return [text(cell, style=style) for cell in cells]


def words(header: str = "", style: str = "") -> Column:
    """Make a column that wraps when the window is narrow."""
    return Column(header, style=style, overflow="fold")


def label(header: str = "", style: str = "") -> Column:
    """Make a column that stays on one line."""
    return Column(header, style=style, no_wrap=True, max_width=32)


def figures(header: str = "", style: str = "") -> Column:
    return Column(header, style=style, justify="right", no_wrap=True)


@dataclass(frozen=True)
class Screen:
    """Everything that people read is printed through this, and so is made safe."""

    console: Console = field(default_factory=out)
    everything: bool = False
    """No list is cut short."""

    @property
    def most(self) -> int | None:
        return None if self.everything else MOST_ROWS

    def heading(self, title: Part, detail: str = "") -> None:
        self.console.print()
        self.console.print(text(text(title, style="bold"), (detail and f"  {detail}", "dim")))

    def lines(self, *lines: Part, style: str = "") -> None:
        """Print the lines under the last heading. An empty one leaves a gap."""
        for line in lines:
            if line:
                self._indented(text(line, style=style), 2)
            else:
                self.console.print()

    def table(self, columns: Sequence[Column], rows: Iterable[Cells], depth: int = 2) -> None:
        is_headed = any(column.header for column in columns)
        table = Table(*columns, box=None, pad_edge=False, header_style="dim", show_header=is_headed)
        for row in rows:
            table.add_row(*map(text, row))
        self._indented(table, depth)

    def short_table(self, columns: Sequence[Column], rows: Sequence[Cells]) -> None:
        self.table(columns, rows[: self.most])
        self.remainder(len(rows))

    def remainder(self, count: int) -> None:
        if self.most and count > self.most:
            self.lines(f"And {count - self.most:,} more: --all lists them.", style="dim")

    def listing(self, columns: Sequence[Column], rows: Sequence[Cells], if_empty: str) -> None:
        """Print a table that is a command's whole answer."""
        if rows:
            self.table(columns, rows, 0)
        else:
            note(if_empty)

    def _indented(self, content: RenderableType, depth: int) -> None:
        """Spaces would pad each line, and wrap in a narrower window, so they are taken off."""
        padded = Padding(content, (0, 0, 0, depth), expand=False)
        for segments in self.console.render_lines(padded, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()
            self.console.print(line, soft_wrap=True)
