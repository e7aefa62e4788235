import sys
from typing import TYPE_CHECKING, Annotated

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(forecast)


@reads_counts
def forecast(
    file: inputs.CountsFile,
    options: "ReadOptions",
    horizon: Annotated[int, typer.Option(help="How many periods to forecast.")],
    at: Annotated[str | None, typer.Option(help="The last period to train on.")] = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
) -> None:
    """Print expected counts and their 95% band, as CSV."""
    from forewarn.api import run_forecast
    from forewarn.files.writing import forecast_csv

    fields = inputs.monitor_fields(monitor, overrides)
    made = run_forecast(file, fields, at=at or None, horizon=horizon, options=options, note=note)
    for location, reason in made.left_out.get(made.expected.first, {}).items():
        note(f'Location "{location}" was left out. {reason}')
    sys.stdout.writelines(forecast_csv(made))
