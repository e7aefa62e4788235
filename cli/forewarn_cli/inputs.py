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
    from forewarn.data.panel import Panel
    from forewarn.files.loader import Loader
    from forewarn.files.options import ReadOptions
    from forewarn.monitor import Monitor

CountsFile = Annotated[Path, typer.Argument(metavar="COUNTS", help="Counts: long, wide or .cas.")]
LocationsFile = Annotated[Path, typer.Option(help="A CSV of points, a .geo or geographic file.")]
MapFile = Annotated[
    Path | None,
    typer.Option(help="Points, a .geo or a geographic file. Without it there is no map."),
]
BoundariesFile = Annotated[
    Path | None, typer.Option(help="A geographic file of the areas that hold the locations.")
]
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


def loader(options: "ReadOptions") -> "Loader":
    from forewarn.files.loader import Loader

    return Loader(options, note)


def monitor_fields(path: Path | None, overrides: list[str] | None) -> dict[str, Any]:
    return (load_object(path) if path else {}) | overridden(overrides)


def load_monitor(path: Path | None, overrides: list[str] | None, counts: "Panel") -> "Monitor":
    from forewarn.monitor import Monitor

    return Monitor.of(monitor_fields(path, overrides), counts.calendar.unit)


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
