"""Keeps stored alerts on their own streams when a dataset's are renamed or removed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.alerting.rules import meant_by
from forewarn.alerting.tracking import Alert
from forewarn.data.results import Cluster
from forewarn.data.series import Series
from forewarn_backend.alerts import state
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors import timelines


def follow_streams(
    session: Session, dataset: Dataset, before: Sequence[str], renamed: Mapping[str, str]
) -> None:
    """`before` are the streams that it had. A cluster that names none was of the first of them."""
    first_stays = [renamed.get(name, name) for name in before[:1]] == dataset.streams[:1]
    if first_stays and not renamed:
        return

    def series(key: str) -> str:
        own = Series.of(key)
        return own._replace(stream=renamed.get(own.stream, own.stream)).key

    def cluster(old: Cluster) -> Cluster:
        if first_stays and "streams" not in old.details:
            return old
        streams = [renamed.get(name, name) for name in old.streams_among(before)]
        details = {**old.details, "streams": streams}
        if old.stream:
            details["stream"] = streams[0]
        if old.rule:
            named = old.rule["stream"]
            details["rule"] = old.rule | {
                "stream": renamed.get(meant_by(named, before) or named, named)
            }
        for key in {"uncompared", "by_stream"}.intersection(details):
            details[key] = {series(name): own for name, own in details[key].items()}
        return replace(old, details=details)

    def alert(old: Alert) -> Alert:
        return replace(
            old,
            notified=[*map(cluster, old.notified)],
            standing=old.standing and [*map(cluster, old.standing)],
            peak=cluster(old.peak),
            latest=cluster(old.latest),
        )

    locations = load_places(session, dataset).locations
    for monitor in monitors.listed(session, dataset):
        held = timelines.hold(session, monitor.id)
        for row in session.scalars(select(SavedAlert).filter_by(monitor_id=monitor.id)).all():
            stored = state.loaded(row.state | {"id": row.public_id})
            Ledger(session, held, locations, row.revision).write(alert(stored))
        if held.live is not None:
            tracking = Tracking.of(held.live.tracking)
            tracking.open = [*map(alert, tracking.open)]
            held.live.tracking = tracking.to_json()
