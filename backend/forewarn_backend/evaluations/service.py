"""Asks for a test of a monitor, in parts that any worker may take."""

from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn.estimate.monitors import check_test
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.settings import settings as service_settings
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.jobs.tables import Job
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.estimates import extent_of
from forewarn_backend.monitors.tables import SavedMonitor

KIND = "evaluation"
_NOT_SETTINGS = ("from", "to", "events")


def request(
    session: Session, actor: Actor, dataset_name: str, monitor_name: str, fields: Json
) -> JobOut:
    """`fields` are `from`, `to`, `events` and the settings of `forewarn evaluate`, all optional."""
    from forewarn.evaluate.splitting import Settings, plan
    from forewarn_backend.evaluations import events

    monitor = monitors.find(session, actor, dataset_name, monitor_name, "manage")
    dataset, calendar = monitor.dataset, monitor.dataset.calendar
    settings = Settings.of({key: fields[key] for key in fields if key not in _NOT_SETTINGS})
    earliest, latest = _complete_span(session, dataset)
    first = max(_period(dataset, fields, "from", earliest), earliest)
    last = min(_period(dataset, fields, "to", latest), latest)
    if first > last:
        known = f"{calendar.label(earliest)} to {calendar.label(latest)}"
        raise InputError(f'No period lies between "from" and "to". The counts run from {known}.')
    _check_cost(session, monitor, range(first, last + 1), settings.outbreaks)
    parts = plan(calendar, monitor.settings, settings, first, last)
    jobs.check_room(session, KIND, dataset)
    recorded = settings.model_dump(mode="json") | {
        "from": calendar.label(first),
        "to": calendar.label(last),
        "monitor": monitor.settings.model_dump(mode="json"),
        **events.recorded(session, dataset, fields.get("events")),
    }
    job = jobs.new(actor, KIND, dataset, recorded)
    job.monitor = monitor
    shared = {"first": earliest, "last": last, "geography": dataset.geography_revision}
    jobs.start(session, job, [shared | {"part": part} for part in parts], [shared])
    asked = {key: recorded[key] for key in ("from", "to", *Settings.model_fields)}
    jobs.record(session, actor, "Started", job, after=asked)
    return jobs.describe(job)


def estimate(session: Session, monitor: SavedMonitor) -> Estimate:
    """Of a test with the usual settings, or its refusal."""
    from forewarn.evaluate.splitting import Settings

    first, last = _complete_span(session, monitor.dataset)
    return _check_cost(session, monitor, range(first, last + 1), Settings.of({}).outbreaks)


def listed(session: Session, actor: Actor, dataset_name: str, monitor_name: str) -> list[JobOut]:
    """Newest first, without their results."""
    monitor = monitors.find(session, actor, dataset_name, monitor_name)
    found = jobs.listed(session, Job.monitor_id == monitor.id, Job.kind == KIND)
    return [jobs.describe(job) for job in found]


def budgets(session: Session, monitor: SavedMonitor) -> set[float]:
    """Those that its latest finished test tried, and those that its next one would."""
    from forewarn.evaluate.splitting import budgets_tried

    ours = (Job.monitor_id == monitor.id, Job.kind == KIND, Job.status == "done")
    own = [
        job.settings["monitor"]["alert_every_days"] for job in jobs.listed(session, *ours, limit=1)
    ]
    return {
        days for each in (*own, monitor.settings.alert_every_days) for days in budgets_tried(each)
    }


def _complete_span(session: Session, dataset: Dataset) -> tuple[int, int]:
    earliest, _ = datasets.span(dataset)
    if (latest := complete_through(session, dataset, now())) is None:
        raise ConflictError(f'No period of "{dataset.name}" is complete yet.')
    return earliest, latest


def _check_cost(session: Session, monitor: SavedMonitor, judged: range, outbreaks: int) -> Estimate:
    extent = extent_of(session, monitor.dataset)
    return check_test(monitor.settings, extent, service_settings().limits, judged, outbreaks)


def _period(dataset: Dataset, fields: Json, name: str, default: int) -> int:
    return default if fields.get(name) is None else dataset.calendar.parse(str(fields[name]))
