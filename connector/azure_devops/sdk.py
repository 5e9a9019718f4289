"""The parts of the `azure-devops` package that we use, imported without touching the disk.

The package makes a cache folder under the home folder as it is imported, which fails where that
is read-only. The folder is for servers' routes, which `find_route` keeps instead.
"""

import os
from pathlib import Path
from typing import Any

from msrest.universal_http import ClientRequest
from msrest.universal_http.requests import ClientRetryPolicy

# Each new client looks up a thousand statuses in these, which takes 5 ms while they are a list.
ClientRetryPolicy.safe_codes = frozenset(ClientRetryPolicy.safe_codes)  # type: ignore[assignment]

_CACHE_VARIABLE = "AZURE_DEVOPS_CACHE_DIR"
_chosen_folder = os.environ.get(_CACHE_VARIABLE)
# Any folder that exists will do, since nothing is written to it.
os.environ[_CACHE_VARIABLE] = str(Path(__file__).parent)
try:
    from azure.devops.v7_1 import core, location, work
    from azure.devops.v7_1 import work_item_tracking as tracking
finally:
    if _chosen_folder is None:
        del os.environ[_CACHE_VARIABLE]
    else:
        os.environ[_CACHE_VARIABLE] = _chosen_folder

__all__ = ["core", "location", "tracking", "work"]
# As the SDK sends them: a refused token then gets a 401, rather than a sign-in page.
_HEADERS = {
    "Accept": "application/json",
    "X-TFS-FedAuthRedirect": "Suppress",
    "X-VSS-ForceMsaPassThrough": "true",
}


def find_route(known: dict[str, dict[str, Any]], client: Any, url: str, route_id: str) -> Any:
    """Look a route up among those that a server lists, which are `known` for one connection.

    The SDK would keep them until the process ends, so that one damaged reply, or an upgrade of the
    server, would fail every later run of a worker.
    """
    if url not in known:
        reply = client._send_request(ClientRequest("OPTIONS", f"{url}/_apis"), dict(_HEADERS))
        routes = client._base_deserialize("[ApiResourceLocation]", client._unwrap_collection(reply))
        known[url] = {route.id: route for route in routes}
    return known[url].get(route_id)
