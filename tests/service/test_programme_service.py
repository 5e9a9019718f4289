"""A programme under the schedule, webhooks and the API."""

import json
from contextlib import closing
from datetime import timedelta

import pytest
import requests

from config.settings import Settings
from sprintwright.sandbox.launch import TOKEN_ENV
from tests.support.cluster import API_TOKEN, BEARER, HOOK_ENV, Deployment, new_event, send_event
from tests.support.faulty_sandbox import start_sandbox
from tests.support.programme_site import chain_site
from tests.support.servers import eventually
from tests.support.service import QUICK, move_event
from tests.support.serving import serving
from tests.support.slow import slow_for

SHOP = {"boards": ["team", "web", "app"], "time_limit": 0.2, "threads": 1}


@pytest.fixture
def site():
    with start_sandbox("jira-dc", chain_site()) as running:
        yield running


def boards(site):
    """The rig calls its first board "team"."""
    tables = [site.team_table(team, **QUICK) for team in site.board.teams]
    return dict(zip(SHOP["boards"], tables, strict=True))


def test_events_of_its_boards_replan_the_programme_once(site, tmp_path, monkeypatch):
    shop = SHOP | {"auto_apply": True, "debounce_seconds": 1, "webhook_secret_env": HOOK_ENV}
    tables = {"boards": boards(site), "programmes": {"shop": shop}}
    settings = Settings.model_validate({"database_url": f"sqlite:///{tmp_path}/db", **tables})
    with serving(settings, API_TOKEN) as address:

        def get(path):
            return requests.get(address + path, headers=BEARER)

        event = new_event("jira")
        verdicts = [send_event(address, name, "jira", event) for name in ("web", "app", "shop")]
        assert verdicts == ["accepted", "duplicate", "duplicate"]
        eventually(lambda: [run for run in get("/api/runs").json() if run["state"] == "applied"])
        assert [run["board"] for run in get("/api/runs").json()] == ["shop"]
        echo = move_event("jira", "WEB-2", None, site.sprint_id(site.board.item("Screen").sprint))
        assert send_event(address, "web", "jira", json.dumps(echo).encode()) == "ignored"

        listed = {it["name"]: it["boards"] for it in get("/api/boards").json()}
        assert listed == {"shop": SHOP["boards"], "team": [], "web": [], "app": []}
        assert get("/api/boards/shop/pins").json() == []
        with requests.Session() as browser:
            page = browser.post(f"{address}/sign-in", {"token": API_TOKEN})
        assert "Plans team, web, app together" in page.text

        # As in Compose, where only the workers have the tracker's token.
        site.log.clear()
        monkeypatch.delenv(TOKEN_ENV)
        pinned = requests.put(f"{address}/api/boards/web/pins/WEB-2", headers=BEARER).json()
        assert pinned["sprint_name"] == site.board.item("Screen").sprint.name
        assert [it["team"] for it in get("/api/boards/shop/pins").json()] == ["web"]
        assert site.log == []


def test_the_lead_time_is_before_the_next_sprint_of_any_team(site, rig, monkeypatch):
    monkeypatch.setenv("CHAT", "http://127.0.0.1:9/chat")
    first = site.board.sprint("Web Sprint 2")
    first.start -= timedelta(days=1)
    shop = SHOP | {"lead_hours": 2, "announce_url_env": "CHAT"}
    tables = boards(site)
    service = rig(tables.pop("team"), tables, programmes={"shop": shop})
    service.work()
    assert service.schedule.next_slots() == {"shop": first.start - timedelta(hours=2)}
    service.store.now.time = first.start - timedelta(hours=1)
    service.work()
    assert service.states("shop") == ["planned"]
    (told,) = service.jobs("announce")
    assert told.message.startswith("Sprintwright, shop: The plan would move 3 stories")


@pytest.mark.services
@pytest.mark.parametrize(
    "has_broker", slow_for([False, True], False), ids=["alone", "with a worker"]
)
def test_the_real_commands_plan_and_write_a_programme(site, tmp_path, request, has_broker):
    shop = SHOP | {"auto_apply": True, "debounce_seconds": 0, "webhook_secret_env": HOOK_ENV}
    top = {"programmes": {"shop": shop}, "database_url": f"sqlite:///{tmp_path}/db"}
    if has_broker:
        top["database_url"] = request.getfixturevalue("postgres").new_database()
        top["broker_url"] = request.getfixturevalue("redis_server").url.replace("/0", "/5")
    with closing(Deployment(tmp_path, boards(site), **top)) as deployment:
        web = deployment.start("serve", "--port", "0")
        for process in [deployment.start(it) for it in ("worker", "beat") if has_broker]:
            process.wait_for("is ready")

        assert send_event(web.address, "shop", "jira") == "accepted"

        eventually(lambda: {state for _, state in deployment.runs("shop")} & {"applied", "failed"})
        assert deployment.runs("shop") == [("webhook", "applied")]
        assert site.board.item("Screen").sprint
