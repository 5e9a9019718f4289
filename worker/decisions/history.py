"""The tracker's history of the stories that have changed, and whether a person made each edit."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property

from connector.errors import TrackerError
from connector.trackers.protocol import ChangeLog, LogEntry, Tracker
from planner.grouping import grouped

# Nobody drags so many cards to different sprints without ever pausing for so long.
_SHORTEST_BURST, _LONGEST_PAUSE = 8, timedelta(seconds=5)


class EditHistory:
    """Asks the tracker about each story once. Without a tracker, nothing is known."""

    def __init__(
        self, tracker: Tracker | None = None, bot_accounts: Sequence[str] | None = None
    ) -> None:
        self.logs: dict[str, ChangeLog] = {}
        self.failure = ""
        """Why the history could not be read."""
        self.bursts: list[list[LogEntry]] = []
        """Each run of moves that one account made faster than a person could."""
        self._tracker = tracker
        self._bots = None if bot_accounts is None else set(map(str.casefold, bot_accounts))

    def read(self, keys: Iterable[str]) -> None:
        unread = [key for key in dict.fromkeys(keys) if key not in self.logs]
        if not unread or self._tracker is None or self.failure:
            return
        try:
            found = self._tracker.change_logs(unread)
        except TrackerError as error:
            self.failure = str(error)
            return
        self.logs |= {key: found.get(key, ChangeLog()) for key in unread}
        self.bursts = list(_bursts(log.moves[-1] for log in self.logs.values() if log.moves))

    def of(self, key: str) -> ChangeLog:
        return self.logs.get(key, ChangeLog())

    def is_by_bot(self, edit: LogEntry) -> bool:
        """Where the token is a person's own, only their speed tells our moves from theirs."""
        author = edit.author
        if author.is_ours and any(edit in burst for burst in self.bursts):
            return True
        if self._bots is not None:
            return not self._bots.isdisjoint((author.id.casefold(), author.name.casefold()))
        return author.is_app or (author.is_ours and not self._has_personal_token)

    @cached_property
    def _has_personal_token(self) -> bool:
        try:
            return self._tracker is None or self._tracker.has_personal_token()
        except TrackerError:
            return True  # This guess loses no decision.


def _bursts(moves: Iterable[LogEntry]) -> Iterator[list[LogEntry]]:
    by_author = grouped((move.author, move) for move in sorted(moves, key=lambda move: move.at))
    for own in by_author.values():
        runs: list[list[LogEntry]] = []
        for move in own:
            if not runs or move.at - runs[-1][-1].at > _LONGEST_PAUSE:
                runs.append([])
            runs[-1].append(move)
        # A person can move many cards at once, but only to one place.
        for run in runs:
            if len(run) >= _SHORTEST_BURST and len({move.target for move in run}) > 1:
                yield run
