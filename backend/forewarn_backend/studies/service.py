"""Asks for studies, and finds them."""

import base64
from collections.abc import Sequence
from contextlib import suppress
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from forewarn.data.panel import Panel
from forewarn.data.results import Json
from forewarn.estimate.limits import Estimate
from forewarn.estimate.studies import check_study
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.source import Source
from forewarn.studies.sampling import require_sampler
from forewarn.studies.scope import scope_of
from forewarn.studies.settings import StudySettings
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.settings import settings as service_settings
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job

KIND = "study"


def request(
    session: Session, actor: Actor, dataset_name: str, fields: Json, baselines: Source | None = None
) -> Job:
    """A study of complete periods. What can be refused without fitting is refused now."""
    dataset = datasets.find(session, actor, dataset_name, "manage")
    settings = StudySettings.of(fields)
    spec: Json = {"through": checked_last_period(session, dataset, settings)}
    if baselines is not None:
        read_baselines(session, dataset, baselines)
        spec["baselines"] = [base64.b64encode(baselines.data).decode(), baselines.name]
    jobs.check_room(session, KIND, dataset)
    job = jobs.new(actor, KIND, dataset, settings.model_dump(mode="json"))
    jobs.start(session, job, [spec])
    jobs.record(session, actor, "Started", job, after=fields)
    return job


def find(session: Session, actor: Actor, id_: UUID) -> Job:
    with suppress(NotFoundError):
        if (job := jobs.find(session, actor, id_)).kind == KIND:
            return job
    raise NotFoundError(f"There is no study {id_}.")


def listed(
    session: Session,
    actor: Actor,
    dataset_name: str | None = None,
    before: int | None = None,
    limit: int | None = None,
) -> Sequence[Job]:
    """Newest first: those of one dataset, or of all that the actor may read."""
    within: ColumnElement[bool] = Job.dataset_id.in_(
        select(Dataset.id).where(datasets.visible_to(actor))
    )
    if dataset_name is not None:
        within = Job.dataset_id == datasets.find(session, actor, dataset_name).id
    return jobs.listed(session, within, Job.kind == KIND, before=before, limit=limit)


def read_baselines(session: Session, dataset: Dataset, source: Source) -> Panel:
    # As a sensor's, since an absent baseline is unknown, never zero.
    own = {field: getattr(dataset, field) for field in ("timezone", "cadence", "week_starts_on")}
    options = ReadOptions(kind="sensor", **own)
    ids = load_places(session, dataset).locations.ids
    return read_counts(source, options, known_locations=ids, fractional=True).to_panel()


def masked(result: Json, mask: Mask) -> Json:
    """Without the series from which an area's small counts could be worked out."""
    result, blank = dict(result), [None] * len(result["times"])
    hidden = [bool(mask.hides(count)) for count in result.pop("smallest_counts")]
    if not any(hidden):
        return result
    withheld: Json = {"observed": blank}
    if result["model"] == "cusum":  # its trend is the counts themselves, unsmoothed
        withheld["trend"] = dict.fromkeys(("mean", "lower", "upper"), blank)
    pairs = zip(result["areas"], hidden, strict=True)
    note = f"The values of areas with a count under {mask.below} are hidden."
    return result | {
        "areas": [area | withheld if hide else area for area, hide in pairs],
        "notes": [*result["notes"], note],
    }


def checked_last_period(session: Session, dataset: Dataset, settings: StudySettings) -> int:
    return _checked(session, dataset, settings)[0]


def estimate(session: Session, dataset: Dataset, fields: Json) -> Estimate:
    return _checked(session, dataset, StudySettings.of(fields))[1]


def _checked(session: Session, dataset: Dataset, settings: StudySettings) -> tuple[int, Estimate]:
    if settings.model != "cusum":
        require_sampler()
    first, _ = datasets.span(dataset)
    if (last := complete_through(session, dataset, now())) is None:
        raise ConflictError(f'No period of "{dataset.name}" is complete yet.')
    areas = len(load_places(session, dataset).locations)
    _, periods = scope_of(
        settings, dataset.calendar, range(first, last + 1), dataset.streams, areas
    )
    return last, check_study(settings, areas, len(periods), service_settings().limits)
