from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn_backend.core.database import Table
from forewarn_backend.jobs.tables import Job
from forewarn_backend.monitors.tables import of_monitor


class LearnedModel(Table):
    """A version never changes and is never reused. Its job holds its labels and its events."""

    __tablename__ = "learned_models"

    monitor_id: Mapped[int] = of_monitor(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), unique=True)

    job: Mapped[Job] = relationship(lazy="joined", innerjoin=True)
