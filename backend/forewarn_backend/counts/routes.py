from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.files.options import ImportSettings, named_values
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, From, Name, To, Upload, upload_of
from forewarn_backend.core.paging import Cursor, Limit, Page
from forewarn_backend.core.times import moment_of, period_of
from forewarn_backend.counts import coverage, layouts, maps, pushing, revisions, service
from forewarn_backend.counts.schemas import CompletenessOut, Pushed, PushOut
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.routes import MAP_FILE
from forewarn_backend.datasets.schemas import AreasStored, LocationsStored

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
    """Any but `dry_run` and `replace` overrides an import setting, for this push."""

    # A misspelt `dry_run` or `cumulative` must not store something else than was meant.
    model_config = ConfigDict(extra="forbid")

    dry_run: bool = Field(False, description="Show what would be stored")
    replace: Literal["span"] | None = Field(
        None, description="Within the file's span and streams, what it omits is absent"
    )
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
        changes = self.model_dump(
            exclude={"dry_run", "replace", "column", "where"}, exclude_none=True
        )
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
    dataset, _ = jurisdiction.find(session, actor, name, "push")

    def push(options: Json) -> Pushed:
        settings = query.over(ImportSettings(**dataset.import_settings | options))
        how = {"dry_run": query.dry_run, "replace_span": query.replace == "span"}
        return pushing.push(session, actor, name, source, import_settings=settings, **how)

    try:
        return push({})
    except InputError as error:
        if not (named := pushing.settings_named(str(error))):
            raise
        hint = f"Here, give {' or '.join(named)} in the dataset's import_settings."
        refusal = type(error)(f"{error}\n{hint}", error.problems)
    # What an officer chose for such a file may settle it. It never alters a file that reads.
    layout = layouts.recall(session, dataset, source)
    if layout is None or layout.options.keys() & layouts.OF_ONE_FILE:
        raise refusal
    try:
        pushed = push(layout.options)
    except InputError:
        raise refusal from None
    pushed.notes.append(layouts.in_words(layout))
    return pushed


@router.put("/locations", openapi_extra=MAP_FILE)
def put_locations(
    session: Db,
    actor: Who,
    name: Name,
    source: Upload,
    id_column: Annotated[str | None, Query(description="The column that holds the ids")] = None,
    dry_run: Annotated[bool, Query(description="Show what would change")] = False,
) -> LocationsStored:
    """Replace the map. A location that is left out keeps its counts."""
    return maps.put(session, actor, name, source, id_column, dry_run=dry_run)


@router.put("/boundaries", openapi_extra=MAP_FILE)
def put_boundaries(session: Db, actor: Who, name: Name, source: Upload) -> AreasStored:
    """Put each location in the polygon that holds it, and in that one's `parent` areas."""
    return maps.put_boundaries(session, actor, name, source)


@router.get("/counts.csv", response_class=CsvResponse)
def export_counts(
    session: Db,
    actor: Who,
    name: Name,
    first: From = None,
    to: To = None,
    as_of: Annotated[str | None, Query(description="Give what was known at this time")] = None,
    area: Annotated[list[str] | None, Query(description="Only the locations in these")] = None,
    by: Annotated[Literal["area"] | None, Query(description="Add up each smallest area")] = None,
) -> Response:
    """The counts, as `forewarn read` prints them."""
    calendar = jurisdiction.find(session, actor, name)[0].calendar
    span = (period_of(first, calendar), period_of(to, calendar))
    at = moment_of(as_of)
    return _csv(service.export(session, actor, name, *span, at, areas=area, by_area=by == "area"))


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
    """The revisions, newest first."""
    found = revisions.pushes(session, actor, name, int(cursor) if cursor else None, limit + 1)
    following = str(found[limit - 1].revision) if len(found) > limit else None
    return Page(items=found[:limit], next=following)
