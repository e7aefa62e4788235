"""Finds the locations whose level has changed and stayed changed."""

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.panel import Panel
from forewarn.forecast.base import Forecast

_COMPARED = {"hour": 168, "day": 14, "week": 4}  # periods at each end
_APART = {"hour": 336, "day": 35, "week": 26}
_LASTING_CHANGE = 1.4
_DEVIATIONS = 6


def new_normal(counts: Panel, baselines: Forecast) -> Bools:
    """[location]: whether its baseline has lately moved to a new level that its counts bear out."""
    cadence = counts.calendar.cadence
    span, apart = _COMPARED[cadence], _APART[cadence]

    def totals(panel: Panel, back: int) -> Floats:
        periods = panel.between(counts.last - back - span + 1, counts.last - back)
        known = (~np.isnan(periods.values)).sum(axis=0)
        scaled: Floats = np.nansum(periods.values, axis=0) * span / np.maximum(known, 1)
        return np.where(known > 0.9 * span, scaled, np.nan)

    old, new, seen = (
        totals(baselines.expected, apart),
        totals(baselines.expected, 0),
        totals(counts, 0),
    )
    moved = np.abs(np.log((new + 1) / (old + 1))) > np.log(_LASTING_CHANGE)
    beyond_chance = np.abs(new - old) > _DEVIATIONS * np.sqrt(new + old)
    borne_out = np.abs(seen - new) < np.abs(new - old) / 3
    return np.asarray((moved & beyond_chance & borne_out & (seen > 0)).any(axis=0))
