"""Whole `forewarn satscan` commands on 2,000 locations: radius 3, 14 days, 999 replicates."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.commands import once, usually
from benchmarks.satscan_speed import workload
from tests.engine.satscan import files

SLOW = True
ELLIPSES = {"SpatialWindowShapeType": 1, "EllipseAngles": "4,6,9,12,15"}
# Each analysis's options, then SaTScan 10.3.2's time and the target, both in Y.
ANALYSES = {
    "permutation": ({"ModelType": 2}, 5.8, 0.55),
    "Bernoulli": ({"ModelType": 1}, 6.7, 1.3),
    "permutation with ellipses": ({"ModelType": 2, **ELLIPSES}, 357, 7),
}


def write_inputs(folder):
    """Each location has population // 1000 controls a day."""
    counts, geography = workload(2000)
    places, days = geography.locations, list(map(counts.calendar.label, counts.periods))
    controls = np.broadcast_to(places.properties["population"] // 1000, counts.values.shape)
    for name, table in (("in.cas", counts.values), ("in.ctl", controls)):
        cells = np.ndenumerate(table[:, 0].astype(int))
        files.write(folder / name, [(places.ids[i], n, days[t]) for (t, i), n in cells if n])
    files.write(folder / "in.geo", zip(places.ids, *places.xy.T, strict=True))
    return {
        "CaseFile": "in.cas", "ControlFile": "in.ctl", "CoordinatesFile": "in.geo",
        "CoordinatesType": 0, "PrecisionCaseTimes": 3, "StartDate": days[0], "EndDate": days[-1],
        "AnalysisType": 4, "TimeAggregationUnits": 3, "MaxTemporalSizeInterpretation": 1,
        "MaxTemporalSize": 14, "UseDistanceFromCenterOption": "y",
        "MaxSpatialSizeInDistanceFromCenter": 3, "PValueReportType": 1,
    }  # fmt: skip


def main():
    with tempfile.TemporaryDirectory() as folder:
        common, y = write_inputs(Path(folder)), measure.yardstick()
        for name, (options, peer, target) in ANALYSES.items():
            prm = files.write_prm(Path(folder), **common, **options)
            seconds, _, megabytes = usually("satscan", prm)
            measure.report(name, seconds / y, "Y", at_most=target)
            measure.report("  times as fast as SaTScan", peer * y / seconds)
            measure.report("  memory", megabytes, "MB", at_most=1000)
            if name == "permutation":
                first = once("satscan", prm, NUMBA_CACHE_DIR=f"{folder}/kernels").cpu
                measure.report("  the first time after installing", first / y, "Y", at_most=peer)
