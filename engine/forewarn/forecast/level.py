"""A series' level: its rate, once the usual week is allowed for. See docs/model.md."""

from collections.abc import Mapping

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats
from forewarn.data.periods import Cadence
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
    exposure, age = np.where(exposure > 0, exposure, np.nan), np.arange(len(counts))[::-1]
    span = SETTLED[cadence] // (24 if cadence == "hour" else 1)
    noise = overdispersion(counts[-span:], exposure[-span:], 1)

    def totals(ages: range) -> tuple[Floats, Floats]:
        rows = np.flatnonzero((age >= ages.start) & (age < ages.stop))
        (total,), (exposed,) = robust_totals(counts, exposure, rows[None], noise)
        return total, exposed

    total, exposed = totals(range(span))
    settled = ratio(total + PRIOR_COUNT, exposed)
    total, exposed = totals(range(RECENT_DAYS[cadence]))
    # A location with few counts goes by the others, none of which may count for much over double.
    due = np.nan_to_num(settled * exposed)
    change = (np.minimum(total, 2 * (due + noise)).sum() + 1) / (due.sum() + 1)
    recent = shrunk(total, exposed, settled * change, noise)
    latest = shrunk(*totals(range(LATEST_DAYS[cadence])), recent, noise)
    likely: Floats = np.median([settled, recent, latest], axis=0)
    if not as_baseline:
        return likely
    # A rise is not normal until it has settled. Nor is a dip in a steady series, or its end would
    # be an alert. A series that is in a wave, or was twice as high in the span before, is followed.
    held, fallen = np.minimum(likely, settled), fall_of_the_map(likely, settled)
    if len(low := np.flatnonzero(likely < settled * fallen)):  # no other can be held up
        counts, exposure, noise, settled = (
            values.take(low, -1) for values in (counts, exposure, noise, settled)
        )
        spread = MAD_TO_SD * column_medians(np.abs(counts[-span:] / exposure[-span:] - settled))
        total, exposed = totals(range(span, 2 * span))
        before = ratio(total + PRIOR_COUNT, exposed, settled)
        is_steady = (spread <= 2 * np.sqrt(noise * (settled + 1))) & (before <= 2 * settled)
        held[low] = np.maximum(held[low], is_steady * np.minimum(settled, before) * fallen)
    return np.asarray(held)


def fall_of_the_map(likely: Floats, settled: Floats) -> float:
    """The median location's level over its settled rate, or 1 if that is less."""
    return float(min(column_medians((likely / settled)[:, None])[0], 1))
