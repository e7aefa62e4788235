"""Hourly counts with daily and weekly sinusoids and Poisson noise (Haycock et al. 2020, app. E)."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.errors import InputError

_CYCLES = np.array([24, 168])
_WEEK = np.arange(168)
_DEEPEST = 0.95  # so that no mean is zero


@dataclass(frozen=True, eq=False)
class Traffic:
    busyness: Floats  # [sensor]: the 90th percentile of its mean count
    depths: Floats  # [cycle, sensor]: how far the daily and the weekly cycle swing, from 0 to 1
    peaks: Floats  # [cycle, sensor]: the hour of the day, and of the week, when each is highest

    @classmethod
    def typical(cls, busyness: Floats, rng: np.random.Generator) -> "Traffic":
        """Busiest in the early afternoon, and in the middle of the week."""
        shape = (2, len(busyness))
        depths = rng.uniform([[0.6], [0.08]], [[0.85], [0.2]], shape)
        return cls(busyness, depths, rng.normal([[14], [60]], [[1], [6]], shape))

    @classmethod
    def like(cls, counts: Panel) -> "Traffic":
        """Match each real sensor's 90th percentile and cycles. Streams are added together."""
        if counts.calendar.cadence != "hour":
            raise InputError(
                f"Only hourly counts can be imitated, and these are by {counts.calendar.cadence}."
            )
        values = counts.values.sum(axis=1)
        known = ~np.isnan(values)
        if len(few := np.flatnonzero(known.sum(axis=0) < len(_WEEK))):
            raise InputError(
                f'Imitating a sensor needs a week of its counts, and "{counts.locations[few[0]]}" '
                f"has {known[:, few[0]].sum()} hours. Give a longer file, or drop that location."
            )
        hours = counts.calendar.slots(np.array(counts.periods))
        waves = np.exp(2j * np.pi * hours / _CYCLES[:, None])
        mean = np.nanmean(values, axis=0)
        swing = 2 * waves @ np.where(known, values - mean, 0) / known.sum(axis=0)
        depths = np.minimum(np.abs(swing) / np.where(mean > 0, mean, 1), _DEEPEST)
        peaks = np.angle(swing) / (2 * np.pi) % 1 * _CYCLES[:, None]
        return cls(np.nanpercentile(values, 90, axis=0), depths, peaks)

    def means(self, calendar: Calendar, periods: Ints) -> Floats:
        """[period, sensor]. The cycles follow the local clock."""
        phases = 2 * np.pi * (_WEEK[:, None, None] - self.peaks) / _CYCLES[:, None]
        week = (1 + self.depths * np.cos(phases)).prod(axis=1)
        week *= self.busyness / np.percentile(week, 90, axis=0)
        return np.asarray(week[calendar.slots(periods)])
