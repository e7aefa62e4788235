"""What EARS and Farrington share: each series is held to a threshold from its own past."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Run
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Detector


class Excess(NamedTuple):
    """For an alarm that may rest on earlier periods too: how many in all, and their sums."""

    periods: Ints
    observed: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The last period of each series. `expected` is NaN where its past is too short."""

    expected: Floats
    lower: Floats
    upper: Floats
    alarm: Bools
    z: Floats  # finite wherever there is a count and an expected value
    p_value: Floats | None = None
    excess: Excess | None = None


class PerLocation(Detector):
    lead_in: int  # periods of counts before the first that can be judged
    alpha: float

    @abstractmethod
    def judge(self, series: Floats) -> Thresholds:
        """`series` is [period, series], with `looks_back` periods."""

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        """A cluster for each location that alarms."""
        series = counts.values.reshape(len(counts.values), -1)
        if np.isnan(series[-1]).all():
            return Run(counts.last, scanned=False)
        thresholds, shape = self.judge(series), counts.values.shape[1:]
        unknown = np.isnan(series[-1] + thresholds.expected).reshape(shape)
        if unknown.all():
            needs = f'"{self.monitor.method}", which needs {self.calendar.span(self.lead_in)}'
            note = f"Too little history for the method {needs} of counts."
            return Run(counts.last, scanned=False, notes=(note,))
        z = np.where(unknown, -np.inf, thresholds.z.reshape(shape))
        alarming = np.where(thresholds.alarm.reshape(shape), z, -np.inf)
        clusters = [
            self._cluster(counts, thresholds, int(alarming[:, place].argmax()), place)
            for place in np.flatnonzero(np.isfinite(alarming).any(axis=0)).tolist()
        ]
        highest = np.where(unknown.all(axis=0), np.nan, z.max(axis=0))
        return Run(
            counts.last,
            tuple(sorted(clusters, key=lambda cluster: -cluster.llr)),
            heat=highest * np.abs(highest) / 2 if heat else None,
        )

    def _cluster(self, counts: Panel, thresholds: Thresholds, stream: int, place: int) -> Cluster:
        at = stream * len(counts.locations) + place
        periods, observed, expected = 1, counts.values[-1, stream, place], thresholds.expected[at]
        if thresholds.excess:
            periods, observed, expected = (values[at] for values in thresholds.excess)
        # Unless history rates it, an alarm is as rare as its threshold claims to be.
        nominal = self.calendar.days_per_period / self.alpha
        streams = {"streams": [counts.streams[stream]]} if len(counts.streams) > 1 else {}
        return Cluster(
            locations=(counts.locations[place],),
            start=counts.last - int(periods) + 1,
            end=counts.last,
            direction="busier",
            observed=float(observed),
            expected=float(expected),
            llr=float(thresholds.z[at] ** 2 / 2),
            p_value=None if thresholds.p_value is None else float(thresholds.p_value[at]),
            recurrence_days=None if self.monitor.significance == "history" else nominal,
            details={"threshold": float(thresholds.upper[at]), **streams},
        )


class OwnForecaster:
    """Offers a detector's expected counts and thresholds as a forecast's `Forecaster` does."""

    reference = None
    excluded = ()

    def __init__(self, detector: PerLocation) -> None:
        self._detector = detector
        self.lead_in = detector.lead_in

    def trained_through(self, period: int) -> int:
        return period - 1

    def reads_from(self, period: int) -> int:
        return period - self._detector.looks_back + 1

    def issue(self, counts: Panel, first: int, last: int) -> Forecast:
        past = counts.between(self.reads_from(first), last).values
        past, length = past.reshape(len(past), -1), self._detector.looks_back
        judged = (self._detector.judge(past[i : i + length]) for i in range(last - first + 1))
        bands = np.array([(one.expected, one.lower, one.upper) for one in judged])
        return Forecast.of_series(counts, range(first, last + 1), *bands.swapaxes(0, 1))

    def ahead(self, counts: Panel, at: int, horizon: int) -> Forecast:
        if horizon != 1:
            raise InputError("EARS and Farrington set a threshold for the next period alone.")
        return self.issue(counts, at + 1, at + 1)
