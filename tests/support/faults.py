"""The ways in which a sandbox can be told to misbehave."""

import random
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from sprintwright.sandbox.dialect import Request, Response
from tests.support.damage import Damage, Damager

Hook = Callable[[], object]


@dataclass(frozen=True)
class Fault:
    kind: Literal["throttle", "slow-down", "error", "timeout", "drop"]
    """A 429; a true answer with `Retry-After`; `status`; silence until the client hangs up; or a
    closed connection."""
    after: bool = False
    """The request takes effect first, so only its answer is lost."""
    status: int = 503
    retry_after: str | None = "0"
    """The header's text, for a throttle or a slow-down."""


# No timeout is among these, since each would cost a test the client's whole patience.
QUICK_FAULTS = (
    Fault("throttle"),
    Fault("error", status=503),
    Fault("error", status=500, after=True),
    Fault("error", status=502, after=True),
    Fault("drop"),
    Fault("drop", after=True),
)


def is_json_success(response: Response) -> bool:
    return response.status < 300 and isinstance(response.body, dict | list)


@dataclass(kw_only=True)
class _Pending:
    fault: Fault
    on: Literal["any", "read", "write"]
    path: str
    skip: int
    times: int

    def matches(self, request: Request, is_write: bool) -> bool:
        wanted = self.on in ("any", "write" if is_write else "read")
        return wanted and self.times > 0 and self.path.lower() in request.path.lower()


class Faults:
    def __init__(self) -> None:
        self.down = False
        """While true, every connection is dropped unanswered."""
        self.latency = 0.0
        """Seconds that every request waits, as it would for a distant service."""
        self._lock = threading.Lock()
        self._pending: list[_Pending] = []
        self._hooks: dict[tuple[str, int], list[Hook]] = defaultdict(list)
        self._damagers: list[Damager] = []
        self._writes = 0
        self._rate = 0.0
        self._random = random.Random(0)
        self._choices: Sequence[Fault] = QUICK_FAULTS

    def inject(
        self,
        fault: Fault,
        *,
        on: Literal["any", "read", "write"] = "any",
        path: str = "",
        skip: int = 0,
        times: int = 1,
    ) -> None:
        """Of the coming requests whose path holds `path`, spare `skip` and then spoil `times`."""
        with self._lock:
            self._pending.append(_Pending(fault=fault, on=on, path=path, skip=skip, times=times))

    def fail_randomly(
        self, rate: float, *, seed: int = 0, among: Sequence[Fault] = QUICK_FAULTS
    ) -> None:
        """Spoil this share of all requests."""
        with self._lock:
            self._rate, self._random, self._choices = rate, random.Random(seed), among

    def damage(self, damage: Damage) -> Damager:
        """Change what successful replies say. The requests still take effect."""
        with self._lock:
            self._damagers.append(Damager(damage))
            return self._damagers[-1]

    def before_write(self, number: int, hook: Hook) -> None:
        """Call `hook` when the `number`th write from now (from 1) arrives.

        The write goes ahead afterwards, unless the hook returns a `Fault` to meet it with.
        """
        with self._lock:
            self._hooks["before", self._writes + number].append(hook)

    def after_write(self, number: int, hook: Hook) -> None:
        """Call `hook` once the `number`th write from now is handled, before it is answered."""
        with self._lock:
            self._hooks["after", self._writes + number].append(hook)

    def clear(self) -> None:
        """Behave well again."""
        with self._lock:
            self.down, self._rate = False, 0.0
            self._pending.clear()
            self._hooks.clear()
            self._damagers.clear()

    def damaged(self, request: Request, response: Response) -> Response:
        with self._lock:
            for damager in self._damagers if is_json_success(response) else ():
                response = replace(response, body=damager.spoil(request, response.body))
            return response

    def count_write(self) -> int:
        with self._lock:
            self._writes += 1
            return self._writes

    def run_hooks(self, moment: Literal["before", "after"], write: int) -> Fault | None:
        with self._lock:
            hooks = self._hooks.pop((moment, write), [])
        outcomes = [hook() for hook in hooks]
        return next((outcome for outcome in outcomes if isinstance(outcome, Fault)), None)

    def draw(self, request: Request, is_write: bool) -> Fault | None:
        """The fault that this request meets, if any."""
        with self._lock:
            if self.down:
                return Fault("drop")
            for pending in self._pending:
                if not pending.matches(request, is_write):
                    continue
                if pending.skip:
                    pending.skip -= 1
                else:
                    pending.times -= 1
                    return pending.fault
            if self._rate and self._random.random() < self._rate:
                return self._random.choice(self._choices)
            return None
