"""Real processes on one PostgreSQL, which share sessions, tokens and settings."""

from contextlib import closing

import pytest
import tomlkit
from sqlalchemy import text

from sprintwright.sandbox.launch import TOKEN as TRACKER_TOKEN
from sprintwright.web.callers import COOKIE
from tests.support.cluster import API_TOKEN, HOOK_SECRET, send_event
from tests.support.commands import invoke
from tests.support.forking import ForkedDeployment
from tests.support.provider import SECRET, SECRET_ENV, Visitor, providing
from tests.support.servers import eventually
from tests.support.service import QUICK, is_planned
from worker.store import tables

pytestmark = pytest.mark.services


def everything_in(store):
    names = [*tables.metadata.tables]
    with store.reading() as connection:
        return str([connection.scalars(text(f"SELECT t::text FROM {it} t")).all() for it in names])


def test_what_one_process_grants_or_ends_holds_in_the_other(tmp_path, postgres, sandbox):
    top = {"database_url": postgres.new_database()}
    with (
        providing() as provider,
        closing(ForkedDeployment(tmp_path, {}, **top, sign_in=provider.table())) as site,
    ):
        servers = [site.start("serve", "--port", "0", **{SECRET_ENV: SECRET}) for _ in range(2)]
        one, two = (server.address for server in servers)
        config = tmp_path / "sprintwright.toml"
        top |= {"sign_in": provider.table(), "public_url": two}
        boards = {"team": sandbox.table(**QUICK, planners=["ana@example.com"]), "faulty": {}}
        config.write_text(tomlkit.dumps(top | {"boards": boards}))
        for server in servers:
            server.wait_for("Took up the changed settings")
            server.wait_for("ERROR .*boards.faulty.tracker")

        # The sign-in begins at one process, and comes back to the other.
        provider.add("ana")
        ana = Visitor(one)
        callback = ana.callback_for("ana")
        assert ana.with_csrf(ana.get(callback)).url == f"{two}/"
        run = ana.call("POST", "/api/boards/team/runs").json()["run"]
        ana.site = two
        eventually(lambda: ana.call("GET", f"/api/runs/{run}").json()["state"] == "planned")
        ana.call("POST", f"/api/runs/{run}/apply")
        eventually(lambda: ana.call("GET", f"/api/runs/{run}").json()["state"] == "applied")
        assert is_planned(sandbox)

        token = invoke(
            "token", "create", "ci", "--role", "admin", "--config", config
        ).stdout.strip()
        script, operator = Visitor(one), Visitor(two)
        script.headers["Authorization"] = f"Bearer {token}"
        operator.sign_in_with(API_TOKEN)
        Visitor(two).sign_in_with("a-wrong-token")
        trail = [
            (it["who"], it["act"]) for it in script.call("GET", "/api/audit?board=team").json()
        ]
        assert trail == [
            ("ana@example.com", it) for it in ("finish", "apply", "request-apply", "plan")
        ]
        stored, cookies = everything_in(site.store), ana.cookies.copy()

        ana.sign_out()
        invoke("token", "revoke", "ci", "--config", config)
        ana.cookies = cookies
        for address in (one, two):
            ana.site = script.site = operator.site = address
            assert [it.is_signed_in for it in (ana, script, operator)] == [False, False, True]

        logs = "".join(server.output for server in servers)
        assert "Refused a sign-in" in logs and "ana@example.com" in stored
        secrets = [SECRET, API_TOKEN, TRACKER_TOKEN, token, "a-wrong-token"]
        secrets += [cookies[COOKIE], operator.cookies[COOKIE], ana.headers["X-CSRF-Token"]]
        secrets += [callback.partition("code=")[2].partition("&")[0]]
        secrets += [provider.issued[0][f"{kind}_token"] for kind in ("id", "access", "refresh")]
        assert [secret for secret in secrets if secret in logs + stored] == []


@pytest.mark.slow
def test_web_worker_and_beat_take_on_a_new_team_and_outlive_a_faulty_file(
    tmp_path, postgres, redis_server, sandbox
):
    redis_server.client.flushall()
    top = {"database_url": postgres.new_database(), "broker_url": redis_server.url}
    with closing(ForkedDeployment(tmp_path, {}, **top)) as site:
        secrets = {"SPRINTWRIGHT_SECRETS_DIR": str(tmp_path)}
        commands = (("serve", "--port", "0"), ("worker",), ("beat",))
        fleet = [site.start(*command, **secrets) for command in commands]
        for process in fleet:
            process.wait_for("Serving on|is ready")
        (tmp_path / "NEW_TOKEN").write_text(TRACKER_TOKEN)
        (tmp_path / "NEW_HOOK").write_text(HOOK_SECRET)
        keys = {"token_env": "NEW_TOKEN", "webhook_secret_env": "NEW_HOOK", "debounce_seconds": 0}
        boards = {"team": sandbox.table(**QUICK, auto_apply=True) | keys}
        for content, told in (
            (tomlkit.dumps(top | {"boards": boards}), "Took up the changed settings"),
            ("[boards.team", "ERROR .* not valid TOML"),
        ):
            (tmp_path / "sprintwright.toml").write_text(content)
            for process in fleet:
                process.wait_for(told)
        assert send_event(fleet[0].address, "team", "azure-devops") == "accepted"
        eventually(lambda: is_planned(sandbox))
        metrics = Visitor(fleet[0].address).call("GET", "/metrics").text
        assert "sprintwright_settings_faults 1.0" in metrics
