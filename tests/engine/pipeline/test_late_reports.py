"""A monitor on a feed whose counts take five days to arrive, replayed as it was reported."""

import re

import numpy as np
import pytest

from forewarn import run_replay, run_scan
from forewarn.files.source import Source
from forewarn.forecast.band import band
from forewarn.forecast.base import Forecast
from forewarn.nowcast.completeness import completeness_of
from tests.support import build, late
from tests.support.late import MONDAY

DAYS, PLACES = 110, build.lattice(3)
IDS = list(PLACES.locations.ids)
STRICT = {"alert_every_days": 365}


def rows_of(times=1, days=(), delay=late.DELAY):
    """With the counts of the first location multiplied on some days."""
    means = np.full((DAYS, len(IDS)), 60.0)
    means[list(days), 0] *= times
    return late.versions(late.arrivals(means, delay), IDS)


def replayed(rows, first=88, last=DAYS - 2, **fields):
    span = {"first": MONDAY + first, "last": MONDAY + last}
    return run_replay(late.reading_of(rows), PLACES, STRICT | fields, **span, note=print)


def scanned(rows, **fields):
    return run_scan(late.reading_of(rows), PLACES, STRICT | fields, heat=False, note=print)


def test_delay_is_no_fall_unless_the_nowcast_is_off():
    rows = rows_of()
    assert not [c for c in scanned(rows).clusters if c.direction == "quieter" and c.llr > 1]
    worst = scanned(rows, nowcast="off").clusters[0]
    assert (worst.direction, worst.end) == ("quieter", MONDAY + DAYS - 1)
    assert worst.llr > 10


def test_a_rise_is_scanned_as_reported_against_what_was_due_by_now():
    rows = rows_of(3, [DAYS - 2, DAYS - 1])
    rise = scanned(rows, change="absolute").clusters[0]  # the level of nine places is noisy
    counts = late.reading_of(rows).to_panel().between(rise.start, rise.end)
    assert (rise.locations, rise.start) == ((IDS[0],), MONDAY + DAYS - 2)
    assert rise.observed == counts.values[..., 0].sum()
    assert rise.expected == pytest.approx(60 * (0.5 + 0.2), rel=0.12)
    assert rise.observed < rise.nowcast[0] < rise.observed / 0.35 < rise.nowcast[1]


@pytest.mark.parametrize("usual", [8, 60])
def test_the_band_of_an_outbreak_holds_what_it_comes_to(usual):
    means = np.full((DAYS, 90), float(usual))
    means[-3:, :30] *= 3
    arrived, ids = late.arrivals(means, seed=9), build.ids(90)
    found = completeness_of(late.reading_of(late.versions(arrived, ids)).revisions)
    bands = [found.band(np.array([at]), range(found.now - 2, found.now + 1)) for at in range(30)]
    (_, low, high), final = np.transpose(bands), arrived[-3:, :, :30].sum(axis=(0, 1))
    assert ((low <= final) & (final <= high)).mean() >= 0.85


def test_an_alert_opens_on_the_first_reports_and_says_what_they_will_come_to():
    early = replayed(rows_of(3, range(92, 95)), first=91, last=93)
    [alert] = early.to_json(late.DAYS, PLACES.locations)["alerts"]
    assert alert["opened"] == late.DAYS.label(MONDAY + 92)
    assert re.search(r"\(\d+ so far; probably \d+ to \d+; \d+ expected by now\)", alert["summary"])
    assert "Late reports were allowed for in 3 days" in early.notes[-1]


def test_an_alert_ends_only_once_the_calm_periods_after_it_are_complete():
    [alert] = replayed(rows_of(3, range(92, 95)), first=91, last=106).alerts
    assert alert.ended_because == "subsided"
    # Two calm days, the second of which is 90% complete at the age of four. A run sees age one.
    assert alert.resolved >= alert.latest.end + 2 + 3
    assert not any("nowcast" in cluster.details for cluster in alert.clusters)


def test_a_real_fall_alerts_once_its_counts_are_complete():
    [alert] = replayed(rows_of(0.3, range(90, 96)), last=101).alerts
    fall = alert.notified[0]
    assert (fall.direction, fall.locations) == ("quieter", (IDS[0],))
    assert fall.found - fall.end == 3
    assert alert.ended_because != "corrected"


def test_a_count_that_is_taken_back_still_withdraws_its_alert():
    rows = [row for row in rows_of() if row[:2] != (IDS[0], MONDAY + 95)]
    rows += [(IDS[0], MONDAY + 95, MONDAY + day, n) for day, n in ((95, 12), (96, 150), (97, 42))]
    [alert] = replayed(rows, first=94, last=96).alerts
    assert (alert.opened, alert.ended_because) == (MONDAY + 95, "corrected")


def test_a_location_that_stops_reporting_is_still_noticed():
    rows = [row for row in rows_of() if row[0] != IDS[4] or row[2] < MONDAY + DAYS - 7]
    assert [(n.kind, n.locations) for n in scanned(rows).notices] == [("stuck", (IDS[4],))]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.further) for n in (1, 2))])
def test_rows_with_a_later_as_of_change_no_earlier_alert(seed):
    rng, rows = np.random.default_rng(seed), rows_of(3, range(92, 95))
    last = int(rng.integers(92, 96))
    known = [row for row in rows if row[2] <= MONDAY + last + 1]
    garbled = [(*row[:3], int(rng.integers(999))) for row in rows if row[2] > MONDAY + last + 1]
    one, other = (
        replayed(each, 91, last).to_json(late.DAYS, PLACES.locations)
        for each in (known, known + garbled)
    )
    assert one == other
    assert one["alerts"]


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ([row for row in rows_of() if row[2] < MONDAY + 9], "has happened in 8 days"),
        (rows_of(delay=[0.995, 0.005]), "all but complete"),
    ],
)
def test_it_is_off_where_there_is_little_to_learn(rows, why):
    assert why in completeness_of(late.reading_of(rows).revisions)


def test_a_baseline_is_widened_as_far_as_its_share_has_strayed():
    def reach(delay):
        reading = late.reading_of(late.versions(late.arrivals(np.full((DAYS, 4), 400), delay)))
        today = reading.to_panel().between(MONDAY + DAYS - 1, MONDAY + DAYS - 1)
        full = np.full_like(today.values, 400)
        baselines = Forecast.following(today, today.periods, full, *band(full, np.zeros(1)))
        scaled = completeness_of(reading.revisions).scaled(baselines)
        due = scaled.expected.values
        return ((scaled.upper.values - due) / (band(due, np.zeros(1))[1] - due)).mean()

    at_once = np.random.default_rng(3).uniform(0.3, 0.7, (DAYS, 1, 4))
    assert reach([0.5, 0.5]) < 1.1
    # Poisson's variance is 200, and the share's adds 400^2 x 0.4^2 / 12.
    assert reach(np.hstack([at_once, 1 - at_once])) == pytest.approx(np.sqrt(2333 / 200), rel=0.3)


def test_a_share_of_a_denominator_that_is_as_late_is_not_scaled_twice():
    visits = late.arrivals(np.full((DAYS, len(IDS)), 400))
    cases = np.random.default_rng(1).binomial(visits, 0.2).cumsum(axis=1)
    text = "location,time,as_of,count,visits\n" + "".join(
        f"{id_},{late.DAYS.label(day)},{late.DAYS.label(as_of)},"
        f"{cases[day - MONDAY, as_of - day, IDS.index(id_)]},{among}\n"
        for id_, day, as_of, among in late.versions(visits, IDS)
    )
    options = {"columns": {"denominator": "visits"}}
    run = run_scan(Source(text.encode(), "late.csv"), PLACES, STRICT, options=options, note=print)
    assert run.scanned
    assert run.score < 1
