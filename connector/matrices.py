"""Reads a backlog in the layout of Ozcelikkan et al.'s public data: a folder of text matrices.

Stories and sprints are numbered by line, from 1. In a matrix, row i lists what story i needs.
"""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import networkx as nx

from config.text import MEGABYTE, TextError, read_text
from connector.amounts import finite_number
from connector.errors import SourceError
from planner import Backlog, BacklogError, Rules
from planner.model.backlog import Notice
from planner.model.fill import choose_options
from planner.model.problem import Problem

_LISTS = ("complexity.txt", "priority.txt", "capacity.txt")
_LARGEST_FILE = 64 * MEGABYTE
# A row's entries that are not 0, by story number.
_Row = dict[int, float]
_Options = list[frozenset[int]]


def read_matrices(folder: Path) -> Backlog:
    """The folder names no rules, so the defaults hold where they can. Raises `SourceError`."""
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    if missing := [name for name in _LISTS if name not in files]:
        raise SourceError(
            f"The folder {folder} has no {' or '.join(missing)}. A matrix folder holds"
            f" {', '.join(_LISTS)}, and may hold AND.txt, OR.txt, Affinity.txt and Alternative.txt."
        )
    points, weights, capacities = (
        [value for _, values in _lines(files[name]) for value in values] for name in _LISTS
    )
    if len(points) != len(weights):
        raise SourceError(
            f"In {folder}, complexity.txt has {len(points)} values and priority.txt has"
            f" {len(weights)}. Give both one line for each story."
        )
    all_of, any_of, affine, rivals = (
        _matrix(files.get(f"{name}.txt"), len(points))
        for name in ("and", "or", "affinity", "alternative")
    )
    groups, never = _alternatives(rivals, folder)
    stories = [
        {
            "id": i,
            "points": points[i - 1],
            "weight": weights[i - 1],
            # A prerequisite that can never be chosen counts as met, as in the authors' code.
            "after_all": [k for k in all_of[i] if k not in never],
            "after_any": list(any_of[i]) if never.isdisjoint(any_of[i]) else [],
            "affinity": {k: degree for k, degree in affine[i].items() if k not in never},
        }
        for i in rivals
        if i not in never
    ]
    reason = "Alternative.txt never lets it be chosen. Correct its rows there to have it planned."
    try:
        backlog = Backlog.from_dict(
            {
                "name": folder.resolve().name,
                "sprints": [{"id": f"S{j}", "capacity": c} for j, c in enumerate(capacities, 1)],
                "stories": stories,
                "alternatives": [sorted(map(sorted, options)) for options in groups],
                "set_aside": [
                    {"id": i, "points": points[i - 1], "reason": reason} for i in sorted(never)
                ],
            }
        )
    except BacklogError as error:
        raise SourceError(f"In {folder}: {error}") from None
    return _waiving_if_needed(backlog)


def _waiving_if_needed(backlog: Backlog) -> Backlog:
    """The authors' medium instance has stories that need both of two alternatives."""
    _, stranded = choose_options(Problem(backlog))
    if not stranded:
        return backlog
    notice = Notice(
        message="Stories need alternatives that exclude each other, so a prerequisite that is"
        " not chosen counts as met, as in the authors' code."
    )
    return backlog.but(rules=Rules(unchosen_prerequisites="waived"), notices=(notice,))


def _lines(path: Path) -> Iterator[tuple[int, list[float]]]:
    try:
        text = read_text(path, limit=_LARGEST_FILE).content
    except TextError as error:
        raise SourceError(str(error)) from None
    for number, line in enumerate(text.splitlines(), 1):
        if cells := re.findall(r"[^;\s]+", line):
            yield number, [_number(cell, path, number) for cell in cells]


def _number(cell: str, path: Path, line: int) -> float:
    value = finite_number(cell.replace(",", "."))
    if value is None or value < 0:
        raise SourceError(
            f"Line {line} of {path} has {cell[:20]!r}. Use numbers that are 0 or more, with"
            " semicolons between them."
        )
    return value


def _matrix(path: Path | None, size: int) -> dict[int, _Row]:
    """Read rows by story number, without the diagonal. A missing file means no such links."""
    if path is None:
        return {i: {} for i in range(1, size + 1)}
    rows = {}
    for i, (line, values) in enumerate(_lines(path), 1):
        if len(values) != size:
            raise SourceError(
                f"Line {line} of {path} has {len(values)} values. Give it {size}, one a story."
            )
        rows[i] = {k: value for k, value in enumerate(values, 1) if value and k != i}
    if len(rows) != size:
        raise SourceError(f"{path} has {len(rows)} rows. Give it {size}, one a story.")
    return rows


def _alternatives(rivals: dict[int, _Row], folder: Path) -> tuple[list[_Options], set[int]]:
    """Find the groups of options, and the stories that are in none.

    Exactly one story of each row is planned, the row's own included. Rows may overlap, which ties
    stories into options of several.
    """
    graph: nx.Graph[int] = nx.Graph([(i, k) for i, row in rivals.items() for k in row])
    groups, never = [], set()
    for stories in sorted(nx.connected_components(graph), key=min):
        rows = [frozenset({i, *rivals[i]}) for i in sorted(stories)]
        choices = list(islice(_choices(rows), len(stories) + 1))
        options = [choice - choice.intersection(*choices) for choice in choices]
        if not options or sum(map(len, options)) != len(frozenset().union(*options)):
            fault = "do not split into separate options" if options else "contradict each other"
            raise SourceError(
                f"In {folder}, the rows of Alternative.txt for stories"
                f" {', '.join(map(str, sorted(stories)))} {fault}."
                " Mark in each row the stories of which exactly one is to be planned."
            )
        never |= stories.difference(*choices)
        if len(options) > 1:
            groups.append(options)
    return groups, never


def _choices(rows: list[frozenset[int]]) -> Iterator[frozenset[int]]:
    """Yield each set of stories that holds exactly one of every row."""
    pending: list[tuple[frozenset[int], frozenset[int]]] = [(frozenset(), frozenset())]
    while pending:
        chosen, barred = pending.pop()
        unsettled = [row - barred for row in rows if chosen.isdisjoint(row)]
        if not unsettled:
            yield chosen
        for story in min(unsettled, key=len, default=frozenset()):
            pending.append((chosen | {story}, barred.union(*(r for r in rows if story in r))))
