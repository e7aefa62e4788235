from collections.abc import Sequence
from datetime import datetime
from typing import Literal, cast

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.dialects.postgresql import JSON
from sqlalchemy.orm import Mapped, mapped_column

from forewarn.data.panel import Kind
from forewarn.data.periods import Calendar, Unit, calendar_by
from forewarn.data.results import Json
from forewarn.data.series import Series, parts_of, strata_of
from forewarn_backend.core.database import Table

PEOPLE = "<f8"
# Locations have coordinates, or are listed without any, or are whatever the counts name.
Placing = Literal["on a map", "listed", "from counts"]


def of_dataset(*, primary_key: bool = False) -> Mapped[int]:
    return mapped_column(ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=primary_key)


class Dataset(Table):
    __tablename__ = "datasets"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    description: Mapped[str]
    cadence: Mapped[str]
    timezone: Mapped[str]
    kind: Mapped[str]
    grace_minutes: Mapped[int]
    stale_after_minutes: Mapped[int]
    import_settings: Mapped[Json]
    country: Mapped[str | None]  # for public holidays: "NZ", or with a subdivision "GB-ENG"
    special_dates: Mapped[list[str]] = mapped_column(default=list)  # ISO, in order
    mask_below: Mapped[int] = mapped_column(default=0)
    week_starts_on: Mapped[int | None]  # set by the first push
    # The key of every series. Its place here is its number in the counts table: only ever append.
    all_streams: Mapped[list[str]] = mapped_column(default=list)
    streams: Mapped[list[str]] = mapped_column(default=list)  # the streams not removed
    geographic: Mapped[bool] = mapped_column(default=True)
    placing: Mapped[str] = mapped_column(default="on a map")  # see `Placing`
    # By stream, its `label` and `group` and whether it is `off`, where any is set.
    stream_settings: Mapped[Json] = mapped_column(default=dict)
    geography_revision: Mapped[int] = mapped_column(default=0)
    revision: Mapped[int] = mapped_column(default=0)
    first_period: Mapped[int | None]
    last_period: Mapped[int | None]
    last_push_at: Mapped[datetime | None]
    stale: Mapped[bool] = mapped_column(default=False)

    @property
    def path(self) -> str:
        return f"datasets/{self.name}"

    @property
    def calendar(self) -> Calendar:
        return calendar_by(cast(Unit, self.cadence), self.timezone, self.week_starts_on or 0)

    @property
    def count_kind(self) -> Kind:
        return cast(Kind, self.kind)

    @property
    def layout(self) -> str:
        """Stored arrays of results fit the dataset only while this stays the same."""
        streams: object = len(self.streams)
        if self.streams != self.all_streams[: len(self.streams)]:
            streams = ",".join(map(str, self.stream_numbers(self.streams))) + ","
        parts = f"+{len(self.parts)}" if self.parts else ""
        return f"{self.kind}/{self.geography_revision}/{streams}{parts}"

    @property
    def has_map(self) -> bool:
        return self.placing == "on a map"

    @property
    def labels(self) -> dict[str, str]:
        """Of the streams that have one."""
        return {name: own["label"] for name, own in self.stream_settings.items() if "label" in own}

    @property
    def streams_off(self) -> set[str]:
        return {name for name, own in self.stream_settings.items() if own.get("off")}

    def groups_of(self, streams: Sequence[str]) -> list[str]:
        return sorted({self.stream_settings.get(s, {}).get("group") for s in streams} - {None})

    @property
    def parts(self) -> list[str]:
        """The keys of its streams' strata and denominators."""
        return parts_of(self.streams, self.all_streams)

    @property
    def forecast_series(self) -> list[str]:
        """The keys of all that has a baseline: its streams, and then their strata."""
        return [*self.streams, *strata_of(self.streams, self.all_streams)]

    @property
    def has_denominators(self) -> bool:
        return any(Series.of(key).is_denominator for key in self.parts)

    @property
    def has_counts(self) -> bool:
        """It has none before its first push, or when every push has been undone."""
        return self.first_period is not None

    def stream_numbers(self, streams: Sequence[str]) -> tuple[int, ...]:
        """In the counts table. New streams take the next numbers, in the order given."""
        names = dict.fromkeys([*self.all_streams, *streams])
        numbers = {name: number for number, name in enumerate(names)}
        return tuple(numbers[stream] for stream in streams)


class Location(Table):
    __tablename__ = "locations"
    __table_args__ = (UniqueConstraint("dataset_id", "id"),)

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    # Its place in each row of counts. It never changes and is never given to another.
    position: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str]
    name: Mapped[str]
    shape: Mapped[bytes]  # WKB
    properties: Mapped[Json]
    areas: Mapped[list[str]] = mapped_column(JSON)  # that hold it, the smallest first
    retired: Mapped[bool]  # off the map, with its counts kept


class StreetMap(Table):
    __tablename__ = "street_maps"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    lines: Mapped[bytes]  # WKB
    links: Mapped[list[Json]]  # from a SaTScan network file: "from", "to" and "length"
    geographic: Mapped[bool]


class Populations(Table):
    __tablename__ = "populations"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    days: Mapped[list[int]] = mapped_column(JSON)  # of each census, since 1970
    people: Mapped[bytes]  # PEOPLE, as [census, position]; locations added since have nobody
