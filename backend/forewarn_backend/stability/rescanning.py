"""Rescans perturbed copies of the stored counts behind an alert."""

from forewarn.data.results import MAP_WIDE, Cluster, Json
from forewarn.monitor.plan import plan_of
from forewarn.stability.rescan import cluster_stability
from forewarn_backend.core.database import transaction
from forewarn_backend.jobs.kinds import Assignment
from forewarn_backend.runs.stores import DatabaseStore


def rescan(assignment: Assignment) -> Json:
    saved, wanted = assignment.job.monitor, assignment.job.settings
    assert saved is not None
    plan = saved.in_force
    if plan.monitor.significance == "monte-carlo":  # or each map would have replicates of its own
        plan = plan_of(plan.monitor.model_copy(update={"significance": "none"}), plan.calendar)
    store = DatabaseStore(assignment.session, transaction, saved, plan)
    end = plan.calendar.parse(wanted["time"])
    scanner, period = store.scanner, end + plan.monitor.reporting_lag
    inputs = store.inputs(period, period)
    counts, baselines, *_ = scanner.window(*inputs, period)
    scope = (MAP_WIDE if wanted["map_wide"] else {}) | {"stream": wanted.get("stream")}
    stability = cluster_stability(
        scanner.detector_at(*inputs, period),
        counts,
        baselines,
        scanner.geography.locations,
        Cluster(tuple(wanted["locations"]), end, end, wanted["direction"], 0, 0, 0, details=scope),
        maps=wanted["maps"],
        progress=assignment.progress,
    )
    return stability.to_json() | {"time": wanted["time"]}
