"""Notes on where a run differs from SaTScan 10.3.2, or from what its options suggest.

SaTScan has five apparent faults, and none is copied. docs/satscan.md lists them.
"""

from forewarn.satscan.parameters import POISSON, Parameters

TIES = (
    "Some replicates tie with the best cluster, and count against it. SaTScan 10.3.2 ignores such "
    "ties when it stops early, a fault that is not copied, so its p-value is smaller."
)


def notes_on(given: Parameters) -> tuple[str, ...]:
    lists_several = given.report_hierarchical_clusters and not given.iterative_scan
    plain = given.monte_carlo_reps and not given.calibrated_replicates
    by_interval = given.time_trend_adjustment_type == 1 and given.analysis_type != 1
    notes = {
        "AdjustForWeeklyTrends: each weekday has its own rate. SaTScan 10.3.2 smears it over the "
        "days on either side, a fault that is not copied, so its scores differ.": (
            given.adjust_for_weekly_trends and given.model_type == POISSON
        ),
        "The secondary clusters are the best windows that remain. SaTScan 10.3.2 takes the first "
        "that score over 1, a fault that is not copied, so only the first cluster agrees.": (
            given.analysis_type == 2 and lists_several
        ),
        "SpatialAdjustmentType 1: each replicate keeps every location's total. SaTScan 10.3.2 does "
        "not quite, a fault that is not copied, so its p-values are larger.": (
            given.spatial_adjustment_type == 1
        ),
        "SpatialAdjustmentType 2: as in SaTScan, the replicates do not keep each location's total, "
        "so p-values are too large. To keep them, add --set CalibratedReplicates=y.": (
            given.spatial_adjustment_type == 2 and plain
        ),
        "TimeTrendAdjustmentType 1: as in SaTScan, the replicates do not keep each interval's "
        "total, so p-values are too large. To keep them, add --set CalibratedReplicates=y.": (
            by_interval and plain
        ),
        "CalibratedReplicates: the replicates keep totals to which the expected counts are fitted. "
        "SaTScan's do not, so its p-values are larger.": (
            (by_interval or given.spatial_adjustment_type == 2)
            and given.calibrated_replicates
            and given.monte_carlo_reps
        ),
        "EllipseAngles is not given, so each shape was tried at its usual angles. SaTScan 10.3.2 "
        "then tries only circles, a fault that is not copied.": (
            given.elliptic and not given.ellipse_angles
        ),
        "SaTScan refuses ellipses on latitudes and longitudes. Here the map is projected around "
        "each centre: axes are in km, and angles run anticlockwise from east.": (
            given.elliptic and given.coordinates_type == 1
        ),
        "SpatialWindowShapeType is passed over, since the neighbours file sets the regions.": (
            given.spatial_window_shape_type and given.use_neighbors_file
        ),
        "IterativeScanMaxIterations is 0, so there was one pass. Set it for more.": (
            given.iterative_scan and not given.iterative_scan_max_iterations
        ),
        "OutputGoogleEarthKML needs latitudes and longitudes, so no KML is made.": (
            given.output_google_earth_kml
            and not (given.has_coordinates and given.coordinates_type == 1)
        ),
    }
    return tuple(note for note, holds in notes.items() if holds)
