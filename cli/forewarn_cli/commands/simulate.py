import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from forewarn.errors import InputError
from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions

_SENSORS = 400


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(simulate)


@reads_counts
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the files.")],
    options: "ReadOptions",
    sensors: Annotated[
        int | None, typer.Option(help=f"How many sensors; {_SENSORS} by default.")
    ] = None,
    days: Annotated[int, typer.Option(help="Days of hourly counts.")] = 60,
    surge: Annotated[
        Literal["area", "street", "none"], typer.Option(help="What surges in the last three days.")
    ] = "area",
    first: Annotated[
        str | None, typer.Option("--from", help="The first day; 2025-04-07 by default.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    like: Annotated[
        Path | None, typer.Option(metavar="COUNTS", help="Imitate these real hourly counts.")
    ] = None,
    locations: Annotated[Path | None, typer.Option(help="The locations of --like.")] = None,
) -> None:
    """Write made-up streets, sensors and hourly counts, with a known surge."""
    from forewarn.data.periods import parse_moment
    from forewarn.simulate.scenario import FIRST_DAY, simulate_borough, simulate_like

    start: date = parse_moment(first).date() if first else FIRST_DAY
    if like is None and locations is None:
        number = _SENSORS if sensors is None else sensors
        made = simulate_borough(
            number, days, surge, seed=seed, start=start, timezone=options.timezone
        )
    elif like is None or locations is None or sensors is not None:
        raise InputError("Give --like and --locations together, and without --sensors.")
    else:
        load = inputs.loader(options)
        geography = load.geography(locations)
        real = load.counts(like, geography)
        made = simulate_like(real, geography.locations, days, surge, seed=seed, start=start)
    files = {
        "counts.csv": made.counts_csv(),
        "locations.csv": made.locations_csv(),
        "surge.json": json.dumps(made.truth(), indent=2) + "\n",
    }
    if made.geography.streets:
        files["streets.geojson"] = made.streets_geojson()
    _write(folder, files)
    note(f"Wrote {', '.join(files)} in {folder}. All the counts are simulated.")


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        # These are the usual names of real data, which must never be replaced by made-up data.
        if taken := [name for name in files if (folder / name).exists()]:
            raise InputError(f"{folder / taken[0]} already exists. Name a new folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
