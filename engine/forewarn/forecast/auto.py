"""The default forecast: quick, robust, and with nothing to set."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.band import band_of_variance
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.forecast.cases import DAYS, WEEKS, forecast_cases
from forewarn.forecast.hourly import forecast_hours


class Auto:
    training_periods: ClassVar[Mapping[Cadence, int]] = {"hour": 8 * 168, "day": 91, "week": 78}

    def __init__(self, history: Panel) -> None:
        """Nothing is chosen ahead: every issue is cheap enough to start afresh."""

    def predict(self, history: Panel, periods: range) -> Forecast:
        calendar, targets = history.calendar, np.array(periods)
        slots, wanted = calendar.slots(np.array(history.periods)), calendar.slots(targets)
        expected, variance = np.empty((2, len(periods), *history.values.shape[1:]))
        for stream in range(len(history.streams)):
            counts = np.ascontiguousarray(history.values[:, stream])
            if calendar.cadence == "hour":
                made = forecast_hours(counts, slots, wanted)
            else:
                spans = DAYS if calendar.cadence == "day" else WEEKS
                made = forecast_cases(counts, slots, wanted, targets - history.last, spans)
            expected[:, stream], variance[:, stream] = made
        expected = np.maximum(expected, SMALLEST_BASELINE)
        return Forecast.following(history, periods, expected, *band_of_variance(expected, variance))
