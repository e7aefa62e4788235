"""The options that every command which reads counts takes."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from forewarn.errors import InputError

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions

PANEL = "Reading counts"


def _option(help_text: str, **more: Any) -> Any:
    return typer.Option(help=help_text, rich_help_panel=PANEL, **more)


def _read_options(
    timezone: Annotated[str, _option("The zone of times that have no offset.")] = "UTC",
    cadence: Annotated[
        Literal["hour", "day", "week", "month", "year"] | None,
        _option("Hours, days and weeks are worked out from the times."),
    ] = None,
    kind: Annotated[
        Literal["sensor", "cases"] | None,
        _option("An absent row is missing for a sensor, and zero for cases."),
    ] = None,
    column: Annotated[
        list[str] | None, _option("Say which column plays a role.", metavar="ROLE=NAME")
    ] = None,
    where: Annotated[
        list[str] | None, _option("Keep only the rows that match.", metavar="COLUMN=VALUE")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, _option("Day or month first.")] = None,
    weeks: Annotated[Literal["iso", "mmwr"] | None, _option("How weeks are numbered.")] = None,
    cumulative: Annotated[bool | None, _option("Whether the counts are running totals.")] = None,
    duplicates: Annotated[
        Literal["sum", "last"] | None, _option("What to do with a repeated row.")
    ] = None,
    day_starts_at: Annotated[
        int, _option("Earlier hours belong to the next date.", min=0, max=23, metavar="HOUR")
    ] = 0,
    encoding: Annotated[str | None, _option("Such as cp1252.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _option("The decimal mark.")] = None,
    line_list: Annotated[bool, _option("Each row is one visit: count the rows.")] = False,
    skip_unknown: Annotated[
        bool, _option("Leave out rows whose location is not in the locations file.")
    ] = False,
    blank: Annotated[
        Literal["zero", "missing"] | None, _option("What an empty cell means.")
    ] = None,
    missing: Annotated[
        list[str] | None, _option("A further spelling of missing, such as -99.", metavar="VALUE")
    ] = None,
    time_is: Annotated[
        Literal["start", "end"] | None, _option("Which end of its period a time is.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None, _option("Leave a column out; * is a wildcard.", metavar="NAME")
    ] = None,
    year: Annotated[
        int | None, _option("The year of weeks that have none.", min=1800, max=2999, metavar="N")
    ] = None,
    sheet: Annotated[
        list[str] | None, _option("A workbook's sheet; * is a wildcard.", metavar="NAME")
    ] = None,
    as_of: Annotated[
        str | None, _option("Use what was known then, by the as_of column.", metavar="TIME")
    ] = None,
) -> "ReadOptions":
    from forewarn.files.options import ReadOptions, named_values

    return ReadOptions(
        timezone=timezone,
        cadence=cadence,
        kind=kind,
        columns=named_values(column, "--column ROLE=NAME"),
        where=named_values(where, "--where COLUMN=VALUE"),
        date_order=date_order,
        weeks=weeks,
        cumulative=bool(cumulative),
        no_cumulative=cumulative is False,
        blank=blank,
        missing=missing or [],
        time_is=time_is,
        ignore_columns=ignore_column or [],
        year=year,
        sheet=",".join(sheet) if sheet else None,
        duplicates=duplicates,
        day_starts_at=day_starts_at,
        encoding=encoding,
        decimal=decimal,
        line_list=line_list,
        skip_unknown=skip_unknown,
        as_of=as_of,
    )


def pairs(texts: list[str] | None, usage: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f'"{text}" has no "=". Write {usage}.')
    return dict(text.split("=", 1) for text in texts or ())


def reads_counts(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options, which reach it as its `options` argument."""
    shared = inspect.signature(_read_options).parameters
    own = [p for name, p in inspect.signature(command).parameters.items() if name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        options = _read_options(**{name: arguments.pop(name) for name in shared})
        command(options=options, **arguments)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
