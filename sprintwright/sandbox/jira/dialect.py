"""Jira's routes: boards, sprints, searches, moves and ranking."""

import re
from collections.abc import Callable, Container, Sequence
from typing import Any

from planner.grouping import grouped
from sprintwright.sandbox.board import SandboxBoard, SandboxItem, SandboxSprint, SandboxTeam
from sprintwright.sandbox.dialect import Json, Request, Response
from sprintwright.sandbox.jira import site as names
from sprintwright.sandbox.jira.jql import JqlParser, Query
from sprintwright.sandbox.jira.site import Site, failure

_VALUES_A_PAGE = 50
_STATES = ("closed", "active", "future")


class JiraDialect:
    def __init__(self, board: SandboxBoard, site: Site) -> None:
        self.board, self.site = board, site
        self.routes: dict[str, Callable[..., Any]] = {
            "GET api/2/serverInfo": self._server_info,
            "GET api/2/myself": self._account,
            "GET api/2/field": lambda _: site.fields_json(),
            "GET api/2/priority/search": lambda request: page_of(request, self._priorities()),
            r"GET api/2/filter/(\d+)": self._filter,
            "(?:GET|POST) api/2/search/jql": self._search,
            r"GET agile/1.0/board/(\d+)/configuration": self._configuration,
            r"GET agile/1.0/board/(\d+)/sprint": lambda r, n: page_of(r, self._sprints(r, n)),
            r"GET agile/1.0/sprint/(\d+)": lambda _, n: site.sprint_json(self._sprint(n)),
            r"POST agile/1.0/sprint/(\d+)/issue": lambda r, n: self._move(r, self._sprint(n)),
            "POST agile/1.0/backlog/issue": lambda request: self._move(request, None),
            "PUT agile/1.0/issue/rank": self._rank,
        }
        """The keys are a method and a path. Handlers are given the path's numbers too."""

    def handle(self, request: Request) -> Response:
        path = request.path.partition("/rest/")[2]
        for pattern, handler in self.routes.items():
            if match := re.fullmatch(pattern, f"{request.method} {path}"):
                reply = handler(request, *map(int, match.groups()))
                return reply if isinstance(reply, Response) else Response(200, reply)
        return failure(404, f"No endpoint {request.method} {request.path}.")

    def settings(self, origin: str) -> dict[str, Any]:
        return {"tracker": "jira", "url": origin, "board": names.BOARD_ID, "email": names.EMAIL}

    def team_settings(self, team: SandboxTeam) -> dict[str, Any]:
        return {"board": names.TEAM_BOARDS + team.id}

    def _server_info(self, request: Request) -> Json:
        version = {"version": "1001.0.0", "versionNumbers": [1001, 0, 0]}
        return {"baseUrl": request.origin, "deploymentType": "Cloud", **version}

    def _account(self, _: Request) -> Json:
        return {"accountId": "bot", "displayName": "Demo", "timeZone": "UTC", "locale": "en_US"}

    def _priorities(self) -> list[Json]:
        return list(map(self.site.priority_json, range(1, len(self.site.priorities) + 1)))

    def _team(self, board: int) -> SandboxTeam | None:
        teams = self.board.teams.values()
        return next((team for team in teams if names.TEAM_BOARDS + team.id == board), None)

    def _filter(self, _: Request, number: int) -> Json:
        query = self._filter_jql(number - names.FILTER_ID)
        return {"id": str(number), "name": "Board filter", "jql": query}

    def _filter_jql(self, board: int) -> str:
        team = self._team(board)
        shown = f"in ({team.name.upper()})" if team else f"= {names.PROJECT}"
        return f"project {shown} ORDER BY Rank ASC"

    def _board(self, number: int) -> Json:
        team = self._team(number)
        kind = "kanban" if team and team.kanban else "scrum"
        return {"id": number, "name": team.title if team else self.board.name, "type": kind}

    def _configuration(self, _: Request, number: int) -> Json:
        columns = [
            {"name": f"Column {place}", "statuses": [{"id": status} for status in statuses]}
            for place, statuses in enumerate(self._columns(), 1)
        ]
        reply = {key: self._board(number)[key] for key in ("id", "name", "type")} | {
            "filter": {"id": str(names.FILTER_ID + number)},
            "columnConfig": {"columns": columns, "constraintType": "none"},
            "ranking": {"rankCustomFieldId": names.RANK_FIELD_NUMBER},
        }
        if reply["type"] == "kanban":
            unreleased = "fixVersion in unreleasedVersions() OR fixVersion is EMPTY"
            return reply | {"subQuery": {"query": unreleased}}
        return reply | {"estimation": {"type": "field", "field": {"fieldId": names.POINTS_FIELD}}}

    def _columns(self) -> list[list[str]]:
        return [[names.STATUSES[status][0]] for status in ("new", "started", "done")]

    def _sprints(self, request: Request, number: int) -> Sequence[Json | None]:
        # A board also lists any other board's sprint that holds one of its issues.
        shown = self._parse(self._filter_jql(number)).run(self.board.items.values())
        visited = {sprint for item in shown for sprint in self.site.sprints_of(item)}
        states = request.param("state", ",".join(_STATES)).split(",")
        return [
            self.site.sprint_json(sprint)
            for state in _STATES
            for sprint in self.board.sprints.values()
            if sprint.state == state and state in states
            if names.origin_of(sprint) == number or sprint in visited
        ]

    def _sprint(self, number: int) -> SandboxSprint:
        return self.board.sprints[number]

    def _item(self, key: str) -> SandboxItem:
        return self.board.items[int(key.rpartition("-")[2])]

    def _parse(self, jql: str) -> Query:
        return JqlParser(jql, self.site).query()

    def _search(self, request: Request) -> Json:
        """Every match comes in one page. Without an order, Jira lists the newest first."""
        asked = search_arguments(request)
        items = self._parse(asked["jql"]).run(reversed(self.board.items.values()))
        return {
            "issues": self._issues(items, asked["fields"], asked.get("expand", "")),
            "isLast": True,
        }

    def _issues(
        self, items: Sequence[SandboxItem], fields: Sequence[str], expand: Container[str] = ""
    ) -> list[Json]:
        wanted = {name for listed in fields for name in listed.split(",")}
        children = (item for item in self.board.items.values() if item.kind == "sub-task")
        sub_tasks = grouped((child.parent.id, child) for child in children if child.parent)
        return [
            self.site.issue_json(self.board, item, wanted, sub_tasks[item.id])
            | ({"changelog": self.site.changelog_json(item)} if "changelog" in expand else {})
            for item in items
        ]

    def _move(self, request: Request, sprint: SandboxSprint | None) -> Response:
        for key in request.json()["issues"]:
            self.board.move(self._item(key), sprint)
        return Response(204)

    def _rank(self, request: Request) -> Response:
        body = request.json()
        self._rank_items(list(map(self._item, body["issues"])), body)
        return Response(204)

    def _rank_items(self, items: Sequence[SandboxItem], body: Json) -> None:
        before = body.get("rankBeforeIssue")
        anchor = self._item(before or body["rankAfterIssue"])
        for item in items:
            self.board.rank(item, "above" if before else "below", anchor)
            anchor = anchor if before else item


def search_arguments(request: Request) -> Json:
    """Read a search's arguments, whether it came by GET or by POST."""
    if request.method == "POST":
        return {name: value for name, value in request.json().items() if value is not None}
    lists = ("fields", "reconcileIssues")
    return {name: given if name in lists else given[-1] for name, given in request.query.items()}


def page_of(request: Request, values: Sequence[Json | None]) -> Json:
    """None is a value that the account may not see, which Jira takes out after paging."""
    start = int(request.param("startAt", "0"))
    size = min(int(request.param("maxResults", "50")), _VALUES_A_PAGE)
    is_last = start + size >= len(values)
    chosen = list(filter(None, values[start : start + size]))
    return {"startAt": start, "maxResults": size, "isLast": is_last, "values": chosen}
