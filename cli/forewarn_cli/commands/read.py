import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forewarn_cli.commands import FILES
from forewarn_cli.inputs import loader
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(read)


@reads_counts
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of counts.")],
    options: "ReadOptions",
    locations: Annotated[Path | None, typer.Option(help="Check the ids against these.")] = None,
) -> None:
    """Print the counts in a file as Forewarn understands them."""
    from forewarn.files.writing import counts_csv

    load = loader(options)
    reading = load.reading(file, load.geography(locations) if locations else None)
    sys.stdout.writelines(counts_csv(reading.reports.settled(reading.kind), reading.cases))
