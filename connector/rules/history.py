"""The boards' finished items as the history from which forecasts learn."""

from collections.abc import Mapping

from connector.rules.estimates import usable
from connector.rules.hierarchy import Lineage
from connector.rules.releases import Releases
from connector.snapshot import Snapshot
from planner.model.backlog import Finished


def history_of(snapshots: Mapping[str, Snapshot], releases: Releases) -> tuple[Finished, ...]:
    """List finished work by date, with its epic and release named as open stories name them.

    Work that two boards show counts once, for the team with the shorter history.
    """
    owned: dict[str, Finished] = {}
    for team, snapshot in sorted(snapshots.items(), key=lambda pair: len(pair[1].history)):
        lineage = Lineage(snapshot)
        # An epic may have been renamed since its first stories were finished.
        titles = {work.epic: work.epic_title for work in snapshot.history if work.epic_title}
        titles |= {epic.key: epic.title for epic in snapshot.relatives if epic.title}
        titles |= {item.epic: item.epic_title for item in snapshot.items}
        # Velocity gives unestimated work no points, so it has none here, unless nothing has any.
        unestimated = 0.0 if any(usable(work.points) for work in snapshot.history) else 1.0
        for work in [work for work in snapshot.history if work.key not in owned]:
            owned[work.key] = Finished(
                points=usable(work.points) or unestimated,
                created=work.created,
                finished=work.finished,
                team=team,
                epic=(titles.get(work.epic) or work.epic) if work.epic else work.epic_title,
                release=releases.of_finished(work, lineage.above(work)),
            )
    return tuple(sorted(owned.values(), key=lambda work: work.finished))
