"""A monitor, resolved once into its stages."""

import hashlib
import json
import zlib
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from forewarn.data.holidays import present_name
from forewarn.data.periods import Calendar, day_number
from forewarn.data.results import Json
from forewarn.monitor import Monitor
from forewarn.monitor.registry import FORECASTS, METHODS, SCORES, Method, Score

# From a forecast, from the method itself, from the user, or none are needed.
Baselines = Literal["forecast", "own", "given", "none"]

_EVERY_SCAN = ("streams", "max_window", "direction", "change", "seed", "areas", "rules")
_REGION_SCAN = ("max_share", "min_cases")
# Monte Carlo rates as it scans, so its scans rest on these too.
_MONTE_CARLO = ("significance", "replicates", "early_stop", "gumbel")
_BUDGET = ("alert_every_days", "run_every")


@dataclass(frozen=True)
class Stage:
    name: str
    version: str
    settings: Json  # its own, and only those not at their default: a new field changes no key

    @property
    def key(self) -> str:
        return _digest(self.name, self.version, self.settings)


@dataclass(frozen=True, eq=False)
class Plan:
    monitor: Monitor
    calendar: Calendar
    method: Method
    score: Score | None  # None unless the method scans regions
    baselines: Baselines
    screened: bool
    stages: tuple[Stage, ...]

    @property
    def keys(self) -> dict[str, str]:
        return {stage.name: stage.key for stage in self.stages}

    def forecast_keys(self, periods: range) -> list[str]:
        """What each period's baselines are filed under."""
        return self._dated(self.keys["forecast"], periods)

    def scan_keys(self, periods: range) -> list[str]:
        """What each period's scan is filed under: the keys of all the stages that led to it."""
        keys = self.keys
        led_to_it = (keys[name] for name in ("complete", "forecast", "screen", "scan"))
        return self._dated(_digest(*led_to_it), periods)

    def special_dates_through(self, period: int) -> tuple[date, ...]:
        """Those that bear on results up to `period`."""
        return self.monitor.special_dates[: self._dates_passed(range(period, period + 1))[0]]

    def _dated(self, key: str, periods: range) -> list[str]:
        """With the special dates up to each period, so that a later one changes no key."""
        passed, dates = self._dates_passed(periods), self.monitor.special_dates
        checksums = {n: zlib.crc32(" ".join(map(str, dates[:n])).encode()) for n in set(passed)}
        return [f"{key}/{checksums[n]:x}" for n in passed]

    def _dates_passed(self, periods: range) -> list[int]:
        if self.baselines != "forecast" or not self.monitor.special_dates:
            return [0] * len(periods)
        days = [day_number(day) for day in self.monitor.special_dates]
        starts = self.calendar.local_days(np.arange(periods.start, periods.stop))
        length = 7 if self.calendar.cadence == "week" else 1
        return [bisect_left(days, start + length) for start in starts.tolist()]


def plan_of(monitor: Monitor, calendar: Calendar, *, baselines_given: bool = False) -> Plan:
    """Raise a stage's version whenever its results, or the default of a setting of its, change."""
    if baselines_given:
        monitor = monitor.for_given_baselines()
    method = METHODS[monitor.method]
    score = SCORES[monitor.score] if method.scans_regions else None
    baselines = _source_of_baselines(method, score, baselines_given)
    screened = score is not None and score.screened and baselines == "forecast"

    def stage(name: str, version: str, fields: Iterable[str] = ()) -> Stage:
        own = monitor.model_dump(mode="json", include=set(fields), exclude_defaults=True)
        return Stage(name, version, own)

    by_history = monitor.significance == "history"
    # Feedback, the change in version 2, steers only a rating by history. Other monitors keep the
    # key that they were released with, so that an upgrade does not replay them.
    tracking = "2" if by_history else f"1, {monitor.score}"
    forecasting, forecast_fields = _forecasting(monitor, method, baselines)
    guesses = baselines == "forecast" and monitor.forecast == "auto" and monitor.country is None
    if guesses and present_name(calendar.timezone) != calendar.timezone:
        forecasting += ", holidays by alias"  # earlier releases found none for such a zone
    stages = (
        # A nowcast changes only periods that late reports have yet to reach, and each such report
        # has them made again. So "auto" shares its key with the releases that had none.
        stage("complete", "1", ["reporting_lag", "nowcast"]),
        stage("forecast", forecasting, forecast_fields),
        stage("screen", "3" if screened else "off"),
        stage("scan", *_scanning(monitor, method, score)),
        stage("rate", "3" if by_history else "1", ["significance", "alert_every_days"]),
        stage("track", tracking, _BUDGET),
    )
    return Plan(monitor, calendar, method, score, baselines, screened, stages)


def _source_of_baselines(method: Method, score: Score | None, given: bool) -> Baselines:
    if method.own_baselines:
        return "own"
    if given:
        return "given"
    return "none" if score and score.shares_by else "forecast"


def _forecasting(monitor: Monitor, method: Method, source: Baselines) -> tuple[str, list[str]]:
    if source == "own":
        return f"{monitor.method} {method.version}", [*method.fields]
    if source != "forecast":
        return source, []
    model = FORECASTS[monitor.forecast]
    # Rolling training stops a window short of the period that it forecasts.
    training = "reference_period" if monitor.reference_period else "max_window"
    fields = [training, "cleaning", "country", "nowcast", *model.fields]
    return f"1, {monitor.forecast} {model.version}", fields


def _scanning(monitor: Monitor, method: Method, score: Score | None) -> tuple[str, list[str]]:
    version, fields = f"1, {monitor.method} {method.version}", [*_EVERY_SCAN, *method.fields]
    if monitor.reports_extremes:
        version += ", extremes 1"
    elif monitor.significance == "history":
        version += ", leads 1"
    if monitor.watches_each:
        version += ", each 1"
    if score:
        version += f", {monitor.score} {score.version}"
        fields += [*_REGION_SCAN, *score.fields]
    if monitor.significance == "monte-carlo":
        fields += [*_MONTE_CARLO, *_BUDGET]
    elif method.own_baselines:  # unless history rates them, their thresholds do
        fields.append("significance")
    return version, fields


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]
