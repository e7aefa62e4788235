import csv
import math
import sys
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.arrays import Floats
    from forewarn.files.options import ReadOptions
    from forewarn.stability.maps import PerturbedMap


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(augment)


@reads_counts
def augment(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.LocationsFile,
    baselines: inputs.BaselinesFile = None,
    method: Annotated[
        Literal["bootstrap", "rewire", "rewire-as-printed"],
        typer.Option(help="Drop cases at random, or move them to adjacent locations."),
    ] = "rewire",
    keep: Annotated[float, typer.Option(help="The chance that a case is left alone.")] = 0.9,
    maps: Annotated[int, typer.Option(help="How many copies to make.", min=1)] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same copies.", min=0)] = 0,
) -> None:
    """Print perturbed copies of the counts that keep their spatial pattern, as CSV."""
    import numpy as np

    from forewarn.forecast.base import Forecast
    from forewarn.stability.maps import perturbed_maps

    load = inputs.loader(options)
    geography = load.geography(locations)
    places = geography.locations
    counts = load.counts(file, geography).at_locations(places.ids)
    forecast = None
    if given := load.baselines(baselines, geography, counts):
        given = given.between(counts.first, counts.last).at_locations(places.ids)
        forecast = Forecast.as_given(given.of_streams(counts.streams))
    rng = np.random.default_rng(seed)
    supply = perturbed_maps(counts, forecast, places, rng, method=method, keep=keep)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for number, perturbed in zip(range(1, maps + 1), supply, strict=False):
        if number == 1:
            if method != "bootstrap" and perturbed.populations is None:
                stand_in = "baselines" if forecast else "mean counts"
                note(f"Not every location has a population, so {stand_in} take their place.")
            writer.writerow(["map", "location", "time", "stream", *_columns(perturbed)])
        writer.writerows(_rows(number, perturbed))


def _columns(perturbed: "PerturbedMap") -> dict[str, "Floats"]:
    columns = {"count": perturbed.counts.values}
    if perturbed.populations is not None:
        columns["population"] = perturbed.populations
    if perturbed.baselines is not None:
        columns["baseline"] = perturbed.baselines.expected.values
    return columns


def _rows(number: int, perturbed: "PerturbedMap") -> Iterator[list[object]]:
    counts, columns = perturbed.counts, _columns(perturbed).values()
    times = [counts.calendar.label(period) for period in counts.periods]
    for place, id_ in enumerate(counts.locations):
        cells = (column[:, :, place].ravel().tolist() for column in columns)
        for key, *values in zip(product(times, counts.streams), *cells, strict=True):
            yield [number, id_, *key, *("" if math.isnan(v) else f"{v:.12g}" for v in values)]
