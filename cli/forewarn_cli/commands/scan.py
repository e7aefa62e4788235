from typing import TYPE_CHECKING, Annotated

import typer

from forewarn.errors import InputError
from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(scan)


@reads_counts
def scan(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.LocationsFile,
    streets: inputs.StreetsFile = None,
    baselines: inputs.BaselinesFile = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
    at: Annotated[str | None, typer.Option(help="The period to scan; the last by default.")] = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Find the clusters at one period."""
    from forewarn.alerting.wording import rarity, sentence
    from forewarn.api import run_scan
    from forewarn.monitor.registry import METHODS
    from forewarn.pipeline.in_memory import scan_settings

    geography = inputs.load_geography(locations, streets, options)
    counts = inputs.load_counts(file, options, geography)
    calendar = counts.calendar
    settings = inputs.load_monitor(monitor, overrides, counts)
    if geography.streets and not (geography.streets.links or METHODS[settings.method].uses_streets):
        note(f'The method "{settings.method}" does not use streets. Add --set method=network.')
    period = calendar.parse(at) if at else counts.last
    # Rates for a population file come from the study period alone.
    first = counts.first if settings.study_period is None else period - settings.study_period + 1
    seen = counts.between(max(first, counts.first), period) if period in counts.periods else counts
    expected = inputs.load_baselines(baselines, options, geography, seen, file)
    run = run_scan(counts, geography, settings, at=period, baselines=expected, heat=False)
    if not run.scanned:
        raise InputError(" ".join(run.notes))
    for message in run.notes:
        note(message)
    resolved = scan_settings(settings, counts, period, baselines_given=expected is not None)
    inputs.note_resolved_score(settings, resolved)
    if as_json:
        print_json(run.to_json(calendar) | {"settings": resolved.model_dump(mode="json")})
    elif not run.clusters:
        print(f"No clusters at {calendar.label(run.period)}.")
    else:
        rows = (
            (
                sentence(cluster, geography.locations, calendar),
                f"{cluster.llr:,.2f}",
                rarity(cluster.recurrence_days, cluster.extrapolated, cluster.provisional),
                ", ".join(cluster.locations),
            )
            for cluster in run.clusters
        )
        print_table((f"Cluster at {calendar.label(run.period)}", "Score", "Rarity", "Ids"), rows)
