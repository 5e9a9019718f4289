"""The service inside the test's own process, on a clock that the test turns."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from connector.trackers.protocol import read_prompt
from sprintwright.sandbox.launch import TOKEN_ENV
from tests.support.cluster import HOOK_ENV, new_event
from worker.service.assembly import Service
from worker.service.scheduler import Scheduler
from worker.store.tables import jobs

QUICK = {
    "capacity": 10,
    "time_limit": 0.05,
    "threads": 1,
    "retry_attempts": 1,
    "webhook_secret_env": HOOK_ENV,
}
# Boards for tests that never reach a tracker.
JIRA = {"tracker": "jira", "url": "http://127.0.0.1:9", "board": 7, "token_env": TOKEN_ENV, **QUICK}
AZURE = {key: value for key, value in JIRA.items() if key != "board"}
AZURE |= {"tracker": "azure-devops", "project": "Shop", "team": "Shop Team"}


class Clock:
    def __init__(self):
        self.time = datetime.now(UTC)

    def __call__(self):
        return self.time

    def advance(self, **span):
        self.time += timedelta(**span)


class Rig(Service):
    """Nothing happens until the test ticks the scheduler or runs the worker."""

    def __init__(self, settings, store):
        super().__init__(settings, store)
        self.tick = Scheduler(self).tick

    def deliver(self, event=None, board="team"):
        settings = self.settings.boards[board]
        body = json.dumps(event).encode() if event else new_event(settings.tracker)
        prompt = read_prompt(settings, body)
        return self.inbox.accept([(board, prompt)])[0] if prompt else "ignored"

    def work(self, **wait):
        self.store.now.advance(**wait)
        self.tick()
        self.runner.drain()

    def jobs(self, kind="plan"):
        return self.queue.where(jobs.c.kind == kind)

    def states(self, board="team"):
        return sorted(run.state for run in self.store.runs.recent(board))


def jira_update(key, *items, **issue_fields):
    return {
        "webhookEvent": "jira:issue_updated",
        "timestamp": datetime.now(UTC).timestamp(),
        "issue": {"key": key, "fields": issue_fields},
        "changelog": {"items": list(items)},
    }


def azure_update(key, fields):
    resource = {"id": 2, "workItemId": int(key), "fields": {"System.Rev": {}, **fields}}
    return {"id": str(datetime.now(UTC)), "eventType": "workitem.updated", "resource": resource}


def move_event(tracker, key, source, target):
    if tracker == "jira":
        ends = {"from": f"90, {source or ''}".strip(", "), "to": f"90, {target or ''}".strip(", ")}
        return jira_update(key, {"field": "Sprint", **ends})
    path = {"oldValue": source or "Root", "newValue": target or "Root"}
    return azure_update(key, {"System.IterationPath": path, "System.IterationId": {}})


def is_planned(sandbox):
    """Every story of `small_board` is in a sprint, and no sprint is overfull."""
    board = sandbox.board
    placed = all(board.item(name).sprint for name in "ABCDEF")
    return placed and all(board.load(f"Sprint {number}") <= 10 for number in (2, 3, 4))


on_both_databases = pytest.mark.parametrize(
    "database_url", ["sqlite", pytest.param("postgres", marks=pytest.mark.services)], indirect=True
)
on_both_trackers = pytest.mark.parametrize("sandbox", ["jira-cloud", "azure-devops"], indirect=True)
