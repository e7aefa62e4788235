"""Runs the analysis that a parameter file describes, on the scan that monitors use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.ellipse import Ellipse
from forewarn.data.results import Cluster
from forewarn.satscan import differences, iterative
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile, Parameters
from forewarn.satscan.zones import Zones, zones_of
from forewarn.scan.limits import MOST_CLUSTERS, Limits
from forewarn.scan.monte_carlo.hypothesis_test import MonteCarlo, NullScores
from forewarn.scan.search import Found, Search

_DIRECTIONS = {1: "busier", 2: "quieter", 3: "both"}
_FIRST_RANKED = 40  # clusters; if all of them beat some replicate, the search is done again
_FEWEST_REPLICATES_FOR_SHORT_CUTS = 999
_STOPS_AT_ONE_IN = 20  # replicates, so that p is then over 0.05 whatever the rest would do


@dataclass(frozen=True, eq=False)
class Circle:
    """A cluster of any shape."""

    cluster: Cluster  # its periods are the study's intervals, and its `llr` is after the penalty
    members: Ints  # from the centre outwards
    inputs: Inputs  # as its pass of an iterative scan saw them
    ellipse: Ellipse | None = None
    penalty: float = 1.0
    gumbel_p_value: float | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    parameters: Parameters
    circles: tuple[Circle, ...]
    null: NullScores | None  # of the first pass
    notes: tuple[str, ...]


def analyse(prm: ParameterFile, inputs: Inputs) -> Analysis:
    given = prm.parameters
    circles, null = _one_pass(prm, inputs, 0)
    notes = inputs.notes + differences.notes_on(given)
    if null and circles:
        notes += null.notes
        if _monte_carlo(given, 0).stop_after and null.ties(circles[0].cluster.llr):
            notes += (differences.TIES,)
    for turn in range(1, given.iterative_scan_max_iterations):
        if len(circles) < turn:
            break
        last = circles[-1]
        if (last.cluster.p_value or 0) > given.iterative_scan_max_p_value:
            break
        if rest := iterative.without(prm, last.inputs, last.cluster, last.members):
            circles += _one_pass(prm, rest, turn)[0]
    return Analysis(given, tuple(circles), null, notes)


def _one_pass(
    prm: ParameterFile, inputs: Inputs, turn: int
) -> tuple[list[Circle], NullScores | None]:
    given, zones = prm.parameters, zones_of(prm, inputs)
    comparison, regions = inputs.comparison, zones.regions
    direction, limits = _DIRECTIONS[given.scan_areas], _limits(given, inputs)
    null = None
    if given.monte_carlo_reps:
        found, null = _monte_carlo(given, turn).search(
            comparison, regions, direction=direction, heat=False, limits=limits
        )
    else:
        found = Search(comparison, regions, direction, limits).run(heat=False)
    ranked: Iterable[tuple[Cluster, int]] = zip(found.clusters, found.nodes, strict=True)
    if limits.most_clusters > 1 and given.analysis_type == 2:
        ranked = _windows_apart(Search(comparison, regions, direction, limits), found)
        ranked = ranked if null else islice(ranked, MOST_CLUSTERS)
    elif limits.most_clusters > 1 and null:
        while len(found.clusters) == limits.most_clusters and _listed(found.clusters[-1], null):
            limits = replace(limits, most_clusters=4 * limits.most_clusters)
            found = Search(comparison, regions, direction, limits).run(heat=False)
        ranked = zip(found.clusters, found.nodes, strict=True)
    circles: list[Circle] = []
    for cluster, node in ranked:
        if null and circles and not _listed(cluster, null):
            break
        circle = _placed(cluster, node, zones, inputs)
        circles.append(_rated(circle, null, given) if null else circle)
    return circles, null


def _listed(secondary: Cluster, null: NullScores) -> bool:
    """As in SaTScan, it must beat some replicate."""
    return null.rank(secondary.llr) <= len(null.best)


def _limits(given: Parameters, inputs: Inputs) -> Limits:
    share = given.max_spatial_size_in_population_at_risk / 100
    several = given.report_hierarchical_clusters and not given.iterative_scan
    most = _FIRST_RANKED if given.monte_carlo_reps else MOST_CLUSTERS
    return Limits(
        shortest=inputs.intervals.shortest,
        longest=inputs.intervals.longest,
        retrospective=given.analysis_type in (2, 3) and given.include_clusters == 0,
        max_share=None if given.purely_temporal else share,
        fewest_busier=given.minimum_cases_in_high_rate_clusters,
        fewest_quieter=given.minimum_cases_in_low_rate_clusters,
        least_risk=given.risk_threshold_high_clusters,
        most_risk=given.risk_threshold_low_clusters,
        one_per_centre=True,
        most_clusters=most if several else 1,
    )


def _windows_apart(search: Search, found: Found) -> Iterator[tuple[Cluster, int]]:
    """A purely temporal analysis has one region, which offers window after window."""
    while found.clusters:
        yield found.clusters[0], found.nodes[0]
        search = search.apart_from(found.clusters[0])
        if not len(search.windows):
            return
        found = search.run(heat=False)


def _placed(cluster: Cluster, node: int, zones: Zones, inputs: Inputs) -> Circle:
    if zones.ellipses is None:
        return Circle(cluster, zones.outwards(node), inputs)
    penalty = float(zones.regions.penalised(np.ones(1), np.array([node]))[0])
    return Circle(cluster, zones.outwards(node), inputs, zones.ellipses.at(node), penalty)


def _takes_short_cuts(given: Parameters) -> bool:
    """The default p-value stops early when it is large, and uses a Gumbel tail when small."""
    enough = given.monte_carlo_reps >= _FEWEST_REPLICATES_FOR_SHORT_CUTS
    return given.p_value_report_type == 0 and enough


def _monte_carlo(given: Parameters, turn: int) -> MonteCarlo:
    """Each pass of an iterative scan has replicates of its own."""
    replicates = given.monte_carlo_reps
    stop_after = (replicates + 1) // _STOPS_AT_ONE_IN if _takes_short_cuts(given) else None
    if given.p_value_report_type == 2:
        stop_after = given.early_termination_threshold
    threads = given.number_parallel_processes or None
    return MonteCarlo(replicates, given.random_seed + turn, stop_after, threads)


def _rated(circle: Circle, null: NullScores, given: Parameters) -> Circle:
    score = circle.cluster.llr
    high, gumbel = given.scan_areas == 1, null.gumbel_p_value(score)
    p_value = null.p_value(score, gumbel_tail=high and _takes_short_cuts(given))
    p_value = gumbel if given.p_value_report_type == 3 else p_value
    step = circle.inputs.intervals.step_days
    rated = replace(circle.cluster, p_value=p_value, recurrence_days=step and step / p_value)
    beside = high and given.report_gumbel and given.p_value_report_type in (1, 2)
    return replace(circle, cluster=rated, gumbel_p_value=gumbel if beside else None)
