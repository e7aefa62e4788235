"""Which regions and windows a scan may report."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.errors import TooLargeError
from forewarn.scan.regions.tree import Regions

MOST_CLUSTERS = 10
MOST_WINDOWS = 10_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Limits:
    """By default there are none, but that each window ends at the last period."""

    shortest: int = 1
    longest: int | None = None
    retrospective: bool = False  # windows may end at any period
    max_share: float | None = None  # of the expected count or the denominators, over all periods
    fewest_busier: int = 0  # cases in a cluster
    fewest_quieter: int = 0
    least_risk: float = 1.0  # relative risk of a busier cluster
    most_risk: float = 1.0  # and of a quieter one
    one_per_centre: bool = False  # SaTScan's rule: a centre offers only its best circle
    most_clusters: int = MOST_CLUSTERS

    def periods_read(self, periods: int) -> int:
        """How many of the last periods lie in some window."""
        return periods if self.retrospective else min(self.longest or periods, periods)

    def windows(self, periods: int) -> Ints:
        """[window, 2]: the periods after the window, and those from its start.

        The latest end comes first, and then the longest.
        """
        longest = min(self.longest or periods, periods)
        return _windows(periods, self.shortest, longest, self.retrospective)

    def small_enough(self, regions: Regions, at_risk: Floats) -> Bools:
        """[node]: whether its region is within `max_share` of [period, stream, location]."""
        if self.max_share is None:
            return np.ones(len(regions.unit), dtype=bool)
        sizes = np.nansum(at_risk, axis=(0, 1))
        return regions.sums(sizes) <= float(self.max_share * sizes.sum() * (1 + _ROUNDING))


@lru_cache(maxsize=16)
def _windows(periods: int, shortest: int, longest: int, retrospective: bool) -> Ints:
    lengths = np.arange(longest, shortest - 1, -1)
    ends = periods - lengths + 1 if retrospective else np.ones_like(lengths)
    if (total := int(ends.sum())) > MOST_WINDOWS:
        raise TooLargeError(
            f"These settings give {total:,} windows, and the most is {MOST_WINDOWS:,}. "
            "Use longer periods or a shorter window."
        )
    after = np.arange(total) - np.repeat(np.cumsum(ends) - ends, ends)
    windows = np.column_stack([after, after + np.repeat(lengths, ends)])
    return windows[np.argsort(after, kind="stable")]
