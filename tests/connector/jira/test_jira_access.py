import logging
import re
import traceback
from contextlib import closing
from dataclasses import replace

import pytest

from connector.errors import AccessError, TrackerError, UnavailableError
from connector.jira.client import JiraClient
from connector.jira.discovery import boards, describe
from sprintwright.sandbox.dialect import Response
from sprintwright.sandbox.jira import site
from sprintwright.sandbox.launch import TOKEN_ENV
from tests.support.faults import Fault
from tests.support.jira_boards import (
    items,
    placements,
    pull,
    refuse_route,
    rewrite,
    rewrite_searches,
)
from tests.support.sandbox import board_of, connected, serving
from tests.support.sandboxes import jira_site

CALLS = {
    "pull": lambda tracker: tracker.pull(),
    "sprints": lambda tracker: tracker.sprints(),
    "locate": lambda tracker: tracker.locate(["SW-1"]),
    "create": lambda tracker: tracker.create_sprint("New", None, None),
}


def findings(sandbox, **overrides):
    """The last finding of each check."""
    with connected(sandbox, **overrides) as tracker:
        found = {finding.check: finding for finding in tracker.diagnose()}
    assert not sandbox.writes
    assert all(finding.remedy for finding in found.values() if finding.level != "ok")
    return found


def test_a_context_path_is_kept(kind):
    with serving(kind, context_path="/tools/jira") as sandbox:
        url = f"{sandbox.origin}/tools/jira"
        with connected(sandbox, url=f"{url}/") as tracker:
            assert tracker.pull().items[0].url == f"{url}/browse/SW-1"
            assert tracker.move(placements(sandbox, "A"), "2") == {}
        with pytest.raises(TrackerError, match="context path"):
            pull(sandbox, url=sandbox.origin)


def test_a_scoped_token_works_at_the_gateway_and_links_lead_to_the_site(cloud):
    cloud.dialect.site.scoped_token = True
    assert items(cloud)["A"].url == f"{cloud.origin}/browse/SW-1"
    with pytest.raises(AccessError, match=r"ex/jira/CLOUD_ID.*tenant_info"):
        pull(cloud, url=cloud.origin)


def test_the_wrong_kind_of_token_points_to_email(cloud):
    with pytest.raises(AccessError, match="also needs `email`"):
        pull(cloud, email=None)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("header", [True, False])
def test_an_expired_token_never_looks_like_an_empty_board(sandbox, call, header, monkeypatch):
    handle = sandbox.dialect.handle
    if not header:
        monkeypatch.setattr(sandbox.dialect, "handle", lambda r: replace(handle(r), headers={}))
    with connected(sandbox) as tracker:
        tracker.pull()
        sandbox.dialect.token = "renewed-since"
        with pytest.raises(AccessError, match=r"SPRINTWRIGHT_SANDBOX_TOKEN.*expired"):
            CALLS[call](tracker)


def test_a_token_that_expires_between_pages_is_noticed_without_the_header(cloud, monkeypatch):
    def expire(page, _):
        cloud.dialect.token = "renewed-since"
        return page

    handle = cloud.dialect.handle
    monkeypatch.setattr(cloud.dialect, "handle", lambda r: replace(handle(r), headers={}))
    cloud.dialect.site.page_size = 2
    rewrite_searches(cloud, expire)
    with pytest.raises(AccessError):
        pull(cloud)


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"}, "did not accept"),
        ({"X-AUSERNAME": "anonymous"}, "did not accept"),
        ({"X-Seraph-LoginReason": "AUTHENTICATION_DENIED"}, "locked"),
    ],
)
def test_a_200_that_admits_a_failed_sign_in_is_an_error(data_center, headers, message):
    rewrite_searches(data_center, lambda page, _: Response(200, page, headers))
    with pytest.raises(AccessError, match=message):
        pull(data_center)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Response(200, b"<html>Sign in</html>"), "web page"),
        (Response(302, None, {"Location": "/sso?state=abc"}), r"redirects to \S+/sso where"),
    ],
)
def test_a_sign_in_page_is_not_taken_for_a_successful_move(cloud, reply, message):
    rewrite(cloud, "POST agile/1.0/backlog/issue", lambda *_: reply)
    with connected(cloud) as tracker, pytest.raises(TrackerError, match=message):
        tracker.move(placements(cloud, "A"), None)
    assert len(cloud.log) == 1


@pytest.mark.parametrize("reply", [{}, [], {"issues": [{"id": "1"}]}, {"issues": "none"}, None])
def test_a_malformed_page_is_an_error_not_an_empty_board(sandbox, reply):
    rewrite_searches(sandbox, lambda *_: reply)
    with pytest.raises(TrackerError, match="unexpected shape"):
        pull(sandbox)


@pytest.mark.parametrize("route", ["myself", "serverInfo", "field", "filter/10001"])
def test_a_malformed_description_of_the_site_is_an_error(cloud, route):
    rewrite(cloud, f"GET api/2/{route}", lambda *_: [1])
    with pytest.raises(TrackerError, match="unexpected shape"):
        pull(cloud)


@pytest.mark.parametrize(("board", "message"), [(9, "does not exist"), (3, "does not use sprints")])
def test_a_missing_or_kanban_board_is_explained(sandbox, board, message):
    with pytest.raises(TrackerError, match=message):
        pull(sandbox, board=board, kanban=False)


def test_an_error_gives_jiras_messages_and_nothing_else_of_the_reply(sandbox, caplog):
    def echo(_, request):
        body = {
            "errorMessages": ["No licence"],
            "errors": {"sent": request.headers["authorization"]},
        }
        return Response(403, body | {"trace": "internal"}, {"Set-Cookie": "session=abc"})

    rewrite(sandbox, "GET api/2/field", echo)
    with caplog.at_level(logging.DEBUG), pytest.raises(AccessError, match="No licence") as caught:
        pull(sandbox)
    shown = "".join(traceback.format_exception(caught.value)) + caplog.text
    sent = sandbox.log[-1].request.headers["authorization"].split()[1]
    assert not any(text in shown for text in (sandbox.dialect.token, sent, "session=", "internal"))


def test_a_password_in_the_address_is_not_kept(cloud):
    url = cloud.origin.replace("//", "//me:secret@")
    with (
        closing(JiraClient(cloud.settings(url=f"{url}/wrong"))) as jira,
        pytest.raises(TrackerError) as caught,
    ):
        jira.account()
    assert str(caught.value).startswith(f"{cloud.origin}/wrong answered 404")


def test_a_token_with_a_stray_character_is_explained(sandbox, monkeypatch):
    monkeypatch.setenv(TOKEN_ENV, "“pasted-with-quotes”")
    with pytest.raises(AccessError, match="stray character"):
        pull(sandbox)


def test_retries_are_ours_alone(cloud):
    cloud.faults.inject(Fault("throttle", retry_after="soon"), times=99)
    with pytest.raises(UnavailableError):
        pull(cloud, retry_attempts=3)
    assert len(cloud.log) == 3


def test_a_healthy_board_passes_every_check(sandbox):
    levels = {check: finding.level for check, finding in findings(sandbox).items()}
    checks = ["access", "board", "write permission", "estimates", "link types", "sprints"]
    assert levels == dict.fromkeys([*checks, "states", "time zone"], "ok")


def test_diagnosis_stops_at_what_it_cannot_get_past(sandbox):
    assert findings(sandbox, board=9)["board"].level == "failed"
    sandbox.dialect.token = "renewed-since"
    assert [(f.check, f.level) for f in findings(sandbox).values()] == [("access", "failed")]


def test_diagnosis_names_missing_permissions(sandbox):
    sandbox.dialect.read_only = True
    assert "Manage Sprints" not in findings(sandbox)["write permission"].detail
    finding = findings(sandbox, create_sprints=True)["write permission"]
    assert finding.level == "failed"
    assert "Schedule Issues, Edit Issues, Manage Sprints in SW" in finding.detail
    refuse_route(sandbox, "GET api/2/mypermissions", 404)
    assert findings(sandbox)["write permission"].level == "warning"


def test_diagnosis_offers_other_fields_when_nothing_is_estimated(sandbox):
    sandbox.board.edit("A", points=None)
    assert findings(sandbox)["estimates"].detail.startswith("1 of 7")
    finding = findings(sandbox, estimate_field=jira_site.SPARE_POINTS_FIELD)["estimates"]
    assert site.POINTS_FIELD in finding.remedy


def test_diagnosis_lists_the_sites_link_wordings(sandbox):
    finding = findings(sandbox, blocked_by_links=["waits for"])["link types"]
    assert (finding.level, "'is blocked by'" in finding.remedy) == ("failed", True)
    refuse_route(sandbox, "GET api/2/issueLinkType", 404)
    assert "switched off" in findings(sandbox)["link types"].remedy


def test_diagnosis_warns_of_an_empty_board_unknown_priorities_and_unusable_sprints(kind):
    with serving(kind, board_of({}, future=0)) as sandbox:
        found = findings(sandbox)
        assert (found["board"].level, found["sprints"].level) == ("warning", "warning")
        sandbox.board.add("A")
        sandbox.board.add("B", sprint=sandbox.board.add_sprint("Theirs", elsewhere=True))
        found = findings(sandbox, priorities=["High"])
    assert "add 2 to sprint_boards" in found["sprints"].remedy
    assert "Medium" in found["priorities"].detail


def test_discovery_lists_scrum_boards_fields_and_links(sandbox):
    settings = sandbox.settings()
    with closing(JiraClient(settings)) as jira:
        assert [b.name for b in boards(jira)] == ["Operations", "Sandbox", "Support queue"]
        survey = describe(jira, 1)
        sandbox.dialect.token = "renewed-since"
        with pytest.raises(AccessError):
            boards(jira)
    (_, estimate, number_fields), _ = survey.suggestions
    assert estimate == site.POINTS_FIELD
    assert f" {jira_site.TIME_FIELD} (" in number_fields and "workratio" not in number_fields
    assert dict(re.findall(r'- "(.*)" \(.*\): in (\w+)', "\n".join(survey.link_notes))) == {
        "is blocked by": "blocked_by_links",
        "depends on": "blocked_by_links",
        "relates to": "related_links",
    }
