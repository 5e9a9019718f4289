"""Sample sheets, and the ways to save one."""

import csv
import io

from openpyxl import Workbook

from config.sheets import SheetOptions
from connector.files.read import read_file
from tests.support.shared import ROOT

SAMPLES = ROOT / "tests" / "connector" / "files" / "samples"


def sample_rows(name):
    with (SAMPLES / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def csv_text(rows, delimiter=",", **options):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **{"lineterminator": "\n"} | options).writerows(rows)
    return file.getvalue()


def workbook(**sheets):
    """As a spreadsheet would hold the rows: whatever looks like a number is one."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(
                [float(c) if c.replace(".", "", 1).isdecimal() else c or None for c in row]
            )
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def loaded(folder, content, name="team.csv", capacity=20, settings=None, **options):
    """Write text or bytes to a file, and read it as the `plan` command does."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path, settings, SheetOptions(**options), capacity=capacity)
