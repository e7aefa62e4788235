"""The counts of a trend study beside their expected values, and a first rough fit to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from forewarn.arrays import Floats
from forewarn.data.adjacency import adjacency
from forewarn.data.geography import Locations
from forewarn.errors import InputError
from forewarn.studies.base import Study
from forewarn.studies.fields import Field, area_field, trend_field

_LOWEST_BASELINE = 0.01  # as a share of the median, so that a count on a zero baseline counts
_LOWEST_OVERDISPERSION = 1.2


@dataclass(frozen=True, eq=False)
class Table:
    """Arrays are [period, area]. An unknown cell is 0 in both, which no likelihood notices."""

    counts: Floats
    expected: Floats

    @cached_property
    def rough(self) -> tuple[Floats, Floats]:
        """Each area's level and the common trend, as factors, with outlying areas discounted."""
        weights, trend = np.ones(self.counts.shape[1]), np.ones(len(self.counts))
        for _ in range(20):
            levels = (self.counts.sum(axis=0) + 0.5) / (trend @ self.expected + 0.5)
            totals = self.counts @ weights
            trend = (totals + 0.5) / (self.expected @ (levels * weights) + 0.5)
            trend /= np.exp(np.average(np.log(trend), weights=totals))
            misfit = self._misfit(trend)
            usual = 2 * max(1.0, float(np.median(misfit)))
            weights = (usual / np.maximum(misfit, usual)) ** 2
        return levels, trend

    @cached_property
    def misfit(self) -> Floats:
        """[area]: Pearson's statistic against the common trend, over its Poisson median."""
        return self._misfit(self.rough[1])

    @cached_property
    def dispersion(self) -> Floats:
        """[area]: variance over mean, as 1 + k * mean, with k set by the median area.

        It is 1 unless the counts are clearly noisier than Poisson.
        """
        cells, totals = (self.expected > 0).sum(axis=0), self.counts.sum(axis=0)
        telling = (cells > 1) & (totals > 0)
        if not telling.any():
            return np.ones(len(totals))
        means, misfit = totals / np.maximum(cells, 1), self.misfit[telling]
        error_of_median = 1.25 * np.sqrt(2 / (cells[telling] - 1).sum())
        if np.median(misfit) < max(_LOWEST_OVERDISPERSION, 1 + 3 * error_of_median):
            return np.ones(len(totals))
        k = optimize.brentq(
            lambda k: np.median(misfit / (1 + k * means[telling])) - 1,
            0,
            (misfit / means[telling]).max(),
        )
        return np.asarray(1 + k * means)

    def deflated(self, dispersion: Floats) -> "Table":
        """The table whose Poisson likelihood is this one's quasi-likelihood."""
        return Table(self.counts / dispersion, self.expected / dispersion)

    def fields(self, locations: Locations, dispersion: Floats | float = 1) -> tuple[Field, Field]:
        """The priors on the logs of each area's level and of the common trend."""
        levels, trend = self.rough
        precision = self.expected * np.outer(trend, levels / dispersion)
        return (
            area_field(adjacency(locations), np.log(levels), precision.sum(axis=0)),
            trend_field(np.log(trend), precision.sum(axis=1)),
        )

    def ratios(self, levels: Floats) -> Floats:
        """Counts over what each area's level expects; NaN where unknown."""
        expected = self.expected * levels
        return np.asarray(self.counts / np.where(expected > 0, expected, np.nan))

    def _misfit(self, trend: Floats) -> Floats:
        means = self.expected * trend[:, None]
        means *= self.counts.sum(axis=0) / np.maximum(means.sum(axis=0), 1e-300)
        pearson = ((self.counts - means) ** 2 / np.maximum(means, 1e-300)).sum(axis=0)
        freedom = np.maximum((self.expected > 0).sum(axis=0) - 1, 1)
        return np.asarray(pearson / special.chdtri(freedom, 0.5))


def tabulate(study: Study) -> Table:
    """Expected counts are rescaled to the counts' total; every model has an intercept."""
    values = study.values
    reported = ~np.isnan(values)
    if (values[reported] % 1 != 0).any():
        raise InputError(
            f'The model "{study.settings.model}" needs whole counts. '
            'For an index or a rate, use "exceedance".'
        )
    if not values[reported].any():
        raise InputError("Every count in the study is zero, so there is no trend to compare.")
    expected = _from_populations(study) if study.baselines is None else _from_baselines(study)
    known = reported & ~np.isnan(expected)
    if (lacking := reported & ~known).any():
        study.note(
            f"{lacking.sum():,} counts have no baseline and are left out, in: "
            f"{study.naming(lacking.any(axis=0))}."
        )
    if not reported.all():
        study.note(f"{(~reported).sum():,} of {values.size:,} counts are missing and left out.")
    counts, expected = np.where(known, values, 0), np.where(known, expected, 0)
    if not counts.any():
        raise InputError("No count above zero has a baseline. Check the baselines' ids and times.")
    return Table(counts, expected * (counts.sum() / expected.sum()))


def _from_baselines(study: Study) -> Floats:
    assert study.baselines is not None
    baselines, counts = study.baselines.at_locations(study.locations.ids), study.counts
    if baselines.calendar != counts.calendar:
        raise InputError("The baselines and the counts must have the same periods and time zone.")
    if len(baselines.streams) > 1:
        baselines = baselines.of_streams(counts.streams)
    if len(baselines.values) == 1:
        study.note("The baselines hold one period, which is used for every period.")
    else:
        baselines = baselines.between(counts.first, counts.last)
    expected = np.broadcast_to(baselines.values[:, 0], study.values.shape)
    if not (expected > 0).any():
        first, last = map(counts.calendar.label, (counts.first, counts.last))
        raise InputError(f"The baselines have no value above zero from {first} to {last}.")
    return np.where(expected <= 0, _LOWEST_BASELINE * np.median(expected[expected > 0]), expected)


def _from_populations(study: Study) -> Floats:
    values = study.values
    people = study.locations.properties.get("population", np.full(values.shape[1], np.nan))
    cells = (~np.isnan(values)).sum(axis=0)
    # Not plain means, which would be low for an area that missed the busy periods.
    averages, _ = Table(np.nan_to_num(values), 1.0 * ~np.isnan(values)).rough
    counted = (people > 0) & (cells > 0)
    if not counted.any():
        study.note(
            "There are no baselines and no populations, so each area's own average is "
            "taken as its expected count."
        )
        return np.broadcast_to(averages, values.shape)
    if (lacking := ~counted & (cells > 0)).any():
        study.note(
            "These have no population, so their own average is taken as their expected count: "
            f"{study.naming(lacking)}."
        )
    rate = averages[counted].sum() / people[counted].sum()
    return np.broadcast_to(np.where(counted, rate * people, averages), values.shape)
