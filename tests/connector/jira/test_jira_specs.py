"""Our requests and the sandbox's replies against Atlassian's OpenAPI documents and real replies."""

import json
import re
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache

import pytest
from jsonschema import Draft4Validator

from connector.jira.client import JiraClient
from connector.jira.discovery import boards
from sprintwright.sandbox.dialect import Response
from tests.support.jira_boards import placements, pull, refuse_route, rewrite, rewrite_searches
from tests.support.sandbox import connected, serving
from tests.support.sandboxes import demo_board

# Data Center's document gives the type of one element where these answer with a list of them.
DATA_CENTER_LISTS = {"/api/2/field", "/api/2/priority", "/api/2/resolution", "/agile/1.0/board"}
DATA_CENTER_LISTS |= {"/api/2/status"}
DATA_CENTER_LISTS |= {"/agile/1.0/board/{boardId}/sprint", "/agile/1.0/board/{boardId}/issue"}


@cache
def load(path):
    document = json.loads(path.read_text(encoding="utf-8"))
    if path.name.startswith("dc-"):
        # It calls every field of an issue an object, even the summary.
        document["components"]["schemas"]["IssueBean"]["properties"]["fields"] = {"type": "object"}
    return document


@dataclass
class Operation:
    document: dict
    template: str
    spec: dict

    def faults(self, value, schema):
        validator = Draft4Validator({**schema, "components": self.document["components"]})
        # OpenAPI leaves `nullable` off most values that Jira does send as null.
        return [e.message[:200] for e in validator.iter_errors(value) if e.instance is not None]


def operation_for(shared, kind, request):
    path = request.path
    if kind == "jira-dc":
        name, path = "dc-10.0.json", path.removeprefix("/rest")
    elif "/api/2/" in path:
        name, path = "cloud-platform-v3.json", path.replace("/api/2/", "/api/3/")
    else:
        name = "cloud-software.json"
    document, method = load(shared / "trackers/jira/spec" / name), request.method.lower()
    fitting = [t for t in document["paths"] if re.fullmatch(re.sub(r"{\w+}", "[^/]+", t), path)]
    template = min(fitting, key=lambda t: t.count("{"))
    return Operation(document, template, document["paths"][template][method])


def request_faults(operation, request):
    declared = {p["name"]: p for p in operation.spec.get("parameters", ()) if p["in"] == "query"}
    faults = [f"undeclared parameter {name}" for name in request.query.keys() - declared.keys()]
    faults += [
        f"lacks {n}" for n, p in declared.items() if p.get("required") and n not in request.query
    ]
    for name in request.query.keys() & declared.keys():
        if (
            declared[name]["schema"].get("type") == "integer"
            and not request.param(name).isdecimal()
        ):
            faults.append(f"{name} is no integer")
    if request.body:
        schema = operation.spec["requestBody"]["content"]["application/json"]["schema"]
        faults += operation.faults(request.json(), schema)
        faults += unknown_keys(operation, request.json(), schema)
    return faults


def unknown_keys(operation, value, schema):
    """Data Center's schemas allow any key, so a misspelt one would otherwise pass."""
    if "$ref" in schema:
        schema = operation.document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    known = schema.get("properties")
    return [f"unknown key {key}" for key in value if key not in known] if known else []


def reply_faults(operation, response):
    documented = operation.spec["responses"].get(str(response.status))
    if documented is None:
        return [f"undocumented status {response.status}"]
    content = next(iter(documented.get("content", {}).values()), {})
    if response.status >= 300 or response.body is None:
        return []
    body = json.loads(json.dumps(response.body))
    if "schema" not in content:
        return keys_beyond(json.loads(content["example"]), body)
    values = [body]
    if operation.template in DATA_CENTER_LISTS:
        values = body if isinstance(body, list) else body.get("values", body.get("issues"))
    faults = [fault for value in values for fault in operation.faults(value, content["schema"])]
    return faults + [f for v in values for f in unknown_keys(operation, v, content["schema"])]


def keys_beyond(example, body):
    """Cloud documents its sprints by example alone."""
    known = {key for sprint in (example, *example.get("values", ())) for key in sprint}
    sent = {key for sprint in (body, *body.get("values", ())) for key in sprint}
    return [f"unknown key {key}" for key in sent - known]


def make_every_call(sandbox):
    settings, site = sandbox.settings(), sandbox.dialect.site
    site.page_size = 30
    with closing(JiraClient(settings)) as client:
        boards(client)
    with connected(sandbox, create_sprints=True, jql="labels is EMPTY") as tracker:
        tracker.diagnose()
        tracker.create_sprint(
            "New", datetime(2031, 1, 6, tzinfo=UTC), datetime(2031, 1, 17, tzinfo=UTC)
        )
        sandbox.board.edit("zones", locked=True)
        for sprint in ("11", None):
            tracker.move(placements(sandbox, ["sms", "zones"]), sprint)
        tracker.locate([sandbox.key("sms"), "SW-9999"])
        tracker.change_logs([sandbox.key("sms")])
        tracker.has_personal_token()
    with connected(sandbox, kanban=True, write_order=True) as tracker:
        first, *_, last = tracker.pull().queue
        for keys in ([sandbox.key("sms")], [sandbox.key("zones")]):
            tracker.rank(keys, "below", last if last not in keys else first)
    site.filter_jql = f"project in (SW, {', '.join(f'P{n}' for n in range(900))})"
    pull(sandbox)
    site.filter_jql, site.filter_shared = "project = SW", False
    if site.cloud:
        refuse_route(sandbox, "GET api/2/priority", 410)
    pull(sandbox)


def test_every_call_and_reply_fits_the_vendors_documents(shared, kind):
    with serving(kind, demo_board()) as sandbox:
        make_every_call(sandbox)
    faults, used, deprecated = set(), set(), set()
    for line in sandbox.log:
        operation = operation_for(shared, kind, line.request)
        found = request_faults(operation, line.request)
        # The refusals staged above, for a private filter and a withdrawn list, are not documented.
        if line.response.status != 410 and not (
            line.response.status == 400 and "filter" in line.request.path
        ):
            found += reply_faults(operation, line.response)
        faults |= {f"{operation.template}: {fault}" for fault in found}
        used.add((line.request.method, operation.template))
        if operation.spec.get("deprecated"):
            deprecated.add(operation.template)
    assert sorted(faults) == []
    assert len(used) >= 18
    # Cloud offers no list of priorities that is not deprecated.
    assert deprecated <= {"/rest/api/3/priority", "/rest/api/3/priority/search"}


def test_the_check_notices_a_wrong_request_and_a_wrong_reply(shared, sandbox):
    with connected(sandbox) as tracker:
        tracker.move(placements(sandbox, "A"), "2")
        tracker.pull()
    move = sandbox.writes[0].request
    wrong = replace(move, body=b'{"issues": "SW-1", "rank": 1}', query={"notify": ["no"]})
    assert len(request_faults(operation_for(shared, sandbox.kind, move), wrong)) >= 3
    search = next(line.request for line in sandbox.log if "/search" in line.request.path)
    operation = operation_for(shared, sandbox.kind, search)
    assert reply_faults(operation, Response(200, {"issues": [{"id": 7}]}))


def recorded(shared, name):
    return json.loads((shared / "trackers/jira/recorded" / name).read_text(encoding="utf-8"))


def serve_recorded(sandbox, issues):
    def answer(page, request):
        found = [] if "key in" in request.param("jql") else issues
        return page | {"issues": found} | ({"total": len(found)} if "total" in page else {})

    sandbox.dialect.site.columns = ()
    rewrite_searches(sandbox, answer)


def test_clouds_recorded_link_runs_from_14_to_15(shared, cloud):
    blocker, blocked = (recorded(shared, f"cloud-issue-SP-{n}.json") for n in (14, 15))
    cloud.board.sprints[3].state = "active"
    serve_recorded(cloud, [blocker, blocked])
    (item,) = pull(cloud).items
    assert (item.key, item.sprint, item.priority_name) == ("SP-15", "3", "Medium")
    assert (item.blocked_by, item.has_finished_blocker) == ((), True)

    blocker["fields"] |= {"status": blocked["fields"]["status"], "resolution": None}
    first, second = pull(cloud).items
    assert (first.points, first.blocked_by, second.blocked_by) == (14, (), ("SP-14",))


def test_data_centers_recorded_link_runs_from_5_to_1(shared, data_center):
    serve_recorded(data_center, recorded(shared, "dc-issues-with-links.json"))
    blockers = {item.key: item.blocked_by for item in pull(data_center).items}
    assert (blockers["DZFNK0168-1"], blockers["DZFNK0168-5"]) == (("DZFNK0168-5",), ())


def test_the_sandbox_words_a_link_as_the_recording_does(shared, cloud):
    pull(cloud)
    page = next(line.response.body for line in cloud.log if "/search" in line.request.path)
    for ours, number in zip(page["issues"], (14, 15), strict=False):
        links = recorded(shared, f"cloud-issue-SP-{number}.json")["fields"]["issuelinks"]
        (real,) = (link for link in links if link["id"] == "10003")
        (link,) = ours["fields"]["issuelinks"]
        assert link.keys() == real.keys() - {"self"}
        assert link["type"].items() <= real["type"].items()


@pytest.mark.parametrize(("status", "planned"), [("started", True), ("done", False)])
def test_the_recorded_board_configuration_is_understood(shared, cloud, status, planned):
    configuration = recorded(shared, "cloud-board-configuration.json")
    configuration["filter"]["id"] = "10001"
    rewrite(cloud, "GET agile/1.0/board/1/configuration", lambda *_: configuration)
    cloud.board.edit("A", status=status)
    snapshot = pull(cloud)
    assert (snapshot.name, snapshot.unit) == ("SP board", "issues")
    assert (snapshot.items[0].title == "A") == planned
