"""How firm a cluster is: how often each location is in it when the map is perturbed."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Json, Run
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Detector
from forewarn.stability.maps import Method, perturbed_maps

MAPS = 200
CORE_SHARE, EDGE_SHARE = 0.9, 0.1
# Half of the cases, doubled, vary as much as the counts would if the same days were lived again.
# Nine tenths would vary a third as much, and make chance clusters look firm.
_KEEP: Mapping[Method, float] = {"bootstrap": 0.5, "rewire": 0.9}


@dataclass(frozen=True)
class Stability:
    maps: int
    found: float  # the share of maps on which the cluster was found again
    shares: Mapping[str, float]  # for every location, the share on which it was in the cluster

    @property
    def core(self) -> list[str]:
        return [id_ for id_, share in self.shares.items() if share >= CORE_SHARE]

    @property
    def edge(self) -> list[str]:
        return [id_ for id_, share in self.shares.items() if EDGE_SHARE <= share < CORE_SHARE]

    @property
    def summary(self) -> str:
        core, edge = (
            f"{len(part):,} location{'s' * (len(part) > 1)}" if part else None
            for part in (self.core, self.edge)
        )
        found = f"Found again on {round(self.found * self.maps):,} of {self.maps:,} perturbed maps"
        firm = f"a firm core of {core}" if core else "no firm core"
        return f"{found}, with {firm}" + (f" and an uncertain edge of {edge}." if edge else ".")

    def to_json(self) -> Json:
        shares = {id_: share for id_, share in self.shares.items() if share > 0}
        parts = {"core": self.core, "edge": self.edge, "shares": shares}
        return {"summary": self.summary, "maps": self.maps, "found": self.found, **parts}


def cluster_stability(
    detector: Detector,
    counts: Panel,
    baselines: Forecast,
    locations: Locations,
    cluster: Cluster,
    *,
    seed: int = 0,
    maps: int = MAPS,
    progress: Callable[[float], None] = lambda _: None,
) -> Stability:
    """Rescan perturbed maps at the cluster's last period: half bootstrapped, half rewired.

    `counts` and `baselines` hold the streams that the monitor scans. Of their periods, the
    detector's `looks_back` are read. Each map costs one run of the detector.
    """
    if maps < 1:
        raise InputError(f"The number of maps is {maps}, but must be 1 or more.")
    if not counts.first <= cluster.end <= counts.last:
        raise InputError(f"The counts do not cover {counts.calendar.label(cluster.end)}.")
    window = (cluster.end - detector.looks_back + 1, cluster.end)
    counts = counts.between(*window).at_locations(locations.ids)
    baselines = baselines.aligned_with(counts)
    rng, times_in, found = np.random.default_rng(seed), Counter[str](), 0
    scanned = 0
    for turn, (method, keep) in enumerate(_KEEP.items()):
        # No detector reads thinned populations, and a sensor may count more than live there.
        places = replace(locations, properties={}) if method == "bootstrap" else locations
        supply = perturbed_maps(counts, baselines, places, rng, method=method, keep=keep)
        for perturbed in islice(supply, len(range(turn, maps, len(_KEEP)))):
            run = detector.detect(perturbed.counts, perturbed.baselines or baselines, heat=False)
            members = _found_again(cluster, run)
            times_in.update(members)
            found, scanned = found + bool(members), scanned + 1
            progress(scanned / maps)
    return Stability(maps, found / maps, {id_: times_in[id_] / maps for id_ in locations.ids})


def _found_again(cluster: Cluster, run: Run) -> tuple[str, ...]:
    """The locations of the best cluster that overlaps this one and is like it."""
    members = set(cluster.locations)
    for other in run.clusters:
        if other.is_like(cluster) and not members.isdisjoint(other.locations):
            return other.locations
    return ()
