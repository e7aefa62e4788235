"""The Bayesian scan on real counts: COVID-19 triages in 135 English areas, and Italy's cases."""

from benchmarks import italy, measure
from forewarn.api import run_replay
from forewarn.monitor import Monitor
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from tests.support.published import nhs_triages

SLOW = True
LEICESTER = "E38000097"


def replays(name, counts, geography):
    """Without extreme alerts, which no method or budget decides."""
    for change in ("relative", "absolute"):
        monitor = Monitor.of({"method": "gfss", "change": change, "extreme": False}, "day")
        replay = run_replay(counts, geography, monitor, first=counts.first, last=counts.last)
        rate = 30 * len(replay.alerts) / len(counts.values)
        measure.report(f"{name}, {change}: share of days under alert", replay.share_under_alert)
        measure.report(f"{name}, {change}: alerts per 30 days, for a budget of one", rate)
        for alert in replay.to_json(counts.calendar, geography.locations)["alerts"]:
            print(f"    {alert['opened']} to {alert['resolved'] or 'the end'}: {alert['summary']}")


def main():
    counts, geography = nhs_triages(measure.reference())
    replays("NHS 111", counts, geography)
    monitor = Monitor.of({"method": "gfss", "significance": "none"}, "day")
    calendar = counts.calendar
    june = range(calendar.parse("2020-06-01"), calendar.parse("2020-07-01"))
    runs = (
        step.run for step in Driver(MemoryStore(counts, geography, monitor, june[-1])).steps(june)
    )
    days = [calendar.start(r.period).day for r in runs if LEICESTER in r.clusters[0].locations]
    print(f"  days of June with Leicester City in the best cluster: {days}")
    replays("Italy", *italy.load())
