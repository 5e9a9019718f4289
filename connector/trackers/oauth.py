"""OAuth 2.0 client credentials: a short-lived token for a secret, renewed before it expires."""

import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass

import requests

from config.board import RetrySettings
from connector.amounts import finite_number
from connector.errors import AccessError
from connector.trackers.retry import HIDDEN, RetryingAdapter, object_in

# Renewing early leaves a token enough life for a request and all its retries.
_RENEW_AT_SHARE_OF_LIFE = 0.8
# A grant need not state its life. Should this guess be too long, a refusal renews the token.
_ASSUMED_LIFE_SECONDS = 600.0
_LONGEST_REASON = 200


@dataclass(repr=False, eq=False)  # A repr would show the secret.
class ClientCredentials:
    """This signs requests, as the `auth` of a `requests` session."""

    url: str
    form: Mapping[str, str]
    """The form has `client_id` and `client_secret`."""
    retry: RetrySettings
    _: KW_ONLY
    issuer: str
    remedy: str
    clock: Callable[[], float] = time.time
    """The clock must run on during sleep."""
    _token: str = ""
    _renew_at: float = 0.0

    def __call__(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if not self._token or self.clock() >= self._renew_at:
            self._renew()
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def discard_token(self) -> bool:
        """Drop a token that was refused, and say whether there was one."""
        had_token, self._token = bool(self._token), ""
        return had_token

    def _renew(self) -> None:
        asked_at = self.clock()
        form = {"grant_type": "client_credentials", **self.form}
        with requests.Session() as session:
            RetryingAdapter(self.retry, creates=lambda _: False).mount_on(session)
            # A redirect would hand the secret to another address.
            response = session.post(self.url, form, allow_redirects=False)
        grant = object_in(response)
        token = grant.get("access_token")
        if not (response.ok and token and isinstance(token, str)):
            said = grant.get("error_description") or grant.get("error") or ""
            said = str(said).replace(self.form["client_secret"], HIDDEN).strip()
            reason = said.partition("\n")[0].strip()[:_LONGEST_REASON].rstrip(".")
            reason = reason or f"it answered {response.status_code}"
            raise AccessError(f"{self.issuer} gave no token: {reason}. {self.remedy}")
        self._token = token
        stated = finite_number(str(grant.get("expires_in")))
        life = _ASSUMED_LIFE_SECONDS if stated is None else stated
        self._renew_at = asked_at + life * _RENEW_AT_SHARE_OF_LIFE
