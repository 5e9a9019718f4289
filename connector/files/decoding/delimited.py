"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from config.text import Text
from connector.errors import SourceError
from connector.files import limits
from connector.files.decoding.table import HeaderFinder, RawRow, Table, filled_rows

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
# Excel's own way to name the delimiter. It hides this line, so the line is not counted as a row.
_DECLARED = re.compile(r'"?sep=(?P<delimiter>[^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_CHARACTERS = 500_000


def read_delimited(text: Text, find_header: HeaderFinder) -> Table:
    # The module's default would refuse a long description, and its limit is process-wide.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    content = text.content
    if declared := _DECLARED.match(content):
        content, delimiter = content[declared.end() :], declared["delimiter"]
    else:
        sample = content[:_SAMPLE_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate, find_header))
    return Table(
        rows=filled_rows(_rows(content, delimiter)),
        form=f"{text.encoding}, {_DELIMITERS.get(delimiter, repr(delimiter))}",
        delimiter=delimiter,
    )


def _fit(sample: str, delimiter: str, find_header: HeaderFinder) -> tuple[int, int]:
    """Score a delimiter. The one that shows the most known column names is the right one."""
    head: list[RawRow] = []
    filled = (row for row in _rows(sample, delimiter) if any(map(str.strip, row[1])))
    with suppress(SourceError):
        for number, cells in islice(filled, limits.HEAD_ROWS):
            # A row past the limit is refused later, and must not hide its delimiter here.
            head.append((number, cells[: limits.COLUMNS]))
    if not head:
        return 0, 0
    index, score = find_header(head)
    return score, len(head[index][1])


def _rows(content: str, delimiter: str) -> Iterator[RawRow]:
    # Strict, since a stray quote would otherwise swallow the rows after it without a word.
    # That also refuses a space after a closing quote, which is harmless, so those go first.
    mark = re.escape(delimiter)
    closing = rf'"(?<!"")(?:"")*|"(?:(?<![^{mark}\n]")|(?<={mark} "))"'
    content = re.sub(rf"({closing}) +(?={mark}|\n|\Z)", r"\1", content)
    # The parser drops leading spaces. Unless cells are padded throughout, those are indents.
    if 2 * content.count(f"{delimiter} ") <= content.count(delimiter) and "  " in content:
        content = re.sub(rf'(?<=[{mark}\n]) (?= +[^ "])', "\xa0", content)
    reader = csv.reader(
        _lines(content, delimiter), delimiter=delimiter, strict=True, skipinitialspace=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error:
        raise SourceError(
            f"Row {number + 1} has a cell that opens with a quotation mark and does not end with"
            ' one. Put the whole cell in quotes and double those inside: "Say ""hello"" first".'
        ) from None


def _lines(content: str, delimiter: str) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", content), 1):
        # Refused before the parser builds a list of them all. Quoted text may hold plenty.
        if content.count(delimiter, *match.span()) > 100 * limits.COLUMNS:
            raise SourceError(
                f"Line {number} is past the limit of {limits.COLUMNS:,} columns."
                " Check that this is the right file."
            )
        yield match[0]
