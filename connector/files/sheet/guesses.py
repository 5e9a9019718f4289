"""Columns that no usual name gives away, found by a near name and by what they hold."""

import re
from collections.abc import Callable, Mapping, Sequence

from connector.files.sheet.cells import Column
from connector.files.sheet.column_names import Field, is_jira_link, near_meanings
from connector.files.sheet.values import JIRA_RANK, Values, is_ticked
from connector.files.sheet.vocabulary import DATA, Stems
from connector.files.text_cells import folded
from connector.states import Words, usual_meaning

_Sample = Mapping[Column, Values]
_Fields = dict[Field, list[Column]]
_Test = Callable[[Values], bool]
_UNLESS = {field: Stems(DATA["unless"].get(field, "")) for field in Field}
_NEVER, _UNLESS_NAMED = (Stems(DATA["unless"][key]) for key in ("any", "unnamed"))
_HOLDERS = Words(",".join(DATA["types"][key] for key in ("story", "requirement")))
_SPRINT = r"(.*\W)?(sprint|iteration|cycle)\W{0,2}[0-9].*|(.* )?backlog"
_GRADES = r"p[0-9]|(must|should|could|won).*"
_UNNAMED = 9
# In the order of guessing: what a column must hold if its name is near, and if it is not.
_TESTS: dict[Field, tuple[_Test, _Test | None]] = {
    Field.RANK: (lambda v: v.match("[0-9]+", 1), lambda v: v.match(JIRA_RANK.pattern, 1)),
    Field.ID: (Values.are_ids, lambda v: v.are_ids() and not v.are_poker_cards()),
    Field.STATUS: (Values.are_states, Values.are_states),
    Field.STATUS_CATEGORY: (lambda v: v.are_states() and len(v.distinct) <= 3, None),
    Field.TYPE: (Values.are_types, Values.are_types),
    Field.PRIORITY: (
        Values.are_priorities,
        lambda v: v.match("p[0-9]", 1) or (v.are_priority_words() and not v.match("[a-z]")),
    ),
    Field.SPRINT: (
        lambda v: v.match(f"[^0-9]*[0-9.]+|{_SPRINT}", 0.5),
        lambda v: v.match(_SPRINT) and not v.are_unique(),
    ),
    Field.POINTS: (Values.are_amounts, Values.are_poker_cards),
    Field.TITLE: (Values.are_sentences, Values.are_sentences),
    Field.DONE: (Values.are_ticks, None),
}


class Guesses:
    """Adds to `fields` the columns that fit."""

    def __init__(self, free: Sequence[Column], values: _Sample, fields: _Fields) -> None:
        self._fields, self._values = fields, values
        self.made: dict[Column, Field] = {}
        seen = {c.label for field, own in fields.items() if field is not Field.EPIC for c in own}
        self._near: dict[Column, dict[Field, int]] = {}
        for column in (column for column in free if column.label not in seen):
            seen.add(column.label)
            if values[column].filled and not _NEVER.found_in(column.name):
                self._near[column] = near_meanings(column.name, misspelt=True)
        for field, (if_near, otherwise) in _TESTS.items():
            if field not in fields and not (field is Field.DONE and Field.RESOLUTION in fields):
                self._guess(field, if_near, otherwise)
        self._guess_links()

    def _candidates(self, field: Field) -> list[tuple[Column, Values, dict[Field, int]]]:
        # A column of features that differ in every row is the work itself.
        epics = () if field is Field.TITLE else self._fields.get(Field.EPIC, ())
        return [
            (column, self._values[column], near)
            for column, near in self._near.items()
            if not (column in self.made or column in epics or _UNLESS[field].found_in(column.name))
        ]

    def _take(self, field: Field, column: Column) -> None:
        self._fields[Field.EPIC] = [c for c in self._fields.get(Field.EPIC, ()) if c != column]
        self._fields.setdefault(field, []).append(column)
        self.made[column] = field

    def _guess(self, field: Field, if_near: _Test, otherwise: _Test | None) -> None:
        doubt_of: dict[Column, tuple[bool, int]] = {}
        for column, own, near in self._candidates(field):
            has_gaps = field is Field.TITLE and len(own.filled) < 0.9 * len(own.cells)
            if field in near and if_near(own) and not self._is_refuted(field, own, near[field]):
                doubt_of[column] = has_gaps, near[field]
            elif otherwise and not self._is_spoken_for(column, field) and otherwise(own):
                doubt_of[column] = has_gaps, _UNNAMED
        best = [column for column, doubt in doubt_of.items() if doubt == min(doubt_of.values())]
        # A wrong title or id shows at once. Wrong estimates or priorities do not.
        if len(best) == 1 or (best and field in (Field.ID, Field.TITLE)):
            self._take(field, best[0])

    def _is_spoken_for(self, column: Column, field: Field) -> bool:
        """Values alone must not decide: "Complexity" is High or Low too, and is no priority."""
        own = self._values[column]
        return (
            len(own.distinct) == 1
            # Where the headers are in a known language, a priority would have been called one.
            or (field is Field.PRIORITY and Field.TITLE in self._fields and not own.match(_GRADES))
            or (field is Field.ID and column.index > 0 and not own.match("[a-z]{2,}-[0-9]+"))
            or not near_meanings(column.name).keys() <= {field, Field.TITLE, Field.STATUS_CATEGORY}
            or _UNLESS_NAMED.found_in(column.name)
        )

    def _is_refuted(self, field: Field, own: Values, doubt: int) -> bool:
        if field is Field.PRIORITY:
            # An "Importance" of 5 may be the highest or the lowest.
            return doubt > 0 and not own.are_priority_words()
        # Work that the status shows to be open is not ticked off.
        return field is Field.DONE and any(
            is_ticked(text) and usual_meaning(status) in ("ready", "started")
            for text, status in zip(own.cells, self._cells(Field.STATUS), strict=False)
        )

    def _cells(self, *fields: Field) -> list[str]:
        columns = (column for field in fields for column in self._fields.get(field, ()))
        return [cell for column in columns for cell in self._values[column].cells]

    def _guess_links(self) -> None:
        """Values show that a column names other rows, but only its header gives the direction."""
        rows = set(map(folded, self._cells(Field.ID, Field.TITLE, Field.NUMERIC_ID))) - {""}

        def names_row(text: str) -> bool:
            return not rows.isdisjoint([folded(text), *re.split(r"[\s,;#]+", text.casefold())])

        for field in (Field.PARENT, Field.BLOCKS, Field.DEPENDS_ON):
            for column, own, near in self._candidates(field):
                is_named = field in near and not is_jira_link(column.name)
                # A task's "Story" is its parent.
                if field is Field.PARENT and column.name in _HOLDERS and not own.are_unique():
                    is_named = own.match(r"\D.*[0-9]")
                if is_named and own.are(names_row, 0.3):
                    self._take(field, column)
