"""The real `serve`, `worker` and `beat` commands as processes, and webhooks to send them."""

import base64
import hmac
import json
import os
import re
import subprocess
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import requests
import tomlkit
from sqlalchemy import exists, select

from config.load import load_settings
from sprintwright.sandbox.launch import TOKEN as TRACKER_TOKEN
from sprintwright.sandbox.launch import TOKEN_ENV
from tests.support.servers import PostgresServer, RedisServer, eventually
from worker.store import open_store
from worker.store.tables import events, jobs

API_TOKEN = "a-token-for-the-tests"
BEARER = {"Authorization": f"Bearer {API_TOKEN}"}
HOOK_ENV = "TEST_HOOK_SECRET"
HOOK_SECRET = "a secret: for the hooks"
ENVIRONMENT = {TOKEN_ENV: TRACKER_TOKEN, HOOK_ENV: HOOK_SECRET, "SPRINTWRIGHT_API_TOKEN": API_TOKEN}


def new_event(tracker: str) -> bytes:
    """The body of a webhook that tells of a new story, different each time."""
    key = uuid.uuid4().hex
    if tracker == "jira":
        return json.dumps({"webhookEvent": "jira:issue_created", "issue": {"key": key}}).encode()
    return json.dumps({"eventType": "workitem.created", "id": key}).encode()


def credentials(tracker: str, body: bytes, secret: str = HOOK_SECRET) -> dict[str, str]:
    if tracker == "jira":
        return {"X-Hub-Signature": f"sha256={hmac.digest(secret.encode(), body, 'sha256').hex()}"}
    return {"Authorization": f"Basic {base64.b64encode(f'anyone:{secret}'.encode()).decode()}"}


def send_event(address: str, board: str, tracker: str, body: bytes | None = None) -> str:
    """Deliver a webhook, and return what the service made of it."""
    body = body or new_event(tracker)
    url = f"{address}/webhooks/{board}"
    reply = requests.post(url, body, headers=credentials(tracker, body), timeout=60)
    assert reply.status_code == 202, reply.text
    return str(reply.json()["status"])


@contextmanager
def shared_servers() -> Iterator[dict[str, str]]:
    """The settings that lead to a new Redis, and a new PostgreSQL that waits for the disk."""
    with ExitStack() as stack:
        stack.callback((postgres := PostgresServer(durable=True)).remove)
        stack.callback((redis := RedisServer()).stop)
        yield {"database_url": postgres.new_database(), "broker_url": redis.url}


class Process:
    def __init__(self, command: Sequence[str], folder: Path, env: Mapping[str, str]) -> None:
        self._log = folder / f"{uuid.uuid4().hex[:8]}.log"
        with self._log.open("w") as log:
            self.popen = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)

    @property
    def output(self) -> str:
        return self._log.read_text()

    @property
    def is_alive(self) -> bool:
        return self.popen.poll() is None

    def wait_for(self, pattern: str) -> re.Match[str]:
        def look() -> re.Match[str] | None:
            alive, found = self.is_alive, re.search(pattern, self.output)
            assert found or alive, self.output
            return found

        return eventually(look)

    @property
    def address(self) -> str:
        """Of a `serve`, once it listens."""
        return self.wait_for(r"Serving on (http://[\d.]+:\d+)")[1]

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def terminate(self) -> int:
        self.popen.terminate()
        return self.popen.wait(120)


class Deployment:
    """A settings file in a folder, and the processes that were started on it."""

    def __init__(self, folder: Path, boards: Mapping[str, Any], **top: Any) -> None:
        self.folder = folder
        self.processes: list[Process] = []
        path = folder / "sprintwright.toml"
        path.write_text(tomlkit.dumps({**top, "boards": boards}))
        self.settings = load_settings(path)
        self.store = open_store(self.settings.database_url)

    def start(self, *arguments: str, prefix: Sequence[str] = (), **variables: str) -> Process:
        command = [*prefix, sys.executable, "-m", "sprintwright", *arguments]
        self.processes.append(Process(command, self.folder, os.environ | ENVIRONMENT | variables))
        return self.processes[-1]

    def runs(self, board: str) -> list[tuple[str, str]]:
        """The trigger and state of each of a board's runs, the oldest first."""
        return [(run.trigger, run.state) for run in reversed(self.store.runs.recent(board))]

    def is_idle(self) -> bool:
        """No event or job waits, and none is being worked on."""
        busy = exists().where(events.c.pending) | exists().where(jobs.c.finished_at.is_(None))
        with self.store.reading() as connection:
            return not connection.scalar(select(busy))

    def close(self) -> None:
        for process in self.processes:
            process.kill()
        self.store.close()
