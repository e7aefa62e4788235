"""Runs one part of an evaluation. Its clusters are left unrated, so it needs no other part."""

from dataclasses import asdict, replace

import numpy as np

from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import MAP_WIDE, Cluster, Direction, Json, Notice, Run
from forewarn.errors import InputError
from forewarn.evaluate import outbreaks
from forewarn.evaluate.outbreaks import Outbreak
from forewarn.evaluate.splitting import Settings
from forewarn.forecast.base import Forecast
from forewarn.forecast.training import known_span
from forewarn.monitor import Monitor
from forewarn.monitor.core import REGION_SCANS
from forewarn.pipeline.in_memory import pipeline_for, prepare
from forewarn.pipeline.pipeline import Pipeline

_CLUSTERS_KEPT = 5


def run_part(counts: Panel, geography: Geography, monitor: Monitor, part: Json) -> Json:
    """`counts` must be the same for every part."""
    pipeline = pipeline_for(monitor, geography, counts, min(part["judged"][1], counts.last))
    judged, settings = judged_periods(pipeline, counts, part), Settings.of(part["settings"])
    own = range(max(part["periods"][0], counts.first), min(part["periods"][1], counts.last) + 1)
    if not own:
        return {"part": part, "runs": [], "outbreaks": []}
    reach = min(own[-1] + outbreaks.DURATION[counts.calendar.cadence], judged[-1])
    counts, baselines, _ = prepare(pipeline, counts, None, own[0], max(reach, own[-1]))
    runs = [_packed(pipeline.scan(counts, baselines, period)[0]) for period in own]
    drawn = outbreaks.draw(counts, geography, _directions(monitor, settings), judged, settings)
    injected = [
        {**asdict(outbreak), "runs": runs_during(pipeline, counts, baselines, outbreak, settings)}
        for outbreak in drawn
        if outbreak.start in own
    ]
    return {"part": part, "runs": runs, "outbreaks": injected}


def judged_periods(pipeline: Pipeline, counts: Panel, part: Json) -> range:
    """Those asked for, from when the monitor has enough history to rate on."""
    monitor, calendar = pipeline.monitor, counts.calendar
    ready = counts.last - known_span(counts) + 1 + monitor.reporting_lag
    if pipeline.reference:
        ready = pipeline.reference.stop + monitor.reporting_lag
    else:
        if pipeline.detector.uses_baselines or pipeline.has_own_baselines:
            ready += pipeline.forecaster.lead_in
        if monitor.significance == "history":
            ready += pipeline.history.needed + monitor.max_window + calendar.periods_in(1)
    first, last = part["judged"]
    if periods := range(max(first, ready), min(last, counts.last) + 1):
        return periods
    raise InputError(
        f"There is nothing to test from {calendar.label(first)} to {calendar.label(last)}. The "
        f"counts end at {calendar.label(counts.last)}, and give this monitor enough history from "
        f"{calendar.label(ready)}."
    )


def runs_during(
    pipeline: Pipeline, counts: Panel, baselines: Forecast, outbreak: Outbreak, settings: Settings
) -> list[Json]:
    """The runs that could see the outbreak, with only the clusters that touch it."""
    forecaster, lag = pipeline.forecaster, pipeline.monitor.reporting_lag
    periods = range(outbreak.start + lag, outbreak.end + lag + 1)
    # What was learned from other counts than these must not be used, now or afterwards.
    pipeline.resume(pipeline.calibration, outbreak.start)
    earliest = min(
        pipeline.counts_from(periods[0], periods[-1]), forecaster.reads_from(outbreak.start)
    )
    counts = outbreak.injected(counts.between(earliest, outbreak.end), settings)
    during = range(outbreak.start, outbreak.end + 1)
    misled = [period for period in during if forecaster.trained_through(period) >= outbreak.start]
    if misled and pipeline.detector.uses_baselines:
        kept = baselines.between(earliest, misled[0] - 1)
        anew = pipeline.baselines(counts, misled[0], misled[-1])
        pairs = ((kept.expected, anew.expected), (kept.lower, anew.lower), (kept.upper, anew.upper))
        joined = (np.concatenate([one.values, other.values]) for one, other in pairs)
        baselines = Forecast.following(counts, counts.periods, *joined)
    runs = [pipeline.scan(counts, baselines, period)[0] for period in periods]
    pipeline.resume(pipeline.calibration, outbreak.start)
    return [
        _packed(replace(run, clusters=tuple(c for c in run.clusters if touches(c, outbreak))))
        for run in runs
    ]


def touches(cluster: Cluster, outbreak: Outbreak) -> bool:
    alike = cluster.direction == outbreak.direction
    return alike and not set(outbreak.locations).isdisjoint(cluster.locations)


def unpacked(packed: Json, lag: int) -> Run:
    period = packed["period"]
    clusters = tuple(
        Cluster(
            *(tuple(ids), start, period - lag, direction, np.nan, np.nan, llr),
            recurrence_days=days,
            details=MAP_WIDE if map_wide else {},
            lag=lag,
        )
        for ids, start, direction, llr, days, map_wide in packed["clusters"]
    )
    faults = (Notice("stuck", tuple(packed["faulty"]), period, period),) if packed["faulty"] else ()
    return Run(period, clusters, packed["scanned"], notices=faults)


def _packed(run: Run) -> Json:
    clusters = [
        [list(c.locations), c.start, c.direction, c.llr, c.recurrence_days, c.map_wide]
        for c in run.clusters[:_CLUSTERS_KEPT]
    ]
    faulty = [id_ for n in run.notices if n.kind != "new_normal" for id_ in n.locations]
    return {"period": run.period, "scanned": run.scanned, "clusters": clusters, "faulty": faulty}


def _directions(monitor: Monitor, settings: Settings) -> tuple[Direction, ...]:
    if settings.busier_only:
        return ("busier",)
    if monitor.direction != "both":
        return (monitor.direction,)
    return ("busier", "quieter") if monitor.method in REGION_SCANS else ("busier",)
