"""Prometheus metrics. They are read from Postgres, so they hold for every process together."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn_backend.access.actor import Actor
from forewarn_backend.core import disk
from forewarn_backend.core.errors import ForbiddenError
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import estimates
from forewarn_backend.notify.tables import Delivery, Webhook
from forewarn_backend.operations import heartbeats, lag, tally
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work.lanes import LANES

_Samples = Iterable[tuple[list[str], float]]


@dataclass(frozen=True)
class _Collected:
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


def exposition(session: Session, actor: Actor, at: datetime) -> bytes:
    actor.require("read")
    if actor.datasets is not None or actor.areas is not None:
        raise ForbiddenError("Metrics cover every dataset, and this key is for some.")
    parts = (([part], float(up)) for part, up in heartbeats.alive().items())
    metrics = [
        _gauge("part_up", "Whether a part has been heard from lately", ["part"], parts),
        *_disk(),
        *_ingest(session, actor),
        *_runs(session, actor, at),
        *_deliveries(session, at),
        *tally.REQUESTS.collect(),
        *tally.SECONDS.collect(),
    ]
    return generate_latest(_Collected(metrics))


def _disk() -> Iterator[Metric]:
    if (room := disk.room()) is not None:
        yield _gauge("disk_free_bytes", "Room on the database's disk", [], [([], room.free_bytes)])
        yield _gauge("disk_low", "Whether it is nearly full", [], [([], float(room.is_low))])


def _ingest(session: Session, actor: Actor) -> Iterator[Metric]:
    sums = select(Dataset.name, func.count(), func.sum(Push.added), func.sum(Push.corrected))
    rows = session.execute(sums.join(Push).group_by(Dataset.name)).all()
    counters = {
        "pushes": "Pushes that changed something",
        "counts_added": "Counts stored",
        "counts_corrected": "Counts that replaced another",
    }
    for column, (name, help_) in enumerate(counters.items(), 1):
        counter = CounterMetricFamily(f"forewarn_{name}", help_, labels=["dataset"])
        for row in rows:
            counter.add_metric([row[0]], float(row[column]))
        yield counter
    feeds = datasets.listed(session, actor)
    pushed = (([d.name], d.last_push_at.timestamp()) for d in feeds if d.last_push_at)
    yield _gauge("last_push_timestamp_seconds", "When counts last came", ["dataset"], pushed)
    stale = (([d.name], float(d.stale)) for d in feeds)
    yield _gauge("feed_stale", "Whether the feed has gone silent", ["dataset"], stale)


def _runs(session: Session, actor: Actor, at: datetime) -> Iterator[Metric]:
    lags, labels = lag.lags(session, actor, at), ["dataset", "monitor"]
    waits = (([x.dataset, x.monitor], x.seconds) for x in lags)
    yield _gauge("run_lag_seconds", "How long a monitor's work has waited", labels, waits)
    behind = (([x.dataset, x.monitor], float(bool(x.problem))) for x in lags)
    yield _gauge("monitor_behind", "Whether it is late, or its last run failed", labels, behind)
    over = {(m.dataset.name, m.name) for m, _ in estimates.outgrown(session, actor)}
    grown = (([x.dataset, x.monitor], float((x.dataset, x.monitor) in over)) for x in lags)
    yield _gauge("monitor_over_limit", "Whether its estimate is over a limit", labels, grown)
    unfinished = select(SavedRun.lane, func.count()).where(SavedRun.finished_at.is_(None))
    found = dict(session.execute(unfinished.group_by(SavedRun.lane)).all())
    queued = (([lane], found.get(lane, 0)) for lane in LANES)
    yield _gauge("runs_unfinished", "Runs that are queued or running", ["lane"], queued)


def _deliveries(session: Session, at: datetime) -> Iterator[Metric]:
    waiting, delivered = Delivery.due_at.is_not(None), Delivery.delivered_at.is_not(None)
    states = {"waiting": waiting, "delivered": delivered, "failed": ~waiting & ~delivered}
    query = select(
        Webhook.id,
        Webhook.disabled_at,
        func.min(Delivery.created_at).filter(waiting),
        *(func.count(Delivery.id).filter(state) for state in states.values()),
    )
    rows = session.execute(query.outerjoin(Delivery).group_by(Webhook.id)).all()
    counts = (([str(row[0]), s], n) for row in rows for s, n in zip(states, row[3:], strict=True))
    yield _gauge("deliveries", "Deliveries in the log", ["webhook", "status"], counts)
    ages = (([str(row[0])], (at - (row[2] or at)).total_seconds()) for row in rows)
    yield _gauge("delivery_lag_seconds", "The age of the oldest that waits", ["webhook"], ages)
    off = (([str(row[0])], float(row[1] is not None)) for row in rows)
    yield _gauge("webhook_disabled", "Whether it is switched off", ["webhook"], off)


def _gauge(name: str, help_: str, labels: list[str], samples: _Samples) -> Metric:
    gauge = GaugeMetricFamily(f"forewarn_{name}", help_, labels=labels)
    for values, value in samples:
        gauge.add_metric(values, value)
    return gauge
