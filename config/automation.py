"""What the service does unattended."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from config.addresses import parsed_address
from config.planning import Section

_DAY = 24 * 3600


def _variable_name(name: str) -> str:
    # The value is left out of the message: it is most likely the secret itself.
    if not (name.isascii() and name.isidentifier()):
        raise ValueError("Give the name of the environment variable, not the secret that it holds.")
    return name


def _web_address(address: str) -> str:
    if not parsed_address(address):
        raise ValueError("Give an address that starts with https:// or http://.")
    return address.rstrip("/")


def _redis_address(address: str) -> str:
    parts = parsed_address(address, ("redis", "rediss"))
    if not parts or not re.fullmatch(r"/?\d*", parts.path):
        raise ValueError('Give a Redis address, such as "redis://127.0.0.1:6379/0".')
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in parts.query:
        # Unless it is told to, Celery checks no certificate.
        return f"{address}{'&' if parts.query else '?'}ssl_cert_reqs=required"
    return address


def _cron_times(cron: str) -> str:
    advice = 'Give five fields, such as "0 7 * * MON" for Mondays at 07:00.'
    if len(cron.split()) != 5:
        raise ValueError(advice)
    try:
        next(CronSim(cron, datetime.now(UTC)))
    except CronSimError as error:
        raise ValueError(f"{error}. {advice}") from None
    except StopIteration:
        raise ValueError(f"That time never comes. {advice}") from None
    return cron


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is no time zone. Give one like "Europe/Berlin".') from None
    return name


VariableName = Annotated[str, AfterValidator(_variable_name)]


class AutomationSettings(Section):
    """These keys belong to one board or programme."""

    lead_hours: float | None = Field(default=None, gt=0, le=24 * 90)
    """Replan this many hours before the next sprint starts."""
    cron: Annotated[str, AfterValidator(_cron_times)] | None = None
    """Replan at these times: minute, hour, day of month, month, day of week."""
    timezone: Annotated[str, AfterValidator(_zone_name)] = "UTC"
    """The zone of `cron` and of the board's dates, such as "Europe/Berlin"."""
    webhook_secret_env: VariableName | None = None
    """The variable that holds Jira's HMAC key or Azure DevOps' Basic password."""
    debounce_seconds: float = Field(default=30, ge=0, le=_DAY)
    """Replan once the board has been quiet for this long."""
    max_wait_seconds: float = Field(default=600, ge=0, le=_DAY)
    """Replan this long after the first event even if the board is never quiet."""
    auto_apply: bool = False
    """Whether a schedule or webhook may write."""
    freeze_hours: float | None = Field(default=None, gt=0, le=24 * 90)
    """A schedule or webhook leaves a sprint alone from this many hours before it starts."""
    max_moves: int | None = Field(default=50, ge=0)
    """An unattended apply that would move more stories stays a proposal."""
    announce_url_env: VariableName | None = None
    """The variable that holds a Slack or Teams webhook address, for proposals and failures."""
    announce_kind: Literal["slack", "teams"] | None = None
    """What that address takes: plain text, or a Teams workflow's card. Without it, a guess."""

    def lead(self, hours: float) -> timedelta:
        """Say how long before a sprint's start, as the tracker gives it, its run is due."""
        return timedelta(hours=hours)

    @model_validator(mode="after")
    def _check_waits(self) -> Self:
        if self.max_wait_seconds < self.debounce_seconds:
            raise ValueError(
                f"max_wait_seconds is {self.max_wait_seconds:g}, less than debounce_seconds."
                " Raise it, or lower debounce_seconds."
            )
        return self


class ServiceSettings(Section):
    """These keys stand at the top of the file."""

    database_url: str | None = None
    """Where runs are kept. Without it, an SQLite file."""
    broker_url: Annotated[str, AfterValidator(_redis_address)] | None = None
    """A Redis address. With it, `serve`, `worker` and `beat` processes share the work."""
    api_token_env: VariableName = "SPRINTWRIGHT_API_TOKEN"
    """The variable that holds the token for the API and the review page."""
    public_url: Annotated[str, AfterValidator(_web_address)] | None = None
    """Where people reach `serve`. Announcements link to it."""
    retention_days: float = Field(default=90, gt=0, le=36_500)
    """Older runs and events are deleted, except each board's latest run and latest apply."""
    audit_days: float = Field(default=730, gt=0, le=36_500)
    """Older entries of the audit trail are deleted, but never sooner than runs are."""
    max_time_limit: float = Field(default=600, gt=0, le=30 * _DAY)
    """The most seconds that the service gives a search. A longer one is cut to this."""
    lease_seconds: float = Field(default=60, ge=1, le=3600)
    """A worker that is silent for this long counts as dead, and its work is taken over."""
    log_format: Literal["text", "json"] = "text"
    """How `serve`, `worker` and `beat` write their logs."""
