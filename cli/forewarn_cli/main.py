"""Puts the commands together, and turns refused input into a message and exit code 2."""

import gc
import importlib
import io
import pkgutil
import sys

import typer

from forewarn.errors import InputError
from forewarn_cli import commands
from forewarn_cli.errors import StartError

REFUSED = 2
# Importing and compiling make many objects that last, and Python would search them every 700.
OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale
    app = typer.Typer(
        help="Early warning from counts: forecasts, space-time scans, maps and alerts.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)  # or a lone command would lose its name
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # A command that has a module of its own name is spared the making of the others.
    for name in set(sys.argv[1:2]).intersection(names) or names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    try:
        app(prog_name="forewarn")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(REFUSED)
    except StartError as error:
        sys.exit(str(error))
    finally:
        gc.freeze()  # or Python searches all that was imported for garbage as it exits
