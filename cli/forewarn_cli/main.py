"""Puts the commands together, and turns refused input into a message and exit code 2."""

import gc
import importlib
import io
import pkgutil
import sys
from collections.abc import Iterable

import typer

from forewarn.errors import InputError
from forewarn_cli import commands
from forewarn_cli.errors import StartError

REFUSED = 2
# Importing and compiling make many objects that last, and Python would search them every 700.
OBJECTS_BETWEEN_COLLECTIONS = 20_000


def command_modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


def app_of(modules: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        help="Early warning from counts: forecasts, space-time scans, maps and alerts.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)  # or a lone command would lose its name
    for name in modules:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale
    names = command_modules()
    # A command that has a module of its own name is spared the making of the others.
    app = app_of(set(sys.argv[1:2]).intersection(names) or names)
    try:
        app(prog_name="forewarn")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(REFUSED)
    except StartError as error:
        sys.exit(str(error))
    finally:
        gc.freeze()  # or Python searches all that was imported for garbage as it exits
