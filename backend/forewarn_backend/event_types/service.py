"""Asks a Bayesian monitor to learn, and lists what it has learned."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn.methods.gfss.labels import Outbreak, check_labels, read_labels
from forewarn.monitor.registry import METHODS
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.event_types import labels
from forewarn_backend.event_types.schemas import ModelOut
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import LearnedModel, SavedMonitor

KIND = "model"


def learn(
    session: Session,
    actor: Actor,
    dataset_name: str,
    monitor_name: str,
    file: Source | None = None,
    use: bool = True,
) -> ModelOut:
    """From a file of labels, or else from the dataset's confirmed alerts that have a type."""
    dataset = datasets.find(session, actor, dataset_name, "manage", lock=True)
    monitor = monitors.find(session, actor, dataset_name, monitor_name, "manage")
    if not monitor.plan.method.learns_events:
        able = " or ".join(f'"{name}"' for name, method in METHODS.items() if method.learns_events)
        uses = monitor.settings.method
        raise InputError(f'Only the method {able} learns, and "{monitor_name}" uses "{uses}".')
    first, last = datasets.span(dataset)
    calendar, ids = dataset.calendar, load_places(session, dataset).locations.ids
    outbreaks = read_labels(file, calendar) if file else _confirmed(session, dataset)
    check_labels(outbreaks, calendar, ids, range(first, last + 1))
    jobs.check_room(session, KIND, dataset)
    labelled = [outbreak.to_json(calendar) for outbreak in dict.fromkeys(outbreaks)]
    source = "labels" if file else "alerts"
    job = jobs.new(actor, KIND, dataset, {"source": source, "use": use, "outbreaks": labelled})
    job.monitor, job.kept = monitor, True
    latest = select(func.max(LearnedModel.version)).where(LearnedModel.monitor_id == monitor.id)
    version = (session.scalar(latest) or 0) + 1
    jobs.start(session, job, [{"version": version}])
    session.add(LearnedModel(monitor_id=monitor.id, version=version, job_id=job.id))
    asked = {"version": version, "source": source, "use": use, "outbreaks": len(labelled)}
    jobs.record(session, actor, "Started", job, after=asked)
    return _describe(version, job, monitor, actor)


def listed(session: Session, actor: Actor, dataset_name: str, monitor_name: str) -> list[ModelOut]:
    """Newest first."""
    monitor = monitors.find(session, actor, dataset_name, monitor_name)
    query = select(LearnedModel.version, Job).join(Job).where(LearnedModel.monitor_id == monitor.id)
    models = session.execute(query.order_by(LearnedModel.version.desc())).all()
    return [_describe(version, job, monitor, actor) for version, job in models]


def use(session: Session, actor: Actor, dataset_name: str, monitor_name: str, version: int) -> None:
    chosen = {"events": None, "model_version": version}
    monitors.amend(session, actor, dataset_name, monitor_name, chosen)


def _confirmed(session: Session, dataset: Dataset) -> list[Outbreak]:
    if not (found := labels.of_dataset(session, dataset)):
        raise ConflictError(
            f'No alert of "{dataset.name}" has been confirmed and given a type. Do that first, '
            "or send a file of labelled outbreaks."
        )
    return [label.outbreak for label in found]


def _describe(version: int, job: Job, monitor: SavedMonitor, actor: Actor) -> ModelOut:
    in_use = monitor.fields.get("model_version") == version
    return ModelOut(**dict(jobs.in_full(job, actor)), version=version, in_use=in_use)
