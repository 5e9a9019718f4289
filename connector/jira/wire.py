"""The parts of Jira's replies that are read, as checked records."""

from __future__ import annotations

from datetime import MAXYEAR, MINYEAR, UTC, datetime, tzinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AliasPath, BaseModel, BeforeValidator, Field, model_validator
from pydantic.alias_generators import to_camel

from connector.snapshot import BoardSprint


def _with_zone(moment: datetime) -> datetime:
    if not MINYEAR < moment.year < MAXYEAR:
        # "Never", as some teams date a holding pen. It must still fit into any zone.
        moment = moment.replace(year=min(max(moment.year, MINYEAR + 1), MAXYEAR - 1))
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _at(*path: str, default: object = "") -> Any:
    """Declare a field whose value lies at this path in a reply."""
    return Field(default=default, validation_alias=AliasPath(*path))


Moment = Annotated[datetime, AfterValidator(_with_zone)]
SprintState = Annotated[Literal["closed", "active", "future"], BeforeValidator(_lower_case)]


class Reply(BaseModel, frozen=True, alias_generator=to_camel, coerce_numbers_to_str=True):
    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, data: object) -> object:
        """Treat null as absent, since editions differ on which of the two an unset value is."""
        if isinstance(data, dict):
            return {key: value for key, value in data.items() if value is not None}
        return data


class Named(Reply):
    id: str = ""
    name: str = ""


class Version(Named):
    released: bool = False
    archived: bool = False
    release_date: str = ""


class JiraUser(Reply):
    """Cloud gives an account's id, and Data Center a user's name."""

    display_name: str = ""
    account_id: str = ""
    account_type: str = ""
    name: str = ""


class Account(JiraUser):
    display_name: str = "an unnamed account"
    time_zone: str | None = None
    locale: str = "en"


class ServerInfo(Reply):
    deployment_type: str = "Server"
    base_url: str = ""
    version: str = ""


class BoardEntry(Reply):
    id: int
    name: str = ""


class BoardColumn(Reply):
    statuses: tuple[Named, ...] = ()


class BoardConfiguration(Reply):
    name: str = ""
    type: str = ""
    filter_id: str = _at("filter", "id")
    sub_filter: str = _at("subQuery", "query")
    columns: tuple[BoardColumn, ...] = _at("columnConfig", "columns", default=())
    rank_field: int | None = _at("ranking", "rankCustomFieldId", default=None)
    estimation: str = _at("estimation", "type", default="none")
    estimation_field: str = _at("estimation", "field", "fieldId")


class Filter(Reply):
    jql: str


class SiteField(Named):
    untranslated_name: str = ""
    holds: str = _at("schema", "type")
    plugin_type: str = _at("schema", "custom")


class JiraSprint(Reply):
    id: int
    state: SprintState
    name: str = ""
    start_date: Moment | None = None
    end_date: Moment | None = None
    complete_date: Moment | None = None
    origin_board_id: int | None = None

    def in_zone(self, zone: tzinfo, completed_points: float | None = None) -> BoardSprint:
        return BoardSprint(
            id=str(self.id),
            name=self.name or f"Sprint {self.id}",
            state=self.state,
            start=self.start_date and self.start_date.astimezone(zone),
            end=self.end_date and self.end_date.astimezone(zone),
            completed_points=completed_points,
        )


class Status(Named):
    category: str = _at("statusCategory", "key", default="undefined")


class IssueType(Named):
    subtask: bool = False
    hierarchy_level: int | None = None


class LinkType(Named):
    inward: str = ""
    outward: str = ""


class Link(Reply):
    type: LinkType
    inward_issue: Issue | None = None
    outward_issue: Issue | None = None

    @property
    def is_readable(self) -> bool:
        has_wording = self.type.inward and self.type.outward
        return bool(has_wording and (self.inward_issue or self.outward_issue))


class IssueFields(Reply, extra="allow"):
    summary: str = ""
    status: Status = Status()
    issuetype: IssueType = IssueType()
    priority: Named = Named()
    labels: tuple[str, ...] = ()
    parent: Issue | None = None
    subtasks: tuple[Issue, ...] = ()
    issuelinks: tuple[Link, ...] = ()
    resolution: Named = Named()
    resolutiondate: Moment | None = None
    created: Moment | None = None


class FieldChange(Reply):
    field: str
    field_id: str = ""
    before: str = _at("from")
    before_name: str = _at("fromString")
    after: str = _at("to")
    after_name: str = _at("toString")


class Change(Reply):
    id: str = ""
    author: JiraUser = JiraUser()
    created: Moment
    items: tuple[FieldChange, ...]


class Changelog(Reply):
    histories: tuple[Change, ...]
    total: int = 0


class Issue(Reply):
    id: str = Field(pattern=r"^[0-9]+$")
    key: str
    fields: IssueFields = Field(default_factory=lambda: IssueFields())
    changelog: Changelog | None = None

    def value(self, field_id: str | None) -> Any:
        """Return the value of a field whose id varies by site."""
        return (self.fields.model_extra or {}).get(field_id or "")


class SearchWarning(Reply):
    type: str = ""
    message: str = ""


class Page(Reply):
    """This is a page of any list. Which keys it has depends on the list and the edition."""

    issues: tuple[Issue, ...] | None = None
    values: tuple[dict[str, Any], ...] | None = None
    total: int | None = None
    max_results: int = 0
    is_last: bool | None = None
    next_page_token: str = ""
    warnings: tuple[SearchWarning, ...] = ()

    @model_validator(mode="after")
    def _holds_a_list(self) -> Page:
        if self.issues is None and self.values is None:
            raise ValueError("a page without its list")
        return self


class MoveEntry(Reply):
    """A reply of status 207 says this of one issue."""

    issue_key: str = ""
    status: int = 200
    errors: tuple[str, ...] = ()


class MoveOutcome(Reply):
    entries: tuple[MoveEntry, ...] = ()


class Permission(Reply):
    have_permission: bool = False
