"""Twenty boards on one and on two single-core workers; or, with --cost, what one run costs.

python -m benchmarks.workers [--boards 20] [--stories 150] [--seconds 3]
python -m benchmarks.workers --cost 50 150 500 [--generations 30]

A trial run finds how many generations fit into --seconds. Every timed search then has that many,
and one seed, so both rounds do the same work; under a time limit, two workers would look twice as
fast whatever they achieved. Each worker is pinned to a core of its own (Linux only) and has done
one run before the clock starts. PostgreSQL, Redis and the sandbox tracker share those cores.

Costs are CPU time, which other load on the machine changes little.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil
from sqlalchemy import func, select

from benchmarks.generate import generate
from planner.search import compiled
from tests.support.backlog_boards import board_from_backlog
from tests.support.cluster import Deployment, Process, shared_servers
from tests.support.faulty_sandbox import FaultySandbox
from tests.support.servers import eventually
from worker.options import RunOptions
from worker.service.assembly import Service
from worker.store import tables as store_tables

_TARGET_SPEED_UP = 1.7
_ONE_GENERATION = RunOptions(generations=1)


@contextmanager
def _deployed(
    sizes: Mapping[str, int],
) -> Iterator[tuple[Service, Deployment, dict[int, FaultySandbox]]]:
    """Boards with these numbers of stories. Those of one size share a sandbox."""
    with ExitStack() as stack:
        sandboxes, tables = {}, {}
        for size in set(sizes.values()):
            backlog = generate(size)
            sandbox = stack.enter_context(FaultySandbox("jira-cloud", board_from_backlog(backlog)))
            sandboxes[size] = sandbox
            tables[size] = sandbox.table(capacity=backlog.sprints[0].capacity, threads=1)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        boards = {name: tables[size] for name, size in sizes.items()}
        site = Deployment(folder, boards, **stack.enter_context(shared_servers()))
        stack.enter_context(closing(site))
        yield Service(site.settings, site.store), site, sandboxes


def _finish(service: Service, site: Deployment, jobs: Sequence[int]) -> None:
    service.wake_workers()
    eventually(site.is_idle, seconds=1800)
    if errors := [job.error for job in map(service.queue.get, jobs) if job and job.error]:
        raise SystemExit(f"A job failed: {errors[0]}")


def _plan(service: Service, site: Deployment, boards: Sequence[str], options: RunOptions) -> str:
    """Plan the boards, and return the last one's run."""
    jobs = [service.request_plan(board, "command", options) for board in boards]
    _finish(service, site, [job.id for job in jobs])
    return str(jobs[-1].run)


def _add_worker(service: Service, site: Deployment, core: int, boards: Sequence[str]) -> Process:
    worker = site.start("worker", "--concurrency", "1", prefix=("taskset", "-c", str(core)))
    worker.wait_for("is ready")
    while "The plan would" not in worker.output:
        _plan(service, site, boards[:2], _ONE_GENERATION)
    return worker


def _print_speed_up(count: int, stories: int, search_seconds: float) -> None:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise SystemExit("This needs two cores.")
    boards = [f"team-{number}" for number in range(count)]
    with _deployed(dict.fromkeys(boards, stories)) as (service, site, _):

        def timed(generations: int) -> float:
            began = time.perf_counter()
            _plan(service, site, boards, RunOptions(generations=generations))
            return time.perf_counter() - began

        _add_worker(service, site, cores[0], boards)
        trial = _plan(service, site, boards[:1], RunOptions(time_limit=search_seconds))
        generations = max(1, site.store.runs.result(trial).search.generations)
        one = timed(generations)
        _add_worker(service, site, cores[1], boards)
        two = timed(generations)
    verdict = "met" if one / two >= _TARGET_SPEED_UP else "missed"
    print("| Boards | Stories | Generations | One worker | Two workers | Speed-up | Target |")
    print("|---:|---:|---:|---:|---:|---:|---|")
    print(
        f"| {count} | {stories} | {generations} | {one:.1f} s | {two:.1f} s | {one / two:.2f}"
        f" | at least {_TARGET_SPEED_UP}: {verdict} |"
    )


def _cpu_seconds(worker: Process) -> float:
    return float(sum(psutil.Process(worker.popen.pid).cpu_times()[:2]))


def _peak_megabytes(worker: Process) -> float:
    status = Path(f"/proc/{worker.popen.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _stored_bytes(site: Deployment) -> int:
    """Of all rows, without indexes. The files grow by whole pages, which would hide one run."""
    tables = store_tables.metadata.tables.values()
    sizes = (select(func.sum(func.pg_column_size(it.table_valued()))) for it in tables)
    with site.store.reading() as connection:
        return sum(connection.scalar(size) or 0 for size in sizes)


def _print_costs(sizes: Sequence[int], generations: int | None) -> None:
    boards = {f"team-{size}": size for size in sorted(sizes)}  # The peak of memory only rises.
    with _deployed(boards) as (service, site, sandboxes):
        worker = _add_worker(service, site, max(os.sched_getaffinity(0)), list(boards)[:1])

        def report(size: int, step: str, action: Callable[[], object]) -> None:
            def meters() -> tuple[float, int, int]:
                return _cpu_seconds(worker), _stored_bytes(site), len(sandboxes[size].log)

            before = meters()
            action()
            cpu, stored, requests = (now - then for now, then in zip(meters(), before, strict=True))
            print(
                f"| {size} | {step} | {cpu:.2f} s | {_peak_megabytes(worker):.0f} MB"
                f" | {stored / 1000:.0f} kB | {requests} |",
                flush=True,
            )

        def measure(board: str, size: int) -> None:
            def plan(generations: int | None = generations) -> None:
                _plan(service, site, [board], RunOptions(generations=generations))

            def apply() -> None:
                run = site.store.runs.recent(board)[0]
                _finish(service, site, [service.request_apply(run.id, None, "command").id])

            report(size, "Plan, one generation", lambda: plan(1))
            report(size, "First plan", plan)
            report(size, "Its apply", apply)
            sandboxes[size].board.add("A new story", points=3)
            report(size, "Replan after a new story", plan)

        print("| Stories | Job | Worker CPU | Peak memory | Stored | Tracker requests |")
        print("|---:|---|---:|---:|---:|---:|")
        for board, size in boards.items():
            measure(board, size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=20)
    parser.add_argument("--stories", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--cost", type=int, nargs="+", metavar="STORIES")
    parser.add_argument("--generations", type=int, help="for --cost; default: until no gain")
    arguments = parser.parse_args()
    compiled.load()
    if arguments.cost:
        _print_costs(arguments.cost, arguments.generations)
    else:
        _print_speed_up(arguments.boards, arguments.stories, arguments.seconds)


if __name__ == "__main__":
    main()
