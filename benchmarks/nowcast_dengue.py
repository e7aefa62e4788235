"""The default monitor on Puerto Rico's dengue cases of 2007, replayed as they were reported."""

from benchmarks.measure import reference, report
from forewarn import read_counts, run_replay

SLOW = True
FIRST, LAST = "2005-01-03", "2008-06-30"
SEASON_STARTS, DEADLINE = "2007-04-30", "2007-06-18"  # weekly cases were still about 10 in April
OPTIONS = {
    "line_list": True,
    "cadence": "week",
    "columns": {"time": "onset_week", "as_of": "report_week"},
}


def alerts_of(counts, **monitor):
    return run_replay(counts, None, monitor, first=FIRST, last=LAST, note=lambda _: None).alerts


def main():
    cases = reference() / "data/puerto_rico_dengue_as_reported/cases.csv.gz"
    reading = read_counts(cases, OPTIONS)
    calendar = reading.reports.calendar
    # A fall is real if the final counts raise an alert about some of the same weeks.
    real = [a for a in alerts_of(reading.to_panel()) if a.direction == "quieter"]
    weeks_of_falls = {week for a in real for week in range(a.notified[0].start, a.latest.end + 1)}
    for setting in ("auto", "off"):
        alerts, is_held = alerts_of(reading, nowcast=setting), setting == "auto"
        rises = (a.opened for a in alerts if a.direction == "busier")
        opened = min(week for week in rises if week >= calendar.parse(SEASON_STARTS))
        what = f"nowcast {setting}: alerts in the week of {calendar.label(opened)}; weeks late"
        report(what, opened - calendar.parse(DEADLINE), at_most=0 if is_held else None)
        falls = [a.notified[0] for a in alerts if a.direction == "quieter"]
        false = sum(weeks_of_falls.isdisjoint(range(c.start, c.end + 1)) for c in falls)
        report(f"nowcast {setting}: quieter alerts", len(falls))
        report(f"nowcast {setting}: that final counts lack", false, at_most=0 if is_held else None)
