"""The reply to `OPTIONS _apis`, from which the SDK learns every route."""

from typing import Any

IN_PROJECT = "{project}/_apis/{area}/"
_IN_TEAM = "{project}/{team}/_apis/{area}/"
_IN_SPRINT = _IN_TEAM + "teamsettings/iterations/{iterationId}/"

# By id: the area and resource, the resource's version, and the route.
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


def locations_json(
    locations: dict[str, tuple[str, int, str]], version: str
) -> list[dict[str, Any]]:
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
