from typing import TYPE_CHECKING, Annotated

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.progress import progress_bar
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions
    from forewarn.studies.results import StudyResult

_UNFLAGGED_SHOWN = 10

ModelName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="mixture (the default), excess-variability, baystdetect, cusum or exceedance.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as threshold=7500."),
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(study)


@reads_counts
def study(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.LocationsFile,
    baselines: inputs.BaselinesFile = None,
    model: ModelName = None,
    first: inputs.FirstPeriod = None,
    last: inputs.LastPeriod = None,
    overrides: Overrides = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Find the areas with an unusual trend, or those likely to pass a threshold next."""
    from forewarn.estimate.limits import Limits
    from forewarn.estimate.studies import check_study
    from forewarn.studies.run import run_study
    from forewarn.studies.scope import scope_of
    from forewarn.studies.settings import StudySettings

    given = inputs.overridden(overrides)
    settings = StudySettings.of({"model": model, "start": first, "end": last, **given})
    load = inputs.loader(options)
    geography = load.geography(locations)
    counts = load.counts(file, geography, fractional=settings.model == "exceedance")
    expected = load.baselines(baselines, geography, counts)
    areas = len(geography.locations)
    _, periods = scope_of(settings, counts.calendar, counts.periods, counts.streams, areas)
    check_study(settings, areas, len(periods), Limits.from_environment())
    with progress_bar("Fitting") as progress:
        result = run_study(
            counts, geography.locations, settings, baselines=expected, progress=progress
        )
    for message in result.notes:
        note(message)
    if as_json:
        print_json(result.to_json())
    else:
        _print_ranking(result)


def _print_ranking(result: "StudyResult") -> None:
    print(result.summary)
    shown = result.ranked[: sum(area.flagged for area in result.areas) + _UNFLAGGED_SHOWN]
    rows = (
        (area.name, area.location, f"{area.probability:.3f}", "yes" if area.flagged else "")
        for area in shown
    )
    print_table(("Area", "Id", "Probability", "Flagged"), rows)
    if more := len(result.areas) - len(shown):
        print(f"... and {more:,} less probable. --json lists every area.")
    if figures := result.diagnostics:
        print(
            f"R-hat {figures.r_hat:.3f}, effective sample size "
            f"{figures.effective_sample_size:,.0f}, divergences {figures.divergences:,}."
        )
    if test := result.details.get("backtest"):
        print(
            f"Brier score on {test['forecasts']:,} later forecasts: {test['brier']:.4f}. "
            f"Repeating the last period scores {test['persistence_brier']:.4f}. Lower is better."
        )
