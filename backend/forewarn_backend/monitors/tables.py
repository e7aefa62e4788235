import hashlib
import json
from datetime import date

from sqlalchemy import Double, ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn.monitor import Monitor
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.monitors.defaults import monitor_of

FLOAT = "<f4"


def of_monitor(*, primary_key: bool = False) -> Mapped[int]:
    return mapped_column(ForeignKey("monitors.id", ondelete="CASCADE"), primary_key=primary_key)


class SavedMonitor(Table):
    __tablename__ = "monitors"
    __table_args__ = (UniqueConstraint("dataset_id", "name"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = of_dataset()
    name: Mapped[str]
    fields: Mapped[Json]  # as the user gave them, so that the rest follow the defaults

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)
    progress: Mapped["Progress | None"] = relationship(lazy="joined", viewonly=True)

    @property
    def settings(self) -> Monitor:
        """With the dataset's country, unless it has its own, and the dates of both."""
        dataset = self.dataset
        own = monitor_of(self.fields, dataset)
        dates = {*own.special_dates, *map(date.fromisoformat, dataset.special_dates)}
        return own.model_copy(
            update={
                "country": own.country or dataset.country,
                "special_dates": tuple(sorted(dates)),
            }
        )

    @property
    def fingerprint(self) -> str:
        """Changes whenever past scores stop being comparable, so history must be replayed."""
        data = self.dataset
        shape = (data.kind, data.geography_revision, len(data.streams), data.first_period)
        text = json.dumps([self.settings.model_dump(mode="json"), shape], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


class Progress(Table):
    """How far a monitor has got. Only the worker that holds the monitor's lock writes it."""

    __tablename__ = "monitor_progress"

    monitor_id: Mapped[int] = of_monitor(primary_key=True)
    fingerprint: Mapped[str]
    period: Mapped[int]
    revision: Mapped[int]
    baseline_recipe: Mapped[str]
    layer: Mapped[Json] = mapped_column(deferred=True)  # GeoJSON of the shapes that heat colours
    heat_scale: Mapped[float | None] = mapped_column(Double)  # the heat that gets the full colour
    calibration: Mapped[bytes | None] = mapped_column(deferred=True)  # the engine's, as bytes


class Frame(Table):
    """A monitor at one period: what the map shows, and the score that later runs are rated on."""

    __tablename__ = "frames"

    monitor_id: Mapped[int] = of_monitor(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    score: Mapped[float | None] = mapped_column(Double)
    heat: Mapped[bytes | None]  # FLOAT, by shape of the layer
    result: Mapped[Json]
    alerts: Mapped[list[Json]]  # those that were open, as they stood then


class Baseline(Table):
    """Shared by the monitors of a dataset that have the same recipe."""

    __tablename__ = "baselines"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    recipe: Mapped[str] = mapped_column(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    revision: Mapped[int]
    trained_through: Mapped[int]
    cells: Mapped[bytes]  # FLOAT, as [expected / lower / upper, stream, location on the map]
    left_out: Mapped[Json]
