"""What Cloud and Data Center have in common: signing in, refusals, and the rarer routes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from sprintwright.sandbox.dialect import Json, Request, Response
from sprintwright.sandbox.jira import site as names
from sprintwright.sandbox.jira.dialect import JiraDialect, page_of
from sprintwright.sandbox.jira.jql import Query
from sprintwright.sandbox.jira.site import failure, issue_id, refuse
from tests.support.sandboxes.board import FullBoard, FullItem, FullSprint
from tests.support.sandboxes.jira_site import CLIENT_ID, FullSite, parse, status_id, status_row
from tests.support.sandboxes.jira_tokens import TokenIssuer

KANBAN_BOARD_ID = 3
_MOST_MOVES = 50
_LONGEST_ADDRESS = 8000
_LONGEST_SPRINT_NAME = 29
_WRITE_PERMISSIONS = ("SCHEDULE_ISSUES", "EDIT_ISSUES", "MANAGE_SPRINTS_PERMISSION")
# These answer a bad token as they would a visitor who has none: with 200 and nothing to see.
_OPEN_TO_ANYONE = re.compile(r"api/2/(serverInfo|field|search|search/jql)")


class StrictJira(JiraDialect):
    """A test may replace or remove one of its `routes`."""

    def __init__(self, board: FullBoard, token: str, site: FullSite) -> None:
        super().__init__(board, site)
        self.token = token
        """The one token that is accepted. Changing it expires the token that clients hold."""
        self.read_only = False
        """The token lacks the permission to write."""
        self.issuer = TokenIssuer(site)
        # Items as Cloud's search index still has them.
        self._stale: dict[int, FullItem] = {}
        self.routes |= {
            "GET api/2/resolution": lambda _: self._resolutions(),
            "GET api/2/status": self._statuses,
            "GET api/2/priority": lambda _: self._priorities(),
            "GET api/2/issueLinkType": self._link_types,
            "GET api/2/mypermissions": self._permissions,
            "GET api/2/issue/[^/]+": self._one_issue,
            "GET agile/1.0/board": self._boards,
            r"GET agile/1.0/board/(\d+)": lambda _, number: self._board(number),
            "POST agile/1.0/sprint": self._create_sprint,
        }

    def is_signed_in(self, request: Request) -> bool:
        if self.site.service_account:
            return self.issuer.accepts(request)
        return request.headers.get("authorization") == self.authorization()

    def authorization(self) -> str:
        """The header that carries a personal token."""
        raise NotImplementedError

    def handle(self, request: Request) -> Response:
        prefix = f"{self.site.base_path}/rest/"
        if len(request.path) + len(urlencode(request.query, doseq=True)) > _LONGEST_ADDRESS:
            return Response(414, b"<html>Address too long</html>", {"Content-Type": "text/html"})
        if self.site.service_account and request.path == self.issuer.path:
            return self.issuer.grant(request, self.token)
        if self.site.behind_gateway and request.path.startswith("/rest/"):
            return failure(401, "Client must be authenticated to access this resource.")
        if not request.path.startswith(prefix):
            return Response(404, b"<html>Page not found</html>", {"Content-Type": "text/html"})
        path = request.path.removeprefix(prefix)
        if self.is_signed_in(request):
            return self._route(request)
        response = failure(401, "Client must be authenticated to access this resource.")
        if _OPEN_TO_ANYONE.fullmatch(path):
            response = self._route(request)
        return replace(response, headers={"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"})

    def is_write(self, request: Request) -> bool:
        """Whether the request asks for a change. A search sent by POST does not."""
        is_read = "/rest/api/2/search" in request.path or request.path == self.issuer.path
        return request.method != "GET" and not is_read

    def error(self, status: int, message: str) -> Response:
        return failure(status, message)

    def settings(self, origin: str) -> dict[str, Any]:
        keys = {"tracker": "jira", "url": origin + self.site.base_path, "board": names.BOARD_ID}
        return keys | ({"oauth_client_id": CLIENT_ID} if self.site.service_account else {})

    def key(self, item: FullItem) -> str:
        return self.site.key_of(item)

    def sprint_id(self, sprint: FullSprint) -> str:
        return str(sprint.id)

    def catch_up(self) -> None:
        """Let a lagging search see every move so far."""
        with self.board.lock:
            self._stale.clear()

    def _route(self, request: Request) -> Response:
        if self.read_only and self.is_write(request):
            return failure(403, "You do not have permission to do this.")
        try:
            response = super().handle(request)
        except ValueError:
            return failure(400, "The request holds a value that cannot be read.")
        if response.status == 200 and self.site.translations and not _insists_on_english(request):
            return replace(response, body=_translated(self.site, response.body))
        return response

    def _parse(self, jql: str) -> Query:
        return parse(jql, self.site, self.board.account)

    def _matching(
        self, request: Request, query: Query, fresh: Sequence[int] = ()
    ) -> list[FullItem]:
        if not self.is_signed_in(request):
            return []
        for key in query.keys:
            self._item(key)
        # Without an order, Jira lists the newest first.
        return query.run(
            item if issue_id(item) in fresh else self._stale.get(item.id, item)
            for item in reversed(self.board.items.values())
        )

    def _on_board(self, request: Request, number: int) -> list[FullItem]:
        """As the board lists them: without epics, or statuses that have no column."""
        self._board(number)
        shown = self._matching(request, self._parse(self._filter_jql(number)))
        mapped = {status for column in self.site.columns for status in column}
        shown = [
            item for item in shown if item.kind != "epic" and (item.state or item.status) in mapped
        ]
        return parse(request.param("jql"), self.site).run(shown)

    def _server_info(self, request: Request) -> Json:
        info = super()._server_info(request) | {"baseUrl": request.origin + self.site.context_path}
        server = {"deploymentType": "Server", "version": "10.0.0", "versionNumbers": [10, 0, 0]}
        return info if self.site.cloud else info | server

    def _account(self, _: Request) -> Json:
        locale = "de_DE" if self.site.translations else "en_US"
        person = self.site.person_json(self.board.account)
        return {"timeZone": self.site.timezone, "locale": locale, **person}

    def _resolutions(self) -> list[Json]:
        known = (names.Site.resolutions | self.site.resolutions).values()
        return [{"id": str(number), "name": name} for number, name in enumerate(known, 10000)]

    def _statuses(self, _: Request) -> list[Json]:
        own = (status_row(status, state) for state, status in self.board.own_states().items())
        return [
            {"id": number, "name": name, "statusCategory": {"key": category}}
            for number, name, category in (*names.STATUSES.values(), *own)
        ]

    def _link_types(self, _: Request) -> Json:
        return {"issueLinkTypes": [self.site.link_type_json(kind) for kind in self.site.link_types]}

    def _permissions(self, request: Request) -> Json:
        asked = request.param("permissions")
        if self.site.cloud and not asked:
            raise refuse(400, "The 'permissions' query parameter is required.")
        keys = asked.split(",") if self.site.cloud else _WRITE_PERMISSIONS
        held = {key: {"key": key, "havePermission": not self.read_only} for key in keys}
        return {"permissions": held}

    def _filter(self, _: Request, number: int) -> Json:
        if not self.site.filter_shared:
            raise refuse(400, "The selected filter is not available to you.")
        return super()._filter(_, number)

    def _filter_jql(self, board: int) -> str:
        if team := self._team(board):
            projects = ", ".join((team.name, *team.also_shows)).upper()
            return f"project in ({projects}) ORDER BY Rank ASC"
        if board == names.BOARD_ID:
            return self.site.filter_jql
        return f"project = {names.OTHER_PROJECT} ORDER BY Rank ASC"

    def _all_boards(self) -> dict[int, Json]:
        site, board = self.site, self.board
        listed = [
            (names.BOARD_ID, board.name, "simple" if site.team_managed else "scrum", names.PROJECT),
            (names.OTHER_BOARD_ID, "Operations", "scrum", names.OTHER_PROJECT),
            (KANBAN_BOARD_ID, "Support queue", "kanban", names.OTHER_PROJECT),
            *(
                (
                    names.TEAM_BOARDS + it.id,
                    it.title,
                    "kanban" if it.kanban else "scrum",
                    key.upper(),
                )
                for key, it in board.teams.items()
            ),
        ]
        return {
            number: {"id": number, "name": title, "type": kind}
            | ({"location": {"projectKey": project}} if site.cloud else {})
            for number, title, kind, project in listed
        }

    def _boards(self, request: Request) -> Json:
        boards = map(self._board, self._all_boards())
        return page_of(request, [b for b in boards if request.param("name") in b["name"]])

    def _board(self, number: int) -> Json:
        if board := self._all_boards().get(number):
            is_kanban = self._is_kanban(number) and board["type"] == "scrum"
            return board | {"type": "kanban"} if is_kanban else board
        raise refuse(404, "The board does not exist, or you do not have permission to view it.")

    def _is_kanban(self, number: int) -> bool:
        return self.board.kanban and number == names.BOARD_ID

    def _configuration(self, request: Request, number: int) -> Json:
        reply, site = super()._configuration(request, number), self.site
        if reply["type"] == "kanban":
            return reply
        if site.estimation in ("count", "none"):
            kind = "issueCount" if site.estimation == "count" else "none"
            return reply | {"estimation": {"type": kind}}
        return reply | {"estimation": {"type": "field", "field": {"fieldId": site.estimate_field}}}

    def _columns(self) -> list[list[str]]:
        return [list(map(status_id, statuses)) for statuses in self.site.columns]

    def _sprints(self, request: Request, number: int) -> list[Json | None]:
        if self._board(number)["type"] == "kanban" or self._is_kanban(number):
            raise refuse(400, "The board does not support sprints")
        return [*[None] * self.site.hidden_sprints, *super()._sprints(request, number)]

    def _sprint(self, number: int) -> FullSprint:
        if number not in self.board.sprints:
            raise refuse(
                404, "The sprint does not exist, or you do not have permission to view it."
            )
        return self.board.sprints[number]

    def _one_issue(self, request: Request) -> Json:
        item = self._item(request.path.partition("/issue/")[2], status=404)
        return self._issues([item], request.query.get("fields", ["*all"]))[0]

    def _item(self, key: str, status: int = 400) -> FullItem:
        project, _, number = key.upper().rpartition("-")
        item = self.board.items.get(int(number)) if number.isdecimal() else None
        if item is None or project not in (names.PROJECT, names.project_of(item), item.project_key):
            raise refuse(status, f"An issue with key '{key.upper()}' does not exist.")
        return item

    def _create_sprint(self, request: Request) -> Response:
        body = request.json() or {}
        name, origin = body.get("name", "").strip(), self._board(body.get("originBoardId", 0))
        if not 0 < len(name) <= _LONGEST_SPRINT_NAME:
            raise refuse(400, "Sprint name must be shorter than 30 characters.")
        dates: Json = {
            field: datetime.fromisoformat(body[key])
            for field, key in (("start", "startDate"), ("end", "endDate"))
            if key in body
        }
        team, elsewhere = self._team(origin["id"]), origin["id"] == names.OTHER_BOARD_ID
        sprint = self.board.add_sprint(name, team=team, elsewhere=elsewhere, **dates)
        return Response(201, self.site.sprint_json(sprint))

    def _move(self, request: Request, sprint: FullSprint | None) -> Response:
        keys = (request.json() or {}).get("issues", [])
        if not 0 < len(keys) <= _MOST_MOVES:
            raise refuse(400, f"Between 1 and {_MOST_MOVES} issues can be moved at once.")
        if sprint and sprint.state == "closed":
            raise refuse(400, "You must specify a sprint which has not been completed.")
        items = [self._item(key) for key in keys]
        for item in items:
            if item.kind in ("epic", "sub-task"):
                raise refuse(400, f"{self.site.key_of(item)} cannot be given a sprint of its own.")
            if item.locked:
                raise refuse(400, f"You do not have permission to edit {self.site.key_of(item)}.")
        self._lag_behind(items)
        return super()._move(request, sprint)

    def _lag_behind(self, items: Sequence[FullItem]) -> None:
        for item in items if self.site.cloud and self.site.lagging else ():
            self._stale.setdefault(item.id, replace(item))

    def _rank(self, request: Request) -> Response:
        body = request.json() or {}
        keys = body.get("issues", [])
        before, after = body.get("rankBeforeIssue", ""), body.get("rankAfterIssue", "")
        if not 0 < len(keys) <= _MOST_MOVES or bool(before) == bool(after):
            raise refuse(400, f"Rank up to {_MOST_MOVES} issues before or after one other.")
        if body.get("rankCustomFieldId", names.RANK_FIELD_NUMBER) != names.RANK_FIELD_NUMBER:
            raise refuse(400, "The rank field does not exist.")
        items, anchor = [self._item(key) for key in keys], self._item(before or after)
        if anchor in items:
            raise refuse(400, "An issue cannot be ranked relative to itself.")
        movable = [item for item in items if not item.locked]
        self._lag_behind(movable)
        self._rank_items(movable, body)
        entries = [
            {"issueId": issue_id(it), "issueKey": self.site.key_of(it)}
            | ({"status": 403, "errors": ["You cannot rank it."]} if it.locked else {"status": 200})
            for it in items
        ]
        is_partial = any(item.locked for item in items)
        return Response(207, {"entries": entries}) if is_partial else Response(204)


def _insists_on_english(request: Request) -> bool:
    forced = request.headers.get("x-force-accept-language") == "true"
    return forced and request.headers.get("accept-language", "").startswith("en")


def _translated(site: FullSite, value: Any) -> Any:
    """A reply in the account's language."""
    if isinstance(value, list):
        return [_translated(site, each) for each in value]
    if isinstance(value, dict):
        return {key: _translated(site, each) for key, each in value.items()}
    return site.translations.get(value, value) if isinstance(value, str) else value
