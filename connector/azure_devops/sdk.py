"""The parts of the `azure-devops` package that we use, imported without touching the disk.

The package makes a cache folder under the home folder as it is imported, which fails where that
is read-only. The folder is for servers' routes, which `Routes` keeps instead.
"""

import os
from functools import partial
from pathlib import Path
from typing import Any

from msrest.universal_http import ClientRequest

_CACHE_VARIABLE = "AZURE_DEVOPS_CACHE_DIR"
_chosen_folder = os.environ.get(_CACHE_VARIABLE)
# Any folder that exists will do, since nothing is written to it.
os.environ[_CACHE_VARIABLE] = str(Path(__file__).parent)
try:
    from azure.devops.v7_1.core import CoreClient
    from azure.devops.v7_1.location import LocationClient
    from azure.devops.v7_1.work import TeamContext, TeamSettingsIteration, WorkClient
    from azure.devops.v7_1.work_item_tracking import (
        JsonPatchOperation,
        Wiql,
        WorkItemBatchGetRequest,
        WorkItemClassificationNode,
        WorkItemTrackingClient,
    )
finally:
    if _chosen_folder is None:
        del os.environ[_CACHE_VARIABLE]
    else:
        os.environ[_CACHE_VARIABLE] = _chosen_folder

__all__ = [
    "CoreClient",
    "JsonPatchOperation",
    "LocationClient",
    "TeamContext",
    "TeamSettingsIteration",
    "Wiql",
    "WorkClient",
    "WorkItemBatchGetRequest",
    "WorkItemClassificationNode",
    "WorkItemTrackingClient",
]
# As the SDK sends them: a refused token then gets a 401, rather than a sign-in page.
_HEADERS = {
    "Accept": "application/json",
    "X-TFS-FedAuthRedirect": "Suppress",
    "X-VSS-ForceMsaPassThrough": "true",
}


class Routes:
    """The routes that a server lists, kept for as long as one connection lasts.

    The SDK would keep them until the process ends, so that one damaged reply, or an upgrade of the
    server, would fail every later run of a worker.
    """

    def __init__(self) -> None:
        self._by_url: dict[str, dict[str, Any]] = {}

    def install(self, client: Any) -> None:
        """Have one of the SDK's clients look its routes up here."""
        client._get_resource_location = partial(self._find, client)

    def _find(self, client: Any, url: str, route_id: str) -> Any:
        if url not in self._by_url:
            reply = client._send_request(ClientRequest("OPTIONS", f"{url}/_apis"), dict(_HEADERS))
            listed = client._unwrap_collection(reply)
            routes = client._base_deserialize("[ApiResourceLocation]", listed)
            self._by_url[url] = {route.id: route for route in routes}
        return self._by_url[url].get(route_id)
