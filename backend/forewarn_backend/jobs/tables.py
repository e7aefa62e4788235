from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import Double, ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn_backend.core.database import Table, now
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.work.attempts import Attempted


def _goes_with(key: str) -> Mapped[int | None]:
    return mapped_column(ForeignKey(key, ondelete="CASCADE"), index=True)


class StudySchedule(Table):
    """Starts a job, a study, every so many periods."""

    __tablename__ = "study_schedules"
    __table_args__ = (UniqueConstraint("dataset_id", "name"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = of_dataset()
    name: Mapped[str]
    fields: Mapped[Json]  # of the study, as the user gave them
    run_every: Mapped[int]
    alert_above: Mapped[float | None] = mapped_column(Double)
    # The last period and the revision of the counts that its latest study took.
    period: Mapped[int | None]
    revision: Mapped[int] = mapped_column(default=0)

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)


class Job(Table):
    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "dataset_id", "kind", "id"),
        Index("jobs_unfinished_idx", "dataset_id", postgresql_where=text("finished_at IS NULL")),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    public_id: Mapped[UUID] = mapped_column(unique=True, default=uuid4)
    kind: Mapped[str]
    dataset_id: Mapped[int] = of_dataset()
    monitor_id: Mapped[int | None] = _goes_with("monitors.id")
    alert_id: Mapped[int | None] = _goes_with("alerts.id")
    schedule_id: Mapped[int | None] = _goes_with("study_schedules.id")
    settings: Mapped[Json]
    revision: Mapped[int]  # of the dataset's counts, when it was asked for
    status: Mapped[str] = mapped_column(default="queued")
    share_done: Mapped[float] = mapped_column(Double, default=0)
    summary: Mapped[str | None]
    result: Mapped[Json | None] = mapped_column(deferred=True)
    error: Mapped[str | None]
    kept: Mapped[bool] = mapped_column(default=False)  # a notification or a run may refer to it
    created_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    finished_at: Mapped[datetime | None]

    dataset: Mapped[Dataset] = relationship()
    monitor: Mapped[SavedMonitor | None] = relationship()
    schedule: Mapped[StudySchedule | None] = relationship()


class Part(Attempted, Table):
    """What one worker does at a time. A job's parts are deleted when it finishes."""

    __tablename__ = "job_parts"

    id: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    stage: Mapped[int]  # it waits for every part of an earlier stage
    spec: Mapped[Json] = mapped_column(deferred=True)
    done: Mapped[bool] = mapped_column(default=False)
    result: Mapped[Json | None] = mapped_column(deferred=True)

    job: Mapped[Job] = relationship()
