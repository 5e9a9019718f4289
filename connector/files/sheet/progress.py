"""How far each row's work has come."""

from connector.files.sheet.column_names import Field
from connector.files.sheet.rows import Row
from connector.files.sheet.values import is_ticked, yes_or_no
from connector.files.sheet.vocabulary import JIRA, WORDS, Source
from connector.states import OVER, Meaning, States, Words, usual_meaning

_PINNED = Words("pinned, pin, locked")


def progress_of(row: Row, source: Source, states: States) -> Meaning | None:
    """Say how far a row's work has come, or None if nothing in it has a known meaning."""
    status, category = row.text(Field.STATUS), usual_meaning(row.text(Field.STATUS_CATEGORY))
    own = states.given(status) or (None if status in source.vague_states else usual_meaning(status))
    # Only in Jira does any resolution mean finished. A reopened issue can keep a stale one.
    resolution = row.text(Field.RESOLUTION) if source is JIRA else ""
    is_working = category or own == "started" or status in WORDS["reopened"]
    is_resolved = resolution and resolution not in WORDS["unresolved"] and not is_working
    verdict = "done" if is_resolved else category or own
    meaning = states.meaning(status, verdict or "ready", [row.text(Field.RESOLUTION)])
    if meaning in OVER:
        return meaning
    if _is_ticked_off(row):
        return "done"
    return "dropped" if says_yes(row, Field.DROPPED) else verdict and meaning


def is_started(row: Row, progress: Meaning | None) -> bool:
    """A status outranks the day of starting, which stays when the work is put back."""
    return progress == "started" or (progress != "ready" and says_yes(row, Field.STARTED))


def is_pinned(row: Row) -> bool:
    cell = row.cell(Field.PINNED)
    answer = cell and (cell.text in _PINNED or yes_or_no(cell.text))
    if cell and answer is None:
        raise cell.error("is neither yes nor no. Write yes, or leave it empty.")
    return bool(answer)


def says_yes(row: Row, field: Field) -> bool:
    """Anything but a no counts: a day, a reason, or Jira's "Impediment"."""
    return any(yes_or_no(cell.text) is not False for cell in row.cells(field))


def _is_ticked_off(row: Row) -> bool:
    ticks = []
    for cell in row.cells(Field.DONE):
        # Under "% Done", 50 is a percentage. A 1 is what a workbook holds for 100 %.
        is_percent = "%" in cell.column.name and cell.text.isdigit() and cell.text != "1"
        ticks.append(is_ticked(cell.text + "%" * is_percent))
        if ticks[-1] is None:
            raise cell.error("is neither yes nor no. Write one, or ignore it: --column done=")
    return any(ticks)
