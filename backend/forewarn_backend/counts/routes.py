from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR
from forewarn.errors import InputError
from forewarn.files.options import ImportSettings, named_values
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, From, Name, To, Upload, upload_of
from forewarn_backend.core.paging import Cursor, Limit, Page
from forewarn_backend.core.times import moment_of, period_of
from forewarn_backend.counts import coverage, pushing, revisions, service
from forewarn_backend.counts.schemas import CompletenessOut, Pushed, PushOut
from forewarn_backend.datasets import service as datasets

router = APIRouter(prefix="/datasets/{name}", tags=["counts"])
_PIECES_TO_STREAM = 3


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def _csv(pieces: Iterator[str]) -> Response:
    """A short file goes whole, since each streamed piece waits its turn for a thread."""
    first = list(islice(pieces, _PIECES_TO_STREAM))
    if len(first) < _PIECES_TO_STREAM:
        return Response("".join(first), media_type=CsvResponse.media_type)
    return CsvResponse(chain(first, pieces))


class PushQuery(BaseModel):
    """Any but `dry_run` overrides one of the dataset's import settings, for this push."""

    # A misspelt `dry_run` or `cumulative` must not store something else than was meant.
    model_config = ConfigDict(extra="forbid")

    dry_run: bool = Field(False, description="Show what would be stored")
    column: list[str] | None = Field(None, description="ROLE=NAME")
    where: list[str] | None = Field(None, description="COLUMN=VALUE")
    date_order: Literal["dmy", "mdy"] | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    cumulative: bool | None = None
    duplicates: Literal["sum", "last"] | None = None
    day_starts_at: int | None = Field(None, ge=0, le=23)
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    line_list: bool | None = None
    skip_unknown: bool | None = None
    no_cumulative: bool | None = None
    blank: Literal["zero", "missing"] | None = None
    missing: list[str] | None = Field(None, max_length=1000)
    time_is: Literal["start", "end"] | None = None
    ignore_column: list[str] | None = Field(None, max_length=1000, description="* is a wildcard")
    year: int | None = Field(None, ge=EARLIEST_YEAR, le=LATEST_YEAR)
    sheet: str | None = None

    def over(self, own: ImportSettings) -> ImportSettings:
        changes = self.model_dump(exclude={"dry_run", "column", "where"}, exclude_none=True)
        changes["columns"] = own.columns | named_values(self.column, "column=ROLE=NAME")
        changes["where"] = own.where | named_values(self.where, "where=COLUMN=VALUE")
        changes["ignore_columns"] = own.ignore_columns + changes.pop("ignore_column", [])
        if self.cumulative is False:
            changes.setdefault("no_cumulative", True)
        return own.model_copy(update=changes)


@router.post(
    "/counts",
    openapi_extra=upload_of(
        "text/csv", "application/json", "application/x-ndjson", "application/octet-stream"
    ),
)
def push_counts(
    session: Db, actor: Who, name: Name, source: Upload, query: Annotated[PushQuery, Query()]
) -> Pushed:
    """Add or correct counts. All or nothing; sending the same again changes nothing."""
    own = ImportSettings(**datasets.find(session, actor, name, "push").import_settings)
    try:
        return pushing.push(
            session, actor, name, source, dry_run=query.dry_run, import_settings=query.over(own)
        )
    except InputError as error:
        if named := pushing.settings_named(str(error)):
            hint = f"Here, give {' or '.join(named)} in the dataset's import_settings."
            raise type(error)(f"{error}\n{hint}", error.problems) from None
        raise


@router.get("/counts.csv", response_class=CsvResponse)
def export_counts(
    session: Db,
    actor: Who,
    name: Name,
    first: From = None,
    to: To = None,
    as_of: Annotated[str | None, Query(description="Give what was known at this time")] = None,
) -> Response:
    """The counts, as `forewarn read` prints them."""
    calendar = datasets.find(session, actor, name).calendar
    span = (period_of(first, calendar), period_of(to, calendar))
    return _csv(service.export(session, actor, name, *span, moment_of(as_of)))


@router.get("/revisions.csv", response_class=CsvResponse)
def export_revisions(
    session: Db, actor: Who, name: Name, first: From = None, to: To = None
) -> Response:
    """Every value that each count has had, and when it came. `forewarn replay` can use it."""
    calendar = datasets.find(session, actor, name).calendar
    span = (period_of(first, calendar), period_of(to, calendar))
    return _csv(revisions.export(session, actor, name, *span))


@router.get("/completeness")
def describe_completeness(
    session: Db,
    actor: Who,
    name: Name,
    first: From = None,
    to: To = None,
    stream: str | None = None,
    limit: Limit = 100,
) -> CompletenessOut:
    """What arrived of what was due, and who is silent. By default, over the latest periods."""
    calendar = datasets.find(session, actor, name).calendar
    span = (period_of(first, calendar), period_of(to, calendar))
    return coverage.describe(coverage.coverage(session, actor, name, *span, stream), limit)


@router.get("/pushes")
def list_pushes(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[PushOut]:
    """The pushes that changed something, newest first."""
    found = revisions.pushes(session, actor, name, int(cursor) if cursor else None, limit + 1)
    following = str(found[limit - 1].revision) if len(found) > limit else None
    return Page(items=found[:limit], next=following)
