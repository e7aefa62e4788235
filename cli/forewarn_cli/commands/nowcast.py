import sys
from typing import TYPE_CHECKING, Annotated

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions
    from forewarn.nowcast.backtest import Backtest


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(nowcast)


@reads_counts
def nowcast(
    file: inputs.CountsFile,
    options: "ReadOptions",
    max_delay: Annotated[
        int | None,
        typer.Option(help="The periods after which a count is final. By default, learned."),
    ] = None,
    periods: Annotated[
        int, typer.Option("--sum", help="Make each row the sum of this many periods.")
    ] = 1,
    country: Annotated[
        str | None, typer.Option(help="Whose holidays, such as DE. By default, the time zone's.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Score past nowcasts instead, by horizon.")
    ] = False,
) -> None:
    """Print what the latest counts will come to once late reports are in, as CSV of quantiles."""
    from forewarn.api import run_nowcast, run_nowcast_backtest

    if backtest:
        _print_backtest(
            run_nowcast_backtest(
                file, max_delay=max_delay, sum=periods, country=country, options=options, note=note
            )
        )
        return
    made = run_nowcast(
        file, max_delay=max_delay, sum=periods, country=country, options=options, note=note
    )
    sys.stdout.writelines(made.to_csv())


def _print_backtest(tested: "Backtest") -> None:
    rows = tested.to_json()["horizons"]
    print(",".join(rows[0]))
    for row in rows:
        print(",".join(str(round(value, 4)) for value in row.values()))
    note(tested.summary())
