"""Judges an alert again, on counts that have been corrected since it was found."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from forewarn.alerting.figures import cells_of
from forewarn.alerting.tracking import HOLD_SHARE, Alert, is_as_rare_as, is_extreme_afresh
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Run

# An alert that was only just rare enough may lose this share of its rarity, and still stand.
_RARITY_KEPT = 0.5
_CHANGE_KEPT = 0.5
_DRIFT = 0.1


def support_for(alert: Alert, runs: Iterable[Run], budget: float) -> dict[int, Cluster]:
    """By period, the cluster that would hold it open. None at all, unless one could open it."""
    support, own = {}, {cluster.found: set(cluster.locations) for cluster in alert.clusters}
    for run in runs:
        holding = [
            cluster
            for cluster in run.clusters
            if alert.overlaps(cluster) and is_as_rare_as(cluster, HOLD_SHARE * budget)
        ]
        if holding:
            # An extreme one first, then the one that it had, then the strongest.
            had = own.get(run.period)
            ranks = [(c.level != "extreme", set(c.locations) != had) for c in holding]
            support[run.period] = holding[ranks.index(min(ranks))]
    rarest = max(cluster.recurrence_days or 0 for cluster in alert.clusters)
    bar = min(budget, _RARITY_KEPT * rarest or budget)
    return support if any(is_as_rare_as(c, bar) for c in support.values()) else {}


def as_supported(alert: Alert, support: Mapping[int, Cluster], run_every: int) -> Alert:
    """With these clusters in place of its own. What people were told stays on record."""
    clusters = list(support.values())
    peak, latest = max(clusters, key=lambda cluster: cluster.llr), clusters[-1]
    periods = {cluster.found for cluster in alert.told}
    standing: list[Cluster] = []
    for cluster in clusters:
        if cluster.found in periods or is_extreme_afresh(cluster, standing):
            standing.append(cluster)
    # A late row may be extreme, and that is news like any other extreme count.
    news = [c for c in standing if alert.resolved is None and is_extreme_afresh(c, alert.told)]
    return replace(
        alert,
        notified=[*alert.notified, *news[-1:]],
        standing=standing or [peak],
        peak=peak,
        latest=latest,
        rescored=None,
        calm_periods=alert.calm_periods + max(alert.latest.found - latest.found, 0) // run_every,
    )


def recounted(cluster: Cluster, before: Panel, after: Panel) -> Cluster:
    """The same cells on the counts of `after`. Its expected count follows how many are known."""
    was, now = cells_of(cluster, before), cells_of(cluster, after)
    if np.array_equal(was, now, equal_nan=True):
        return replace(cluster, observed=float(np.nansum(now)))
    known, were_known = (np.count_nonzero(~np.isnan(cells)) for cells in (now, was))
    expected = cluster.expected * known / were_known if were_known else cluster.expected
    # These rest on counts that are gone, and cannot be worked out again without a scan.
    details = {name: v for name, v in cluster.details.items() if name != "by_stream"}
    return replace(cluster, observed=float(np.nansum(now)), expected=expected, details=details)


def as_recounted(alert: Alert, before: Panel, after: Panel) -> Alert:
    """For one that no scan finds now: the same places and times, on the present counts."""
    peak, latest, *told = (
        recounted(cluster, before, after) for cluster in (alert.peak, alert.latest, *alert.told)
    )
    return replace(alert.snapshot(), standing=told, peak=peak, latest=latest)


def has_shrunk(before: Cluster, after: Cluster) -> bool:
    """Whether most of its change is gone. That is all there is to go by when no scan can judge."""
    sign = 1 if before.direction == "busier" else -1
    was, now = (sign * (cluster.observed - cluster.expected) for cluster in (before, after))
    return now < _CHANGE_KEPT * was


def has_drifted(before: Cluster, after: Cluster) -> bool:
    """Whether the same cells are expected to hold enough more or less for people to hear of it."""
    if len({(c.start, c.end, frozenset(c.locations)) for c in (before, after)}) > 1:
        return False
    return abs(after.expected - before.expected) > max(_DRIFT * before.expected, 1)
