"""The epics above each story."""

from connector.snapshot import FinishedItem, Item, Relative, Snapshot


class Lineage:
    def __init__(self, snapshot: Snapshot) -> None:
        self._epics = {it.key: it for it in snapshot.relatives if it.level == "epic"}

    def above(self, item: Item | FinishedItem) -> list[Relative]:
        """The nearest first."""
        found: dict[str, Relative] = {}
        key = item.epic
        while key in self._epics and key not in found and key != item.key:
            found[key] = self._epics[key]
            key = found[key].parent
        return list(found.values())

    def with_own(self, item: Item) -> list[Item | Relative]:
        return [item, *self.above(item)]
