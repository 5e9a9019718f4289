"""Which rows are stories, which lie above or below them, and which are headings or totals."""

import math
import re
from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import pairwise, takewhile

from connector.amounts import finite_number
from connector.files.sheet.column_names import Field, tree_level
from connector.files.sheet.identities import Identities, whole
from connector.files.sheet.rows import Row, Summary
from connector.files.sheet.vocabulary import AZURE, JIRA, PLAIN, TYPES, Source
from connector.files.text_cells import folded, means_nothing
from connector.states import squeezed
from planner.grouping import grouped

_POKER_CARDS = (1, 2, 3, 5, 8, 13, 21)
_DECORATED = re.compile(r".*:|[-=*#_]{2,}.*")
_SAYS_TOTAL = re.compile(r"\b(?:(?:sub)?total|sum|(?:zwischen)?summe|gesamt)\b", re.IGNORECASE)


class Level(StrEnum):
    """Each value but the first is the reason given for skipping a row."""

    STORY = "story"
    EPIC = "epic or feature"
    TASK = "sub-task"
    OTHER = "not a backlog item"


class Hierarchy:
    def __init__(self, ids: Identities, source: Source, *, by_layout: bool) -> None:
        """With `by_layout`, indents and sums show which rows are under which."""
        self._ids, self._source = ids, source
        self._parent = _tree_parents(ids.rows, [_title_depth(row) for row in ids.rows])
        under = grouped((above, row) for row in ids.rows for above in self._headings(row))
        for above, rows in under.items():
            if not above.cells(Field.POINTS) or _is_sum(above, rows):
                self._parent |= dict.fromkeys(rows, above)
        for row in ids.rows:
            for cell in reversed(row.cells(Field.PARENT)):
                named = ids.by_id(cell.text) or ids.titled_above(cell.text, row)
                if named and named is not row:
                    self._parent[row] = named
        if is_laid_out := by_layout and not self._parent:
            self._parent = _tree_parents(ids.rows, _outline_depths(ids.rows))
            if source is PLAIN and not self._parent:
                self._parent = _sum_parents(ids.rows)
        self.summaries = dict.fromkeys(self._parent.values() if is_laid_out else ())
        """The rows that the layout alone shows to hold others."""
        self._children = grouped((parent, row) for row, parent in self._parent.items())
        self._types = {row: squeezed(row.text(Field.TYPE)) for row in ids.rows}
        self._has_requirements = any(kind in TYPES["requirement"] for kind in self._types.values())
        self._own_level = {row: self._by_itself(row) for row in ids.rows}
        self._spellings: dict[str, str] = {}

    def _headings(self, row: Row) -> Iterator[Row]:
        """A row may head those that give it as their epic, and 2 may head 2.1."""
        epic = row.text(Field.EPIC)
        for key in (row.text(Field.ID).rpartition(".")[0], "" if epic.isdigit() else epic):
            heading = self._ids.by_id(key) if key and row.cells(Field.POINTS) else None
            if heading and heading is not row:
                yield heading

    def tasks(self, story: Row) -> list[Row]:
        return [row for row in self._children[story] if self.level(row) is Level.TASK]

    def level(self, row: Row) -> Level:
        own, parent = self._own_level[row], self._parent.get(row)
        if own is Level.STORY and parent and self._own_level[parent] is Level.STORY:
            return Level.TASK if self._is_part_of(row, parent) else own
        return own

    def epic(self, row: Row) -> tuple[str, str]:
        """Give the key and title of the story's epic or parent."""
        text = row.text(Field.EPIC) or row.text(Field.PARENT)
        named = self._ids.by_id(text) if text else None
        epic = named if named and self._own_level[named] is Level.EPIC else self._parent.get(row)
        if epic:
            return self._ids.key_of[epic], epic.text(Field.TITLE)
        if means_nothing(text):
            return "", ""
        return self._spellings.setdefault(folded(text), whole(text)), row.text(Field.PARENT_TITLE)

    def _by_itself(self, row: Row) -> Level:
        kind, children = self._types[row], self._children[row]
        if kind in TYPES["epic"]:
            return Level.EPIC
        if kind in TYPES["sub_task"]:
            return Level.TASK
        if kind in self._source.other_types:
            return Level.OTHER
        # An Issue is the story of Azure's Basic process, and an impediment in the others.
        if self._source is AZURE and kind in ("issue", "feature", "task"):
            issue = Level.OTHER if self._has_requirements else Level.STORY
            return {"feature": Level.EPIC, "task": Level.TASK}.get(kind, issue)
        # A type of the site's own, or none: what holds stories is an epic.
        holds_stories = not _is_story(kind) and any(
            self._is_story_level(child)
            or (not kind and (child.cells(Field.POINTS) or not row.cells(Field.POINTS)))
            for child in children
        )
        # So is a row that leaves the estimates to children of its own type, or adds them up.
        if children and self._source not in (JIRA, AZURE):
            alike = (c for c in children if self._source.rolls_up or self._types[c] == kind)
            parts = [child for child in alike if child.cells(Field.POINTS)]
            holds_stories |= bool(parts) and (not row.cells(Field.POINTS) or _is_sum(row, parts))
        return Level.EPIC if holds_stories else Level.STORY

    def _is_story_level(self, row: Row) -> bool:
        """Only in Jira does a task stand beside the stories, and not below one."""
        kind = self._types[row]
        return _is_story(kind) and (self._source is JIRA or kind not in TYPES["task"])

    def _is_part_of(self, row: Row, parent: Row) -> bool:
        kind = self._types[row]
        if self._source is JIRA:
            return not _is_story(kind)
        return kind not in TYPES["requirement"] and kind != self._types[parent] if kind else True


def _is_story(kind: str) -> bool:
    return any(kind in TYPES[name] for name in ("task", "story", "requirement"))


def _is_sum(row: Row, parts: Sequence[Row]) -> bool:
    total = sum(part.amount for part in parts)
    return len(parts) > 1 and total > 0 and math.isclose(row.amount, total)


def _title_depth(row: Row) -> int:
    titles = row.cells(Field.TITLE)
    return tree_level(titles[0].column.name) or 1 if titles else 1


def _outline_depths(rows: Sequence[Row]) -> Sequence[float]:
    """Read depths from a column of levels or numbers such as 2.1, or else the titles' indents."""
    marks = [row.text(Field.OUTLINE_LEVEL) for row in rows]
    numbers = [mark for mark in marks if mark]
    if len({*numbers}) < len(numbers):
        return [finite_number(mark) or 0 for mark in marks]
    if any(marks):
        return [mark.removesuffix(".0").count(".") for mark in marks]
    # One space, or one row out of line, is a slip of the hand.
    depths = [row.indent // 2 for row in rows]
    return depths if len(depths) - depths.count(min(depths, default=0)) > 1 else [0] * len(rows)


def _tree_parents(rows: Sequence[Row], depths: Sequence[float]) -> dict[Row, Row]:
    """A row belongs to the nearest one above that is less deep."""
    parents: dict[Row, Row] = {}
    above: list[tuple[float, Row]] = []
    for row, depth in zip(rows, depths, strict=True):
        while above and above[-1][0] >= depth:
            above.pop()
        if above:
            parents[row] = above[-1][1]
        above.append((depth, row))
    return parents


def _sum_parents(rows: Sequence[Row]) -> dict[Row, Row]:
    """Find the parents in a flat list that falls wholly into sums, each followed by its parts."""
    groups: list[list[Row]] = []
    left = 0.0
    for row in rows:
        if left > 1e-9 or (groups and not row.amount):
            groups[-1].append(row)
            left -= row.amount
        else:
            groups.append([row])
            left = row.amount
    if not all(_is_sum(head, parts) for head, *parts in groups):
        return {}
    # Among planning-poker cards, 8 before 5 and 3 is chance, unless it alone has no id.
    is_marked = all(group[1].cells(Field.ID) and not group[0].cells(Field.ID) for group in groups)
    if not is_marked and (len(groups) < 2 or all(g[0].amount in _POKER_CARDS for g in groups)):
        return {}
    return {part: head for head, *parts in groups for part in parts}


def without_headings_and_totals(rows: list[Row], summary: Summary) -> list[Row]:
    """Leave out section headings, subtotals, and rows that were numbered but never filled."""
    if summary.header.source is not PLAIN:
        return rows
    headings = set(_headings(rows))
    reasons = dict.fromkeys(headings, "a title alone, taken as a heading")
    reasons |= dict.fromkeys(_subtotals(rows, headings), "a total")
    if any(row.text(Field.TITLE) for row in rows):
        bare = takewhile(lambda row: row.is_one_cell and row.cells(Field.ID), reversed(rows))
        reasons |= dict.fromkeys(bare, "numbered but empty")
    for row in rows:
        if row in reasons:
            summary.skip(reasons[row], row.number)
    summary.headings += [row.text(Field.TITLE) for row in rows if row in headings]
    return [row for row in rows if row not in reasons]


def _headings(rows: Sequence[Row]) -> Iterator[Row]:
    """A heading heads something. A lone title at the end is a story that has just been added."""
    is_flat = not any(row.cells(Field.PARENT) for row in rows)
    for row, following in pairwise(rows):
        if not (row.is_one_cell and row.text(Field.TITLE)) or following.is_one_cell:
            continue
        if _DECORATED.fullmatch(row.text(Field.TITLE)) or (is_flat and following.cells(Field.ID)):
            yield row


def _subtotals(rows: Sequence[Row], headings: set[Row]) -> Iterator[Row]:
    """Both the word and the sum must fit, since "Show the cart's total" is a story."""
    in_section = in_all = 0.0
    # One row above proves little, until the sheet is known to have subtotals.
    count, fewest = 0, 2
    for row in rows:
        points = row.amount
        is_bare = not (row.cells(Field.ID) or row.cells(Field.PRIORITY))
        adds_up = count >= fewest and math.isclose(points, in_section)
        is_grand = fewest == 1 and math.isclose(points, in_all)
        says_total = _SAYS_TOTAL.search(row.text(Field.TITLE))
        if points and is_bare and says_total and (adds_up or is_grand):
            yield row
            count, in_section, fewest = 0, 0.0, 1
        elif row in headings:
            count, in_section = 0, 0.0
        else:
            count, in_section, in_all = count + 1, in_section + points, in_all + points
