"""The part of an alert that lies in a jurisdiction. Its figures rest on no count outside."""

from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from forewarn.alerting.figures import cells_of, uncompared_cells
from forewarn.alerting.tracking import Alert
from forewarn.data.results import NOWCAST, Cluster, Json
from forewarn.forecast.level import SETTLED
from forewarn.pipeline.completing import with_nowcast
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.counts import panels
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.monitors import baselines
from forewarn_backend.nowcasts import completeness

BEYOND = "reaches_beyond"  # in each clipped cluster's details: whether there is more outside
_HARMLESS = ("scope", "streams", "strata", "stream", "rule", "heading", "taken_back")
_OF_THE_WHOLE = ("capped", "after_gap")  # true only of a cluster that is all inside
_UNFORECAST = "unforecast"


def clipped(session: Session, saved: SavedAlert, alert: Alert, own: Jurisdiction) -> Alert | None:
    """None if it has never held one of these locations. A study's is whole, or not seen."""
    every = {id_ for cluster in (*alert.clusters, *alert.notified) for id_ in cluster.locations}
    inside = own.among(sorted(every))
    if not inside or (saved.study and len(inside) < len(every)):
        return None
    if saved.study or BEYOND in alert.headline.details:
        return alert

    def cut(cluster: Cluster) -> Cluster:
        # At times when it lay wholly outside, it is given at the locations that it reached here.
        return _cluster(session, saved, cluster, own.among(cluster.locations) or inside)

    def steps(clusters: list[Cluster]) -> list[Cluster]:
        return [cut(c) for c in _steps_inside(clusters, own) or clusters[:1]]

    here = [c for c in (alert.headline, *reversed(alert.clusters)) if own.among(c.locations)]
    headline = cut((here or [alert.headline])[0])
    # `Alert.headline` takes the peak, or the last milestone if that is later.
    milestones = [c for c in steps(alert.milestones) if c.end <= headline.end] or [headline]
    if alert.level == "extreme":
        milestones[-1] = replace(milestones[-1], level="extreme")
    return replace(
        alert,
        notified=steps(alert.notified),
        standing=milestones,
        peak=headline,
        latest=cut(alert.latest),
        rescored=None,
    )


def is_only_news_outside(alert: Alert, own: Jurisdiction) -> bool:
    """Whether its last update adds nothing to what these locations have been told."""
    inside = _steps_inside(alert.notified, own)
    return bool(inside) and inside[-1] is not alert.notified[-1]


def has_no_forecast(cluster: Cluster) -> bool:
    """Whether it is a part whose expected count would be a share of the whole map's count."""
    return _UNFORECAST in cluster.details


def _steps_inside(clusters: list[Cluster], own: Jurisdiction) -> list[Cluster]:
    """A rule takes a step for each further case, so those for cases outside would count them."""
    steps: list[Cluster] = []
    for cluster in clusters:
        ids = own.among(cluster.locations)
        is_elsewhere = cluster.rule and cluster.core and not own.among(cluster.core)
        if ids and not (is_elsewhere and steps and set(ids) <= set(steps[-1].locations)):
            steps.append(cluster)
    return steps


def _by_its_own_past(session: Session, saved: SavedAlert, part: Cluster) -> float:
    """Its locations' mean count in the settled span before it, for as many periods as it has."""
    span = SETTLED[saved.dataset.calendar.cadence]
    before = replace(part, start=part.start - span, end=part.start - 1)
    past = cells_of(
        before, panels.of_every_location(session, saved.dataset, before.start, before.end)
    )
    known = np.count_nonzero(~np.isnan(past).all(axis=(1, 2)))
    return float(np.nansum(past)) / max(int(known), 1) * (part.end - part.start + 1)


def _cluster(session: Session, saved: SavedAlert, whole: Cluster, ids: tuple[str, ...]) -> Cluster:
    """Held to its plain baselines, since an expected count rests on the level of the whole map."""
    beyond = set(ids) != set(whole.locations)
    kept = _HARMLESS if beyond else (*_HARMLESS, *_OF_THE_WHOLE)
    details: Json = {key: whole.details[key] for key in kept if key in whole.details}
    details["extreme"] = {i: n for i, n in whole.details.get("extreme", {}).items() if i in ids}
    details["uncompared"] = {
        series: {id_: back for id_, back in own.items() if id_ in ids}
        for series, own in (whole.details.get("uncompared") or {}).items()
    }
    core = tuple(id_ for id_ in whole.core if id_ in ids)
    part = replace(whole, locations=ids, core=core, details=details, llr=0.0, p_value=None)
    stored = panels.of_every_location(session, saved.dataset, part.start, part.end)
    if part.rule:  # it starts with its first case, which may be outside
        has_case = np.nan_to_num(cells_of(part, stored)).any(axis=(1, 2))
        part = replace(part, start=part.start + int(has_case.argmax()))
    counts = cells_of(part, stored)
    expected, late = 0.0, None
    if saved.monitor is not None and saved.monitor.in_force.baselines == "none":
        details[_UNFORECAST], expected = True, _by_its_own_past(session, saved, part)
    elif saved.monitor is not None:
        forecast = baselines.stored(session, saved.monitor, part.start, part.end)
        if NOWCAST in whole.details:
            late = completeness.for_monitor(session, saved.dataset, saved.monitor.in_force.monitor)
        forecast = late.scaled(forecast) if late else forecast
        # As in the whole, a count that the scan could not compare is taken as expected.
        uncompared = uncompared_cells(part, saved.dataset.streams)
        due = np.where(uncompared, counts, cells_of(part, forecast.expected))
        expected = float(np.nansum(due, where=~np.isnan(counts)))
    part = replace(part, observed=float(np.nansum(counts)), expected=expected, details=details)
    part = with_nowcast(late, part, is_scaled=True) if late else part
    if beyond:
        part = replace(part, recurrence_days=None)
    return replace(part, details={**part.details, BEYOND: beyond})
