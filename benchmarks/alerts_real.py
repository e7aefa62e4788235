"""The default monitor on real counts: how often it alerts, and whether it reports known events."""

import numpy as np
import pandas as pd

from benchmarks import alerts_data, auckland, italy, measure
from benchmarks.alerts_trials import report_rate
from forewarn.api import run_replay
from forewarn.monitor import Monitor

SLOW = True
QUAY_STREET = "107 Quay Street"
ON_THE_PARADE_ROUTE = "7 Custom Street East"


class Replayed:
    def __init__(self, name, data, first, last):
        counts, geography = data
        self.name, self.calendar = name, counts.calendar
        first, last = map(self.calendar.parse, (first, last))
        monitor = Monitor.of({}, self.calendar.cadence)
        self.result = run_replay(counts, geography, monitor, first=first, last=last)
        self.months = (last - first + 1) * self.calendar.days_per_period / 30

    def burden(self, fewest, most, notifications=None, under_alert=None):
        alerts = self.result.alerts
        ordinary = sum(alert.level == "ordinary" for alert in alerts)
        report_rate(f"{self.name}: ordinary alerts in 30 days", ordinary, self.months, most, fewest)
        measure.report(f"{self.name}: extreme ones", (len(alerts) - ordinary) / self.months)
        told = np.mean([len(alert.notified) for alert in alerts])
        measure.report(f"{self.name}: notifications an alert", told, at_most=notifications)
        share = 100 * self.result.share_under_alert
        measure.report(f"{self.name}: under alert", share, "%", at_most=under_alert)

    def reports(self, event, place, direction, first, last, map_wide=False):
        """A notification that names the place, in the right direction, within the span."""
        span = range(self.calendar.parse(first), self.calendar.parse(last) + 1)
        times = [
            cluster.found
            for alert in self.result.alerts
            for cluster in alert.notified
            if cluster.found in span and cluster.direction == direction
            if place in cluster.locations and (map_wide or not cluster.map_wide)
        ]
        when = f"at {self.calendar.label(min(times))}" if times else ""
        measure.report(f"{self.name}: notifications of {event}", len(times), when, at_least=1)


def new_york():
    """Influenza-like visits by borough, to the worst day of March 2020."""
    file = measure.reference() / "data/nyc_ed_borough/ili_resp_to_march_2020.csv.gz"
    visits = pd.read_csv(file).dropna().query("agec == 5")
    visits = visits[~visits["borough"].str.lower().isin(["citywide", "unknown"])]
    counts = visits.rename(columns={"ddate": "time", "borough": "location", "ili": "count"})
    ids = counts["location"].unique()
    places = pd.DataFrame({"id": ids, "x": range(len(ids)), "y": 0})
    found = run_replay(counts[["time", "location", "count"]], places, first="2020-03-01", note=str)
    still_open = [a for a in found.alerts if a.peak.map_wide and a.resolved is None]
    measure.report("New York: city-wide alerts open on 18 March", len(still_open), at_least=1)


def auckland_replayed():
    return Replayed("Auckland", auckland.load(), *alerts_data.SERIES["Auckland"][1:])


def cordon_and_parades(city):
    city.reports("the cordon", QUAY_STREET, "quieter", "2023-07-20T08:00", "2023-07-20T09:00")
    for day in ("2023-11-26", "2024-11-24"):
        hours = f"{day}T11:00", f"{day}T15:00"
        city.reports(f"the parade of {day}", ON_THE_PARADE_ROUTE, "busier", *hours, map_wide=True)


def main():
    city = auckland_replayed()
    city.burden(0.5, 2, notifications=3, under_alert=5)
    cordon_and_parades(city)
    city = Replayed("Auckland, 2021", auckland.load(), "2021-01-01", "2021-12-31T23:00")
    city.burden(None, None)
    hours = "2021-08-18T00:00", "2021-08-18T23:00"
    city.reports("the lockdown", "45 Queen Street", "quieter", *hours, map_wide=True)

    for column in ("total_cases", "new_cases"):
        data = italy.load(column)
        country = Replayed(f"Italy, from {column}", data, *alerts_data.SERIES["Italy"][1:])
        country.burden(None, 2.5)
        country.reports("Treviso", "Treviso", "busier", "2020-07-30", "2020-07-31")
        country.reports("La Spezia", "La Spezia", "busier", "2020-08-25", "2020-09-10")
    Replayed("NHS 111", alerts_data.nhs(), *alerts_data.SERIES["NHS 111"][1:]).burden(None, 2.5)
    new_york()
