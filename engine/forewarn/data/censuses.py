"""Populations that change over time."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Censuses:
    """Populations change in straight lines between these dates, and not at all beyond them."""

    days: Ints  # since 1970, rising
    people: Floats  # [census, location]

    def person_days(self, edges: Ints | Floats) -> Floats:
        """[interval, location], for the intervals between the days in `edges`."""
        return days_by_census(self.days, edges) @ self.people


def days_by_census(censuses: Ints, edges: Ints | Floats) -> Floats:
    """[interval, census]: the days that each census stands for."""
    knots = np.union1d(edges, censuses[(edges[0] < censuses) & (censuses < edges[-1])])
    # Between two knots the population is a straight line, so its mean is that at the middle.
    at = np.interp((knots[:-1] + knots[1:]) / 2, censuses, np.arange(len(censuses)))
    before, towards = at.astype(np.int64), at % 1
    interval = np.searchsorted(edges, knots[:-1], side="right") - 1
    days = np.zeros((len(edges) - 1, len(censuses) + 1))
    np.add.at(days, (interval, before), np.diff(knots) * (1 - towards))
    np.add.at(days, (interval, before + 1), np.diff(knots) * towards)
    return days[:, :-1]
