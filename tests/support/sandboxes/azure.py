"""Azure DevOps Services and Server, strict where they are."""

import base64
import re
import secrets
import uuid
from datetime import UTC, datetime
from typing import Any, Literal
from urllib.parse import parse_qs

from sprintwright.sandbox.azure.project import ITERATION, SCHEDULING
from sprintwright.sandbox.azure.replies import (
    IN_PROJECT,
    LOCATIONS,
    failure,
    listing,
    locations_json,
    moment,
    refuse,
)
from sprintwright.sandbox.azure.wiql import WiqlParser
from sprintwright.sandbox.dialect import RefusalError, Request, Response
from tests.support.sandboxes.azure_iterations import AzureIterations
from tests.support.sandboxes.azure_project import (
    LINK_NAMES,
    OTHER_PROJECT,
    PROCESSES,
    VALUE,
    FullProject,
)
from tests.support.sandboxes.board import FullBoard, FullItem, FullSprint

# The path of the organisation or collection, and the newest api version. 5.0 is Server 2019.
_EDITIONS = {"services": ("/Example", "7.1"), "server": ("/tfs/DefaultCollection", "5.0")}
_HTML = {"Content-Type": "text/html; charset=utf-8"}
ENTRA_PATH = "/example-tenant/oauth2/v2.0/token"
ENTRA_CLIENT = "example-application"
ENTRA_SCOPE = "499b84ac-1321-427f-aa17-267ca6975798/.default"
LONGEST_QUERY = 32_768
MOST_MATCHES = 20_000
LARGEST_BATCH = 200
MOST_REVISIONS = 10_000
_LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
_LOCATIONS = LOCATIONS | {
    "7a4d9ee9-3433-4347-b47a-7a80f1cf307e": ("core/teams", 3, "_apis/{resource}"),
    "294c494c-2600-4d7e-b76c-3dd50c3c95be": (
        "core/members",
        2,
        "_apis/projects/{projectId}/teams/{teamId}/{resource}",
    ),
    "6570bf97-d02c-4a91-8d93-3abe9895b1a9": (
        "wit/updates",
        4,
        IN_PROJECT + "workItems/{id}/updates/{updateNumber}",
    ),
    "00d9565f-ed9c-4a06-9a50-00e7896ccab4": ("Location/ConnectionData", 1, "_apis/{resource}"),
    "b51fd764-e5c2-4b9b-aaf7-3395cf4bdd94": (
        "wit/fields",
        3,
        IN_PROJECT + "{resource}/{fieldNameOrRefName}",
    ),
    "f5d33bc9-5b49-4a3c-a9bd-f3cd46dd2165": (
        "wit/workItemRelationTypes",
        2,
        "_apis/{area}/{resource}/{relation}",
    ),
    "7c9d7a76-4a09-43e8-b5df-bd792f4ac6aa": (
        "wit/workItemTypeStates",
        1,
        IN_PROJECT + "workitemtypes/{type}/states",
    ),
}


def locations(version: str) -> list[dict[str, Any]]:
    return locations_json(_LOCATIONS, version)


class StrictAzure(AzureIterations):
    """`options` are fields of `FullProject`. For an Entra application, `token` is its secret."""

    def __init__(
        self,
        board: FullBoard,
        token: str,
        edition: Literal["services", "server"] = "services",
        process: str = "agile",
        **options: Any,
    ) -> None:
        project = FullProject(board=board, process_name=process, **options)
        super().__init__(project, lists_capacities=edition == "server")
        self.token = token
        self.read_only = False
        self.entra_tokens: set[str] = set()
        """Those that were issued and still hold. Clearing it expires them."""
        self.other_teams: list[tuple[str, str]] = []
        """Further teams to list, each as its project and name."""
        self.root, self._version = _EDITIONS[edition]
        self.routes |= {
            "OPTIONS ": lambda _: listing(locations(self._version)),
            "GET teams": self._teams,
            "GET projects/[^/]+/teams/[^/]+/members": self._members,
            r"GET wit/workitems/(\d+)/updates": self._updates,
            "GET connectiondata": self._connection_data,
            "GET wit/fields": self._fields,
            "GET wit/workitemrelationtypes": self._link_types,
            "GET wit/workitemtypes/([^/]+)/states": self._states,
        }

    def handle(self, request: Request) -> Response:
        if request.path == ENTRA_PATH:
            return self._issue_token(request)
        if not request.path.lower().startswith(self.root.lower() + "/"):
            return Response(404, b"<html>Page not found.</html>", _HTML)
        if not self._is_signed_in(request):
            if request.headers.get("x-tfs-fedauthredirect") == "Suppress":
                return Response(401)
            return Response(203, b"<html>Sign in</html>", _HTML)
        # A token's scopes are checked before anything else, so a dry run fails too.
        if self.read_only and (self.is_write(request) or request.method == "PATCH"):
            return Response(401)
        if request.method != "OPTIONS":
            self._check_version(request)
        return self._route(request)

    def is_write(self, request: Request) -> bool:
        if request.method == "PATCH":
            return request.param("validateOnly") != "true"
        reads = ("/wiql", "/workitemsbatch", ENTRA_PATH)
        return request.method == "POST" and not request.path.lower().endswith(reads)

    def error(self, status: int, message: str) -> Response:
        return failure(status, f"TF400733: {message}" if status == 429 else message)

    def settings(self, origin: str) -> dict[str, Any]:
        return super().settings(origin) | ({"kanban": True} if self.project.board.kanban else {})

    def key(self, item: FullItem) -> str:
        return str(item.id)

    def sprint_id(self, sprint: FullSprint) -> str:
        return self.project.path(sprint)

    def _connection_data(self, _: Request) -> dict[str, Any]:
        return {
            "authenticatedUser": {"id": self.project.identity(self.project.board.account)["id"]}
        }

    def _route(self, request: Request) -> Response:
        scope, api = self._split(request)
        asked = f"{request.method} {api}"
        is_known = any(re.fullmatch(route, asked, re.IGNORECASE) for route in self.routes)
        if not is_known or (scope and not api):
            return Response(404, b"<html>Page not found.</html>", _HTML)
        if not api.lower().endswith("/states"):
            self._check_scope(scope, needs_team=api.startswith("work/"))
        return super().handle(request)

    def _split(self, request: Request) -> tuple[list[str], str]:
        """The project and team, where named, and what follows "_apis"."""
        scope, _, api = request.path[len(self.root) :].partition("/_apis")
        return scope.split("/")[1:], api.strip("/")

    def _check_scope(self, scope: list[str], *, needs_team: bool) -> None:
        project, team, *_ = [*scope, "", ""]
        names = (self.project.name.lower(), self.project.guid(self.project.name))
        if (project or needs_team) and project.lower() not in names:
            message = f"TF200016: The following project does not exist: {project}."
            raise refuse(404, message, "ProjectDoesNotExistWithNameException")
        if (team or needs_team) and team.lower() not in map(str.lower, self.project.team_names):
            raise refuse(404, f"The team with id '{team}' does not exist.", "TeamNotFoundException")

    def _check_version(self, request: Request) -> None:
        asked = re.search(r"api-version=(\d+\.\d)", request.headers.get("accept", ""))
        if asked is None or float(asked[1]) > float(self._version):
            message = f"No api-version was supplied, or it is newer than {self._version}."
            raise refuse(400, message, "VssVersionOutOfRangeException")

    def _is_signed_in(self, request: Request) -> bool:
        basic = base64.b64encode(f":{self.token}".encode()).decode()
        bearers = (f"Bearer {token}" for token in (self.token, *self.entra_tokens))
        return request.headers.get("authorization") in (f"Basic {basic}", *bearers)

    def _issue_token(self, request: Request) -> Response:
        expected = {
            "grant_type": ["client_credentials"],
            "client_id": [ENTRA_CLIENT],
            "client_secret": [self.token],
            "scope": [ENTRA_SCOPE],
        }
        if parse_qs(request.body.decode()) != expected:
            reason = "AADSTS7000215: Invalid client secret provided.\r\nTrace ID: 0"
            return Response(401, {"error": "invalid_client", "error_description": reason})
        token = secrets.token_urlsafe()
        self.entra_tokens.add(token)
        return Response(200, {"token_type": "Bearer", "expires_in": 3599, "access_token": token})

    def _teams(self, request: Request) -> dict[str, Any]:
        teams = [*((self.project.name, it) for it in self.project.team_names), *self.other_teams]
        skip, top = int(request.param("$skip", "0")), int(request.param("$top", "100"))
        return listing(
            [
                {
                    "id": self.project.guid(f"{project}/{name}"),
                    "name": name,
                    "projectName": project,
                }
                for project, name in teams[skip : skip + top]
            ]
        )

    def _members(self, request: Request) -> dict[str, Any]:
        project = self.project
        count = project.people or max(map(len, project.members.values()), default=0)
        return listing([{"identity": project.identity(f"Member {n + 1}")} for n in range(count)])

    def _preferences(self, request: Request) -> dict[str, Any]:
        preferences = super()._preferences(request)
        if self.project.backlog_iteration is None:
            preferences["backlogIteration"] = {"id": str(uuid.UUID(int=0))}
        return preferences

    def _query(self, request: Request) -> dict[str, Any]:
        reply = super()._query(request)
        if len(reply["workItems"]) > MOST_MATCHES:
            raise refuse(400, "VS402337: The number of work items returned exceeds 20000.")
        return reply

    def _parser(self, query: str) -> WiqlParser:
        project = self.project
        iterations = {path.lower() for path in project.iteration_tree()}
        text = query.replace("= @me", f"= '{project.board.account}'")
        return StrictWiqlParser(text, project.name, project.field_names(), iterations)

    def _batch(self, request: Request) -> dict[str, Any]:
        body = request.json()
        ids, fields, expand = body.get("ids") or [], body.get("fields"), body.get("$expand")
        if not 0 < len(ids) <= LARGEST_BATCH:
            raise refuse(400, f"VS403474: You requested {len(ids)} work items; the limit is 200.")
        if fields and expand:
            raise refuse(400, "The expand parameter can not be used with the fields parameter.")
        if unknown := {name.lower() for name in fields or ()} - self.project.field_names():
            raise refuse(400, f"TF51535: Cannot find field {min(unknown)}.")
        items = [self.project.visible(number) for number in ids]
        if None in items and body.get("errorPolicy") != "omit":
            raise _missing(ids[items.index(None)])
        return super()._batch(request)

    def _update(self, request: Request, number: str) -> dict[str, Any]:
        if not request.headers.get("content-type", "").startswith("application/json-patch+json"):
            raise refuse(
                400, "Valid content types for this method are application/json-patch+json."
            )
        item = self.project.visible(int(number))
        if item is None:
            raise _missing(int(number))
        if item.locked:
            message = "TF237111: You may not save work items under the specified area path."
            raise refuse(403, message, "UnauthorizedAccessException")
        if item.revision >= MOST_REVISIONS:
            raise refuse(500, "The work item has reached its limit of revisions.")
        order, steps = self.project.process.order_field, request.json()
        ranks = [
            step for step in steps if (step["op"], step["path"]) == ("add", f"/fields/{order}")
        ]
        for step in steps:
            if step not in ranks:
                self._check_step(item, step)
        if request.param("validateOnly") == "true":
            return self._show(request, item, None)
        if ranks:
            self.project.overrides[item.name].pop(order, None)
        return super()._update(request, number)

    def _updates(self, request: Request, number: str) -> dict[str, Any]:
        project, item = self.project, self.project.visible(int(number))
        if item is None:
            raise _missing(int(number))
        steps: list[tuple[str, datetime, dict[str, Any]]] = [
            (item.creator, item.created or _LONG_AGO, {})
        ]
        for edit in item.edits:
            name, ends = project.process.order_field, [edit.before, edit.after]
            if edit.field == "sprint":
                name, ends = ITERATION, list(map(project.path, ends))
            steps.append((edit.by, edit.at, {name: {"oldValue": ends[0], "newValue": ends[1]}}))
        updates = [
            {"id": revision, "workItemId": item.id, "rev": revision}
            | {"revisedBy": project.identity(by), "revisedDate": "9999-01-01T00:00:00Z"}
            | {"fields": {"System.ChangedDate": {"newValue": moment(at)}, **fields}}
            for revision, (by, at, fields) in enumerate(steps, 1)
        ]
        return listing(updates[int(request.param("$skip", "0")) :][:LARGEST_BATCH])

    def _states(self, request: Request, kind: str) -> dict[str, Any]:
        project = "/".join(self._split(request)[0])
        processes = {self.project.name: self.project.process, OTHER_PROJECT: PROCESSES["basic"]}
        process = {name.lower(): each for name, each in processes.items()}.get(project.lower())
        if process is None or kind not in (*process.types.values(), "Impediment"):
            raise refuse(404, f"VS402323: Work item type {kind} does not exist in {project}.")
        states = (self.project if process is self.project.process else process).categories(kind)
        return listing([{"name": name, "category": category} for name, category in states.items()])

    def _fields(self, request: Request) -> dict[str, Any]:
        known = [("System.Title", "Title", "string"), (VALUE, "Business Value", "integer")]
        known += [
            (f"{SCHEDULING}{word}Date", f"{word} Date", "dateTime")
            for word in ("Due", "Finish", "Start", "Target")
        ]
        return listing([{"referenceName": r, "name": name, "type": t} for r, name, t in known])

    def _link_types(self, request: Request) -> dict[str, Any]:
        kinds = [(kind, name, "workItemLink") for kind, name in LINK_NAMES.items()]
        kinds.append(("AttachedFile", "Attached File", "resourceLink"))
        return listing(
            [
                {"referenceName": kind, "name": name, "attributes": {"usage": usage}}
                for kind, name, usage in kinds
            ]
        )

    def _check_step(self, item: FullItem, step: dict[str, Any]) -> None:
        if (step["op"], step["path"]) == ("test", "/rev"):
            if step["value"] != item.revision:
                message = f"VS403351: Test Operation for path /rev failed, value {item.revision}."
                raise refuse(412, message, "TestPatchOperationFailedException")
            return
        if step["op"] not in ("add", "replace") or step["path"] != f"/fields/{ITERATION}":
            raise refuse(400, "The sandbox changes nothing but the iteration and the order.")
        if self.project.find_iteration(step["value"]) is None:
            raise refuse(400, f"TF401347: Invalid tree name given for work item {item.id}.")

    def _set_iteration(self, item: FullItem, path: str) -> None:
        project, path = self.project, self.project.find_iteration(path)
        if path == project.fields(item)[ITERATION]:
            return
        super()._set_iteration(item, path)
        project.overrides[item.name].pop(ITERATION, None)
        if path != project.path(item.sprint):
            project.overrides[item.name][ITERATION] = path


class StrictWiqlParser(WiqlParser):
    def __init__(self, text: str, project: str, fields: set[str], iterations: set[str]) -> None:
        if len(text) > LONGEST_QUERY:
            raise _invalid("VS403309: The query is longer than 32K characters.")
        super().__init__(text, project)
        self._fields, self._iterations = fields, iterations

    def _test_of(self, field, sign, wanted):
        if field not in self._fields:
            raise _invalid(f"TF51005: The query references a field that does not exist: {field}.")
        if field == "system.iterationpath" and sign != "in" and wanted not in self._iterations:
            raise _invalid(f"TF51011: The specified iteration path does not exist: {wanted}.")
        return super()._test_of(field, sign, wanted)


def _invalid(message: str) -> RefusalError:
    return refuse(400, message, "VssPropertyValidationException")


def _missing(number: int) -> RefusalError:
    message = f"TF401232: Work item {number} does not exist, or you may not read it."
    return refuse(404, message, "WorkItemUnauthorizedAccessException")
