"""What a person would see in the counts, the default monitor sees; and it invents nothing."""

import numpy as np
import pytest

from forewarn.api import run_replay, run_scan
from forewarn.data.panel import SUPPRESSED, Reports
from forewarn.forecast.baselines import Forecaster
from tests.support import build
from tests.support.worlds import (
    CORNER,
    CORNER_IDS,
    GRID,
    MIDDLE,
    MIDDLE_ID,
    daily,
    hourly,
    replay,
    town,
)

CHANCE = 3  # the score that these counts reach about once a year with no event


def extreme_at(found, row):
    """The notifications of that row that call the middle clinic's count extreme."""
    told = (cluster for alert in found.result.alerts for cluster in alert.notified)
    return [
        c for c in told if found.row(c.found) == row and MIDDLE_ID in c.details.get("extreme", ())
    ]


def after_an_epidemic(values):
    values[20:50] = np.random.default_rng(1).poisson(400, (30, 25))


def inside_an_open_alert(values):
    values[-6:, [7, 12, 13]] += np.random.default_rng(1).poisson(25, (6, 3))


def after_a_blank_cell(values):
    values[-2, MIDDLE] = np.nan


def after_a_long_gap(values):
    values[-45:-1, MIDDLE] = np.nan


def with_the_budget_spent(values):
    for day in range(60, 79, 2):
        values[day, day % 11] += 35


@pytest.mark.parametrize(
    "before",
    [
        after_an_epidemic,
        inside_an_open_alert,
        after_a_blank_cell,
        after_a_long_gap,
        with_the_budget_spent,
    ],
)
def test_an_extreme_count_alerts_in_its_own_period(before):
    values = town(80)
    before(values)
    values[-1, MIDDLE] = 400
    [cluster] = extreme_at(replay(values, 55), 79)
    assert cluster.level == "extreme"
    assert ("after_gap" in cluster.details) == (before in (after_a_blank_cell, after_a_long_gap))


@pytest.mark.parametrize(
    "fields",
    [
        {"special_dates": ["2024-03-20"]},
        {"alert_every_days": 3650},
        {"method": "gfss"},
        {"method": "ears"},
        {"score": "permutation"},
    ],
)
def test_it_does_so_on_a_special_day_under_any_budget_and_with_any_method(fields):
    values = town(80)
    values[-1, MIDDLE] = 300
    assert extreme_at(replay(values, 79, **fields), 79)
    alerts = replay(values, 79, extreme=False, **fields).result.alerts
    assert {alert.level for alert in alerts} <= {"ordinary"}


@pytest.mark.parametrize(
    ("cadence", "periods"), [("day", 4), ("day", 15), ("week", 5), ("hour", 80)]
)
def test_it_does_so_before_there_is_a_baseline(cadence, periods):
    values = town(periods)
    values[-1, MIDDLE] = 300
    found = replay(values, 0, cadence)
    assert (len(found.result.alerts), len(extreme_at(found, periods - 1))) == (1, 1)


def test_a_whole_map_that_leaps_is_one_extreme_alert():
    values = town(60)
    values[-1] = town(1, usual=150)
    alerts = replay(values, 59).result.alerts
    assert [a.peak.map_wide for a in alerts if a.level == "extreme"] == [True]


def test_a_backlog_that_its_gap_explains_is_a_notice():
    values = town(80)
    values[-1, MIDDLE], values[-6:-1, MIDDLE] = values[-6:, MIDDLE].sum(), np.nan
    found = replay(values, 70)
    assert (found.told("busier", [MIDDLE_ID]), found.noticed("backlog")) == (
        [],
        [({MIDDLE_ID}, 79, 79)],
    )


@pytest.mark.parametrize("usual", [6, 40])
@pytest.mark.parametrize("nothing", [0, np.nan])
def test_most_clinics_falling_silent_is_a_notice_and_moves_no_level(nothing, usual):
    values = town(95, usual=usual)
    values[75:80, :19] = nothing
    found = replay(values, 74)
    assert [alert.peak for alert in found.result.alerts if alert.peak.llr > CHANCE] == []
    [(places, start, end)] = found.noticed("stuck" if nothing == 0 else "silent")
    assert (len(places), start, end) == (19, 75, 79)


def test_a_clinic_or_a_sensor_stuck_at_one_count_has_a_notice():
    values = town(80, usual=20)
    values[74:, MIDDLE] = 45
    assert replay(values, 70).noticed("repeated") == [({MIDDLE_ID}, 75, 79)]
    values = hourly(30)
    values[-24:-12, MIDDLE] = 250
    found = replay(values, 24 * 29 - 2, "hour")
    assert found.noticed("repeated") == [({MIDDLE_ID}, 24 * 29 + 1, 24 * 29 + 11)]


def test_a_handful_against_almost_none_alerts_only_in_a_rare_disease():
    def told(usual):
        values = town(90, usual=usual)
        values[:, MIDDLE] = 0
        values[-1, MIDDLE] = 7
        return replay(values, 89).told("busier", [MIDDLE_ID])

    assert (told(0.05), told(30)) == ([89], [])


def test_many_against_some_outranks_a_few_against_none():
    values = town(90, usual=45)
    values[:, 0] = 0
    values[-1, [0, 24]] = 11, 400
    first, second, *_ = run_scan(build.panel(values), GRID, {}).clusters
    assert (first.locations, second.locations) == (("L024",), ("L000",))


@pytest.mark.parametrize("seed", range(4))
def test_a_cluster_names_the_places_that_rose_and_no_fringe(seed):
    values = town(90, seed, usual=30)
    values[-1, [6, 8, 16, 18]] *= 3
    values[-1, [7, 11, 12, 13, 17]] = 30
    clusters = [
        c for c in run_scan(build.panel(values), GRID, {}).clusters if c.recurrence_days > 30
    ]
    assert sorted(id_ for c in clusters for id_ in c.locations) == ["L006", "L008", "L016", "L018"]


def test_a_rise_that_is_still_climbing_is_not_learned():
    values = daily(150)
    values[100:, CORNER] *= 1.04 ** np.arange(50)[:, None]
    [alert] = [a for a in replay(values, 100).result.alerts if a.notified_locations >= CORNER_IDS]
    assert (alert.resolved, alert.latest.observed > 2.5 * alert.latest.expected) == (None, True)


def test_a_map_wide_alert_stays_open_while_the_map_is_high_whatever_local_clusters_come():
    values = daily(128)
    values[100:] *= 2
    for day in range(104, 128, 4):
        values[day, day % 25] *= 4
    found = replay(values, 100)
    [alert] = [a for a in found.result.alerts if a.peak.map_wide]
    assert (found.row(alert.opened), alert.resolved) == (100, None)
    assert len(found.told("busier")) >= 3


def test_after_an_epidemic_a_modest_outbreak_is_still_seen():
    random, days = np.random.default_rng(0), np.arange(260)[:, None]
    means = 8 + 500 * np.exp(-(((days - 110 - random.normal(0, 6, 25)) / 14) ** 2))
    values = random.poisson(means * random.gamma(15, 1 / 15, means.shape)).astype(float)
    values[215:219, CORNER] += random.poisson(20, (4, 3))
    assert replay(values, 60).told("busier", CORNER_IDS)[-1] in (215, 216, 217)


def winters(cadence, shift=0, severity=1):
    """Five years and a winter. The last comes `shift` days early, or is harsher."""
    step = 7 if cadence == "week" else 1
    days = np.arange(0, 5 * 365 + 240, step)[:, None] + 0.0
    last = days > 5 * 365
    wave = np.exp(-((((days + shift * last) % 365.25 - 150) / 28) ** 2))
    means = 20 * (1 + 4 * wave * np.where(last, severity, 1)) * np.ones(25)
    return np.random.default_rng(0).poisson(means).astype(float), (5 * 365 + 40) // step


@pytest.mark.parametrize("cadence", [pytest.param("day", marks=pytest.mark.further), "week"])
def test_the_usual_winter_is_expected_and_an_early_or_a_harsh_one_is_seen(cadence):
    def excess(**winter):
        alerts = replay(*winters(cadence, **winter), cadence).result.alerts
        peaks = [a.peak for a in alerts if a.peak.map_wide and a.direction == "busier"]
        return max((peak.llr for peak in peaks), default=0)

    assert excess() < 5 * CHANCE
    assert min(excess(shift=35), excess(severity=2)) > 10 * CHANCE


def test_a_clinic_with_no_known_past_is_extreme_only_far_above_every_other():
    def told(count):
        values = town(80)
        values[:, MIDDLE] = np.nan
        values[-1, MIDDLE] = count
        return len(extreme_at(replay(values, 79), 79))

    assert (told(60), told(300)) == (0, 1)


def test_an_extreme_count_of_a_rare_stream_gives_its_own_figures():
    values = np.stack([town(80, usual=1), town(80, usual=500)], axis=1)
    values[-1, :, MIDDLE] = 80, 560
    [cluster] = extreme_at(replay(values, 79), 79)
    assert (cluster.observed, cluster.details["streams"]) == (80, ["a"])


def test_a_rise_after_a_gap_starts_at_its_first_count():
    values = town(80)
    values[-8:, MIDDLE] = [np.nan] * 7 + [300]
    [cluster] = extreme_at(replay(values, 79), 79)
    assert cluster.start == cluster.end


def test_a_surge_that_happens_to_repeat_is_scanned_whole():
    values = town(80)
    values[-3:, MIDDLE] = 45
    assert run_scan(build.panel(values), GRID, {}).clusters[0].observed == 135


def test_a_stuck_clinic_has_its_notice_for_weeks_under_the_shortest_window():
    values = town(110)
    values[80:, MIDDLE] = 45
    assert replay(values, 80, max_window=1).noticed("repeated") == [({MIDDLE_ID}, 81, 109)]


def test_a_level_epidemic_is_told_as_extreme_once_and_leaves_no_false_rise_behind():
    values = town(200)
    values[120:150] = town(30, usual=66)
    found = replay(values, 120)
    rises = [a for a in found.result.alerts if a.direction == "busier"]
    [epidemic] = [alert for alert in rises if alert.peak.map_wide and alert.peak.llr > CHANCE]
    assert (epidemic.level, len(epidemic.notified) <= 4) == ("extreme", True)
    assert [
        a.peak for a in rises if found.row(a.notified[0].start) > 150 and a.peak.llr > CHANCE
    ] == []


@pytest.mark.parametrize(("usual", "kept"), [(1, 0.8), (2, 0.93)])
@pytest.mark.parametrize("seed", [0, 2])
def test_an_outage_at_small_clinics_is_not_learned_as_a_fall(usual, kept, seed):
    def level_afterwards(values):
        counts = build.panel(values)
        forecaster = Forecaster(build.monitor(), counts.calendar)
        return forecaster.issue(counts, counts.last - 6, counts.last).expected.values.mean()

    values = town(92, seed, usual)
    sound = level_afterwards(values)
    values[75:80, :19] = 0
    assert level_afterwards(values) > kept * sound


@pytest.mark.parametrize(
    ("fault", "kind", "start"), [(np.nan, "silent", 80), (0, "stuck", 80), (45, "repeated", 81)]
)
def test_a_notice_outlasts_the_baselines_memory(fault, kind, start):
    values = town(220, usual=20)
    values[80:, MIDDLE] = fault
    assert replay(values, 80).noticed(kind) == [({MIDDLE_ID}, start, 219)]


def test_a_rare_disease_that_has_died_out_is_not_stuck():
    values = town(220, usual=0.3)
    values[70:80, MIDDLE], values[80:, MIDDLE] = 12 + np.arange(10), 0
    assert run_scan(build.panel(values), GRID, {}).notices == ()


def with_small_counts_withheld(values):
    counts = build.panel(values)
    cells = np.where(counts.values < 5, SUPPRESSED, counts.values)
    reports = Reports(counts.calendar, counts.first, counts.streams, counts.locations, cells)
    return reports.to_panel("cases")


@pytest.mark.parametrize("usual", [1, 6])
def test_a_rise_after_withheld_counts_is_no_backlog_and_ends_when_they_return(usual):
    values = town(100)
    values[:, MIDDLE] = town(100, usual=usual)[:, MIDDLE]
    values[80:, MIDDLE] = [2] * 5 + [30] + [2] * 14
    counts = with_small_counts_withheld(values)
    found = run_replay(counts, GRID, {}, first=counts.first + 80, last=counts.last)
    [alert] = [alert for alert in found.alerts if MIDDLE_ID in alert.notified[0].core]
    assert (alert.opened - counts.first, found.notices) == (85, ())
    assert (alert.resolved is not None, "after_gap" in alert.peak.details) == (True, False)


@pytest.mark.parametrize("fields", [{}, {"score": "expectation"}, {"forecast": "seasonal"}])
def test_withheld_counts_make_neither_a_rise_nor_a_fall(fields):
    counts = with_small_counts_withheld(town(70, usual=5))
    clusters = run_scan(counts, GRID, fields | {"significance": "none"}).clusters
    assert [cluster for cluster in clusters if cluster.llr > 3 * CHANCE] == []
    for cluster in clusters:
        shown = counts.between(cluster.start, cluster.end).at_locations(cluster.locations)
        assert cluster.observed == np.nansum(shown.values)


def hourly_clusters(values):
    return run_scan(build.panel(values, "hour"), GRID, {"significance": "none"}).clusters


def test_a_street_that_empties_outranks_one_sensor_that_nearly_stops():
    values = hourly(30)[:-11]
    values[-2:, CORNER] = np.round(values[-2:, CORNER] * 0.4)
    values[-2:, 24] = 9, 12
    assert set(hourly_clusters(values)[0].locations) == CORNER_IDS
