"""The token endpoint of a service account: OAuth 2.0's client credentials grant."""

import secrets
import time
from urllib.parse import parse_qsl

from sprintwright.sandbox.dialect import Request, Response
from tests.support.sandboxes.jira_site import CLIENT_ID, FullSite


class TokenIssuer:
    def __init__(self, site: FullSite) -> None:
        self._site = site
        self._expiry: dict[str, float] = {}

    @property
    def path(self) -> str:
        site = self._site
        return "/oauth/token" if site.cloud else f"{site.context_path}/rest/oauth2/latest/token"

    def grant(self, request: Request, secret: str) -> Response:
        form = dict(parse_qsl(request.body.decode()))
        if request.method != "POST" or form.get("grant_type") != "client_credentials":
            return _refusal(400, "unsupported_grant_type")
        if (form.get("client_id"), form.get("client_secret")) != (CLIENT_ID, secret):
            return _refusal(401, "invalid_client")
        if not self._site.cloud and form.get("scope") not in ("READ", "WRITE"):
            return _refusal(400, "invalid_scope")
        token, seconds = secrets.token_urlsafe(), self._site.token_seconds
        self._expiry[token] = time.time() + seconds
        return Response(200, {"access_token": token, "token_type": "Bearer", "expires_in": seconds})

    def accepts(self, request: Request) -> bool:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        return scheme == "Bearer" and time.time() < self._expiry.get(token, 0)

    def revoke_all(self) -> None:
        self._expiry.clear()


def _refusal(status: int, error: str) -> Response:
    return Response(status, {"error": error})
