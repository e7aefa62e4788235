"""The stored form of the tracker's alerts. Old rows must always load: only add optional keys."""

from dataclasses import dataclass, field, fields
from typing import Any
from uuid import UUID

from forewarn.alerting.tracking import Alert, Memory
from forewarn.data.results import Cluster, Json
from forewarn_backend.monitors.scans import loaded_cluster


@dataclass
class Tracking(Memory):
    """What a timeline's tracker remembers, and which of its alerts nobody is to hear of."""

    # Open alerts that new settings found in an event that people already know. They have no row.
    muted: set[UUID] = field(default_factory=set)
    # The last period that an earlier release tracked, once this one has gone on from it.
    upgraded_at: int | None = None
    # The end of a first load of history. What comes before it is shown, and not sent.
    loaded_to: int | None = None
    # For a draft, which does not follow corrections: its revision when the first of them came.
    true_at: int | None = None
    # For a provisional timeline: the first period at which it followed alerts.
    watched_from: int | None = None
    # While frames are mended: the last period whose counts were corrected, if that is known.
    corrected_to: int | None = None

    def to_json(self) -> Json:
        return {
            "open": {str(alert.id): dumped(alert) for alert in self.open},
            "ended": [dumped(alert) for alert in self.ended],
            "balance": self.balance,
            "period": self.period,
            "muted": [str(alert.id) for alert in self.open if alert.id in self.muted],
            "upgraded_at": self.upgraded_at,
            "loaded_to": self.loaded_to,
            "true_at": self.true_at,
            "watched_from": self.watched_from,
            "corrected_to": self.corrected_to,
        }

    @classmethod
    def of(cls, stored: Json) -> "Tracking":
        return cls(
            [loaded(state | {"id": UUID(id_)}) for id_, state in stored["open"].items()],
            [loaded(state) for state in stored.get("ended", ())],
            stored.get("balance", 0.0),
            stored.get("period"),
            set(map(UUID, stored["muted"])),
            stored.get("upgraded_at"),
            stored.get("loaded_to"),
            stored.get("true_at"),
            stored.get("watched_from"),
            stored.get("corrected_to"),
        )


def dumped(alert: Alert) -> Json:
    """Without its id, under which it is stored."""
    return {name: value for name, value in _plain(alert).items() if name != "id"}


def _plain(value: Any) -> Any:
    """Not `asdict`, which would copy a cluster's ids one by one."""
    if isinstance(value, Alert | Cluster):
        return {own.name: _plain(getattr(value, own.name)) for own in fields(value)}
    return [*map(_plain, value)] if isinstance(value, list) else value


def loaded(state: Json) -> Alert:
    clusters: Json = {key: loaded_cluster(state[key]) for key in ("peak", "latest")}
    for key in ("notified", "standing"):
        clusters[key] = state.get(key) and [loaded_cluster(cluster) for cluster in state[key]]
    return Alert(**state | clusters)
