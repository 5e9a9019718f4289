"""A board without sprints: how its queue is ranked."""

from collections.abc import Callable, Sequence

from connector.errors import TrackerError
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient, RefusedError
from connector.jira.wire import Issue
from connector.jira.writing import REFUSALS, refusals_in, require_permissions
from connector.snapshot import Caution, Snapshot
from connector.trackers.kanban import with_ranking
from connector.trackers.protocol import Side

Fresh = Callable[[Sequence[str], Sequence[str]], dict[str, Issue]]

_NOT_RANKED = Caution(
    check="order",
    cause="The board is not ordered by rank, so write_order writes nothing.",
    remedy="End the board's filter with ORDER BY Rank ASC.",
)


class Kanban:
    """`fresh` reads these fields of these issues, with every write so far."""

    def __init__(self, client: JiraClient, setup: BoardSetup, fresh: Fresh) -> None:
        self._client, self._setup, self._fresh = client, setup, fresh
        self._number = setup.configuration.rank_field
        self._field = f"customfield_{self._number}"

    def with_order(self, snapshot: Snapshot) -> Snapshot:
        """A reading of the open issues, with their exact order if that is to be written."""
        if self._setup.settings.write_order and self._number:
            snapshot = self._with_ranking(snapshot)
        elif self._setup.settings.write_order:
            self._client.cautions.add(_NOT_RANKED)
        return snapshot

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        return {
            key: not (self._setup.is_begun(issue) or self._setup.is_closed(issue))
            for key, issue in self._in_rank_order(keys).items()
        }

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        where = "rankAfterIssue" if side == "below" else "rankBeforeIssue"
        body = {"issues": list(keys), where: anchor, "rankCustomFieldId": self._number}
        try:
            return refusals_in(self._client.put("agile/1.0", "issue/rank", body), keys)
        except RefusedError as error:
            if error.status not in REFUSALS:
                raise
            if error.status == 403:
                require_permissions(self._client)
            return dict.fromkeys(keys, error.reason)

    def _with_ranking(self, snapshot: Snapshot) -> Snapshot:
        """Cloud's search may lag behind our writes, which would look like a person's ranking."""
        issues = self._in_rank_order([item.key for item in snapshot.items])
        by_key = {item.key: item for item in snapshot.items}
        items = tuple(by_key[key] for key in issues)
        return with_ranking(snapshot.model_copy(update={"items": items}))

    def _in_rank_order(self, keys: Sequence[str]) -> dict[str, Issue]:
        issues = self._fresh(keys, self._setup.fields(self._field))
        if len(issues) < len(set(keys)):
            self._client.account()  # To a bad token, every story looks deleted.
        return dict(sorted(issues.items(), key=lambda pair: self._rank_of(pair[1])))

    def _rank_of(self, issue: Issue) -> str:
        """Such as "0|i0004n:". Ranks sort as text."""
        rank = issue.value(self._field)
        if not (rank and isinstance(rank, str)):
            raise TrackerError(
                f"Jira gave no rank for {issue.key}. Ask an administrator to check the Rank field,"
                " or set write_order = false."
            )
        return rank
