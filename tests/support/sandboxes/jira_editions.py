"""Where the editions differ: their tokens, and how they search and page."""

import base64
from collections.abc import Sequence
from typing import Any

from sprintwright.sandbox.dialect import Json, Request, Response
from sprintwright.sandbox.jira.dialect import page_of, search_arguments
from sprintwright.sandbox.jira.site import EMAIL, failure, issue_id, refuse
from tests.support.sandboxes.board import FullBoard, FullItem
from tests.support.sandboxes.jira import StrictJira
from tests.support.sandboxes.jira_site import FullSite

_MOST_RECONCILED = 50
_DEFAULT_PAGE = 50


class JiraCloud(StrictJira):
    def __init__(self, board: FullBoard, token: str, **options: Any) -> None:
        super().__init__(board, token, FullSite(cloud=True, **options))
        self.routes |= {
            "(?:GET|POST) api/2/search": self._removed,
            r"GET api/2/issue/(\d+)/changelog": self._changelog,
            "GET api/2/resolution/search": lambda r: page_of(r, self._resolutions()),
            r"GET software/1.0/board/(\d+)/issue": self._board_issues,
            r"GET agile/1.0/(?:board|sprint)/\d+/(?:issue|backlog)": self._removed,
        }

    def authorization(self) -> str:
        return "Basic " + base64.b64encode(f"{EMAIL}:{self.token}".encode()).decode()

    def settings(self, origin: str) -> dict[str, Any]:
        if self.site.service_account:
            return super().settings(origin) | {"oauth_token_url": origin + self.issuer.path}
        return super().settings(origin) | {"email": EMAIL}

    def _changelog(self, request: Request, number: int) -> Json:
        (item,) = (item for item in self.board.items.values() if issue_id(item) == number)
        return page_of(request, self.site.changes_json(item))

    def _removed(self, _: Request) -> Response:
        return failure(410, "The requested API has been removed.")

    def _search(self, request: Request) -> Json:
        arguments = search_arguments(request)
        query = self._parse(arguments.get("jql", ""))
        if query.matches is None:
            raise refuse(400, "Unbounded JQL queries are not allowed here.")
        fresh = [int(number) for number in arguments.get("reconcileIssues", ())]
        if len(fresh) > _MOST_RECONCILED:
            raise refuse(400, f"At most {_MOST_RECONCILED} issues can be reconciled.")
        return self._page(self._matching(request, query, fresh), arguments)

    def _board_issues(self, request: Request, number: int) -> Json:
        return self._page(self._on_board(request, number), search_arguments(request))

    def _page(self, items: Sequence[FullItem], arguments: Json) -> Json:
        # A token holds the whole search that it came from, and is good only for that one.
        fresh = [int(number) for number in arguments.get("reconcileIssues", ())]
        search = base64.urlsafe_b64encode(repr((arguments.get("jql"), fresh)).encode()).decode()
        issued_for, _, offset = arguments.get("nextPageToken", f"{search}.0").partition(".")
        if issued_for != search:
            raise refuse(400, "The provided next page token is invalid or expired.")
        start = int(offset)
        end = start + min(int(arguments.get("maxResults", _DEFAULT_PAGE)), self.site.page_size)
        fields, expand = arguments.get("fields", ()), arguments.get("expand", "")
        page: Json = {"issues": self._issues(items[start:end], fields, expand)}
        if self.site.search_warning:
            page["warnings"] = [{"type": self.site.search_warning, "message": "Too many results."}]
        if end >= len(items):
            return page | {"isLast": True}
        return page | {"isLast": False, "nextPageToken": f"{search}.{end}"}


class JiraDataCenter(StrictJira):
    def __init__(self, board: FullBoard, token: str, **options: Any) -> None:
        super().__init__(board, token, FullSite(cloud=False, **options))
        del self.routes["(?:GET|POST) api/2/search/jql"], self.routes["GET api/2/priority/search"]
        self.routes |= {
            "(?:GET|POST) api/2/search": self._search,
            r"GET agile/1.0/board/(\d+)/issue": self._board_issues,
        }

    def authorization(self) -> str:
        return f"Bearer {self.token}"

    def _search(self, request: Request) -> Json:
        arguments = search_arguments(request)
        query = self._parse(arguments.get("jql", ""))
        return self._page(self._matching(request, query), arguments)

    def _board_issues(self, request: Request, number: int) -> Json:
        return self._page(self._on_board(request, number), search_arguments(request))

    def _page(self, items: Sequence[FullItem], arguments: Json) -> Json:
        start = int(arguments.get("startAt", 0))
        size = min(int(arguments.get("maxResults", _DEFAULT_PAGE)), self.site.page_size)
        fields, expand = arguments.get("fields", ["*navigable"]), arguments.get("expand", "")
        listed = self._issues(items[start : start + size], fields, expand)
        return {"startAt": start, "maxResults": size, "total": len(items), "issues": listed}
