"""Writes docs/reference.md from the fields' descriptions and the commands' help.

Run it from the project's root: python -m scripts.save_reference
"""

import inspect
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from forewarn.files.options import ImportSettings, ReadOptions
from forewarn.monitor import Monitor
from forewarn.monitor.classic import ClassicFields
from forewarn.monitor.core import CoreFields
from forewarn.monitor.gfss import EventType, GfssFields
from forewarn.monitor.network import NetworkFields
from forewarn.monitor.training import TrainingFields
from forewarn.monitor.watching import Rule, WatchingFields
from forewarn.studies.settings import StudySettings
from forewarn_cli.main import app_of, command_modules
from forewarn_cli.reader_options import PANEL

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"

_GROUPS: dict[type[BaseModel], str] = {
    CoreFields: "### Every monitor\n\nSee [Methods](methods.md) and [Alerts](alerts.md).",
    WatchingFields: "### Streams, areas and rules\n\nSee [Diseases](diseases.md).",
    TrainingFields: "### Training\n\nSee [Forecasts](forecasts.md).",
    ClassicFields: "### Classic methods\n\n"
    "See [SaTScan](satscan.md), and [EARS and Farrington](detectors.md).",
    NetworkFields: "### The street-network scan\n\nSee [Street networks](network.md).",
    GfssFields: "### The Bayesian scan\n\nSee [The Bayesian scan](gfss.md).",
}
_NESTED: dict[str, type[BaseModel]] = {"rules": Rule, "events": EventType}
_SHARED_FROM = 3  # commands that take an option

_TEMPLATE = """\
# Fields, settings and options

<!-- Written by `python -m scripts.save_reference`. Change the code's descriptions instead. -->

- [A monitor's fields](#a-monitors-fields)
- [A study's settings](#a-studys-settings)
- [The reader's options](#the-readers-options)
- [Commands](#commands)

The service's own settings are in [Operations](operations.md#settings).

## A monitor's fields

Give them in the body of `PUT /datasets/{{name}}/monitors/{{monitor}}`, or to a command with
`--monitor FILE` or `--set KEY=VALUE`. Every field is optional, and an unknown one is refused.
Where a default depends on other fields, the last column says how.

{monitor}

## A study's settings

Give them in the body of `POST /datasets/{{name}}/studies`, or with `--set KEY=VALUE`.
See [Area studies](studies.md).

{study}

## The reader's options

Commands take the flag. Python's `options=` and a dataset's `import_settings` take the name, but
only Python takes the names marked †. See [Files](files.md#options).

{reader}

## Commands

A command exits 2 when it refuses its input. "…" marks an option that may be repeated.
Several commands share these:

{commands}
"""


def page() -> str:
    commands = typer.main.get_command(app_of(command_modules())).commands  # type: ignore[attr-defined]
    return _TEMPLATE.format(
        monitor="\n\n".join(_monitor()),
        study=_fields(StudySettings, StudySettings.model_fields),
        reader=_reader(commands["read"]),
        commands="\n\n".join(_commands(commands)),
    )


def _monitor() -> Iterator[str]:
    left = list(Monitor.model_fields)
    for group, heading in _GROUPS.items():
        yield heading
        yield _fields(Monitor, [name for name in group.model_fields if name in left])
        left = [name for name in left if name not in group.model_fields]
    if left:
        raise ValueError(f"Add the class of {left} to _GROUPS.")


def _fields(model: type[BaseModel], names: Iterable[str]) -> str:
    rows = []
    for name in names:
        rows.append((f"`{name}`", *_field(model, name)))
        if inner := _NESTED.get(name):
            rows += [(f"`{name}[].{own}`", *_field(inner, own)) for own in inner.model_fields]
    return _table(("Field", "Default", "Meaning"), rows)


def _field(model: type[BaseModel], name: str) -> tuple[str, str]:
    """Its default and its meaning."""
    field = model.model_fields[name]
    if not field.description:
        raise ValueError(f"Give {model.__name__}.{name} a description.")
    has_default = not field.is_required() and field.default_factory is None
    default = _value(field.default) if has_default else ""
    return default, _sentences(field.description, _choices(field.annotation))


def _reader(command: Any) -> str:
    flags = {}
    for option in command.params:
        flags[option.name] = flags[f"{option.name}s"] = _flag(option)
        flags[f"no_{option.name}"] = "".join(f"`{flag}`" for flag in option.secondary_opts)
    rows = [
        (
            flags.get(name, ""),
            f"`{name}`" + " †" * (name not in ImportSettings.model_fields),
            *_field(ReadOptions, name),
        )
        for name in ReadOptions.model_fields
    ]
    return _table(("Flag", "Name", "Default", "Meaning"), rows)


def _commands(commands: Mapping[str, Any]) -> Iterator[str]:
    rows = {name: dict(_options(command)) for name, command in commands.items()}
    uses = Counter(row for own in rows.values() for row in own.values())
    shared: list[tuple[str, str, str]] = []
    for row, count in uses.most_common():  # of two rows for one flag, only the commoner
        if count >= _SHARED_FROM and all(row[0] != other[0] for other in shared):
            shared.append(row)
    header = ("Option", "Default", "Meaning")
    yield _table(header, sorted(shared))
    for panel in dict.fromkeys(command.rich_help_panel for command in commands.values()):
        yield f"### {panel}"
        for name, command in sorted(commands.items()):
            if command.rich_help_panel != panel:
                continue
            yield f"#### forewarn {name}"
            also = [f"`{flag}`" for flag, row in rows[name].items() if row in shared]
            if any(option.rich_help_panel == PANEL for option in command.params):
                also.append("[the reader's options](#the-readers-options)")
            yield _sentences(command.help, f"Takes {', '.join(also)}" if also else "")
            if own := [row for row in rows[name].values() if row not in shared]:
                yield _table(header, own)


def _options(command: Any) -> Iterator[tuple[str, tuple[str, str, str]]]:
    """The short name and the row of each argument, and of each option but the reader's."""
    parameters = inspect.signature(command.callback).parameters
    for option in command.params:
        if option.rich_help_panel == PANEL:
            continue
        default = "" if option.default is False else _value(option.default)
        default = "required" if option.required else default
        meaning = _sentences(option.help or "", _choices(parameters[option.name].annotation))
        if option.param_type_name == "argument":
            name = option.metavar or option.name.upper()
            yield name, (f"`{name}`", default, meaning)
        else:
            yield option.opts[0], (_flag(option), default, meaning)


def _flag(option: Any) -> str:
    return f"`{' '.join(filter(None, (option.opts[0], option.metavar)))}`" + " …" * option.multiple


def _choices(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "One of " + ", ".join(f"`{choice}`" for choice in get_args(annotation))
    return "".join(map(_choices, get_args(annotation)))


def _value(value: Any) -> str:
    match value:
        case None | ():
            return ""
        case bool():
            return json.dumps(value)
        case int() | float():
            return f"{value:.4g}"
        case tuple():
            return ", ".join(map(_value, value))
    return f"`{value}`"


def _sentences(*texts: str) -> str:
    return " ".join(f"{text.removesuffix('.')}." for text in texts if text)


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in (header, *rows))
    return "\n".join([head, "|---" * len(header) + "|", *body])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
