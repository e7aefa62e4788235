"""The iterative scan: what is left for the next pass, once a cluster is out."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.results import Cluster
from forewarn.satscan.adjustments import rescaled
from forewarn.satscan.inputs import Inputs, permuted
from forewarn.satscan.parameters import ParameterFile
from forewarn.scan.scores.bernoulli import by_people

_FEWEST_CASES = _FEWEST_LOCATIONS = 2


def without(prm: ParameterFile, inputs: Inputs, cluster: Cluster, members: Ints) -> Inputs | None:
    """None if too little is left to scan.

    The cluster's locations are emptied in its window; under permutation, in the whole period.
    """
    before = inputs.comparison
    kept = np.ones_like(before.expected)
    kept[slice(None) if before.margins else slice(cluster.start, cluster.end + 1), :, members] = 0
    counts = replace(before.counts, values=before.counts.values * kept)
    places = np.count_nonzero((before.at_risk * kept).sum(axis=(0, 1)))
    if counts.values.sum() < _FEWEST_CASES or places < min(_FEWEST_LOCATIONS, len(inputs.ids)):
        return None
    if before.margins:
        cases = [records.only(~np.isin(records.place, members)) for records in inputs.cases]
        comparison = permuted(prm, counts, cases, inputs.intervals.edges)
        return replace(inputs, cases=cases, comparison=comparison)
    if before.people is not None:
        return replace(inputs, comparison=by_people(counts, before.people * kept))
    comparison = rescaled(replace(before, counts=counts, expected=before.expected * kept))
    population = None if inputs.population is None else inputs.population * kept.any(axis=0)
    return replace(inputs, comparison=comparison, population=population)
