"""The cost of a monitor, and of its test, from the size of its dataset alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from forewarn.alerting.rating import ScoreHistory
from forewarn.arrays import Floats
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.series import Series, is_stream
from forewarn.estimate.costs import BYTES, PATH_NODES_FOR_A_LOCATION, SECONDS
from forewarn.estimate.limits import Costing, Estimate, Knob, Limits, check
from forewarn.evaluate.outbreaks import DURATION
from forewarn.methods.circular import default_neighbours
from forewarn.methods.gfss.risk import HISTORY_PERIODS
from forewarn.monitor import Monitor
from forewarn.monitor.registry import FORECASTS, METHODS, SCORES
from forewarn.scan.monte_carlo.p_values import replicates_of
from forewarn.scan.regions.ellipses import ANGLES_BY_SHAPE
from forewarn.scan.threads import default_threads

_CENTRES_SAMPLED = 200
_PERIODS_AT_ONCE = 168  # that a replay holds of a large dataset
_LEARNS_EVERY = {"hour": 72, "day": 1, "week": 1}


@dataclass(frozen=True)
class Extent:
    """How large a dataset is."""

    calendar: Calendar
    periods: int
    series: Sequence[str]  # its streams, with their strata and denominators
    locations: int
    positions: Callable[[], Floats] | None  # None with no map. Only a radius needs them

    @classmethod
    def of(cls, counts: Panel, locations: Locations) -> "Extent":
        positions = (lambda: locations.positions) if locations.mapped else None
        series = (*counts.streams, *counts.strata)
        return cls(counts.calendar, len(counts.periods), series, len(locations), positions)


def estimate_monitor(monitor: Monitor, extent: Extent) -> Estimate:
    """To replay the whole of its history, and then to run each new period."""
    return _costing(monitor, extent, extent.periods)({})


def limits_on(extent: Extent, limits: Limits) -> Limits:
    """The default limits never refuse the default monitor, however large its dataset."""
    return limits.allowing(estimate_monitor(_usual(extent), extent))


def check_monitor(
    monitor: Monitor, extent: Extent, limits: Limits, runs: int | None = None, tolerance: float = 1
) -> Estimate:
    """`runs` are the periods to be scanned: all by default."""
    cost = _costing(monitor, extent, extent.periods if runs is None else runs)
    return check("The monitor", cost, _knobs(monitor, extent), limits_on(extent, limits), tolerance)


def check_test(
    monitor: Monitor, extent: Extent, limits: Limits, judged: range, outbreaks: int
) -> Estimate:
    from forewarn.evaluate.splitting import Settings

    lead_in = len(with_lead_in(judged, monitor, extent.calendar)) - len(judged)
    all_counts = extent.periods * len(extent.series) * extent.locations

    def cost(one: Estimate, changes: Mapping[str, int]) -> Estimate:
        periods = lead_in + changes.get("from", len(judged))
        during = changes.get("outbreaks", outbreaks) * DURATION[extent.calendar.cadence]
        return Estimate(
            one.memory_bytes + all_counts * BYTES["a cell of the counts"],
            (min(periods, extent.periods) + during) * one.period_seconds,
        )

    def start(periods: int) -> str:
        return extent.calendar.label(judged.stop - periods)

    own = partial(cost, check_monitor(monitor, extent, limits, runs=1))
    usual = cost(estimate_monitor(_usual(extent), extent), {"outbreaks": Settings().outbreaks})
    knobs = {"outbreaks": Knob(outbreaks, 10), "from": Knob(len(judged), 30, start)}
    return check("The test", own, knobs, limits.allowing(usual))


def with_lead_in(periods: range, monitor: Monitor, calendar: Calendar) -> range:
    """And the earlier periods that are scanned to rate the first of them."""
    lead_in = ScoreHistory(monitor, calendar).memory if monitor.significance == "history" else 0
    return range(periods.start - lead_in, periods.stop)


def _usual(extent: Extent) -> Monitor:
    return Monitor.of({}, extent.calendar.unit)


def _costing(monitor: Monitor, extent: Extent, runs: int) -> Costing:
    within = cache(lambda: _within_radius(monitor, extent))

    def cost(changes: Mapping[str, int]) -> Estimate:
        one = _one_run(monitor.model_copy(update=changes), extent, within)
        return replace(one, seconds=one.seconds * max(runs, 1))

    return cost


def _knobs(monitor: Monitor, extent: Extent) -> dict[str, Knob]:
    method, usual = METHODS[monitor.method], _usual(extent)
    knobs = {"max_window": Knob(monitor.max_window, usual.max_window)}
    if "grid" in method.fields:
        knobs["grid"] = Knob(monitor.grid, usual.grid)
    if "max_neighbours" in method.fields and not _follows_paths(monitor):
        neighbours = _neighbours(monitor, extent, lambda: _within_radius(monitor, extent))
        knobs["max_neighbours"] = Knob(neighbours, 15)
    if monitor.significance == "monte-carlo":
        knobs["replicates"] = Knob(replicates_of(monitor, extent.calendar), 99)
    if monitor.study_period:
        knobs["study_period"] = Knob(monitor.study_period, 13 * usual.max_window)
    if "years" in method.fields:
        knobs["years"] = Knob(monitor.years, usual.years)
    return knobs


def _one_run(monitor: Monitor, extent: Extent, within: Callable[[], int]) -> Estimate:
    method, cadence = METHODS[monitor.method], extent.calendar.cadence
    series = _series(monitor, extent)
    row = series * extent.locations  # the cells of one period
    nodes, learns, takes_forecast, block = _nodes(monitor, extent, within), 0, True, 0.0
    if method.own_baselines:
        reads, takes_forecast = 53 * monitor.years if "years" in method.fields else 16, False
        seconds = reads * row * SECONDS["fit a cell of a series by itself"]
    elif method.scans_regions:
        entry = SCORES[monitor.score]
        score, takes_forecast = entry.load()(monitor, None), not entry.shares_by
        reads, learns = score.looks_back, score.learns_from
        # The default score tries every window up to 12, and from there each a quarter longer.
        windows = monitor.max_window
        if entry.screened and monitor.significance != "monte-carlo" and windows > 12:
            windows = 12 + math.ceil(math.log(windows / 12, 1.25))
        rate = "the same with a fixed total" if entry.shares_by else "score a node over a window"
        seconds = nodes * windows * series * SECONDS[rate]
        if monitor.significance == "monte-carlo":
            drawn = monitor.max_window * row
            seconds += replicates_of(monitor, extent.calendar) * (
                nodes * windows * series * SECONDS["the same in a replicate"]
                + drawn * SECONDS["draw a cell of a replicate"]
            )
            block = drawn * BYTES["a cell of a block of replicates"] * min(default_threads(), 4)
    else:
        window = monitor.max_window
        reads = window + HISTORY_PERIODS[cadence]
        seconds = (len(monitor.events or [None]) * len(monitor.severities)) * (
            nodes * window * SECONDS["weigh a node over a window, for one severity"]
            + row * window**2 * SECONDS["weigh a cell in a window, for one severity"]
        )
    seconds += (reads + learns / _LEARNS_EVERY[cadence]) * row * SECONDS["read a cell"]
    trains = 0
    if takes_forecast:
        model = FORECASTS[monitor.forecast].load()
        trains = min(model.training_periods[cadence] + model.looks_back(cadence), extent.periods)
        rate = "forecast an hourly cell" if cadence == "hour" else "forecast a cell"
        seconds += row * SECONDS[rate]
    held = reads + learns + min(_PERIODS_AT_ONCE, extent.periods)
    memory = BYTES["a process"] + nodes * BYTES["a node"] + block
    memory += row * held * BYTES["a cell that a run reads"]
    memory += row * trains * BYTES["a cell that a forecast trains on"]
    return Estimate(memory, seconds, seconds)


def _series(monitor: Monitor, extent: Extent) -> int:
    streams = monitor.streams or [key for key in extent.series if is_stream(key)]
    parts = (Series.of(key) for key in extent.series if monitor.watches_each)
    strata = {(p.stream, p.stratum) for p in parts if p.stratum and p.stream in streams}
    return max(len(streams) + len(strata), 1)


def _nodes(monitor: Monitor, extent: Extent, within: Callable[[], int]) -> int:
    fields = METHODS[monitor.method].fields
    if "grid" in fields:  # as scan/regions/rectangles.py lays them out
        grid, longest = monitor.grid, max(monitor.grid // 2, 1)
        across = sum(width * (grid - width + 1) for width in range(1, longest + 1))
        return across * sum(min(longest, grid - bottom) for bottom in range(grid))
    if _follows_paths(monitor):
        return extent.locations * PATH_NODES_FOR_A_LOCATION
    if "max_neighbours" not in fields:
        return 0
    return extent.locations * _trees(monitor) * _neighbours(monitor, extent, within)


def _follows_paths(monitor: Monitor) -> bool:
    asks_for_circles = monitor.max_neighbours or monitor.max_radius
    return METHODS[monitor.method].uses_streets and bool(
        monitor.path_length or not asks_for_circles
    )


def _trees(monitor: Monitor) -> int:
    return 1 + sum(ANGLES_BY_SHAPE.values()) * (monitor.shape == "ellipse")


def _neighbours(monitor: Monitor, extent: Extent, within: Callable[[], int]) -> int:
    if extent.positions is None:
        return 1
    most = monitor.max_neighbours
    if most is None and monitor.max_radius is None:
        most = default_neighbours(monitor, extent.locations, _trees(monitor))
    return min(most or extent.locations, within())


def _within_radius(monitor: Monitor, extent: Extent) -> int:
    """The mean number of locations that max_radius takes in."""
    if monitor.max_radius is None or extent.positions is None:
        return extent.locations
    from scipy.spatial import KDTree

    points = extent.positions()
    centres = points[:: max(len(points) // _CENTRES_SAMPLED, 1)]
    found = KDTree(points).query_ball_point(centres, monitor.max_radius, return_length=True)
    return math.ceil(float(np.mean(found)))
