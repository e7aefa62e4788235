"""Arguments that several commands share, and the loading of the files that they name."""

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forewarn.errors import InputError
from forewarn_cli.output import note
from forewarn_cli.reader_options import pairs

if TYPE_CHECKING:
    from forewarn.data.geography import Geography
    from forewarn.data.panel import Panel
    from forewarn.files.counts import Reading
    from forewarn.files.options import ReadOptions
    from forewarn.monitor import Monitor

CountsFile = Annotated[Path, typer.Argument(metavar="COUNTS", help="Counts: long, wide or .cas.")]
LocationsFile = Annotated[Path, typer.Option(help="A CSV of points, a .geo or geographic file.")]
StreetsFile = Annotated[
    Path | None, typer.Option(help="A geographic file of lines, or a network file.")
]
BaselinesFile = Annotated[
    Path | None, typer.Option(help="Expected counts, as given; or a .pop file.")
]
MonitorFile = Annotated[Path | None, typer.Option(help="Settings, as JSON or TOML.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a monitor field.")
]
FirstPeriod = Annotated[str | None, typer.Option("--from", help="The first period.")]
LastPeriod = Annotated[str | None, typer.Option("--to", help="The last period.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def load_geography(locations: Path, streets: Path | None, options: "ReadOptions") -> "Geography":
    from forewarn.data.geography import Geography
    from forewarn.files.places import read_locations, read_streets

    places = read_locations(
        locations, id_column=options.columns.get("id"), encoding=options.encoding, note=note
    )
    return Geography(
        places, read_streets(streets, locations=places, note=note) if streets else None
    )


def load_counts(
    path: Path,
    options: "ReadOptions",
    geography: "Geography | None" = None,
    *,
    fractional: bool = False,
) -> "Panel":
    return load_reading(path, options, geography, fractional=fractional).to_panel()


def load_reading(
    path: Path,
    options: "ReadOptions",
    geography: "Geography | None" = None,
    *,
    fractional: bool = False,
) -> "Reading":
    from forewarn.files.counts import read_counts

    known = geography.locations.ids if geography else None
    reading = read_counts(path, options, known_locations=known, fractional=fractional)
    for message in reading.notes:
        note(message)
    return reading


def load_baselines(
    path: Path | None,
    options: "ReadOptions",
    geography: "Geography",
    counts: "Panel",
    counts_file: Path | None = None,
) -> "Panel | None":
    """A .pop file gives expected cases, standardised by the covariates in `counts_file`."""
    from forewarn.files.source import Source
    from forewarn.satscan.baselines import is_population_file, population_baselines

    if path is None:
        return None
    if is_population_file(path.name):
        cases = Source.of(counts_file) if counts_file else None
        expected, notes = population_baselines(Source.of(path), counts, cases, options)
        for message in notes:
            note(message)
        return expected
    # An absent baseline is unknown, never zero; and baselines are never running totals.
    changes = {"kind": "sensor", "cumulative": False, "cadence": counts.calendar.unit}
    return load_counts(path, options.model_copy(update=changes), geography, fractional=True)


def load_monitor(path: Path | None, overrides: list[str] | None, counts: "Panel") -> "Monitor":
    from forewarn.monitor import Monitor

    fields = load_object(path) if path else {}
    return Monitor.of(fields | overridden(overrides), counts.calendar.unit)


def overridden(overrides: list[str] | None) -> dict[str, Any]:
    """The values of --set: JSON, or else text."""
    return {name: _value(text) for name, text in pairs(overrides, "--set KEY=VALUE").items()}


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def load_object(path: Path) -> dict[str, Any]:
    """A JSON or TOML object."""
    from forewarn.files.source import Source

    try:
        text = Source.of(path).data.decode("utf-8-sig")
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        fields = json.loads(text) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is neither JSON nor TOML: {error}.") from None
    if not isinstance(fields, dict):
        raise InputError(f'{path.name} must hold one object, such as {{"max_window": 7}}.')
    return fields


def note_resolved_score(asked: "Monitor", resolved: "Monitor") -> None:
    if resolved.score != asked.score:
        note(
            f'Given baselines are taken as exact, with the score "{resolved.score}". To allow for '
            f"noisy counts, add --set score={asked.score}."
        )
