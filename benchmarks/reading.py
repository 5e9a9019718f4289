"""How the time to read a file grows with its stories, for each format.

Each file holds one chain of dependencies as long as the backlog, and epics of 1,000 stories.
Reading includes the board's rules and adding sprints until the stories fit. It is linear where
the time for each story stays level: the last column compares the largest size with the smallest.

With --boards, it reads a programme from each sandbox tracker instead, and counts the requests.
"""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from config.planning import PlanningSettings
from config.settings import Settings
from connector.files.export.plan_rows import Cells
from connector.files.export.writers import csv_bytes, workbook_bytes
from connector.files.read import read_backlog
from tests.support.faulty_sandbox import start_sandbox
from tests.support.sandboxes import KINDS
from tests.support.sandboxes.board import FullBoard
from worker.options import RunOptions
from worker.planning.search_input import pulled_backlog

_SETTINGS = PlanningSettings(capacity=40)
_STORIES_A_BOARD, _LATENCY_SECONDS = 150, 0.1
_PRIORITIES = ("Highest", "High", "Medium", "Low", "Lowest")
_PLAIN: Cells = ["id", "title", "points", "priority", "epic", "depends on"]
_JIRA: Cells = [
    "Issue key", "Summary", "Custom field (Story Points)", "Priority", "Parent",
    "Inward issue link (Blocks)", *["Comment"] * 50,
]  # fmt: skip


def _rows(header: Cells, size: int) -> Iterator[Cells]:
    yield header
    for number in range(size):
        yield [
            f"LIB-{number}",
            f"Story number {number}",
            (1, 2, 3, 5, 8, 13)[number % 6],
            _PRIORITIES[number % 5],
            f"Epic {number // 1000}",
            f"LIB-{number - 1}" if number else "",
            *["Looks right to me."] * (len(header) - len(_PLAIN)),
        ]


def _backlog_file(size: int, path: Path) -> bytes:
    path.write_bytes(csv_bytes(_rows(_PLAIN, size)))
    return json.dumps(read_backlog(path, _SETTINGS).to_dict()).encode()


_FORMATS: dict[str, Callable[[int, Path], bytes]] = {
    "Plain CSV": lambda size, _: csv_bytes(_rows(_PLAIN, size)),
    "Jira CSV, 56 columns": lambda size, _: csv_bytes(_rows(_JIRA, size)),
    "xlsx": lambda size, _: workbook_bytes({"Backlog": _rows(_PLAIN, size)}),
    "Backlog JSON": _backlog_file,
}


def _seconds(path: Path, size: int) -> float:
    start = time.process_time()
    backlog = read_backlog(path, _SETTINGS)
    seconds = time.process_time() - start
    if len(backlog.stories) != size:
        raise RuntimeError(f"{len(backlog.stories)} of {size} stories were read")
    return seconds


def _site(boards: int) -> FullBoard:
    """Every tenth story waits for one of the team before."""
    site = FullBoard()
    teams = ["team" + "".join(chr(97 + int(digit)) for digit in str(n)) for n in range(boards)]
    for before, team in zip([None, *teams], teams, strict=False):
        site.add_team(team)
        site.add_cadence(closed=3, team=team)
        for number in range(_STORIES_A_BOARD):
            site.add(f"{team} {number}", team=team, points=(1, 2, 3, 5, 8)[number % 5])
            if before and number % 10 == 0:
                site.link(f"{before} {number + 1}", "blocks", f"{team} {number}")
    return site


def _read_programme(kind: str, count: int) -> str:
    with start_sandbox(kind, _site(count)) as sandbox:
        os.environ.update(sandbox.environment)
        boards = {team: sandbox.team_table(team, capacity=40) for team in sandbox.board.teams}
        tables = {"boards": boards, "programmes": {"all": {"boards": list(boards)}}}
        settings = Settings.model_validate(tables)

        def pulled(*names: str) -> tuple[int, float]:
            sandbox.log.clear()
            start = time.perf_counter()
            backlogs = [pulled_backlog(settings, None, name, RunOptions()) for name in names]
            if (read := sum(len(it.stories) for it in backlogs)) % _STORIES_A_BOARD or not read:
                raise RuntimeError(f"{read} stories were read")
            return len(sandbox.log), time.perf_counter() - start

        one, _ = pulled(list(boards)[-1])
        sandbox.faults.latency = _LATENCY_SECONDS
        (_, in_turn), (every, together) = pulled(*boards), pulled("all")
    times = f"{in_turn:.1f} s | {together:.1f} s | {in_turn / together:.1f}×"
    return f"| {kind} | {one} | {every} | {times} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2_500, 5_000, 10_000, 20_000])
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    parser.add_argument("--boards", type=int, help="read a programme of so many boards")
    arguments = parser.parse_args()
    if arguments.boards:
        print("| | Requests, one board | All boards | One by one | As a programme | Faster |")
        print(f"|---|{'---:|' * 5}")
        for kind in KINDS:
            print(_read_programme(kind, arguments.boards), flush=True)
        return
    sizes: list[int] = sorted(arguments.sizes)
    print(f"| CPU seconds | {' | '.join(f'{size:,}' for size in sizes)} | Growth for each story |")
    print(f"|---|{'---:|' * (len(sizes) + 1)}")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "backlog"
        for name, content in _FORMATS.items():
            times = []
            # The first, small file pays for the imports.
            for size in (10, *sizes):
                path.write_bytes(content(size, path))
                times.append(min(_seconds(path, size) for _ in range(arguments.repeats)))
            growth = (times[-1] / sizes[-1]) / (times[1] / sizes[0])
            print(f"| {name} | {' | '.join(f'{t:.2f}' for t in times[1:])} | {growth:.2f}× |")


if __name__ == "__main__":
    main()
