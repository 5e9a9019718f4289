"""Our requests and the sandbox's replies, against Microsoft's own descriptions of the service."""

import json
import re
from contextlib import closing
from datetime import UTC, date, datetime

import pytest
from jsonschema import Draft4Validator, FormatChecker, ValidationError

from connector.azure_devops.connection import Connection
from connector.azure_devops.team import list_teams
from sprintwright.sandbox.dialect import Response
from tests.support.azure import by_title, rewrite, team
from tests.support.sandbox import board_of, board_with_history
from tests.support.sandboxes.azure import locations
from tests.support.sandboxes.azure_project import TeamMember

SPECS = ("work.json", "workItemTracking.json")


def read(shared, name):
    return json.loads((shared / "trackers/azure-devops" / name).read_text("utf-8-sig"))


class Spec:
    """A Swagger document, closed so that a property which it does not name is an error."""

    def __init__(self, document):
        self.document = document
        self.definitions = {name: self._closed(name) for name in document["definitions"]}

    def _closed(self, name):
        own = self.document["definitions"][name]
        bases = own.get("allOf", [])
        if bases and "$ref" not in bases[0]:
            return bases[0]
        properties = {}
        for base in bases:
            properties |= self._closed(base["$ref"].rpartition("/")[2]).get("properties", {})
        properties |= {key: untyped(it) for key, it in own.get("properties", {}).items()}
        return {"type": "object", "properties": properties, "additionalProperties": False}

    def operation(self, request):
        for template, methods in self.document["paths"].items():
            # The service lets the project, the team and a node's path be left out.
            pattern = re.sub(r"/\{(project|team|path)\}", "(?:/[^/]+)?", template)
            pattern = re.sub(r"\{\w+\}", "[^/]+", pattern)
            if re.fullmatch(pattern, request.path, re.I) and request.method.lower() in methods:
                return methods[request.method.lower()]
        return None

    def check(self, value, schema):
        schema = {**schema, "definitions": self.definitions}
        Draft4Validator(schema, format_checker=FormatChecker()).validate(without_nulls(value))


def untyped(schema):
    """The documents say "object" for C#'s object, which is any value."""
    if schema.get("additionalProperties") == {"type": "object"}:
        return {"type": "object"}
    return {} if schema.get("type") == "object" and "additionalProperties" not in schema else schema


def without_nulls(value):
    """Swagger 2 cannot say that a value may be null, though recorded replies hold nulls."""
    if isinstance(value, dict):
        return {key: without_nulls(it) for key, it in value.items() if it is not None}
    if isinstance(value, list):
        return [without_nulls(it) for it in value if it is not None]
    return value


@pytest.fixture(scope="module")
def specs(shared):
    return [Spec(read(shared, f"spec/{name}")) for name in SPECS]


@pytest.fixture(scope="module")
def exchanges():
    """One of every call that we make."""
    board = board_with_history([10])
    board.add("A", points=3, labels=["sprintwright-alt-x"], parent=board.add("E", kind="epic"))
    board.add("Task", kind="sub-task", parent="A")
    board.add_sprint("Theirs", elsewhere=True)
    board.link(board.add("Snag", sprint="Theirs", elsewhere=True), "blocks", "A")
    board.edit_sprint("Sprint 3", days_off=(date(2030, 1, 1),))
    members = {"Sprint 3": [TeamMember(6, ((date(2030, 1, 1), date(2030, 1, 2)),))]}
    settings = {"start_field": "Start Date"}
    with team(board, settings, members=members, backlog_iteration="Live") as (sandbox, tracker):
        sandbox.dialect.project.overrides["Snag"]["System.WorkItemType"] = "Impediment"
        tracker.diagnose()
        sprint = tracker.create_sprint("Next", *[datetime(2031, 1, 1, tzinfo=UTC)] * 2)
        assert tracker.move(list(tracker.locate([sandbox.key("A")]).values()), sprint.id) == {}
        tracker.change_logs([sandbox.key("A")])
        tracker.has_personal_token()
    # The specs leave out the list of routes, and the route that says who is signed in.
    unspecified = ("/_apis", "/_apis/ConnectionData")
    return [it for it in sandbox.log if not it.request.path.endswith(unspecified)]


def described(specs, request):
    ((spec, operation),) = [(s, found) for s in specs if (found := s.operation(request))]
    return spec, operation


def test_every_request_is_one_that_the_specs_describe(specs, exchanges):
    operations = set()
    for request in (exchange.request for exchange in exchanges):
        spec, operation = described(specs, request)
        operations.add(operation["operationId"])
        parameters = [each for each in operation["parameters"] if "in" in each]
        assert set(request.query) <= {each["name"] for each in parameters if each["in"] == "query"}
        version = operation["x-ms-docs-override-version"].partition("-")[0]
        assert f"api-version={version}" in request.headers["accept"]
        bodies = [each["schema"] for each in parameters if each["in"] == "body"]
        assert bool(bodies) == bool(request.body)
        for schema in bodies:
            assert request.headers["content-type"].partition(";")[0] in operation["consumes"]
            spec.check(request.json(), schema)
    assert len(operations) == 16


def test_every_reply_of_the_sandbox_has_the_shape_that_the_specs_give(specs, exchanges):
    for exchange in exchanges:
        spec, operation = described(specs, exchange.request)
        schema, body = operation["responses"]["200"]["schema"], exchange.response.body
        if schema.get("type") == "array":
            assert body["count"] == len(body["value"])
            body = body["value"]
        spec.check(body, schema)


@pytest.mark.parametrize("body", [{"ids": ["1"]}, {"expand": "relations"}, {"errorPolicy": "skip"}])
def test_the_check_notices_a_wrong_body(specs, body):
    with pytest.raises(ValidationError):
        specs[1].check(body, {"$ref": "#/definitions/WorkItemBatchGetRequest"})


def test_the_sandboxs_routes_are_the_recorded_ones(shared):
    recorded = {each["id"]: each for each in read(shared, "recorded/options-apis.json")["value"]}
    for location in locations("7.1"):
        for key in ("area", "resourceName", "routeTemplate", "resourceVersion"):
            assert location[key] == recorded[location["id"]][key]


def test_the_client_works_from_the_recorded_routes(shared):
    with team() as (sandbox, _):
        recorded = Response(200, read(shared, "recorded/options-apis.json"))
        rewrite(sandbox, "/_apis", lambda _: recorded)
        with closing(Connection(sandbox.settings())) as connection:
            assert [each.team for each in list_teams(connection)] == ["Sandbox Team"]


def test_a_recorded_link_is_read(shared):
    (link,) = read(shared, "recorded/hook-resource-link-only.json")["relations"]["added"]
    board = board_of({str(number): 1 for number in range(1, 41)})
    with team(board, more_relations={"22": [link]}) as (_, tracker):
        assert by_title(tracker.pull())["22"].related == ("40",)
