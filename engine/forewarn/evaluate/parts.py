"""Runs one part of an evaluation. Its clusters are left unrated, so it needs no other part."""

from dataclasses import asdict, replace

import numpy as np

from forewarn.alerting.rating import ScoreHistory
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Direction, Json, Notice, Run
from forewarn.errors import InputError
from forewarn.evaluate import outbreaks
from forewarn.evaluate.outbreaks import Outbreak
from forewarn.evaluate.splitting import Settings
from forewarn.forecast.base import Forecast
from forewarn.forecast.training import known_span
from forewarn.monitor import Monitor
from forewarn.monitor.plan import Plan
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from forewarn.pipeline.scanner import Scanner

_TRACKED = ("scope", "extreme", "stream", "of_streams")


def run_part(counts: Panel, geography: Geography, monitor: Monitor, part: Json) -> Json:
    """`counts` must be the same for every part."""
    own = range(max(part["periods"][0], counts.first), min(part["periods"][1], counts.last) + 1)
    # An outbreak that starts in this part is followed to its end.
    reach = own.stop - 1 + outbreaks.DURATION[counts.calendar.cadence]
    reach = max(min(reach, part["judged"][1], counts.last), own.stop - 1)
    store = MemoryStore(counts, geography, monitor, reach)
    scanner, counts = store.scanner, store.panel
    judged, settings = judged_periods(scanner, counts, part), Settings.of(part["settings"])
    if not own:
        return {"part": part, "runs": [], "outbreaks": []}
    _, baselines = store.inputs(own[0], reach)
    runs = [_packed(scan.run) for scan, _ in Driver(store).scans(own)]
    directions = _directions(scanner.plan, settings)
    injected = [
        {**asdict(outbreak), "runs": runs_during(scanner, counts, baselines, outbreak, settings)}
        for outbreak in outbreaks.draw(counts, geography, directions, judged, settings)
        if outbreak.start in own
    ]
    return {"part": part, "runs": runs, "outbreaks": injected}


def judged_periods(scanner: Scanner, counts: Panel, part: Json) -> range:
    """Those asked for, from when the monitor has enough history to rate on."""
    monitor, calendar = scanner.plan.monitor, counts.calendar
    ready = counts.last - known_span(counts) + 1 + monitor.reporting_lag
    if scanner.reference:
        ready = scanner.reference.stop + monitor.reporting_lag
    else:
        if scanner.plan.baselines != "none":
            ready += scanner.forecaster.lead_in
        if monitor.significance == "history":
            needed = ScoreHistory(monitor, calendar).needed
            ready += needed + monitor.max_window + calendar.periods_in(1)
    first, last = part["judged"]
    if periods := range(max(first, ready), min(last, counts.last) + 1):
        return periods
    raise InputError(
        f"There is nothing to test from {calendar.label(first)} to {calendar.label(last)}. The "
        f"counts end at {calendar.label(counts.last)}, and give this monitor enough history from "
        f"{calendar.label(ready)}."
    )


def runs_during(
    scanner: Scanner, counts: Panel, baselines: Forecast, outbreak: Outbreak, settings: Settings
) -> list[Json]:
    """The runs that could see the outbreak, with only the clusters that touch it."""
    forecaster, lag = scanner.forecaster, scanner.plan.monitor.reporting_lag
    periods = range(outbreak.start + lag, outbreak.end + lag + 1)
    # What was learned from other counts than these must not be used, now or afterwards.
    scanner.calibration = scanner.calibration.before(outbreak.start)
    earliest = min(
        scanner.counts_from(periods[0], periods[-1]), forecaster.reads_from(outbreak.start)
    )
    earliest = max(earliest, min(counts.first, scanner.counts_from(periods[0], periods[-1])))
    counts = outbreak.injected(counts.between(earliest, outbreak.end), settings)
    during = range(outbreak.start, outbreak.end + 1)
    misled = [period for period in during if forecaster.trained_through(period) >= outbreak.start]
    if misled and scanner.plan.baselines == "forecast":
        kept = baselines.between(earliest, misled[0] - 1)
        anew = forecaster.issue(counts.of_streams(kept.expected.streams), misled[0], misled[-1])
        pairs = ((kept.expected, anew.expected), (kept.lower, anew.lower), (kept.upper, anew.upper))
        joined = (np.concatenate([one.values, other.values]) for one, other in pairs)
        baselines = Forecast.following(anew.expected, counts.periods, *joined)
    runs = [scanner.scan(counts, baselines, period).run for period in periods]
    scanner.calibration = scanner.calibration.before(outbreak.start)
    return [
        _packed(replace(run, clusters=tuple(c for c in run.clusters if touches(c, outbreak))))
        for run in runs
    ]


def touches(cluster: Cluster, outbreak: Outbreak) -> bool:
    alike = cluster.direction == outbreak.direction and not cluster.rule
    return alike and not set(outbreak.locations).isdisjoint(cluster.locations)


def unpacked(packed: Json, lag: int) -> Run:
    period = packed["period"]
    clusters = tuple(
        Cluster(
            *(tuple(ids), start, period - lag, direction, np.nan, np.nan, llr),
            recurrence_days=days,
            details=details,
            lag=lag,
            level="extreme" if "extreme" in details else "ordinary",
            core=tuple(core),
        )
        for ids, start, direction, llr, days, details, core in packed["clusters"]
    )
    faults = (Notice("stuck", tuple(packed["faulty"]), period, period),) if packed["faulty"] else ()
    return Run(period, clusters, packed["scanned"], notices=faults)


def _packed(run: Run) -> Json:
    """Only what rating and tracking read."""
    clusters = [
        [
            *(list(c.locations), c.start, c.direction, c.llr, c.recurrence_days),
            {name: c.details[name] for name in _TRACKED if name in c.details},
            list(c.core),
        ]
        for c in run.clusters
        if not c.rule  # a test is of the budget, and rules stand outside it
    ]
    faulty = [id_ for n in run.notices if n.kind != "new_normal" for id_ in n.locations]
    return {"period": run.period, "scanned": run.scanned, "clusters": clusters, "faulty": faulty}


def _directions(plan: Plan, settings: Settings) -> tuple[Direction, ...]:
    if settings.busier_only:
        return ("busier",)
    if plan.monitor.direction != "both":
        return (plan.monitor.direction,)
    return ("busier", "quieter") if plan.method.scans_regions else ("busier",)
