"""How long a drop or a what-if keeps a meeting waiting, beside a fresh plan of the same programme.

    python -m benchmarks.meeting

Six teams with 500 stories, a past and eight releases are served from the Jira sandbox. Each wait
covers the requests that the page makes until it can draw the answer.
"""

import argparse
import os
import random
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

from fastapi.testclient import TestClient

from benchmarks.quality import hardware, keep_to_two_cores
from config.settings import Settings
from sprintwright.sandbox.board import SandboxRelease
from sprintwright.sandbox.demo import give_a_past, story_sizes
from sprintwright.web.app import create_app
from tests.support.faulty_sandbox import FaultySandbox
from tests.support.sandboxes.board import FullBoard

_TEAMS = ("api", "web", "app", "data", "ops", "pay")
_STORIES, _STORIES_AN_EPIC, _RELEASES, _PACE = 500, 10, 8, 36
_TOKEN = "a-token-for-this-benchmark"
_POLL_SECONDS = 0.1
_MOST_OF_A_FRESH_PLAN = 0.25


def programme_site() -> FullBoard:
    chance, site, today = random.Random(0), FullBoard(), datetime.now(UTC).date()
    for team in _TEAMS:
        site.add_team(team)
        for sprint in site.add_cadence(closed=10, future=6, team=team)[:10]:
            for size in story_sizes(round(chance.gauss(_PACE, 5)), sprint.id):
                name = f"Old {len(site.items)}"
                site.add(name, team=team, points=size, status="done", sprint=sprint)
    for number in range(_STORIES // _STORIES_AN_EPIC):
        epic, teams = site.add(f"Feature {number}", kind="epic"), chance.sample(_TEAMS, 2)
        release = SandboxRelease(name=f"R{number}", due=today + timedelta(days=53 + 14 * number))
        shared = {"parent": epic, "releases": (release,) * (number < _RELEASES)}
        shared["priority"] = chance.randint(1, 4)
        names = [f"Story {number}.{part}" for part in range(_STORIES_AN_EPIC)]
        for name in names:
            size = chance.choice((1, 2, 3, 3, 5, 5, 8))
            site.add(name, team=chance.choice(teams), points=size, **shared)
        for part in (0, 3, 6):
            site.link(names[part], "blocks", names[part + 1])
            site.link(names[part + 1], "relates", names[part + 2])
    give_a_past(site, [(f"Old feature {number}", f"Old {number}.0") for number in range(5)])
    return site


class Page:
    """Makes the requests of the served page."""

    def __init__(self, client: TestClient) -> None:
        self._client = client

    def call(self, method: str, path: str, body: object = None) -> Any:
        return self._client.request(method, path, json=body).raise_for_status().json()

    def shown(self, path: str, body: object) -> str:
        job = self.call("POST", path, body)
        while job["state"] in ("queued", "running"):
            time.sleep(_POLL_SECONDS)
            job = self.call("GET", f"/api/jobs/{job['id']}")
        if job["state"] != "done":
            raise SystemExit(job["error"])
        overview = self.call("GET", f"/runs/{job['run']}/data")["overview"]
        self.call("GET", f"/runs/{job['run']}/plans/{overview['selected']}")
        return str(job["run"])

    def plan(self) -> str:
        return self.shown("/api/boards/shop/runs", {})

    def drop(self, run: str, story: str, sprint: str) -> str:
        self.call("PUT", f"/api/boards/shop/pins/{story}", {"sprint": sprint})
        return self.shown("/api/boards/shop/runs", {"based_on": run, "around": {"run": run}})

    def what_if(self, run: str, team: str) -> str:
        edit = {"kind": "capacity", "team": team, "percent": -20}
        return self.shown(f"/api/runs/{run}/what-if", {"edits": [edit]})


def _timed(act: Callable[[], str]) -> tuple[float, str]:
    began = time.monotonic()
    run = act()
    return time.monotonic() - began, run


def measure(page: Page, repeats: int) -> dict[str, list[tuple[float, str]]]:
    """Time each kind of wait, with the run that ended it."""
    page.plan()  # It loads the search, and reads the boards' past.
    waits = {"A fresh plan": [_timed(page.plan) for _ in range(repeats)]}
    run = waits["A fresh plan"][-1][1]
    result = page.call("GET", f"/api/runs/{run}")["result"]
    plan = result["plans"][result["selected"]]["assignment"]
    waits["A what-if"] = [_timed(partial(page.what_if, run, team)) for team in _TEAMS[:repeats]]
    waits["A drop"] = []
    for team in _TEAMS[:repeats]:
        story = [key for key in plan if key.startswith(team.upper())][-1]
        drop = partial(page.drop, run, story, f"{team.capitalize()} Sprint 12")
        waits["A drop"].append(_timed(drop))
        run = waits["A drop"][-1][1]
    return waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, len(_TEAMS) + 1))
    repeats, cores = parser.parse_args().repeats, keep_to_two_cores()
    with (
        FaultySandbox("jira-dc", programme_site()) as sandbox,
        TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, sandbox.environment),
    ):
        settings = Settings.model_validate(
            {
                "database_url": f"sqlite:///{folder}/state.db",
                "boards": {team: sandbox.team_table(team) for team in _TEAMS},
                "programmes": {"shop": {"boards": _TEAMS}},
            }
        )
        app, bearer = create_app(settings, token=_TOKEN), {"Authorization": f"Bearer {_TOKEN}"}
        with TestClient(app, "http://127.0.0.1", headers=bearer) as client:
            waits = measure(Page(client), repeats)
    seconds = {name: median(wait for wait, _ in own) for name, own in waits.items()}
    print(f"| Wait | Median of {repeats}, s | Of a fresh plan | Target |\n|---|---:|---:|---|")
    for name, wait in seconds.items():
        share = wait / seconds["A fresh plan"]
        verdict = (
            f"{_MOST_OF_A_FRESH_PLAN}: {'met' if share <= _MOST_OF_A_FRESH_PLAN else 'missed'}"
        )
        print(f"| {name} | {wait:.2f} | {share:.2f} | {'' if 'fresh' in name else verdict} |")
    print(f"\n{hardware(cores)}")


if __name__ == "__main__":
    main()
