"""Rescans perturbed copies of the stored counts behind an alert."""

from forewarn.data.results import MAP_WIDE, Cluster, Json
from forewarn.pipeline.pipeline import Pipeline
from forewarn.stability.rescan import cluster_stability
from forewarn_backend.jobs.kinds import Assignment
from forewarn_backend.runs.advance import inputs_at


def rescan(assignment: Assignment) -> Json:
    saved, wanted = assignment.job.monitor, assignment.job.settings
    assert saved is not None
    monitor, calendar = saved.settings, saved.dataset.calendar
    end = calendar.parse(wanted["time"])
    pipeline, counts, baselines = inputs_at(assignment.session, saved, end + monitor.reporting_lag)
    if monitor.significance == "monte-carlo":  # or each map would have replicates of its own
        unrated = monitor.model_copy(update={"significance": "none"})
        pipeline = Pipeline(unrated, pipeline.geography, calendar)
    scope = MAP_WIDE if wanted["map_wide"] else {}
    stability = cluster_stability(
        pipeline.detector,
        counts,
        baselines,
        pipeline.geography.locations,
        Cluster(tuple(wanted["locations"]), end, end, wanted["direction"], 0, 0, 0, details=scope),
        maps=wanted["maps"],
        progress=assignment.progress,
    )
    return stability.to_json() | {"time": wanted["time"]}
