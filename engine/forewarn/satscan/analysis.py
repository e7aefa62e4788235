"""Runs the analysis that a parameter file describes, on the scan that monitors use."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Locations
from forewarn.data.results import Cluster
from forewarn.errors import TooLargeError
from forewarn.methods.circular import circles_on
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile, Parameters
from forewarn.scan.limits import MOST_CLUSTERS, Limits
from forewarn.scan.monte_carlo.hypothesis_test import EXCEEDANCES_TO_STOP, MonteCarlo, NullScores
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.tree import MOST_NODES, Regions
from forewarn.scan.search import search

_DIRECTIONS = {1: "busier", 2: "quieter", 3: "both"}
_FEWEST_REPLICATES_FOR_SHORT_CUTS = 999


@dataclass(frozen=True, eq=False)
class Circle:
    cluster: Cluster  # its periods are the study's intervals
    members: Ints  # from the centre outwards
    gumbel_p_value: float | None


@dataclass(frozen=True, eq=False)
class Analysis:
    circles: tuple[Circle, ...]
    null: NullScores | None
    notes: tuple[str, ...]


def analyse(prm: ParameterFile, inputs: Inputs) -> Analysis:
    given, comparison = prm.parameters, inputs.comparison
    direction, limits = _DIRECTIONS[given.scan_areas], _limits(given, inputs)
    regions = _regions(prm, inputs)

    null, notes = None, inputs.notes
    if given.monte_carlo_reps:
        test = _monte_carlo(given)
        found, null = test.search(
            comparison, regions, direction=direction, heat=False, limits=limits
        )
        notes += null.notes
        while (
            given.report_hierarchical_clusters
            and len(found.clusters) == limits.most_clusters
            and found.clusters[-1].llr > null.best.min()
        ):
            limits = replace(limits, most_clusters=4 * limits.most_clusters)
            found = search(comparison, regions, direction=direction, heat=False, limits=limits)
    else:
        found = search(comparison, regions, direction=direction, heat=False, limits=limits)
    made: list[Circle] = []
    for cluster, node in zip(found.clusters, found.nodes, strict=True):
        # As in SaTScan, a secondary cluster that beats no replicate is not reported.
        if null and made and null.rank(cluster.llr) > len(null.best):
            break
        made.append(_rated(cluster, _outwards(regions, node), null, given, inputs))
    return Analysis(tuple(made), null, notes)


def _limits(given: Parameters, inputs: Inputs) -> Limits:
    return Limits(
        shortest=inputs.intervals.shortest,
        longest=inputs.intervals.longest,
        retrospective=given.analysis_type == 3 and given.include_clusters == 0,
        max_share=given.max_spatial_size_in_population_at_risk / 100,
        fewest_busier=given.minimum_cases_in_high_rate_clusters,
        fewest_quieter=given.minimum_cases_in_low_rate_clusters,
        one_per_centre=True,
        most_clusters=MOST_CLUSTERS if given.report_hierarchical_clusters else 1,
    )


def _regions(prm: ParameterFile, inputs: Inputs) -> Regions:
    given, locations = prm.parameters, inputs.geography.locations
    limited = given.use_distance_from_center_option
    radius = given.max_spatial_size_in_distance_from_center if limited else None
    try:
        if inputs.geography.streets:
            return circles_on(inputs.geography, None, radius)
        share = given.max_spatial_size_in_population_at_risk / 100
        return _around_points(locations, radius, inputs.comparison.expected.sum(axis=(0, 1)), share)
    except TooLargeError:
        raise prm.refusal(
            f"these settings give over {MOST_NODES:,} circles. Lower "
            "MaxSpatialSizeInPopulationAtRisk, or set MaxSpatialSizeInDistanceFromCenter."
        ) from None


def _around_points(places: Locations, radius: float | None, sizes: Floats, share: float) -> Regions:
    """As in SaTScan, locations with the same coordinates are never parted."""
    _, first, point = np.unique(places.xy, axis=0, return_index=True, return_inverse=True)
    first, point = np.sort(first), np.argsort(np.argsort(first))[point]
    ids = tuple(places.ids[index] for index in first)
    points = Locations.from_points(ids, places.xy[first], geographic=places.geographic)
    shares = np.bincount(point, sizes) / (share * sizes.sum())
    return replace(circles(points, None, radius, shares), unit_of=point)


def _outwards(regions: Regions, node: int) -> Ints:
    units, members = regions.units_in(node), regions.members(node)
    rank = np.zeros(regions.units, dtype=np.int64)
    rank[units] = np.arange(len(units))
    return members[np.argsort(rank[regions.unit_of[members]], kind="stable")]


def _takes_short_cuts(given: Parameters) -> bool:
    """The default p-value stops early when it is large, and uses a Gumbel tail when small."""
    enough = given.monte_carlo_reps >= _FEWEST_REPLICATES_FOR_SHORT_CUTS
    return given.p_value_report_type == 0 and enough


def _monte_carlo(given: Parameters) -> MonteCarlo:
    stop_after = EXCEEDANCES_TO_STOP if _takes_short_cuts(given) else None
    if given.p_value_report_type == 2:
        stop_after = given.early_termination_threshold
    threads = given.number_parallel_processes or None
    return MonteCarlo(given.monte_carlo_reps, given.random_seed, stop_after, threads)


def _rated(
    cluster: Cluster, members: Ints, null: NullScores | None, given: Parameters, inputs: Inputs
) -> Circle:
    if null is None:
        return Circle(cluster, members, None)
    high, gumbel = given.scan_areas == 1, null.gumbel_p_value(cluster.llr)
    p_value = null.p_value(cluster.llr, gumbel_tail=high and _takes_short_cuts(given))
    p_value = gumbel if given.p_value_report_type == 3 else p_value
    step = inputs.intervals.step_days
    rated = replace(cluster, p_value=p_value, recurrence_days=step and step / p_value)
    beside = high and given.report_gumbel and given.p_value_report_type in (1, 2)
    return Circle(rated, members, gumbel if beside else None)
