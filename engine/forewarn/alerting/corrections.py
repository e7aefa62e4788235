"""Judges an alert again, on counts that have been corrected since it was found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.alerting.figures import cells_of, uncompared_cells
from forewarn.alerting.tracking import HOLD_SHARE, Alert, is_as_rare_as, is_extreme_afresh
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Run

# An alert that was only just rare enough may lose this share of its rarity, and still stand.
_RARITY_KEPT = 0.5
# One that no scan can judge stands while it has this share of its change left.
_CHANGE_KEPT = 0.5
# A figure that moves by less than this share of itself is no news.
_DRIFT = 0.1


@dataclass(frozen=True)
class Findings:
    """What the present counts make of an alert."""

    support: dict[int, Cluster]  # see `support_for`
    before: Panel  # the counts that its figures rest on
    after: Panel

    def has_changed(self, cluster: Cluster) -> bool:
        was, now = (cells_of(cluster, counts) for counts in (self.before, self.after))
        # A stream that has been removed is in neither.
        is_gone = np.isnan(now).all() and "taken_back" not in cluster.details
        return bool(is_gone) or not np.array_equal(was, now, equal_nan=True)


def judged(
    alert: Alert, found: Findings, period: int, run_every: int, *, is_foreign: bool = False
) -> Alert | None:
    """The alert as corrected, or withdrawn at `period`. None if it stays as it is.

    A foreign one comes from other settings or another release, so these scans may never find it.
    """
    changed = any(map(found.has_changed, (*alert.clusters, *found.support.values())))
    is_foreign = is_foreign or alert.rescored is not None
    is_watched = alert.resolved is None and not is_foreign
    if not (changed or is_watched):
        return None
    corrected = as_recounted(alert, found.before, found.after)
    has_shrunk = _has_shrunk(alert.headline, corrected.headline)
    if is_foreign and not has_shrunk:
        return corrected  # what other settings make of it would pass for the correction's work
    if found.support:
        # If its own counts stand, only a real change to their baselines is worth a word.
        same = found.support.get(alert.headline.found)
        if not (changed or (same and has_drifted(alert.headline, same))):
            return None
        return _as_supported(alert, found.support, run_every)
    if is_watched or has_shrunk:
        corrected.ended_by = "corrected"
        corrected.resolved = period if alert.resolved is None else alert.resolved
    return corrected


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
    bar = min(budget, _RARITY_KEPT * rarest) if rarest else budget  # an extreme one may be unrated
    return support if any(is_as_rare_as(c, bar) for c in support.values()) else {}


def _as_supported(alert: Alert, support: Mapping[int, Cluster], run_every: int) -> Alert:
    """With these clusters in place of its own. What people were told stays on record."""
    clusters = list(support.values())
    peak, latest = max(clusters, key=lambda cluster: cluster.llr), clusters[-1]
    periods = {cluster.found for cluster in alert.milestones}
    standing: list[Cluster] = []
    for cluster in clusters:
        if cluster.found in periods or is_extreme_afresh(cluster, standing):
            standing.append(cluster)
    # A late row may be extreme, and that is news like any other extreme count.
    news = [
        c for c in standing if alert.resolved is None and is_extreme_afresh(c, alert.milestones)
    ]
    return replace(
        alert,
        notified=[*alert.notified, *news[-1:]],
        standing=standing or [peak],
        peak=peak,
        latest=latest,
        rescored=None,
        calm_periods=alert.calm_periods + max(alert.latest.found - latest.found, 0) // run_every,
    )


def _recounted(cluster: Cluster, before: Panel, after: Panel) -> Cluster:
    """The same cells on the counts of `after`. Its expected count follows how many are known."""
    was, now = cells_of(cluster, before), cells_of(cluster, after)
    known, were_known = (int(np.count_nonzero(~np.isnan(cells))) for cells in (now, was))
    if known and np.array_equal(was, now, equal_nan=True):
        return replace(cluster, observed=float(np.nansum(now)))
    expected = cluster.expected
    # The figures by stream cannot be worked out again without a scan.
    details = {k: v for k, v in cluster.details.items() if k not in ("by_stream", "taken_back")}
    if known:
        taken = uncompared_cells(cluster, after.streams)
        compared = expected - float(np.nansum(was[taken]))
        expected = compared * known / (were_known or known) + float(np.nansum(now[taken]))
    else:
        details["taken_back"] = True
    return replace(cluster, observed=float(np.nansum(now)), expected=expected, details=details)


def as_recounted(alert: Alert, before: Panel, after: Panel) -> Alert:
    """For one that no scan finds now: the same places and times, on the present counts."""
    peak, latest, *told = (
        _recounted(cluster, before, after)
        for cluster in (alert.peak, alert.latest, *alert.milestones)
    )
    return replace(alert.snapshot(), standing=told, peak=peak, latest=latest)


def _has_shrunk(before: Cluster, after: Cluster) -> bool:
    """Whether most of its change is gone. That is all there is to go by when no scan can judge."""
    sign = 1 if before.direction == "busier" else -1
    was, now = (sign * (cluster.observed - cluster.expected) for cluster in (before, after))
    return now < _CHANGE_KEPT * was or "taken_back" in after.details


def has_drifted(before: Cluster, after: Cluster) -> bool:
    """Whether the same cells are expected to hold enough more or less for people to hear of it."""
    if len({(c.start, c.end, frozenset(c.locations)) for c in (before, after)}) > 1:
        return False
    return abs(after.expected - before.expected) > max(_DRIFT * before.expected, 1)


def is_slight(before: Alert, after: Alert) -> bool:
    """Whether a correction leaves its places and level as they were, and its count nearly so."""
    was, now = before.headline, after.headline
    alike = (set(was.locations), before.level) == (set(now.locations), after.level)
    return alike and abs(now.observed - was.observed) <= _DRIFT * was.observed
