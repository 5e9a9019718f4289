"""What each story waits for, on this board and beyond it, and what is set aside for that."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from connector.rules.alternatives import Option
from connector.rules.hierarchy import Epics
from connector.rules.labels import has_label
from connector.snapshot import Item, Notices
from planner.model.backlog import Ordering
from planner.model.reliance import Lack, Reliance
from planner.wording import listed


@dataclass
class Blockers:
    """Open blockers, sorted by what can be known of them."""

    planned: list[str] = field(default_factory=list)
    """Stories of this board, or of its programme, that are not yet under way."""
    dated: dict[str, int] = field(default_factory=dict)
    """Other work, each with the index of the first sprint that may follow it."""
    undated: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Needs:
    all_of: Blockers
    any_of: Blockers
    horizon: int
    """The first index that is too far off to wait for."""


@dataclass(frozen=True, kw_only=True)
class Prerequisites:
    after_all: tuple[str, ...]
    after_any: tuple[str, ...]
    earliest: int
    """Index of the first sprint that may hold the story."""


def find_needs(
    items: Iterable[Item],
    epics: Epics,
    coming: Collection[str],
    ready: Mapping[str, int | None],
    horizon: int,
    any_label: str,
    notices: Notices,
) -> dict[str, Needs]:
    """Find the needs of one board's stories that are not in an active sprint.

    `coming` are such stories of all the boards. For other work, `ready` has the index of this
    board's first sprint that may follow it.
    """

    def sort(item: Item, others: Iterable[str]) -> Blockers:
        blockers = Blockers()
        for other in dict.fromkeys(filter(None, others)):
            if other == item.key:
                notices.add("Blocked by itself, so that link is ignored. Remove it.", item.key)
            elif other in coming:
                blockers.planned.append(other)
            elif (index := ready.get(other)) is not None:
                blockers.dated[other] = index
            else:
                blockers.undated.append(other)
        return blockers

    def needs_of(item: Item) -> Needs:
        all_of, any_of = item.blocked_by, item.blocked_by_any
        if has_label(item.labels, any_label):
            all_of, any_of = (), any_of if item.has_finished_blocker else (*all_of, *any_of)
        # An epic is finished when all its stories are, whatever the label says.
        own = (key for key in all_of if not epics.stands_for_stories(key))
        all_of = (*own, *epics.inherited[item.key])
        either = sort(item, any_of)
        met = 0 in either.dated.values()
        return Needs(
            all_of=sort(item, all_of), any_of=Blockers() if met else either, horizon=horizon
        )

    return {item.key: needs_of(item) for item in items}


def settle(
    key: str, needs: Needs, set_aside: Collection[str], waived: Collection[str], notices: Notices
) -> Prerequisites:
    """Put the needs of a story that will be planned, in the planner's terms."""
    all_of = needs.all_of
    any_of = Blockers() if any(k in waived for k in needs.any_of.planned) else needs.any_of
    after_any = tuple(other for other in any_of.planned if other not in set_aside)
    waits, unknown = list(all_of.dated.values()), list(all_of.undated)
    if after_any and (outside := [*any_of.dated, *any_of.undated]):
        # The planner cannot say "after a story or after a date", and this reading is never wrong.
        notices.add(
            f"Planned after one of its blockers on this board, though {listed(outside)} would do.",
            key,
        )
    elif any_of.dated:
        waits.append(min(any_of.dated.values()))
    else:
        unknown += any_of.undated
    for other in unknown:
        notices.add(
            f"Blocked by {other}, which is outside this plan and in no sprint with known dates."
            " Planned as if it will be ready in time.",
            key,
        )
    return Prerequisites(
        after_all=tuple(other for other in all_of.planned if other not in waived),
        after_any=after_any,
        earliest=max(waits, default=0),
    )


def waiting_too_long(needs: Mapping[str, Needs]) -> Iterator[tuple[str, str]]:
    for key, own in needs.items():
        late = [other for other, index in own.all_of.dated.items() if index >= own.horizon]
        if not own.any_of.planned and not _has_way_outside(own):
            late += own.any_of.dated
        if late:
            yield key, f"It waits for {listed(late)}, in a sprint too far off. Check its dates."


def with_dependants(
    roots: Mapping[str, str],
    needs: Mapping[str, Needs],
    orderings: Iterable[Ordering],
    options: Iterable[Option],
    waived: Collection[str],
) -> dict[str, str]:
    """Give the reason for each story in `roots`, and each that cannot be planned without them."""
    all_of = {key: list(own.all_of.planned) for key, own in needs.items()}
    # The blocking epic stands between the two sets, as one more thing that can be held up.
    for ordering in orderings:
        all_of[ordering.name] = list(ordering.first)
        for key in ordering.then:
            all_of[key].append(ordering.name)
    any_of = {key: own.any_of.planned for key, own in needs.items() if not _has_way_outside(own)}
    lost = (key for key in roots if key not in waived)
    dragged = Reliance(all_of, any_of, options).dragged_by(lost, staying=roots)

    def reason(key: str, lack: Lack) -> str:
        if lack.story not in needs:
            return reason(key, dragged[lack.story])
        if lack.tie == "needed":
            return f"It depends on {lack.story}, which is set aside. Settle that one first."
        if lack.tie == "last way":
            names = listed(needs[key].any_of.planned)
            return f"It needs one of {names}, and each is set aside. Settle one first."
        return f"It is one option with {lack.story}, which is set aside. Settle that first."

    stories = (key for key in dragged if key in needs and key not in roots)
    return {**roots, **{key: reason(key, dragged[key]) for key in stories}}


def _has_way_outside(needs: Needs) -> bool:
    either = needs.any_of
    if either.dated:
        return min(either.dated.values()) < needs.horizon
    return bool(either.undated)
