from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions

_WEIGHT_SHOWN = 0.05


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(learn)


@reads_counts
def learn(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.LocationsFile,
    labels: Annotated[Path, typer.Option(help="Outbreaks: type,locations,start,end.")],
    baselines: inputs.BaselinesFile = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Learn event types from labelled outbreaks. --json prints a gfss monitor with them."""
    from forewarn.forecast.base import Forecast
    from forewarn.methods.gfss.labels import read_labels
    from forewarn.methods.gfss.learning import learn_events

    load = inputs.loader(options)
    geography = load.geography(locations)
    counts = load.counts(file, geography)
    settings = inputs.load_monitor(monitor, ["method=gfss", *(overrides or ())], counts)
    outbreaks = read_labels(labels, counts.calendar)
    given = load.baselines(baselines, geography, counts)
    forecast = None if given is None else Forecast.as_given(given)
    events = learn_events(counts, forecast, geography, settings, outbreaks, note=note)
    if as_json:
        fields = settings.model_dump(mode="json", exclude_unset=True, exclude={"model_version"})
        print_json(fields | {"events": events})
        return
    rows = (
        (
            event["name"],
            str(labelled),
            ", ".join(f"{stream} x{effect:.2f}" for stream, effect in event["effects"].items()),
            ", ".join(f"{p}: {w:.0%}" for p, w in event["sparsity"].items() if w >= _WEIGHT_SHOWN),
        )
        for event in events
        if (labelled := sum(outbreak.type == event["name"] for outbreak in set(outbreaks)))
    )
    print_table(("Event type", "Outbreaks", "Effects", "Sparsity"), rows)
