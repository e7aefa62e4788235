from datetime import date, datetime
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from forewarn.data.panel import Kind
from forewarn.data.periods import Unit
from forewarn.files.options import ImportSettings
from forewarn_backend.core.text import Text

Minutes = Annotated[int, Field(ge=0, le=10_000_000, strict=True)]
# Read from text, since pydantic would take the number 0 for 1970-01-01.
IsoDate = Annotated[date, BeforeValidator(lambda value: date.fromisoformat(str(value)))]


class DatasetIn(BaseModel):
    """A field that is left out keeps its value, or for a new dataset takes its default."""

    model_config = ConfigDict(extra="forbid")

    cadence: Unit
    timezone: Text | None = Field(None, description="An IANA name; UTC by default")
    kind: Kind | None = Field(None, description="`sensor` for hours, else `cases`, by default")
    description: Text | None = Field(None, max_length=2000)
    grace_minutes: Minutes | None = Field(
        None, description="How long after a period ends to wait for late locations"
    )
    stale_after_minutes: Minutes | None = Field(
        None, description="How long a feed may be silent; 0 is for ever"
    )
    import_settings: ImportSettings | None = None
    country: Text | None = Field(
        None,
        description='Whose public holidays apply: an ISO 3166 code, as in "NZ" or "GB-ENG". '
        "An empty string clears it",
    )
    special_dates: list[IsoDate] | None = Field(
        None, max_length=5000, description="Days that are known to be unusual"
    )
    mask_below: int | None = Field(
        None,
        ge=0,
        le=1000,
        strict=True,
        description="In a `cases` dataset, hide counts under this from viewers; 0 hides none",
    )


class StreamSettings(BaseModel):
    label: str | None = None
    group: str | None = None
    off: bool = False


class DatasetOut(BaseModel):
    name: str
    description: str
    cadence: str
    timezone: str
    kind: str
    grace_minutes: int
    stale_after_minutes: int
    import_settings: ImportSettings
    country: str | None
    guessed_country: str | None = Field(
        description="From the time zone. It applies if `country` is null"
    )
    special_dates: list[date]
    mask_below: int
    streams: list[str]
    stream_settings: dict[str, StreamSettings] = Field(description="Of the streams that have any")
    strata: list[str]
    has_denominators: bool
    locations: int
    has_map: bool
    first: str | None
    last: str | None
    revision: int
    version: str = Field(description="Changes with its settings. Send it back as `If-Match`")
    last_push_at: datetime | None
    stale: bool


class LocationsStored(BaseModel):
    stored: bool = Field(description="False for a dry run")
    revision: int = Field(description="Once there are counts, a new map is a revision")
    locations: int
    added: list[str] = Field(description="The ids that were not on the map")
    taken_off: list[str]
    moved: list[str] = Field(description="By over 500 m, or a twentieth of a planar map")
    notes: list[str]


class AreasStored(BaseModel):
    areas: list[str]
    notes: list[str]


class StreetsStored(BaseModel):
    lines: int
    notes: list[str]


class PopulationsStored(BaseModel):
    locations: int = Field(description="How many have a population above zero")
    dates: list[date]
    notes: list[str]
