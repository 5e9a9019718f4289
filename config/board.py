"""The keys that every tracker's board has."""

from contextlib import suppress
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from config.access import RoleSettings
from config.addresses import parsed_address
from config.automation import AutomationSettings
from config.planning import Label, PlanningSettings, Section


class RetrySettings(Section):
    """These keys say how long to wait for a tracker, and how often to ask again."""

    timeout_seconds: float = Field(default=45, gt=0, le=3600)
    """How long the tracker may stay silent. Azure DevOps delays a throttled request by up to 30."""
    retry_attempts: int = Field(default=8, ge=1, le=100)
    """Attempts at each request, the first included."""
    retry_wait_seconds: float = Field(default=0.25, ge=0, le=3600)
    """The wait after the first failed attempt. It doubles after each further one."""
    retry_max_wait_seconds: float = Field(default=120, ge=0, le=3600)
    """The longest single wait. A tracker that asks for a longer one counts as unavailable."""


class CommonBoardSettings(PlanningSettings, AutomationSettings, RetrySettings, RoleSettings):
    url: str
    """The address of the site, or of the organisation or collection."""
    token_env: str
    """The environment variable that holds the token."""
    kanban: bool | None = None
    """Plan in weeks, from throughput. Without it, on Jira, whether the board has no sprints."""
    plan_sprints: tuple[str, ...] = ()
    """Future sprints to plan whatever they look like, by name or id. * stands for any text."""
    ignore_sprints: tuple[str, ...] = ()
    """Future sprints to leave alone with their stories, unless `plan_sprints` names them."""
    bot_accounts: tuple[str, ...] | None = None
    """The accounts whose moves are nobody's decision, by name or id. By default, a guess."""
    start_field: Label | None = None
    """A date field before which a story may not start, by id or name."""
    value_field: Label | None = None
    """A number field that takes the place of priority, by id or name."""

    def zone(self, accounts_zone: str | None = None) -> ZoneInfo:
        """The board's dates are in `timezone` if it is set, else the account's zone, else UTC."""
        if accounts_zone and "timezone" not in self.model_fields_set:
            with suppress(ZoneInfoNotFoundError, ValueError, OSError):
                return ZoneInfo(accounts_zone)
        return ZoneInfo(self.timezone)

    @property
    def closed_sprints_to_read(self) -> int:
        """Forecasts sample more history than the capacity is averaged over."""
        return max(self.velocity_sprints, 10)

    @field_validator("url")
    @classmethod
    def _is_web_address(cls, url: str) -> str:
        url = url.strip()
        if not parsed_address(url):
            raise ValueError("give the whole address, starting with https://")
        return url
