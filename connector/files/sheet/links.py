"""The columns that name other rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from connector.files.sheet.cells import Cell, Column
from connector.files.sheet.column_names import Field
from connector.files.sheet.identities import Identities, whole
from connector.files.sheet.rows import Row, Summary, single_cells
from connector.files.sheet.vocabulary import DATA, JIRA, PLAIN, WORDS
from connector.files.text_cells import folded, means_nothing, one_line, quoted
from connector.states import entries, squeezed
from planner.wording import listed

# From the surest to the loosest, since an id or a title may hold a space or an "and".
_SEPARATORS = tuple(
    re.compile(pattern, re.IGNORECASE) for pattern in (r"[;；\n|]", "[,，、]", r" and |&|\+|/", " ")
)
_OR = re.compile(r"\sor\s", re.IGNORECASE)
_AND = re.compile(r"[,，、;；&+]|\sand\s", re.IGNORECASE)
_IN_ENGLISH = {word: name for name in ("and", "or") for word in entries(DATA["words"][name])}
# Scripts from the Chinese on need no spaces around a word.
_CONJUNCTION = re.compile(
    "({})".format("|".join(w if w > "\u3000" else rf"(?<=\s){w}(?=\s)" for w in _IN_ENGLISH)),
    re.IGNORECASE,
)
_LIKE_AN_ID = re.compile(r"\s*\S*[0-9]\s*")
_BRACKETED = re.compile(r"\(([^()]*)\)")
_OPTION_MARK = re.compile(r" ?(?::|--) ?")
_NUMBERS = re.compile("[0-9]+")
# A scheduler's kind of link and its lag, as in "3FS+2 days".
_KIND_AND_LAG = re.compile(
    rf"(?<=[0-9]) ?(?:{'|'.join(entries(DATA['words']['link_kinds']))})\b"
    r"(?: ?[+-] ?[0-9]+(?:[.,][0-9]+)? ?(?:%|[^\W\d]+\.?\??)?)?",
    re.IGNORECASE,
)
# A row of this file, or the key of work outside it.
Target = Row | str


class RowLinks:
    def __init__(self, ids: Identities, stories: Sequence[Row], summary: Summary) -> None:
        self._ids, self._summary, self._faults = ids, summary, summary.faults
        self._stories = set(stories)
        self._named: defaultdict[Column, list[Target]] = defaultdict(list)
        self.all_of: defaultdict[Row, list[Target]] = defaultdict(list)
        self.any_of: defaultdict[Row, list[Target]] = defaultdict(list)
        self.related: defaultdict[Row, list[Target]] = defaultdict(list)
        self.alternatives: defaultdict[Row, list[Target]] = defaultdict(list)
        self.group_of: dict[Row, str] = {}
        """A group's name, or GROUP--OPTION."""
        for row in ids.rows:
            self._read_dependencies(row)
            for cell in row.cells(Field.RELATED):
                self.related[row] += self._targets(row, cell)
        self._read_alternatives()
        self._account_for_outside()

    def _read_dependencies(self, row: Row) -> None:
        for cell in row.cells(Field.DEPENDS_ON_ANY):
            self.any_of[row] += self._targets(row, cell)
        for cell in row.cells(Field.DEPENDS_ON):
            text = self._in_english(cell)
            if not _OR.search(text) or self._only_rows(cell):
                self.all_of[row] += self._targets(row, cell)
            elif row in self._stories and (_AND.search(text) or self.any_of[row]):
                self._faults.add(
                    cell,
                    'mixes "or" with other prerequisites. Keep those that are all needed here,'
                    ' and list those of which one is enough in a column "depends on any".',
                )
            else:
                self.any_of[row] += self._targets(row, cell)
        for cell in row.cells(Field.BLOCKS):
            for target in self._targets(row, cell):
                if isinstance(target, Row):
                    self.all_of[target].append(row)

    def _read_alternatives(self) -> None:
        """The column holds either the ids of other rows or the names of groups."""
        rows = self._ids.rows
        for row, cell in single_cells(rows, Field.ALTERNATIVE_GROUP, self._faults).items():
            if not means_nothing(cell.text):
                self.group_of[row] = _group_name(cell)
        filled = ((row, cell) for row in rows for cell in row.cells(Field.ALTERNATIVES))
        cells = [(row, cell) for row, cell in filled if not means_nothing(cell.text)]
        members = Counter(_group_name(cell).partition("--")[0] for _, cell in cells)
        shared = {cell for _, cell in cells if members[_group_name(cell).partition("--")[0]] > 1}
        names = {cell for cell in shared if not self._only_rows(cell)}
        is_typed = self._summary.header.source is not JIRA
        for row, cell in cells:
            if is_typed and names and cell in shared:
                self.group_of[row] = _group_name(cell)
            else:
                for target in self._targets(row, cell):
                    self.alternatives[row].append(target)
                    if isinstance(target, Row):
                        self.alternatives[target].append(row)
        if is_typed and cells and not names and len(shared) == len(cells):
            self._summary.remarks.append(
                f"Column {cells[0][1].column} was read as the ids of other stories."
                ' If it holds the names of groups, head it "alternative group".'
            )

    def _targets(self, row: Row, cell: Cell) -> list[Target]:
        if not (targets := self._only_rows(cell)):
            text = _KIND_AND_LAG.sub("", _OR.sub(";", self._in_english(cell)))
            # Brackets hold a remark, as in "4 (needs the API)", unless they name a row.
            text = _BRACKETED.sub(lambda b: b[0] if self._names_row(b[1], cell) else " ", text)
            targets = list(self._pieces(text, cell))
        self._named[cell.column] += targets if row in self._stories else ()
        # A filtered sheet names work outside it, but the same letters and digits are a slip.
        is_typed = row in self._stories and self._summary.header.source is PLAIN
        for target in (target for target in targets if is_typed and isinstance(target, str)):
            if meant := self._by_characters.get(_characters(target)):
                subject = "" if target == one_line(cell.text) else f"names {quoted(target)}, which "
                self._faults.add(
                    cell,
                    f"{subject}is the id or title of no row. Did you mean {quoted(meant)}? Correct"
                    " it, or put a mere remark in brackets that name no row.",
                )
        return targets

    def _in_english(self, cell: Cell) -> str:
        """Translate "oder" and the like, but only between stories, as a title may hold one too."""
        parts = _CONJUNCTION.split(cell.text)
        is_story = (_LIKE_AN_ID.fullmatch(p) or self._names_row(p, cell) for p in parts[::2])
        if len(parts) == 1 or not all(is_story):
            return cell.text
        parts[1::2] = (_IN_ENGLISH.get(word.casefold(), word) for word in parts[1::2])
        return " ".join(map(str.strip, parts))

    @cached_property
    def _by_characters(self) -> dict[tuple[str, ...], str]:
        keys = self._ids.key_of.values()
        names = [*(row.text(Field.TITLE) for row in self._ids.rows), *keys]
        by_number = {_characters(key.rpartition("-")[2]): key for key in keys}
        return by_number | {_characters(name): name for name in names if name}

    def _account_for_outside(self) -> None:
        for column, targets in self._named.items():
            outside = [target for target in targets if isinstance(target, str)]
            names = listed(list(dict.fromkeys(outside)))
            if len(outside) > max(len(targets) / 2, 1):
                self._summary.warnings.append(
                    f"Most links in column {column} match no row ({len(outside):,} of"
                    f" {len(targets):,}): {names}. Check that it and the column of ids are the"
                    " right ones, or export the rows that it names too."
                )
            elif outside and self._summary.header.source is PLAIN:
                self._summary.remarks.append(f"Named but not in this file: {names}.")

    def _only_rows(self, cell: Cell) -> list[Target]:
        """List what the cell names, but nothing unless all of that is rows of this file."""
        targets = list(self._pieces(cell.text, cell))
        return [] if any(isinstance(target, str) for target in targets) else targets

    def _names_row(self, text: str, cell: Cell) -> bool:
        return any(isinstance(target, Row) for target in self._pieces(text, cell))

    def _pieces(self, text: str, cell: Cell, depth: int = 0) -> Iterator[Target]:
        text = text.strip()
        # "12,0" is the id 12 from a sheet with decimal commas, unless there is a story 0.
        is_pair = text.endswith(",0") and self._ids.by_id("0")
        if not is_pair and (row := self._ids.find(text, cell)):
            yield row
        elif means_nothing(text) or text in WORDS["no_link"]:
            return
        elif depth == len(_SEPARATORS) or (not is_pair and whole(text) != text):
            yield whole(one_line(text))
        else:
            parts = _SEPARATORS[depth].split(text)
            found = [target for part in parts for target in self._pieces(part, cell, depth + 1)]
            # Words that name nothing are one unknown title, not several unknown ids.
            is_prose = depth > 1 and not any(isinstance(target, Row) for target in found)
            yield from [one_line(text)] if is_prose else found


def _characters(name: str) -> tuple[str, ...]:
    """Give a name's letters in a fixed order, and then its numbers."""
    numbers = [digits.lstrip("0") for digits in _NUMBERS.findall(name)]
    return "".join(sorted(_NUMBERS.sub("", squeezed(name)))), *numbers


def _group_name(cell: Cell) -> str:
    return _OPTION_MARK.sub("--", whole(folded(cell.text)), count=1)
