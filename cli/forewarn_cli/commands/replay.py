from typing import TYPE_CHECKING

import typer

from forewarn_cli import inputs
from forewarn_cli.commands import FILES
from forewarn_cli.output import note, print_json, print_settings, print_table
from forewarn_cli.progress import progress_bar
from forewarn_cli.reader_options import reads_counts

if TYPE_CHECKING:
    from forewarn.files.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=FILES)(replay)


@reads_counts
def replay(
    file: inputs.CountsFile,
    options: "ReadOptions",
    locations: inputs.MapFile = None,
    streets: inputs.StreetsFile = None,
    boundaries: inputs.BoundariesFile = None,
    baselines: inputs.BaselinesFile = None,
    monitor: inputs.MonitorFile = None,
    overrides: inputs.Overrides = None,
    first: inputs.FirstPeriod = None,
    last: inputs.LastPeriod = None,
    as_json: inputs.AsJson = False,
) -> None:
    """List the alerts that a live monitor would have raised, each period seeing only its past."""
    from forewarn.alerting.wording import BY_A_RULE, marked, rarity
    from forewarn.api import run_replay
    from forewarn.estimate.limits import Limits

    with progress_bar("Replaying") as progress:
        found = run_replay(
            file,
            locations,
            inputs.monitor_fields(monitor, overrides),
            first=first or None,
            last=last or None,
            baselines=baselines,
            streets=streets,
            boundaries=boundaries,
            options=options,
            note=note,
            limits=Limits.from_environment(),
            progress=progress,
        )
    assert found.context
    result = found.to_json(found.context.calendar, found.context.locations)
    for message in result["notes"]:
        note(message)
    if as_json:
        print_json(result | {"settings": found.context.settings})
        return
    rows = [
        (
            *(alert["opened"], alert["resolved"] or "open"),
            marked(alert["summary"], alert["level"]),
            BY_A_RULE
            if alert["rule"]
            else rarity(
                alert["recurrence_days"],
                alert["extrapolated"],
                alert["provisional"],
                alert["level"],
                alert.get("capped", False),
            ),
        )
        for alert in sorted(result["alerts"], key=lambda alert: alert["level"] != "extreme")
    ]
    if rows:
        print_table(("Opened", "Resolved", "Alert", "Rarity"), rows)
    if notices := [(n["start"], n["end"], n["summary"]) for n in result["notices"]]:
        print_table(("From", "To", "Data notice"), notices)
    extreme = sum(alert["level"] == "extreme" for alert in result["alerts"])
    total = f"{len(rows)}, of which {extreme} extreme" if extreme else len(rows)
    print(f"Alerts: {total}. Under alert {result['share_under_alert']:.1%} of the time.")
    print_settings(found.context)
