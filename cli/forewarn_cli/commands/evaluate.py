from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_table
from forewarn_cli.progress import progress_bar
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(evaluate)


@reads_counts
def evaluate(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.MapFile = None,
    streets: inputs.StreetsFile = None,
    boundaries: inputs.BoundariesFile = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
    first: inputs.FirstPeriod = None,
    last: inputs.LastPeriod = None,
    outbreaks: Annotated[int, typer.Option(help="How many outbreaks to inject.")] = 60,
    size: Annotated[float, typer.Option(help="The factor by which each changes counts.")] = 3.0,
    seed: Annotated[int, typer.Option(help="The same seed gives the same outbreaks.")] = 0,
    events: Annotated[
        Path | None, typer.Option(help="Known events to look for: name,locations,first_period.")
    ] = None,
    as_json: inputs.AsJson = False,
) -> None:
    """Test a monitor: how often it alerts on real history, and how soon it finds outbreaks."""
    from forewarn.estimate.limits import Limits
    from forewarn.estimate.monitors import Extent, check_test
    from forewarn.evaluate.combining import combine
    from forewarn.evaluate.known_events import in_words, read_events
    from forewarn.evaluate.parts import run_part
    from forewarn.evaluate.splitting import Settings, plan

    settings = Settings.of({"outbreaks": outbreaks, "size": size, "seed": seed})
    load = inputs.loader(options)
    read, geography = load.placed(file, locations, streets, boundaries)
    counts = load.counts(read, geography)
    calendar, chosen = counts.calendar, inputs.load_monitor(monitor, overrides, counts)
    start = calendar.parse(first) if first else counts.first
    end = calendar.parse(last) if last else max(counts.last, start)
    known = read_events(events, calendar, geography.locations.ids) if events else []
    parts = plan(calendar, chosen, settings, start, end)
    judged = range(max(start, counts.first), min(end, counts.last) + 1)
    extent = Extent.of(counts, geography.locations)
    check_test(chosen, extent, Limits.from_environment(), judged, settings.outbreaks)
    results = []
    with progress_bar("Testing") as progress:
        for part in parts:
            results.append(run_part(counts, geography, chosen, part))
            progress(len(results) / len(parts))
    result = combine(counts, geography, chosen, results, known)
    for message in result["notes"]:
        note(message)
    if as_json:
        print_json(result)
        return
    print(result["summary"], end="\n\n")
    if known:
        named = (
            (
                e["name"],
                e["first_period"],
                in_words(e, calendar),
                e["named_at"] or "-",
                e["level"] or "-",
            )
            for e in result["events"]
        )
        print_table(("Known event", "Began", "Result", "Named at", "Level"), named)
        print()
    found = ("Found", f"{result['unit'].title()}s to detect", "Precision", "Recall", "Overlap")
    rows = [
        (
            f"{row['alert_every_days']:g} days",
            f"{row['alerts_per_30_days']:.2f}",
            f"{row['share_under_alert']:.1%}",
            *_figures(row),
        )
        for row in result["curve"]
    ]
    print_table(("One alert in", "Alerts in 30 days", "Under alert", *found), rows)
    if result["by_kind"]:
        print()
        print_table(("Outbreaks", *found), [(r["kind"], *_figures(r)) for r in result["by_kind"]])


def _figures(row: dict[str, Any]) -> list[str]:
    forms = {"detection_rate": ".0%", "time_to_detect": ".1f"}
    names = (*forms, "precision", "recall", "overlap")
    return ["-" if row[n] is None else format(row[n], forms.get(n, ".2f")) for n in names]
