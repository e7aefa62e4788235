"""What the default forecast makes of counts that are withheld, or that have stopped."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.forecast.band import EVENT_DEVIATIONS
from forewarn.forecast.base import Forecast
from forewarn.forecast.cleaning import FEWEST_BEFORE_A_LAPSE, OUT_OF_ORDER, STEADY_PERIODS
from forewarn.forecast.level import SETTLED
from forewarn.forecast.medians import column_medians
from forewarn.forecast.robust import medians

HANDFUL = 10


def with_small_counts(counts: Panel, lower: Floats | float = 0) -> Panel:
    """A suppressed count is taken as half of the least one shown, or of a handful if that is less.

    Left unknown, a place that is mostly "<5" would be judged by its busiest days alone. It stays
    unknown where the band's `lower` end is higher, as it may be withheld for another reason.
    """
    if counts.suppressed is None:
        return counts
    values = counts.values
    least = np.min(values, axis=(0, 2), where=values > 0, initial=HANDFUL, keepdims=True)
    small = counts.is_suppressed() & np.isnan(values) & (lower < least)
    return replace(counts, values=np.where(small, least // 2, values))


def without_outages(history: Panel) -> Panel:
    """Blanks the zeros of a day or week in which most of the locations that usually count did not.

    Usual is the median on that weekday in the last seven weeks. At a count or two a day, no single
    location's zeros could be told from chance.
    """
    values, a_week = history.values, history.calendar.slots_per_week
    zero, counting = values == 0, (values > 0).sum(axis=2).astype(float)
    counting[np.isnan(values).all(axis=2)] = np.nan
    earlier = np.arange(len(values))[:, None] - a_week * np.arange(1, STEADY_PERIODS + 1)
    usual = medians(counting, np.maximum(earlier, -1))
    lost = usual - counting
    by_chance = np.sqrt(usual * (1 - usual / (values.shape[2] + 1)))  # binomial
    outage = (lost > counting) & (lost > EVENT_DEVIATIONS * by_chance)
    return replace(history, values=np.where(zero & outage[..., None], np.nan, values))


def without_the_long_dead(made: Forecast, counts: Panel, through: int) -> Forecast:
    """A steady series that zeros cut off a settled span ago, or more, is still out of order.

    Its training counts no longer show that it was ever busy, so this looks further back.
    """
    span = SETTLED[counts.calendar.cadence]
    recent = counts.between(through - span + 1, through).values
    dead = (recent[-1] == 0) & ~(recent > 0).any(axis=0)
    if not dead.any():
        return made
    past = counts.between(counts.first, through).values[:, dead]
    last = len(past) - 1 - np.argmax(past[::-1] > 0, axis=0)
    rows = last - np.arange(span)[:, None]  # [age, series], from its last count
    before = np.where(rows >= 0, np.take_along_axis(past, np.maximum(rows, 0), axis=0), np.nan)
    usual, lately = column_medians(before), column_medians(before[:STEADY_PERIODS])
    dead[dead] = (usual >= FEWEST_BEFORE_A_LAPSE) & (2 * lately >= usual)
    if not dead.any():
        return made
    made = made.mapped(lambda panel: replace(panel, values=np.where(dead, np.nan, panel.values)))
    reasons = {counts.locations[place]: OUT_OF_ORDER for place in np.flatnonzero(dead.any(axis=0))}
    left_out = {p: {**made.left_out.get(p, {}), **reasons} for p in made.expected.periods}
    return replace(made, left_out=left_out)
