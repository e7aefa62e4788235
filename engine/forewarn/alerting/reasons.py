"""Says why a run scanned nothing, or why its ratings are not yet its own."""

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Run

TOO_LITTLE_TO_RATE = "Too little history to rate clusters on it, so ratings are provisional."


def why_not_scanned(
    run: Run, counts: Panel, locations: Locations, reference: range | None
) -> str | None:
    """`counts` is what the detector was given. None if it is only that history is too short."""
    calendar = counts.calendar
    if faults := [
        notice.summary(calendar, locations) for notice in run.notices if notice.kind != "silent"
    ]:
        return " ".join(faults)
    if np.isnan(counts.values[-1]).all():
        return f"No counts for {calendar.label(counts.last)}."
    if reference and counts.last < reference.stop:
        end = calendar.label(reference[-1])
        return f"There are no baselines until reference_period ends, at {end}."
    if reference:
        return "No location has enough usable counts in reference_period."
    if len(left_out := run.details.get("left_out", ())) == len(counts.locations):
        return f"Every location was left out. The first: {left_out[0]['reason']}"
    return None


def why_no_baseline(calendar: Calendar, lead_in: int, rated_after: int | None) -> str:
    """`rated_after` is the periods of scores that a rating needs."""
    note = f"Too little history for a baseline, which needs {calendar.span(lead_in)} of counts."
    if rated_after is None:
        return note
    return f"{note} Alerts are provisional until there are {calendar.span(lead_in + rated_after)}."


def why_provisional(calendar: Calendar, budget: float, shortfall: int, *, reference: bool) -> str:
    return (
        f"{TOO_LITTLE_TO_RATE} One alert in "
        f"{budget:g} days needs {calendar.span(calendar.periods_in(budget))} of past scores: "
        f"{calendar.span(shortfall)} more {'in reference_period' if reference else 'of counts'}."
    )
