"""Says why a run scanned nothing, or why its ratings are not yet its own."""

import numpy as np

from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Run
from forewarn.forecast.baselines import Forecaster


def why_not_scanned(
    run: Run, counts: Panel, forecaster: Forecaster, rated_after: int | None
) -> str:
    """`counts` is what the detector was given; `rated_after` is the scores that a rating needs."""
    calendar = counts.calendar
    if faults := [notice.summary(calendar) for notice in run.notices if notice.kind != "silent"]:
        return " ".join(faults)
    if np.isnan(counts.values[-1]).all():
        return f"No counts for {calendar.label(counts.last)}."
    if forecaster.reference and counts.last < forecaster.reference.stop:
        end = calendar.label(forecaster.reference[-1])
        return f"There are no baselines until reference_period ends, at {end}."
    if forecaster.reference:
        return "No location has enough usable counts in reference_period."
    if len(left_out := run.details.get("left_out", ())) == len(counts.locations):
        return f"Every location was left out. The first: {left_out[0]['reason']}"
    needed = calendar.span(forecaster.lead_in)
    note = f"Too little history for a baseline, which needs {needed} of counts."
    if rated_after is None:
        return note
    total = calendar.span(forecaster.lead_in + rated_after)
    return f"{note} Alerts are provisional until there are {total}."


def why_provisional(calendar: Calendar, budget: float, shortfall: int, *, reference: bool) -> str:
    return (
        f"Too little history to rate clusters on it, so ratings are provisional. One alert in "
        f"{budget:g} days needs {calendar.span(calendar.periods_in(budget))} of past scores: "
        f"{calendar.span(shortfall)} more {'in reference_period' if reference else 'of counts'}."
    )
