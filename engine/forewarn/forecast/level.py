"""A series' level: its rate, once the usual week is allowed for. See docs/model.md."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats, Ints
from forewarn.data.periods import Cadence
from forewarn.forecast.band import EVENT_DEVIATIONS
from forewarn.forecast.medians import column_medians
from forewarn.forecast.robust import overdispersion, ratio, robust_totals, shrunk

SETTLED: Mapping[Cadence, int] = {"hour": 8 * 168, "day": 56, "week": 26}  # periods
RECENT_DAYS = {"hour": 7, "day": 7, "week": 3}
LATEST_DAYS = {"hour": 2, "day": 3, "week": 1}
PRIOR_COUNT = 0.5  # keeps a baseline above zero


def level_of(counts: Floats, exposure: Floats, cadence: Cadence, *, as_baseline: bool) -> Floats:
    """[location], from a row for each day: the median of the settled, recent and latest rates.

    So a short event never moves it, and a longer one stops counting once it has ended.
    """
    exposure = np.where(exposure > 0, exposure, np.nan)
    span = SETTLED[cadence] // (24 if cadence == "hour" else 1)
    noise = overdispersion(counts[-span:], exposure[-span:], 1)
    past = _Past(counts, exposure, noise)
    settled = past.rate(range(span))
    total, exposed = past.totals(range(RECENT_DAYS[cadence]))
    # A location with few counts goes by the others, none of which may count for much over double.
    due = np.nan_to_num(settled * exposed)
    change = (np.minimum(total, 2 * (due + noise)).sum() + 1) / (due.sum() + 1)
    recent = shrunk(total, exposed, settled * change, noise)
    latest = shrunk(*past.totals(range(LATEST_DAYS[cadence])), recent, noise)
    likely: Floats = np.median([settled, recent, latest], axis=0)
    if not as_baseline:
        return likely
    # A rise is not normal until it has settled. Nor is a dip, or its end would be an alert.
    held, fallen = np.minimum(likely, settled), fall_of_the_map(likely, settled)
    if len(low := np.flatnonzero(likely < settled * fallen)):  # no other can be held up
        floor = _floor(past.of(low), likely[low], settled[low], span, RECENT_DAYS[cadence])
        held[low] = np.maximum(held[low], floor * fallen)
    return np.asarray(held)


def fall_of_the_map(likely: Floats, settled: Floats) -> float:
    """The median location's level over its settled rate, or 1 if that is less."""
    return float(min(column_medians((likely / settled)[:, None])[0], 1))


class _Past(NamedTuple):
    counts: Floats  # [day, location]; the last day has age 0
    exposure: Floats
    noise: Floats  # [location]

    def of(self, locations: Ints) -> "_Past":
        return _Past(*(values.take(locations, -1) for values in self))

    def totals(self, ages: range) -> tuple[Floats, Floats]:
        age = np.arange(len(self.counts))[::-1]
        rows = np.flatnonzero((age >= ages.start) & (age < ages.stop))
        (total,), (exposed,) = robust_totals(self.counts, self.exposure, rows[None], self.noise)
        return total, exposed

    def rate(self, ages: range, otherwise: float | Floats = np.nan) -> Floats:
        total, exposed = self.totals(ages)
        return ratio(total + PRIOR_COUNT, exposed, otherwise)


def _floor(past: _Past, likely: Floats, settled: Floats, span: int, days: int) -> Floats:
    """Zero in a wave or a slow decline, which is followed down lest it hide the next outbreak."""
    chance = np.sqrt(past.noise * (settled + 1))
    rates = past.counts[-span:] / past.exposure[-span:]
    spread = MAD_TO_SD * column_medians(np.abs(rates - settled))
    is_sharp = settled - likely > EVENT_DEVIATIONS * np.maximum(spread, chance) / np.sqrt(days)
    before_dip = past.rate(range(2 * days, 4 * days), settled)
    decline = past.rate(range(4 * days, span), before_dip) - before_dip
    earlier = past.rate(range(span, 2 * span))  # without it, a modest wave would pass for steady
    is_steady = np.isfinite(earlier) & (spread <= 2 * chance) & (decline <= chance / 2)
    return np.asarray((is_sharp | is_steady) * np.fmin(settled, earlier))
