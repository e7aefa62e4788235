"""The stored form of the tracker's alerts. Old rows must always load: only add optional keys."""

from dataclasses import asdict

from forewarn.alerting.tracking import Alert
from forewarn.data.results import Cluster, Json


def dumped(alert: Alert) -> Json:
    return asdict(alert)


def loaded(state: Json) -> Alert:
    clusters: Json = {key: _cluster(state[key]) for key in ("peak", "latest")}
    clusters["notified"] = [_cluster(cluster) for cluster in state["notified"]]
    return Alert(**state | clusters)


def _cluster(state: Json) -> Cluster:
    fields: Json = state | {"locations": tuple(state["locations"])}
    return Cluster(**fields)
