"""What a user can tell the reader."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from forewarn.data.panel import Kind
from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR, Unit
from forewarn.errors import InputError, Problem
from forewarn.files.plain import as_json


def _as_texts(given: Any) -> Any:
    """One value may stand for a list of one, and a number for its text."""
    items = given if isinstance(given, list | tuple) else [given]
    return [str(item) if type(item) in (int, float) else item for item in items]


Texts = Annotated[list[str], BeforeValidator(_as_texts), Field(max_length=1000)]


class ImportSettings(BaseModel):
    """How one feed writes its files. A dataset remembers these."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    columns: dict[str, str] = Field(
        default_factory=dict,
        description="Column names by role, when a column is not recognised or two fit",
    )
    where: dict[str, str] = Field(default_factory=dict, description="Keep only the rows that match")
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Day or month first, when every date fits both orders"
    )
    weeks: Literal["iso", "mmwr"] | None = Field(None, description="How weeks are numbered")
    cumulative: bool = Field(False, description="The counts are running totals")
    duplicates: Literal["sum", "last"] | None = Field(
        None, description="What to do when a location, time and stream comes more than once"
    )
    day_starts_at: int = Field(
        0, ge=0, le=23, description="Earlier hours are listed under the date before"
    )
    encoding: str | None = Field(None, description="The text's code page, such as cp1251")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, when `1.000` could be one or a thousand"
    )
    line_list: bool = Field(
        False, description="Each row is one visit, even if a column looks like a count"
    )
    skip_unknown: bool = Field(False, description="Leave out rows of unknown locations")
    no_cumulative: bool = Field(
        False, description="The counts only rise, but are not running totals"
    )
    blank: Literal["zero", "missing"] | None = Field(None, description="What an empty cell means")
    missing: Texts = Field(
        default_factory=list, description="Further spellings of missing, such as `-99`"
    )
    time_is: Literal["start", "end"] | None = Field(
        None, description="Which end of its period a time is"
    )
    ignore_columns: Texts = Field(
        default_factory=list,
        validation_alias=AliasChoices("ignore_columns", "ignore_column"),
        description="Columns to leave out; `*` is a wildcard",
    )
    year: int | None = Field(
        None,
        ge=EARLIEST_YEAR,
        le=LATEST_YEAR,
        description="The year of weeks that have none. In a run from 52 or 53 to 1, the later "
        "weeks are in the next year",
    )
    sheet: str | None = Field(
        None,
        description="A workbook's sheets, such as `Jan,Feb`, `2024*`, or `*` for all that are "
        "laid out alike. Several are stacked, with their names in a column `sheet`",
    )


class ReadOptions(ImportSettings):
    """Whatever is None is worked out from the file."""

    timezone: str = Field("UTC", description="The zone of times that have no offset")
    cadence: Unit | None = Field(
        None, description="Hours, days and weeks are worked out from the times"
    )
    kind: Kind | None = Field(
        None,
        description="An absent row is missing for a `sensor`, and zero for `cases`. By default, "
        "`sensor` for hours",
    )
    week_starts_on: int | None = Field(
        None, ge=0, le=6, description="The first day of a week. Monday is 0"
    )
    as_of: str | None = Field(
        None, description="Leave out rows whose `as_of` column is later than this"
    )

    @classmethod
    def of(cls, options: "ReadOptions | Mapping[str, Any] | None") -> "ReadOptions":
        """Check options that are given by name."""
        if isinstance(options, ReadOptions):
            return options
        given = {name: v for name, v in as_json(options or {}).items() if v is not None}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problems = [
                Problem(f'"{name}" is not an option. They are: {", ".join(cls.model_fields)}.')
                if (name := detail["loc"][0]) not in cls.model_fields
                else Problem(f"{name} is {detail['input']!r}. {detail['msg']}.")
                for detail in error.errors()
            ]
            raise InputError.listing("The options", problems) from None


def named_values(texts: Sequence[str] | None, usage: str) -> dict[str, str]:
    """From options that are each written KEY=VALUE."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f'"{text}" has no "=". Write {usage}.')
        if found.setdefault(key, value) != value:
            raise InputError(f'{usage} names "{key}" twice. Give it one value.')
    return found
