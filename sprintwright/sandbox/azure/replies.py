"""The envelopes in which Azure DevOps answers, and the routes that it tells the SDK of."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from sprintwright.sandbox.dialect import Json, RefusalError, Response

_Locations = dict[str, tuple[str, int, str]]
IN_PROJECT = "{project}/_apis/{area}/"
_IN_TEAM = "{project}/{team}/_apis/{area}/"
_IN_SPRINT = _IN_TEAM + "teamsettings/iterations/{iterationId}/"

# The reply to `OPTIONS _apis`, by id: the area and resource, the resource's version, and the route.
LOCATIONS = {
    "1a9c53f7-f243-4447-b110-35ef023636e4": ("wit/wiql", 2, _IN_TEAM + "{resource}"),
    "908509b6-4248-4475-a1cd-829139ba419f": ("wit/workItemsBatch", 1, IN_PROJECT + "{resource}"),
    "72c7ddf8-2cdc-4f60-90cd-ab71c14a399b": ("wit/workItems", 3, IN_PROJECT + "{resource}/{id}"),
    "5a172953-1b41-49d3-840a-33f79c3ce89f": (
        "wit/classificationNodes",
        2,
        IN_PROJECT + "{resource}/{structureGroup}/{*path}",
    ),
    "7799f497-3cb5-4f16-ad4f-5cd06012db64": (
        "work/backlogconfiguration",
        1,
        _IN_TEAM + "{resource}",
    ),
    "c3c1012b-bea7-49d7-b45e-1664e566f84c": ("work/teamsettings", 1, _IN_TEAM + "{resource}"),
    "07ced576-58ed-49e6-9c1e-5cb53ab8bf2a": (
        "work/teamfieldvalues",
        1,
        _IN_TEAM + "teamsettings/{resource}",
    ),
    "c9175577-28a1-4b06-9197-8636af9f64ad": (
        "work/iterations",
        1,
        _IN_TEAM + "teamsettings/{resource}/{id}",
    ),
    "74412d15-8c1a-4352-a48d-ef1ed5587d57": (
        "work/capacities",
        3,
        _IN_SPRINT + "{resource}/{teamMemberId}",
    ),
    "2d4faa2e-9150-4cbf-a47a-932b1b4a0773": ("work/teamdaysoff", 1, _IN_SPRINT + "{resource}"),
}


def listing(values: Sequence[Any]) -> dict[str, Any]:
    return {"count": len(values), "value": list(values)}


def failure(status: int, message: str, type_key: str = "VssServiceException") -> Response:
    body = {
        "$id": "1",
        "innerException": None,
        "message": message,
        "typeName": f"Microsoft.TeamFoundation.{type_key}",
        "typeKey": type_key,
        "errorCode": 0,
        "eventId": 3000,
    }
    return Response(status, body)


def refuse(status: int, message: str, type_key: str = "VssServiceException") -> RefusalError:
    return RefusalError(failure(status, message, type_key))


def moment(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def midnight(day: date | None) -> str | None:
    return None if day is None else f"{day:%Y-%m-%d}T00:00:00Z"


def locations_json(locations: _Locations = LOCATIONS, version: str = "7.1") -> list[Json]:
    return [
        {
            "id": location,
            "area": name.partition("/")[0],
            "resourceName": name.partition("/")[2],
            "routeTemplate": route,
            "resourceVersion": resource_version,
            "minVersion": "1.0",
            "maxVersion": version,
            "releasedVersion": version,
        }
        for location, (name, resource_version, route) in locations.items()
    ]
