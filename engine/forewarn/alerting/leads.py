"""Gives each cluster the location that leads it, by which its episode is known."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Run


def with_leads(run: Run, counts: Panel, expected: Panel) -> Run:
    """Where the method gave no core: the location furthest from its baseline, or from zero."""

    def led(cluster: Cluster) -> Cluster:
        if cluster.core or cluster.map_wide or not cluster.locations:
            return cluster
        place = places_of(counts.locations)
        places = np.fromiter(map(place.__getitem__, cluster.locations), dtype=np.int64)
        seen, due = (p.between(cluster.start, cluster.end).values for p in (counts, expected))
        change = changes(np.ascontiguousarray(seen), np.ascontiguousarray(due), places)
        lead = change.argmax() if cluster.direction == "busier" else change.argmin()
        return replace(cluster, core=(cluster.locations[lead],))

    return replace(run, clusters=tuple(map(led, run.clusters)))


@kernel
def changes(seen: Floats, due: Floats, places: Ints) -> Floats:
    """[place]: known counts less their baselines, from [period, stream, location]."""
    change = np.zeros(len(places))
    for period in range(len(seen)):
        for stream in range(seen.shape[1]):
            for index, place in enumerate(places):
                count, baseline = seen[period, stream, place], due[period, stream, place]
                if not np.isnan(count):
                    change[index] += count if np.isnan(baseline) else count - baseline
    return change
