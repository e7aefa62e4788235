"""An analysis as JSON."""

import math

from forewarn.data.results import Json
from forewarn.satscan.analysis import Analysis, Circle
from forewarn.satscan.figures import Figures, by_data_set


def to_json(analysis: Analysis) -> Json:
    clusters = [cluster_json(circle) for circle in analysis.circles]
    replicates = len(analysis.null.best) if analysis.null else 0
    return {"clusters": clusters, "replicates": replicates, "notes": list(analysis.notes)}


def cluster_json(circle: Circle) -> Json:
    """As `scan` prints a cluster, but it ends on the last day of its window."""
    inputs, cluster = circle.inputs, circle.cluster
    start, end = inputs.intervals.iso(cluster.start, cluster.end)
    fields = cluster.to_json(inputs.comparison.counts.calendar)
    fields |= {"start": start, "end": end, "centre": inputs.ids[circle.members[0]]}
    if circle.ellipse:
        fields |= {"ellipse": circle.ellipse._asdict(), "penalty": circle.penalty}
    first, *others = sets = [_finite(figures) for figures in by_data_set(circle)]
    if others:
        return fields | {"data_sets": sets}
    return fields | {name: first[name] for name in ("relative_risk", "population")}


def _finite(figures: Figures) -> Json:
    """JSON has no infinity, which is the relative risk of a cluster that holds every case."""
    return {name: None if value == math.inf else value for name, value in figures._asdict().items()}
