"""The map's level: how far the whole map is from its baselines, which is no local outbreak."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forewarn.arrays import Floats
from forewarn.forecast.band import FEWEST_FOR_A_LEVEL
from forewarn.forecast.base import Forecast
from forewarn.forecast.medians import map_levels
from forewarn.monitor import Monitor

# A fall of the map lowers what is expected once it has lasted for most of this many periods.
LATELY = {"hour": 7 * 24, "day": 7, "week": 3}
_NEWTON_STEPS = 3


def expected_counts(counts: Floats, baselines: Forecast, monitor: Monitor) -> Floats:
    """What risk is relative to, as [period, stream, location], like `counts`.

    It is the baseline times the level of its period and stream: the median ratio of count to
    baseline, or the level that the zeros imply if that is higher. A count above what this gives is
    neither the median nor zero, so it can rise without changing anything that is expected.
    """
    expected = baselines.expected.values
    if monitor.change == "absolute" or baselines.given:
        return expected
    medians = map_levels(counts, expected)
    levels = _raised_by_zeros(np.where(medians > 0, medians, 1), counts, expected)
    return expected * np.maximum(levels, _floors(levels, LATELY[monitor.cadence]))


def _floors(levels: Floats, lately: int) -> Floats:
    """The median level of the `lately` periods before each one, and at most 1.

    So an outbreak shows against a map in decline, but a holiday or a failing feed does not make
    outbreaks of the locations that carry on as usual.
    """
    earlier = np.concatenate([np.ones((lately, *levels.shape[1:])), levels[:-1]])
    windows = sliding_window_view(earlier, lately, axis=0)
    floors: Floats = np.minimum(np.median(windows, axis=-1), 1)
    return floors


def _raised_by_zeros(levels: Floats, counts: Floats, baselines: Floats) -> Floats:
    """`levels`, [period, stream, 1], raised to where Poisson counts would hold so few zeros.

    Where most counts are zero, so is the median, even in a wave. This solves
    sum(exp(-L b)) = zeros + 1 for L. The 1 keeps L finite on a map with no zeros. The sum's
    logarithm is convex in L, so Newton's method comes from below and never overshoots.
    """
    known = (counts >= 0) & (baselines > 0)
    zeros = (known & (counts == 0)).sum(axis=2) + 1
    # The sum is at most the number of locations times its largest term. Busy maps stop here.
    least = np.min(baselines, axis=2, where=known, initial=np.inf)
    locations = known.sum(axis=2)
    rows = (locations >= FEWEST_FOR_A_LEVEL) & (locations * np.exp(-levels[..., 0] * least) > zeros)
    known, zeros, level = known[rows], zeros[rows, None], levels[rows]
    baselines = np.where(known, baselines[rows], 0)
    for _ in range(_NEWTON_STEPS):
        chances = known * np.exp(-level * baselines)
        due, slope = (terms.sum(axis=1, keepdims=True) for terms in (chances, chances * baselines))
        level += np.log(np.maximum(due / zeros, 1)) * due / slope
    raised = levels.copy()
    raised[rows] = level
    return raised
