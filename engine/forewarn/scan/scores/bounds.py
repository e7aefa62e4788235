"""A cluster's cautious and generous scores: its count against the ends of its baseline's band.

Haycock et al. (2020, section 3.1) add up the cells' bounds, as if all errors moved together, and
then no cluster of sparse counts has a cautious score. Here chance is independent from cell to
cell, and only the error beyond chance is correlated.
"""

import numpy as np

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Json
from forewarn.forecast.band import ANSCOMBE, POISSON_VARIANCE, Z_95
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.scan.scores.base import map_level

CORRELATION = 0.4
_FIELDS = ("expected_lower", "expected_upper", "llr_cautious", "llr_generous")


class Bounds:
    """For the clusters of one run, whose window `counts` and `baselines` cover."""

    def __init__(self, counts: Panel, baselines: Forecast, *, relative: bool) -> None:
        self._counts, self._places = counts, places_of(counts.locations)
        panels = (counts, baselines.expected, baselines.upper)
        observed, expected, upper = (np.ascontiguousarray(panel.values) for panel in panels)
        level = map_level(observed, expected) if relative else np.ones((*observed.shape[:2], 1))
        self._cells = (observed, expected, upper, level)

    def of(self, cluster: Cluster) -> Json:
        """The fields to add to a cluster; none if one of its baselines has no band."""
        names = self._counts.streams
        streams = np.array([names.index(s) for s in cluster.details.get("streams", names)])
        members = np.array([self._places[id_] for id_ in cluster.locations], dtype=np.int64)
        first, busier = cluster.start - self._counts.first, cluster.direction == "busier"
        found = bounded_scores(*self._cells, first, streams, members, busier)
        return {} if np.isnan(found[1]) else dict(zip(_FIELDS, found, strict=True))


@kernel
def bounded_scores(
    observed: Floats, expected: Floats, upper: Floats, level: Floats,
    first: int, streams: Ints, members: Ints, busier: bool,
) -> tuple[float, float, float, float]:  # fmt: skip
    """The 95% band of a cluster's total, and its cautious and generous scores. Streams add up."""
    lowest, highest, cautious, generous = 0.0, 0.0, 0.0, 0.0
    for stream in streams:
        count, baseline, together, apart = 0.0, 0.0, 0.0, 0.0
        for period in range(first, len(observed)):
            scale = level[period, stream, 0]
            for member in members:
                cell = (period, stream, member)
                if np.isnan(observed[cell] + expected[cell]):
                    continue
                if np.isnan(upper[cell]):
                    return np.nan, np.nan, np.nan, np.nan
                centre = np.sqrt(expected[cell] + ANSCOMBE)
                variance = ((np.sqrt(upper[cell] + ANSCOMBE) - centre) / Z_95) ** 2
                # Half the deviation, in counts, of the error beyond chance.
                beyond = scale * centre * np.sqrt(max(variance - POISSON_VARIANCE, 0))
                count, baseline = count + observed[cell], baseline + scale * expected[cell]
                together, apart = together + beyond, apart + beyond**2
        shared = CORRELATION * together**2 + (1 - CORRELATION) * apart
        centre = np.sqrt(baseline + ANSCOMBE)
        reach = Z_95 * np.sqrt(POISSON_VARIANCE + shared / centre**2)
        low = max(max(centre - reach, 0) ** 2 - ANSCOMBE, 0)
        high = (centre + reach) ** 2 - ANSCOMBE
        lowest, highest = lowest + low, highest + high
        cautious += _one_sided_llr(count, high if busier else low, busier)
        generous += _one_sided_llr(count, low if busier else high, busier)
    return lowest, highest, cautious, generous


@kernel
def _one_sided_llr(count: float, baseline: float, busier: bool) -> float:
    if count == baseline or (count > baseline) != busier:
        return 0.0
    baseline = max(baseline, SMALLEST_BASELINE)
    return float(count * np.log(count / baseline) + baseline - count) if count else baseline
