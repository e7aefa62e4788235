"""The Early Aberration Reporting System's C1, C2 and C3 (Hutwagner et al. 2003)."""

from statistics import NormalDist

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.methods.per_location import Excess, PerLocation, Thresholds
from forewarn.monitor import Monitor

_BASELINE = 7
_FEWEST_KNOWN = 5
# For each variant: the periods between its baseline and a count, the counts that it adds up,
# and its usual alpha.
_VARIANTS = {"C1": (0, 1, 0.001), "C2": (2, 1, 0.001), "C3": (2, 3, 0.025)}


def check(monitor: Monitor, calendar: Calendar) -> None:
    if calendar.cadence == "hour":
        raise InputError(
            'The method "ears" takes seven periods to be alike, which hours are not. '
            "Give it counts by day or week."
        )


class Ears(PerLocation):
    def __init__(self, monitor: Monitor, geography: Geography, calendar: Calendar) -> None:
        super().__init__(monitor, geography, calendar)
        variant = monitor.variant or "C1"
        self._gap, self._summed, usual_alpha = _VARIANTS[variant]
        self.alpha, self._min_sd = monitor.alpha or usual_alpha, monitor.min_sd
        self.looks_back = _BASELINE + self._gap + self._summed
        self.lead_in = _FEWEST_KNOWN + self._gap

    def judge(self, series: Floats) -> Thresholds:
        moments = [_moments(series[day : day + _BASELINE]) for day in range(self._summed)]
        mean, sd = np.array(moments).swapaxes(0, 1)
        sd, counts = np.maximum(sd, self._min_sd), series[-self._summed :]
        limit = -NormalDist().inv_cdf(self.alpha)
        lower = np.maximum(mean[-1] - limit * sd[-1], 0)
        # Seven counts often understate the spread, so alarms are ranked with Poisson's at least.
        z = (counts - mean) / np.maximum(sd, np.sqrt(np.maximum(mean, 1 / _BASELINE)))
        if self._summed == 1:
            upper = mean[0] + limit * sd[0]
            return Thresholds(mean[0], lower, upper, counts[0] > upper, z[0])
        with np.errstate(divide="ignore", invalid="ignore"):
            over = np.fmax((counts - mean) / sd - 1, 0)
        room = limit - over[:-1].sum(axis=0)
        # With no room left, any count alarms.
        upper = (mean[-1] + sd[-1] * (1 + np.maximum(room, 0))) * (room >= 0)
        since = np.logical_or.accumulate(over > 0) & ~np.isnan(z)
        excess = Excess(
            self._summed - since.argmax(axis=0),
            counts.sum(axis=0, where=since),
            mean.sum(axis=0, where=since),
        )
        alarm = over[-1] > room
        pooled = z.sum(axis=0, where=over > 0) / np.sqrt(np.maximum((over > 0).sum(axis=0), 1))
        z = np.where(alarm, pooled, z[-1])
        return Thresholds(mean[-1], np.minimum(lower, upper), upper, alarm, z, excess=excess)


def _moments(baseline: Floats) -> tuple[Floats, Floats]:
    """The mean and the sample standard deviation of the counts that are known."""
    known = (~np.isnan(baseline)).sum(axis=0)
    number = np.where(known >= _FEWEST_KNOWN, known, np.nan)
    mean = np.nansum(baseline, axis=0) / number
    return mean, np.sqrt(np.nansum((baseline - mean) ** 2, axis=0) / (number - 1))
