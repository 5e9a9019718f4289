"""The sprints that a sheet names. It does not say which is under way, but its rows show it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, get_args

from config.faults import suggestion
from connector.errors import SourceError
from connector.files.sheet.column_names import Field
from connector.files.sheet.identities import whole
from connector.files.sheet.rows import Row, Summary
from connector.files.sheet.vocabulary import WORDS
from connector.files.text_cells import folded, means_nothing, one_line, quoted
from connector.snapshot import BoardSprint
from connector.states import Meaning, squeezed
from planner.grouping import grouped
from planner.wording import listed

State = Literal["closed", "active", "future"]
_ENDS_IN_NUMBER = re.compile(r"(?P<stem>[^0-9]*)(?P<number>[0-9]{1,3})")
# An empty sprint is in no row. A wider gap than this is a change of numbering.
_WIDEST_GAP = 10
_DIGITS = re.compile(r"[0-9]{1,9}")
_MONTHS = (
    "jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?",
    "aug(?:ust)?", "sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?",
)  # fmt: skip
# "June", "3 Jun", "June 2026" and "Sprint June 2".
_BY_MONTH = re.compile(
    rf"(?:sprint )?(?:[0-9]{{1,2}}\W{{0,2}})?(?:{'|'.join(f'({name})' for name in _MONTHS)})"
    r"(?![^\W\d])"
)
_WAITING: tuple[Meaning | None, ...] = ("ready", "blocked", None)
_NEARNESS = {"current": 0, "this": 0, "now": 0, "next": 1}


class SheetSprints:
    def __init__(self, rows: Sequence[Row]) -> None:
        self._spellings: dict[str, str] = {}
        named = {row: list(self._named_in(row)) for row in rows}
        self._order = SprintOrder(self._spellings.values())
        self.series = self._order.series
        # An iteration that holds others is a project or a release, which is to say the backlog.
        folders = {name.rpartition("\\")[0] for name in self._spellings.values()}
        self.current: dict[Row, str] = {}
        self._left: set[str] = set()
        for row, own in named.items():
            if own := [name for name in own if name not in folders]:
                # Jira lists every sprint that an issue has been in, not always in order.
                last = self._order.series(own[-1])
                same_series = [name for name in own if self._order.series(name) == last]
                self.current[row] = max(same_series, key=self._order.key)
                self._left.update(name for name in own if name != self.current[row])

    def _named_in(self, row: Row) -> Iterator[str]:
        for cell in row.cells(Field.SPRINT):
            name = whole(one_line(cell.text))
            is_root = squeezed(cell.column.name) == "iterationpath" and "\\" not in name
            # A tracker's own words for none, such as "No sprints", are in any language.
            is_denial = name.partition(" ")[0] in WORDS["denials"] and not _DIGITS.search(name)
            is_none = is_denial or means_nothing(name) or leaf(name) in WORDS["no_sprint"]
            if not (is_root or is_none):
                stem = "Cycle" if "cycle" in cell.column.name.casefold() else "Sprint"
                name = f"{stem} {name}" if name.isdigit() else name
                yield self._spellings.setdefault(folded(name), name)

    def board_sprints(
        self, progress: Mapping[Row, Meaning | None], active: str | None, summary: Summary
    ) -> tuple[BoardSprint, ...]:
        """Give each sprint its state, from each story's `progress` or the user's `active`."""
        placed = progress.keys() & self.current.keys()
        counts = Counter((self.current[row], progress[row]) for row in placed)
        named = self._named_active(active)
        used = sorted({name for name, _ in counts} | self._left | named, key=self._order.key)
        states: dict[str, State] = {}
        for own in grouped((self._order.series(name), name) for name in used).values():
            # Between "June 1" and "June 15" lie days, not sprints.
            whole_series = own if own[0] in self._order.months else _with_gaps_filled(own)
            states |= self._states(whole_series, counts, named if active else None)
        names = sorted(states, key=lambda name: get_args(State).index(states[name]))
        if by_state := grouped((states[name], leaf(name)) for name in names):
            told = (f"{state}: {listed(own)}" for state, own in by_state.items())
            hint = "" if active else " If that is wrong, give --active-sprint NAME, or none."
            summary.remarks.append(f"Sprints taken as {'; '.join(told)}.{hint}")
        return tuple(BoardSprint(id=name, name=leaf(name), state=states[name]) for name in names)

    def _named_active(self, active: str | None) -> set[str]:
        if active is None or folded(active) == "none":
            return set()
        known = {*self.current.values(), *self._left}
        wanted = (folded(active), folded(f"Sprint {active}"), folded(f"Cycle {active}"))
        if found := {name for name in known if {folded(name), folded(leaf(name))} & {*wanted}}:
            return found
        leaves = [leaf(name) for name in sorted(known, key=self._order.key)]
        raise SourceError(
            f"No row is in the sprint {quoted(active)}.{suggestion(active, leaves)}"
            f" Its sprints are: {listed(leaves) or 'none'}."
        )

    def _states(
        self,
        series: Sequence[str],
        counts: Counter[tuple[str, Meaning | None]],
        named: set[str] | None,
    ) -> dict[str, State]:
        """The series is in order, so one sprint divides the closed from the future."""
        left = [index for index, name in enumerate(series) if name in self._left]
        first_open = max(left, default=-1) + 1
        candidates = range(first_open, len(series))
        begun = [index for index in candidates if counts[series[index], "started"]]
        worked = [index for index in candidates if counts[series[index], "done"]]
        if named and (given := [index for index, name in enumerate(series) if name in named]):
            divide, is_active = given[0], True
        elif begun and named is None:
            divide = max(begun, key=lambda index: (counts[series[index], "started"], index))
            is_active = True
        elif worked:
            divide = worked[-1]
            is_active = named is None and any(counts[series[divide], own] for own in _WAITING)
        else:
            divide, is_active = first_open - 1, False
        states: dict[str, State] = {
            name: "closed" if index <= divide else "future" for index, name in enumerate(series)
        }
        return states | {series[divide]: "active"} if is_active else states


def _with_gaps_filled(series: Sequence[str]) -> list[str]:
    filled = [series[0]]
    for earlier, later in pairwise(series):
        one, other = _ENDS_IN_NUMBER.fullmatch(earlier), _ENDS_IN_NUMBER.fullmatch(later)
        if one and other and int(other["number"]) - int(one["number"]) <= _WIDEST_GAP:
            between = range(int(one["number"]) + 1, int(other["number"]))
            filled += [one["stem"] + str(n).zfill(len(one["number"])) for n in between]
        filled.append(later)
    return filled


def leaf(name: str) -> str:
    """Give the last step of an iteration's path."""
    return name.rpartition("\\")[2] or name


class SprintOrder:
    def __init__(self, names: Iterable[str]) -> None:
        """`names` are in the order of their first rows, which decides where nothing else does."""
        self._seen = {name: index for index, name in enumerate(dict.fromkeys(names))}
        matches = {name: _BY_MONTH.match(folded(leaf(name))) for name in self._seen}
        self.months = {name: match.lastindex or 0 for name, match in matches.items() if match}
        used = sorted(set(self.months.values()))
        # With no year given, November, December, January begins after the widest gap.
        gaps = {month: (month - used[index - 1]) % 12 for index, month in enumerate(used)}
        self._first_month = max(gaps, key=gaps.__getitem__, default=1)

    def series(self, name: str) -> str:
        """Give what one team's sprints have in common: the words before the number."""
        if name in self.months:
            return folded(name.removesuffix(leaf(name))) + "\\month"
        return folded(_DIGITS.split(name, maxsplit=1)[0])

    def key(self, name: str) -> tuple[bool, list[int], int]:
        numbers = [int(digits) for digits in _DIGITS.findall(name)]
        if month := self.months.get(name):
            year = next((number for number in numbers if number > 1900), 0)
            numbers = [year, month if year else (month - self._first_month) % 12, *numbers]
        if not numbers:
            return True, [_NEARNESS.get(folded(leaf(name)).partition(" ")[0], 2)], self._seen[name]
        return False, numbers, self._seen[name]
