"""Scans each stream by itself: a region takes the best of the stream's total and its strata."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.results import Cluster, about
from forewarn.data.series import is_stream, sums_among
from forewarn.scan.kernels import SMALLEST_SCORE, best_disjoint
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.overdispersed import kernels
from forewarn.scan.scores.overdispersed.evidence import Evidence

Found = tuple[Cluster, Ints]  # with the members of its region


def local_clusters(
    evidence: Evidence, sums: Floats, regions: Regions, allowed: Bools, most: int, *, heat: bool
) -> tuple[list[Found], Floats]:
    """The `most` best and each stream's own best, and the streams' heat added up by node.

    `sums` are those of `evidence`, by unit.
    """
    keys, means = evidence.counts.streams, np.zeros(len(regions.unit))
    candidates = []
    for total, layers in _streams(keys):
        best = np.zeros(len(regions.unit))
        windows, winners = np.zeros((2, len(best)), dtype=np.int64)
        for layer in layers:
            own, scales = (
                np.ascontiguousarray(v[:, layer : layer + 1]) for v in (sums, evidence.scales)
            )
            nodes = regions.unit, regions.rows, allowed
            has_heat = heat and layer == total
            scores, at, mean = kernels.score_regions(own, scales, evidence.rules, *nodes, has_heat)
            better = np.flatnonzero(np.abs(scores) > np.abs(best) + SMALLEST_SCORE)
            best[better], windows[better], winners[better] = scores[better], at[better], layer
            means += mean
        best = regions.penalised(best)
        chosen = best_disjoint(best, regions.unit, regions.parent, regions.occupied, most)
        candidates += [
            (best[node], node, windows[node], winners[node], layers, rank)
            for rank, node in enumerate(chosen)
        ]
    candidates.sort(key=lambda each: -abs(each[0]))
    found = []
    for overall, (score, node, window, layer, layers, rank) in enumerate(candidates):
        if overall < most or rank == 0:
            members = regions.members(node)
            if score > 0:
                levels = evidence.scales[kernels.RISE, :, window, kernels.LEVEL]
                layer = _to_name(
                    evidence.sums[members, :, window].sum(axis=0), levels, layer, layers
                )
            cluster = evidence.of(layer).local_cluster(members, score, window)
            found.append((_named(cluster, keys, layer), members))
    return found, means


def map_clusters(evidence: Evidence, deviations: Floats, local: list[Found]) -> list[Cluster]:
    """For each stream and direction, the best of its total and its strata over the whole map.

    In a rare disease the median location has no cases, and cannot tell the map from one place.
    """
    keys, departs, found = evidence.counts.streams, evidence.map_departs(deviations), []
    for total, layers in _streams(keys):
        own = [each for each in local if each[0].stream in (None, keys[total])]
        scored = [
            (cluster, layer)
            for layer in layers
            if departs[layer]
            for alone in [evidence.of(layer)]
            for cluster in alone.map_clusters(deviations[layer : layer + 1], own)
            if not alone.is_one_locations(cluster)
        ]
        for direction in ("busier", "quieter"):
            if alike := [each for each in scored if each[0].direction == direction]:
                found.append(_of_the_map(evidence, *max(alike, key=lambda e: e[0].llr), layers))
    return found


def _of_the_map(evidence: Evidence, cluster: Cluster, layer: int, layers: list[int]) -> Cluster:
    if cluster.direction == "busier":
        window = int(np.searchsorted(evidence.lengths, cluster.end - cluster.start + 1))
        sums = evidence.whole[:, window]
        layer = _to_name(sums, np.ones(len(sums)), layer, layers)
        cluster = evidence.of(layer).whole_map(cluster.llr, window)
    return _named(cluster, evidence.counts.streams, layer)


def _streams(keys: tuple[str, ...]) -> Iterator[tuple[int, list[int]]]:
    """Where each stream's total is, and that with its strata."""
    strata = sums_among(keys)
    return ((at, [at, *strata.get(at, ())]) for at, key in enumerate(keys) if is_stream(key))


def _to_name(sums: Floats, levels: Floats, winner: int, layers: list[int]) -> int:
    """Which series a rise is told of. `sums` is [series, count or baseline], at these `levels`.

    It is a stratum that scored best, or else that has three quarters of the rise, if it also rose
    over twice as steeply as the rest of its stream. Otherwise it is the total.
    """
    total, due = layers[0], sums[:, 1] * levels
    rises = sums[:, 0] - due
    layer = winner if winner != total else max(layers[1:], key=rises.__getitem__, default=total)
    rest, due_of_rest = rises[total] - rises[layer], max(due[total] - due[layer], 0)
    leads = layer == winner or 3 * rest <= rises[layer]
    is_steeper = rest <= 0 or 2 * rest * due[layer] <= rises[layer] * due_of_rest
    return layer if leads and is_steeper and rises[layer] > 0 else total


def _named(cluster: Cluster, keys: tuple[str, ...], layer: int) -> Cluster:
    return replace(cluster, details={**cluster.details, **about(keys[layer], keys)})
