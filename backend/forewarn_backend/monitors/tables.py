import hashlib
import json
from datetime import date

from sqlalchemy import Double, ForeignKey, UniqueConstraint, false, select
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from forewarn.data.results import Json
from forewarn.monitor import Monitor
from forewarn.monitor.plan import Plan, plan_of
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.monitors.defaults import monitor_of, without_streams_off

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
    # One that was saved before streams could be watched each by itself, unless its fields say so.
    combines_streams: Mapped[bool] = mapped_column(server_default=false())
    # Whether it has been saved within the limits. One from before there were any always runs.
    held_to_limits: Mapped[bool] = mapped_column(server_default=false())

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)
    live: Mapped["Timeline | None"] = relationship(
        primaryjoin="and_(Timeline.monitor_id == SavedMonitor.id, Timeline.is_live)",
        lazy="joined",
        viewonly=True,
    )

    @property
    def path(self) -> str:
        return f"{self.dataset.path}/monitors/{self.name}"

    @property
    def title(self) -> str:
        """For the middle of a sentence."""
        return f'the monitor "{self.name}" of "{self.dataset.name}"'

    @property
    def settings(self) -> Monitor:
        """With the dataset's country, unless it has its own, and the dates of both."""
        dataset = self.dataset
        own = monitor_of(self.fields, dataset)
        dates = {*own.special_dates, *map(date.fromisoformat, dataset.special_dates)}
        if self.combines_streams and own.watches_each and own.combine_streams is None:
            own = own.model_copy(update={"combine_streams": True})
        return without_streams_off(own, dataset).model_copy(
            update={
                "country": own.country or dataset.country,
                "special_dates": tuple(sorted(dates)),
            }
        )

    @property
    def fingerprint(self) -> str:
        """Tells runs apart. It is the plan's keys that say whether history must be replayed."""
        data = self.dataset
        shape = (data.kind, data.geography_revision, len(data.streams), data.first_period)
        text = json.dumps([self.settings.model_dump(mode="json"), shape], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def plan(self) -> Plan:
        return plan_of(self.settings, self.dataset.calendar)

    @property
    def is_settled(self) -> bool:
        """Whether its present settings have taken over."""
        return self.live is not None and self.live.fits(self)

    @property
    def is_provisional(self) -> bool:
        """Whether it is new, and watching while its history is replayed for the first time."""
        return self.live is not None and self.live.is_provisional

    @property
    def has_history_to_do(self) -> bool:
        return self.live is None or self.live.mend_from is not None or not self.is_settled

    @property
    def in_force(self) -> Plan:
        """What its frames and alerts follow: the earlier settings, until a replay has ended."""
        if self.live is None or self.live.fits(self):
            return self.plan
        return self.live.plan(self.dataset)


class Timeline(Table):
    """A monitor's way through its dataset, under one plan.

    The live one is what people see. Under new settings a draft is built beside it, and takes over.
    A provisional one starts near the latest counts, and is live until the monitor's first draft is.
    """

    __tablename__ = "timelines"
    __table_args__ = (UniqueConstraint("monitor_id", "is_live"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    monitor_id: Mapped[int] = of_monitor()
    is_live: Mapped[bool]
    settings: Mapped[Json]
    keys: Mapped[Json]  # of the stages that made it
    layout: Mapped[str]  # the dataset's, when it was begun
    origin: Mapped[int]  # the dataset's first period when it was begun, unless it is provisional
    anchor: Mapped[int]  # alerts are followed here, and every `run_every` periods on
    period: Mapped[int]  # how far it has got
    revision: Mapped[int]
    mend_from: Mapped[int | None]  # the first frame that a correction has left out of date
    tracking: Mapped[Json] = mapped_column(deferred=True)  # see `alerts.state.Tracking`
    layer: Mapped[Json] = mapped_column(deferred=True)  # GeoJSON of the shapes that heat colours
    heat_scale: Mapped[float | None] = mapped_column(Double)  # the heat that gets the full colour
    calibration: Mapped[bytes | None] = mapped_column(deferred=True)  # the engine's, as bytes

    def plan(self, dataset: Dataset) -> Plan:
        settings = {"combine_streams": True} | self.settings  # earlier releases had no choice
        return plan_of(Monitor.of(settings, dataset.calendar.unit), dataset.calendar)

    def fits(self, monitor: SavedMonitor) -> bool:
        """Whether the monitor, as it now is, would have come the same way."""
        dataset, plan = monitor.dataset, monitor.plan
        if self.is_provisional:
            return False
        if (self.keys, self.layout, self.origin) != (
            plan.keys,
            dataset.layout,
            dataset.first_period,
        ):
            return False
        if dataset.last_period is not None and self.period > dataset.last_period:
            return False  # its latest periods have been undone
        if self.settings["special_dates"] == list(map(str, plan.monitor.special_dates)):
            return True
        own = self.plan(dataset)
        return own.special_dates_through(self.period) == plan.special_dates_through(self.period)

    @property
    def is_provisional(self) -> bool:
        """Its anchor is where its history will start, so that both follow alerts in step."""
        return self.anchor < self.origin

    @property
    def last_tracked(self) -> int:
        return self.period - (self.period - self.anchor) % int(self.settings["run_every"])


class SavedScan(Table):
    """One period's scan, not yet rated. A timeline with the same key need not make it again."""

    __tablename__ = "scans"

    monitor_id: Mapped[int] = of_monitor(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    revision: Mapped[int]
    heat: Mapped[bytes | None]  # FLOAT, by shape of the layer
    found: Mapped[bytes | None]  # see `monitors.scans`; None if schema 0002 kept only the heat


class Frame(Table):
    """A timeline at one period: what the map shows, and the marks that later runs are rated on."""

    __tablename__ = "frames"

    timeline_id: Mapped[int] = mapped_column(
        ForeignKey("timelines.id", ondelete="CASCADE"), primary_key=True
    )
    period: Mapped[int] = mapped_column(primary_key=True)
    monitor_id: Mapped[int] = mapped_column()
    scan_key: Mapped[str | None] = mapped_column()  # None if its heat is of another map
    score: Mapped[float | None] = mapped_column(Double)
    result: Mapped[Json]
    notices: Mapped[list[Json]]  # the result's, so that years of them can be read quickly
    alerts: Mapped[list[Json]]  # those that were open, as they stood then
    marks: Mapped[bytes | None] = mapped_column(deferred=True)  # see `forewarn.alerting.peaks`
    heat: Mapped[bytes | None] = column_property(
        select(SavedScan.heat)
        .where(SavedScan.monitor_id == monitor_id)
        .where(SavedScan.key == scan_key, SavedScan.period == period)
        .correlate_except(SavedScan)
        .scalar_subquery()
    )


class Baseline(Table):
    """Shared by the monitors of a dataset whose forecasts have the same key."""

    __tablename__ = "baselines"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    revision: Mapped[int]
    cells: Mapped[bytes]  # FLOAT, as [expected / lower / upper, stream, location on the map]
    left_out: Mapped[Json]


class LearnedModel(Table):
    """A version never changes and is never reused. Its job holds its labels."""

    __tablename__ = "learned_models"

    monitor_id: Mapped[int] = of_monitor(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), unique=True)
    events: Mapped[list[Json] | None]  # once its job is done
