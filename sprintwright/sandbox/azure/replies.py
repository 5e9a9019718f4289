"""The envelopes in which Azure DevOps answers."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from sprintwright.sandbox.dialect import RefusalError, Response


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
