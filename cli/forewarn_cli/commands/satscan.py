from pathlib import Path
from typing import Annotated

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.reader_options import pairs


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(satscan)


def satscan(
    file: Annotated[Path, typer.Argument(metavar="FILE.prm", help="A SaTScan parameter file.")],
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Override an option.")
    ] = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Run a SaTScan analysis, and write its report, tables and maps."""
    from forewarn.satscan.analysis import analyse
    from forewarn.satscan.inputs import load_inputs
    from forewarn.satscan.outputs import output_paths, write_outputs
    from forewarn.satscan.parameters import read_parameters
    from forewarn.satscan.summary import to_json

    prm = read_parameters(file, pairs(overrides, "--set NAME=VALUE"))
    paths = output_paths(prm)
    loaded = load_inputs(prm)
    analysis = analyse(prm, loaded)
    result = to_json(analysis)
    for message in analysis.notes:
        note(message)
    if as_json:
        print_json(result)
    elif not analysis.circles:
        print("No clusters.")
    else:
        rows = (
            (
                *(str(number), cluster["start"], cluster["end"], f"{cluster['observed']:,}"),
                *(f"{cluster['expected']:,.2f}", f"{cluster['llr']:.6f}"),
                "" if cluster["p_value"] is None else f"{cluster['p_value']:.3g}",
                ", ".join(cluster["locations"]),
            )
            for number, cluster in enumerate(result["clusters"], 1)
        )
        print_table(("Cluster", "From", "To", "Observed", "Expected", "Score", "p", "Ids"), rows)
    write_outputs(paths, prm, loaded, analysis)
    note(f"Wrote {', '.join(map(str, paths.values()))}.")
