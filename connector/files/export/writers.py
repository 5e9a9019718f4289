"""Rows as the bytes of a CSV file or a workbook. Text is never run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from connector.files.export.plan_rows import Cells, Value
from connector.files.text_cells import as_text
from planner.wording import inert

# Excel reads _x0041_ as an escaped "A", so the underscore itself must be escaped.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST_COLUMN = 60


def csv_bytes(rows: Iterable[Cells], *, mark: str = "'", encoding: str = "utf-8-sig") -> bytes:
    """Write CSV, by default with the byte-order mark without which Excel assumes a code page."""
    file = io.StringIO()
    # All text is quoted, so that a spreadsheet that splits at semicolons cannot cut it either.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_csv_value(value, mark) for value in row] for row in rows)
    return file.getvalue().encode(encoding)


def _csv_value(value: Value, mark: str) -> str | float:
    if isinstance(value, str):
        return as_text(inert(value), mark)
    if value is None or isinstance(value, date):
        return str(value or "")
    return int(value) if value == int(value) else value


def workbook_bytes(sheets: Mapping[str, Iterable[Cells]]) -> bytes:
    """Each sheet's first row is its header."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        table = list(rows)
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table[0]))}{len(table)}"
        for number, column in enumerate(zip(*table, strict=True), 1):
            width = max(len(str(value or "")) for value in column) + 3
            sheet.column_dimensions[get_column_letter(number)].width = min(width, _WIDEST_COLUMN)
        for index, row in enumerate(table):
            sheet.append([_workbook_cell(sheet, value, bold=index == 0) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _workbook_cell(sheet: Any, value: Value, *, bold: bool) -> object:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if not isinstance(value, str) or not value:
        return None if value == "" else value
    cell = WriteOnlyCell(sheet, _LOOKS_ESCAPED.sub("_x005F_", inert(value)))
    cell.data_type = "s"
    if as_text(value) != value:
        # This keeps it text even after someone has edited the cell.
        cell.quotePrefix = True
    if bold:
        cell.font = Font(bold=True)
    return cell
