"""Gives each cluster the location that leads it, by which its episode is known."""

from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Run


def with_leads(run: Run, counts: Panel, expected: Panel) -> Run:
    """Where the method gave no core: the location furthest from its baseline, or from zero."""

    def led(cluster: Cluster) -> Cluster:
        if cluster.core or cluster.map_wide or not cluster.locations:
            return cluster
        place = places_of(counts.locations)
        cells = np.s_[:, :, [place[id_] for id_ in cluster.locations]]
        seen, due = (
            p.between(cluster.start, cluster.end).values[cells] for p in (counts, expected)
        )
        change = np.nansum(seen - np.nan_to_num(due), axis=(0, 1))
        lead = change.argmax() if cluster.direction == "busier" else change.argmin()
        return replace(cluster, core=(cluster.locations[lead],))

    return replace(run, clusters=tuple(map(led, run.clusters)))
