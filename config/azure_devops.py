"""The keys of an Azure DevOps team."""

from datetime import timedelta
from typing import Literal, Self

from pydantic import model_validator

from config.addresses import is_private
from config.board import CommonBoardSettings
from config.planning import Label, Section

_FARTHEST_AHEAD_OF_UTC = timedelta(hours=14)


class AzureDevOpsLinks(Section):
    """These keys say what links mean, each by the reference name of the end that a story has."""

    blocked_by_links: tuple[Label, ...] = ("System.LinkTypes.Dependency-Reverse",)
    """Link types from a story to work that must come first. The default is Predecessor."""
    blocked_by_any_links: tuple[Label, ...] = ()
    """Link types to work of which one piece is enough."""
    related_links: tuple[Label, ...] = ("System.LinkTypes.Related",)
    """Link types between stories that are best done together."""
    alternative_links: tuple[Label, ...] = ()
    """Link types between stories of which only one is to be done."""


class AzureDevOpsSettings(AzureDevOpsLinks, CommonBoardSettings):
    tracker: Literal["azure-devops"]
    project: Label
    team: Label
    auth: Literal["pat", "entra-token", "entra-app"] = "pat"
    """What `token_env` holds: a personal access token, an Entra token, or a client secret."""
    entra_client_id: Label | None = None
    """The application's id, for "entra-app"."""
    entra_token_url: Label | None = None
    """The application's OAuth 2.0 token endpoint (v2), for "entra-app"."""
    estimate_field: Label | None = None
    """The reference name of the estimate. Without it, the one that the team's backlog uses."""
    move_child_tasks: bool = True
    """Whether a story's open child tasks go with it, as they do on the web."""

    @property
    def has_zone(self) -> bool:
        """The service gives calendar days and no time zone, so only the settings can tell it."""
        return "timezone" in self.model_fields_set

    def lead(self, hours: float) -> timedelta:
        return super().lead(hours) + (timedelta() if self.has_zone else _FARTHEST_AHEAD_OF_UTC)

    @model_validator(mode="after")
    def _check_application(self) -> Self:
        keys = (self.entra_client_id, self.entra_token_url)
        if not (all(keys) if self.auth == "entra-app" else not any(keys)):
            raise ValueError('auth = "entra-app", entra_client_id and entra_token_url go together')
        if self.entra_token_url and not is_private(self.entra_token_url):
            raise ValueError("entra_token_url is sent a secret, so must begin with https://")
        return self
