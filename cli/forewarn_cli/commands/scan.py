from typing import TYPE_CHECKING, Annotated

import typer

from forewarn.errors import InputError
from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_settings, print_table
from forewarn_cli.progress import progress_bar
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(scan)


@reads_counts
def scan(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.MapFile = None,
    streets: inputs.StreetsFile = None,
    boundaries: inputs.BoundariesFile = None,
    baselines: inputs.BaselinesFile = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
    at: Annotated[str | None, typer.Option(help="The period to scan; the last by default.")] = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Find the clusters at one period."""
    from forewarn.alerting.wording import marked, rarity_of, sentence
    from forewarn.api import run_scan
    from forewarn.estimate.limits import Limits

    with progress_bar("Scanning") as progress:
        run = run_scan(
            file,
            locations,
            inputs.monitor_fields(monitor, overrides),
            at=at or None,
            baselines=baselines,
            heat=False,
            streets=streets,
            boundaries=boundaries,
            options=options,
            note=note,
            limits=Limits.from_environment(),
            progress=progress,
        )
    assert run.context
    calendar = run.context.calendar
    if not (run.scanned or run.clusters):
        raise InputError(" ".join(run.notes))
    for message in (*run.notes, *run.details.get("unmatched_rules", ())):
        note(message)
    if as_json:
        print_json(run.to_json(calendar) | {"settings": run.context.settings})
        return
    if not run.clusters:
        print(f"No clusters at {calendar.label(run.period)}.")
    else:
        rows = (
            (
                marked(sentence(c, run.context.locations, calendar), c.level),
                f"{c.llr:,.2f}",
                rarity_of(c),
                ", ".join(c.locations),
            )
            for c in sorted(run.clusters, key=lambda cluster: cluster.level != "extreme")
        )
        print_table((f"Cluster at {calendar.label(run.period)}", "Score", "Rarity", "Ids"), rows)
    for notice in run.notices:
        print(f"Data notice: {notice.summary(calendar, run.context.locations)}")
    print_settings(run.context)
