"""Cases on which the ablation judges the parts that the listed events do not try."""

from dataclasses import replace

import numpy as np

from benchmarks import alerts_data, alerts_events, alerts_real
from benchmarks.alerts_budget import uneventful
from benchmarks.alerts_trials import run_trial
from benchmarks.measure import report
from forewarn.api import run_replay
from forewarn.evaluate.splitting import Settings
from forewarn.forecast.special_days import SpecialDays
from forewarn.monitor import Monitor

HOURLY = ("Auckland", "dublin_footfall")
MAPS, LOCATIONS = 200, 20


def hours_to_find(series, fields):
    """For each of 200 injected rises."""
    if series in alerts_data.SERIES:
        load, *span = alerts_data.SERIES[series]
        counts, geography = load()
    else:
        counts, geography, own, _ = alerts_events.load(series)
        trial, fields = alerts_events.trials()[series], own | fields
        span = trial["from"], trial["to"]
    settings = Settings(outbreaks=200, size=4.5, seed=11, busier_only=True)
    monitor, span = Monitor.of(fields, "hour"), map(counts.calendar.parse, span)
    outcome = run_trial(counts, geography, monitor, settings, *span).at(30)
    return np.array([detection.periods for detection in outcome.detections])


def _changed(cadence, days, seed, rows, factor):
    """Replays a map on which one location's counts are multiplied in these rows.

    For each alert: whether it told of a local rise there, from the first of the rows on.
    """
    counts, geography = uneventful(cadence, LOCATIONS, days, seed)
    values, place = counts.values.copy(), seed % LOCATIONS
    values[rows, 0, place] = np.round(values[rows, 0, place] * factor)
    return [
        any(
            counts.locations[place] in cluster.locations and not cluster.map_wide
            for cluster in alert.notified
            if cluster.direction == "busier" and cluster.found >= counts.periods[rows][0]
        )
        for alert in run_replay(replace(counts, values=values), geography, {}).alerts
    ]


def new_monitors():
    """One location rises 2.5 times, in the last 3 of 28 days or the last 2 of 11 weeks."""
    for cadence, days, periods in (("day", 28, 3), ("week", 77, 2)):
        maps = [_changed(cadence, days, seed, np.s_[-periods:], 2.5) for seed in range(MAPS)]
        report(f"new, by {cadence}: rises found", 100 * np.mean(list(map(any, maps))), "%")
        report(f"new, by {cadence}: other alerts", np.mean([own.count(False) for own in maps]))


def dips():
    """One location falls to a fifth for ten days, and returns for twenty."""
    for what, factor in (("after a dip", 0.2), ("with no dip", 1)):
        maps = [_changed("day", 120, seed, np.s_[90:100], factor) for seed in range(MAPS)]
        report(f"a rise is told there {what}", 100 * np.mean(list(map(any, maps))), "%")


def holidays():
    city = alerts_real.auckland_replayed()
    days = SpecialDays.of(Monitor.of({}, "hour"), city.calendar)
    kinds = [days.kinds(range(a.opened, a.opened + 1))[0] for a in city.result.alerts]
    report("Auckland: alerts on or beside a holiday", np.count_nonzero(kinds), f"of {len(kinds)}")


def aucklands_events():
    alerts_real.cordon_and_parades(alerts_real.auckland_replayed())
