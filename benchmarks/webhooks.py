"""A burst of signed events against `serve`, beside the same load on `/healthz`.

python -m benchmarks.webhooks [--events 1000] [--connections 32]

Each connection sends its next request as soon as it has an answer. Every event is distinct and
relevant, so each is verified, parsed and committed before its answer. Both modes are measured;
PostgreSQL waits for the disk at each commit, as it does by default.
"""

import argparse
import asyncio
import json
import statistics
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import urlsplit

from sqlalchemy import func, select

from benchmarks.generate import generate
from planner.search import compiled
from tests.support.backlog_boards import board_from_backlog
from tests.support.cluster import HOOK_ENV, Deployment, credentials, shared_servers
from tests.support.faulty_sandbox import FaultySandbox
from tests.support.servers import eventually
from worker.store.tables import events

_DEBOUNCE_SECONDS = 2
_MOST_RUNS = 2
_LARGEST_RATIO = 10


def _request(line: str, headers: dict[str, str], body: bytes = b"") -> bytes:
    fields = {"Host": "127.0.0.1", "Content-Length": str(len(body)), **headers}
    lines = [f"{line} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items()), "", ""]
    return "\r\n".join(lines).encode() + body


def _event(number: int) -> bytes:
    """A changed estimate, in a body of about 5 kB."""
    fields = {f"customfield_{10000 + field}": "x" * 24 for field in range(100)}
    event = {
        "webhookEvent": "jira:issue_updated",
        "timestamp": number,
        "issue": {"key": f"TEAM-{number}", "fields": fields},
        "changelog": {"items": [{"field": "Story Points", "toString": "5"}]},
    }
    body = json.dumps(event).encode()
    return _request("POST /webhooks/team", credentials("jira", body), body)


async def _load(
    port: int, requests: Sequence[bytes], connections: int
) -> list[tuple[float, bytes]]:
    """The seconds and body of each answer. Raw streams, so that the client adds little."""
    waiting, answers = iter(requests), []

    async def converse() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with closing(writer):
            for request in waiting:
                began = time.perf_counter()
                writer.write(request)
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
                answers.append((time.perf_counter() - began, body))

    await asyncio.gather(*(converse() for _ in range(connections)))
    return answers


def _p99(answers: Sequence[tuple[float, bytes]]) -> float:
    return 1000 * statistics.quantiles((it for it, _ in answers), n=100, method="inclusive")[98]


def _measure(*, fleet: bool, count: int, connections: int) -> str:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        sandbox = stack.enter_context(FaultySandbox("jira-cloud", board_from_backlog(generate(60))))
        board = sandbox.table(
            capacity=60,
            time_limit=1,
            webhook_secret_env=HOOK_ENV,
            debounce_seconds=_DEBOUNCE_SECONDS,
        )
        urls = stack.enter_context(shared_servers()) if fleet else {}
        site = stack.enter_context(closing(Deployment(folder, {"team": board}, **urls)))
        port = urlsplit(site.start("serve", "--port", "0").address).port or 0
        for command in ("worker", "beat") if fleet else ():
            site.start(command).wait_for("is ready")

        probes = [_request("GET /healthz", {})] * count
        asyncio.run(_load(port, probes, connections))  # Until the server is warm.
        health = asyncio.run(_load(port, probes, connections))
        hooks = asyncio.run(_load(port, [_event(n) for n in range(count)], connections))

        eventually(site.is_idle)
        with site.store.reading() as connection:
            stored = connection.scalar(select(func.count()).select_from(events))
        accepted = sum(b"accepted" in body for _, body in hooks)
        runs = [state for _, state in site.runs("team")]
    if set(runs) != {"planned"}:
        raise SystemExit(f"The events should have been planned, but their runs are {runs}.")
    mode = "Redis and PostgreSQL" if fleet else "One process, SQLite"
    ratio = _p99(hooks) / _p99(health)
    met = accepted == stored == count and len(runs) <= _MOST_RUNS and ratio <= _LARGEST_RATIO
    return (
        f"| {mode} | {accepted} of {count} | {stored} | {len(runs)} | {_p99(hooks):.1f} ms"
        f" | {_p99(health):.1f} ms | {ratio:.1f} | {'met' if met else 'missed'} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1000)
    parser.add_argument("--connections", type=int, default=32)
    arguments = parser.parse_args()
    compiled.load()
    print(f"Target: all stored, at most {_MOST_RUNS} runs, a ratio of at most {_LARGEST_RATIO}.\n")
    print("| Mode | Accepted | Stored | Runs | p99, webhook | p99, /healthz | Ratio | Target |")
    print("|---|---:|---:|---:|---:|---:|---:|---|")
    for fleet in (False, True):
        print(_measure(fleet=fleet, count=arguments.events, connections=arguments.connections))


if __name__ == "__main__":
    main()
