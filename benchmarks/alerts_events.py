"""The default monitor on nine real series: the events that it names, and its rate of alerts."""

import csv
import functools
import json
from dataclasses import dataclass

import numpy as np

from benchmarks import measure
from forewarn.api import run_replay
from forewarn.evaluate.known_events import first_namings, listed_events
from forewarn.files.loader import Loader
from forewarn.files.options import ReadOptions

SLOW = True
# These had no part in the design, and were first run once it was fixed.
KEPT_ASIDE = ("wales_authorities", "sri_lanka_dengue", "dublin_footfall")
KINDS_THAT_COUNT = ("outbreak", "batch", "crowd")


@dataclass
class Result:
    named: int
    missed: list
    ordinary: float  # alerts, over the number that the budget allows
    extreme: float
    longest_silence: float  # in budgets
    notifications: float  # an alert


def trials():
    listed = json.loads((measure.reference() / "data/trials.json").read_text())
    return {trial["set"]: trial for trial in listed}


@functools.cache
def load(name):
    """The counts, their map, the monitor's fields and the events, by the trial's own options."""
    trial, folder = trials()[name], measure.reference() / "data" / name
    options, fields = {}, {"alert_every_days": trial["alert_every_days"]}
    words = iter(trial["options"])
    for flag in words:
        value = True if flag == "--cumulative" else next(words)
        if flag == "--set":
            fields |= dict([value.split("=")])
        elif flag == "--column":
            options["columns"] = dict([value.split("=")])
        else:
            options[flag.removeprefix("--")] = value
    loader = Loader(ReadOptions.of(options), lambda note: None)
    geography = loader.geography(folder / "locations.csv")
    counts = loader.counts(folder / "counts.csv.gz", geography)
    with (folder / "events.csv").open(encoding="utf-8") as file:
        rows = [
            {key: row[key] for key in ("name", "first_period")}
            | {"locations": row["locations"].split()}
            for row in csv.DictReader(file)
            if row["kind"] in KINDS_THAT_COUNT
        ]
    return counts, geography, fields, listed_events(rows, counts.calendar, geography.locations.ids)


def replayed(name, **more):
    counts, geography, fields, events = load(name)
    calendar, trial = counts.calendar, trials()[name]
    first, last = calendar.parse(trial["from"]), calendar.parse(trial["to"])
    alerts = run_replay(counts, geography, fields | more, first=first, last=last).alerts
    events = [event for event in events if first <= event.first <= last]
    namings = first_namings(alerts, events, calendar, len(geography.locations))
    missed = [event.name for event, naming in zip(events, namings, strict=True) if not naming]
    a_budget = trial["alert_every_days"] / calendar.days_per_period
    allowed = (last - first + 1) / a_budget
    extreme = sum(alert.level == "extreme" for alert in alerts)
    told = sorted([first, last, *(c.found for alert in alerts for c in alert.notified)])
    return Result(
        len(events) - len(missed),
        missed,
        (len(alerts) - extreme) / allowed,
        extreme / allowed,
        np.diff(told).max() / a_budget,
        (len(told) - 2) / max(len(alerts), 1),
    )


def main():
    results = {name: replayed(name) for name in trials()}
    for name, result in results.items():
        events = f"{result.named} of {result.named + len(result.missed)}"
        print(f"  {name}: named {events}; {result.notifications:.1f} notifications an alert")
        for event in result.missed:
            print(f"    missed {event}")
        measure.report(f"{name}: ordinary alerts over budget", result.ordinary, at_most=1.5)
        measure.report(f"{name}: all alerts", result.ordinary + result.extreme, at_most=3)
    measure.report(
        "events named on the series kept aside", sum(results[n].named for n in KEPT_ASIDE)
    )
    measure.report("events named", sum(result.named for result in results.values()), at_least=30)
