"""Signing in, the forms that failure takes, and what `diagnose` makes of them."""

import json
import os
import subprocess
import sys
from contextlib import closing

import pytest
import requests
from pydantic import ValidationError

from connector.azure_devops.connection import Connection, credentials
from connector.azure_devops.team import list_teams
from connector.errors import AccessError, TrackerError
from sprintwright.sandbox.azure.replies import failure
from sprintwright.sandbox.dialect import Response
from tests.support.azure import azure, rewrite, sent, team
from tests.support.faults import Fault
from tests.support.sandbox import connected, empty_board
from tests.support.sandboxes.azure import ENTRA_CLIENT, ENTRA_PATH

HTML = {"Content-Type": "text/html"}
JSON = {"Content-Type": "application/json"}


def application(sandbox):
    return {
        "auth": "entra-app",
        "entra_client_id": ENTRA_CLIENT,
        "entra_token_url": sandbox.origin + ENTRA_PATH,
        "retry_wait_seconds": 0,
    }


def schemes(sandbox):
    return {request.headers["authorization"].split()[0] for request in sent(sandbox, "/iterations")}


@pytest.mark.parametrize(("auth", "scheme"), [("pat", "Basic"), ("entra-token", "Bearer")])
def test_a_token_is_sent_as_its_kind_requires(auth, scheme, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login someone password another")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with team(settings={"auth": auth}) as (sandbox, tracker):
        assert tracker.sprints()
    assert schemes(sandbox) == {scheme}


def test_an_application_gets_a_new_token_when_its_own_is_refused():
    with azure() as sandbox, connected(sandbox, **application(sandbox)) as tracker:
        sandbox.faults.inject(Fault("error"), path=ENTRA_PATH)
        tracker.pull()
        assert len(sandbox.dialect.entra_tokens) == 1
        sandbox.dialect.entra_tokens.clear()
        assert tracker.move(list(tracker.locate(["1"]).values()), "Sandbox\\Sprint 2") == {}
    assert schemes(sandbox) == {"Bearer"}


def test_an_application_renews_its_token_before_it_expires():
    with azure() as sandbox:
        clock = [0]
        sign = credentials(sandbox.settings(**application(sandbox)), lambda: clock[0])
        headers = []
        for clock[0] in (0, 1800, 3300):
            request = requests.Request("GET", sandbox.origin).prepare()
            headers.append(sign(request).headers["Authorization"])
    assert headers[0] == headers[1] != headers[2]


def test_a_wrong_client_secret_is_named_but_not_quoted():
    with azure() as sandbox, connected(sandbox, **application(sandbox)) as tracker:
        secret = sandbox.dialect.token
        body = {"error_description": f"AADSTS7000215: {secret} is not the secret.\nTrace"}
        rewrite(sandbox, ENTRA_PATH, lambda _: Response(401, body))
        with pytest.raises(AccessError, match=r"AADSTS7000215.*SANDBOX_TOKEN") as caught:
            tracker.pull()
    assert secret not in str(caught.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"entra_client_id": None}, "go together"),
        ({"auth": "pat"}, "go together"),
        ({"entra_token_url": "http://login.example/token"}, "must begin with https"),
    ],
)
def test_application_settings_are_checked(change, message):
    with azure() as sandbox, pytest.raises(ValidationError, match=message):
        sandbox.settings(**application(sandbox) | change)


@pytest.mark.parametrize(
    "reply",
    [
        Response(401),
        Response(401, b"<html>No</html>", HTML),
        failure(401, "TF400813: The user is not authorized."),
        Response(203, b"<html>Sign in</html>", HTML),
        Response(302, None, {"Location": "/_signin?realm=x"}),
    ],
)
def test_every_form_of_a_refused_token_is_an_access_error(reply):
    with team() as (sandbox, tracker):
        rewrite(sandbox, "/iterations", lambda _: reply)
        with pytest.raises(AccessError, match="personal access token in SPRINTWRIGHT_SANDBOX"):
            tracker.pull()
    assert sent(sandbox, "/_signin") == []


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Response(400, json.dumps({"message": "TF1: No."}).encode("utf-8-sig"), JSON), "TF1: No."),
        (Response(400, {"count": 1, "value": {"Message": "Wrapped."}}), "Wrapped."),
        (Response(400, b"\xff plain", {"Content-Type": "text/plain"}), "answered 400"),
        (Response(200, b"<html>Welcome</html>", HTML), "must end at the organisation"),
        (Response(200), "must end at the organisation"),
        (Response(301, None, {"Location": "/moved"}), "must end at the organisation"),
    ],
)
def test_any_other_failure_is_a_plain_tracker_error(reply, message):
    with team() as (sandbox, tracker):
        rewrite(sandbox, "/teamsettings", lambda _: reply)
        with pytest.raises(TrackerError, match=message):
            tracker.pull()


@pytest.mark.parametrize("key", ["project", "team"])
def test_a_misspelt_project_or_team_is_named(key):
    with (
        team(settings={key: "Tpyo"}) as (_, tracker),
        pytest.raises(TrackerError, match=r"Tpyo.*Check the board's project and team"),
    ):
        tracker.pull()


def test_a_server_without_the_api_is_explained():
    with azure() as sandbox:
        # The SDK remembers a server's routes by its url, so this one needs a url of its own.
        sandbox.dialect.handle = lambda _: Response(200, {"count": 0, "value": []})
        with (
            connected(sandbox, url=f"{sandbox.origin}/tfs/Ancient") as tracker,
            pytest.raises(TrackerError, match="2019 or later"),
        ):
            tracker.pull()


@pytest.mark.parametrize(("edition", "version"), [("services", "7.1"), ("server", "5.0")])
def test_the_api_version_is_the_newest_that_the_server_has(edition, version):
    with team(edition=edition) as (sandbox, tracker):
        tracker.pull()
    assert f"api-version={version}" in sent(sandbox, "/wiql")[0].headers["accept"]
    assert sent(sandbox, "/ResourceAreas") == []


def test_nothing_is_written_under_the_home_folder_which_may_be_read_only(tmp_path):
    home = tmp_path / "home"
    home.write_text("A file, so that no folder can be made in it, not even by root.")
    code = (
        "import json, os, sys\n"
        "from config.azure_devops import AzureDevOpsSettings as S\n"
        "from connector.trackers.protocol import open_tracker\n"
        "print(len(open_tracker(S(**json.loads(sys.argv[1]))).sprints()))\n"
        "print(os.environ.get('AZURE_DEVOPS_CACHE_DIR'))"
    )
    with azure() as sandbox:
        environment = {k: v for k, v in os.environ.items() if k != "AZURE_DEVOPS_CACHE_DIR"}
        done = subprocess.run(
            [sys.executable, "-c", code, json.dumps(sandbox.table())],
            env=environment | {"HOME": str(home)},
            capture_output=True,
            text=True,
        )
    assert (done.stdout, done.stderr) == ("4\nNone\n", "")


def test_teams_are_listed_past_the_first_page():
    with azure() as sandbox, closing(Connection(sandbox.settings())) as connection:
        sandbox.dialect.other_teams = [("Other", f"Team {n}") for n in range(230)]
        assert len(list_teams(connection)) == 231


def problems(tracker):
    return {f.check: f for f in tracker.diagnose() if f.level != "ok"}


def test_a_link_type_given_by_its_label_gets_its_reference_name_as_the_remedy():
    with team(settings={"blocked_by_links": ["Predecessor"]}) as (_, tracker):
        assert problems(tracker)["link types"].remedy == "Use System.LinkTypes.Dependency-Reverse."


def test_an_area_that_may_not_be_edited_is_found_by_a_dry_run():
    with team() as (sandbox, tracker):
        sandbox.board.edit("A", locked=True)
        assert "Edit work items in this node" in problems(tracker)["write permission"].remedy
    assert sandbox.writes == []


def test_an_empty_backlog_may_be_a_missing_permission():
    with team(empty_board()) as (_, tracker):
        found = problems(tracker)
    assert "View work items" in found["access"].remedy
    assert found["write permission"].level == "warning"


def test_a_missing_backlog_iteration_fails_the_sprints_check():
    with team(backlog_iteration=None) as (_, tracker):
        assert problems(tracker)["sprints"].level == "failed"
