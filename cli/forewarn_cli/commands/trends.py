"""Sums over areas and periods, and epidemic thresholds."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions

Streams = Annotated[list[str] | None, typer.Option("--stream", help="By default, every one.")]
Areas = Annotated[
    list[str] | None, typer.Option("--area", help="An area or location. By default, the map.")
]
By = Annotated[list[str] | None, typer.Option(help="area or stratum: a series for every one.")]


def register(app: typer.Typer) -> None:
    for command in (series, thresholds):
        app.command(rich_help_panel=FILES)(command)


@reads_counts
def series(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.MapFile = None,
    streams: Streams = None,
    areas: Areas = None,
    by: By = None,
    per: Annotated[
        str | None, typer.Option(help="day, week, month or year. By default, as the counts are.")
    ] = None,
) -> None:
    """Print counts, shares and rates added up over areas and periods, as CSV."""
    from forewarn.api import run_series

    made = run_series(
        file,
        locations,
        streams=streams or (),
        areas=areas or (),
        by=by or (),
        cadence=cast(Any, per),
        options=options,
        note=note,
    )
    sys.stdout.writelines(made.to_csv())


@reads_counts
def thresholds(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.MapFile = None,
    streams: Streams = None,
    areas: Areas = None,
    by: By = None,
    measure: Annotated[
        str | None, typer.Option(help="count, percent or per_100_000. By default, any percent.")
    ] = None,
    first_week: Annotated[int, typer.Option(help="The week in which a season begins.")] = 40,
    without: Annotated[
        list[int] | None, typer.Option(help="Leave out the season that begins in this year.")
    ] = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Print epidemic and intensity thresholds by the Moving Epidemic Method."""
    from forewarn.api import run_thresholds

    rows = run_thresholds(
        file,
        locations,
        streams=streams or (),
        areas=areas or (),
        by=by or (),
        measure=measure,
        first_week=first_week,
        without=without or (),
        options=options,
        note=note,
    ).rows
    if as_json:
        print_json(rows)
        return
    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    headings = [key.replace("_", " ").capitalize() for key in keys]
    print_table(headings, ([_cell(row[key]) for key in keys] for row in rows))


def _cell(value: object) -> str:
    return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)
