"""Does one part of a monitor's test, or puts the parts together."""

from forewarn.data.results import Json
from forewarn.evaluate.combining import combine
from forewarn.evaluate.parts import run_part
from forewarn.monitor import Monitor
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.evaluations import events
from forewarn_backend.jobs.kinds import Assignment


def evaluate_part(assignment: Assignment) -> Json:
    job, spec = assignment.job, assignment.spec
    if job.dataset.geography_revision != spec["geography"]:
        raise ConflictError("The map changed during the test. Start it again.")
    monitor = Monitor.of(job.settings["monitor"], job.dataset.calendar.cadence)
    counts = assignment.counts(spec["first"], spec["last"])
    geography = load_geography(assignment.session, job.dataset)
    if "part" in spec:
        return run_part(counts, geography, monitor, spec["part"])
    known = events.of_job(job.settings, counts.calendar)
    return combine(counts, geography, monitor, assignment.earlier, known)
