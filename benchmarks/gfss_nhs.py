"""The Bayesian scan on real counts: three streams of COVID-19 triages in 135 English areas."""

from benchmarks import measure
from forewarn.api import run_replay
from forewarn.monitor import Monitor
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from tests.support.published import nhs_triages

SLOW = True
LEICESTER = "E38000097"


def main():
    counts, geography = nhs_triages(measure.reference())
    for change in ("absolute", "relative"):
        monitor = Monitor.of({"method": "gfss", "change": change}, "day")
        replay = run_replay(counts, geography, monitor, first=counts.first, last=counts.last)
        measure.report(f"{change} change: share of days under alert", replay.share_under_alert)
        for alert in replay.to_json(counts.calendar, geography.locations)["alerts"]:
            print(f"    {alert['opened']} to {alert['resolved'] or 'the end'}: {alert['summary']}")
    monitor = Monitor.of({"method": "gfss", "change": "relative", "significance": "none"}, "day")
    calendar = counts.calendar
    june = range(calendar.parse("2020-06-01"), calendar.parse("2020-07-01"))
    runs = (
        step.run for step in Driver(MemoryStore(counts, geography, monitor, june[-1])).steps(june)
    )
    days = [calendar.start(r.period).day for r in runs if LEICESTER in r.clusters[0].locations]
    print(f"  days of June with Leicester City in the best relative cluster: {days}")
