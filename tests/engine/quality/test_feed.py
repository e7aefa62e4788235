import numpy as np
import pytest
from scipy.stats import nbinom

from forewarn.api import run_scan
from forewarn.forecast.band import band, dispersion
from forewarn.quality import feed
from tests.support import build
from tests.support.worlds import CORNER, CORNER_IDS, GRID, MIDDLE, MIDDLE_ID, daily, hourly, replay

NOON = 24 * 50 + 12


@pytest.fixture(scope="module")
def faulty():
    """One replay, with each fault on a day and at a sensor of its own."""
    values = hourly(60)
    values[NOON : NOON + 20, MIDDLE] = 0
    values[NOON + 48 : NOON + 66, 24] = values[NOON + 47, 24]
    gap = slice(NOON + 92, NOON + 98)
    values[gap.stop, 4] += values[gap, 4].sum()
    values[gap, 4] = np.nan
    values[NOON + 120 : NOON + 123] = 0
    values[NOON + 144 : NOON + 156] = values[NOON + 143]
    values[NOON + 192 : NOON + 198, CORNER] = 0
    return replay(values, NOON - 1, "hour")


def test_a_sensor_stuck_at_zero_is_a_notice(faulty):
    assert faulty.noticed("stuck")[0] == ({MIDDLE_ID}, NOON, NOON + 19)


def test_a_sensor_stuck_on_one_count_is_a_notice(faulty):
    assert faulty.noticed("repeated")[0] == ({"L024"}, NOON + 48, NOON + 65)


def test_a_gap_and_the_backlog_after_it_are_notices(faulty):
    assert faulty.noticed("silent") == [({"L004"}, NOON + 92, NOON + 97)]
    assert faulty.noticed("backlog")[0] == ({"L004"}, NOON + 98, NOON + 98)


def test_a_whole_feed_of_zeros_or_repeats_is_a_notice(faulty):
    spells = [faulty.noticed(kind)[1] for kind in ("stuck", "repeated")]
    assert [(len(ids), start - NOON) for ids, start, _ in spells] == [(25, 120), (25, 144)]


def test_of_all_these_only_the_closure_alerts(faulty):
    by_chance = {alert.opened for alert in replay(hourly(60), NOON - 1, "hour").result.alerts}
    added = [alert for alert in faulty.result.alerts if alert.opened not in by_chance]
    assert (len(added), faulty.told("quieter", CORNER_IDS)) == (1, [NOON + 192])


def test_a_hospital_that_stops_reporting_alerts_neither_then_nor_on_its_return():
    values = daily(230)
    values[150:190, MIDDLE] = 0
    found = replay(values, 148)
    assert found.told("quieter", [MIDDLE_ID]) + found.told("busier", [MIDDLE_ID]) == []
    assert found.noticed("stuck")[0][:2] == ({MIDDLE_ID}, 150)


def test_one_place_that_nearly_empties_is_an_alert():
    values = daily(160)
    values[155:, MIDDLE] *= 0.05
    assert replay(values, 150).told("quieter", [MIDDLE_ID])[0] <= 156


def test_a_fault_where_an_alert_is_does_not_resolve_it():
    values = daily(175)
    values[155, MIDDLE] *= 6
    values[156:, MIDDLE] = 0
    [alert] = [a for a in replay(values, 155).result.alerts if a.peak.locations == (MIDDLE_ID,)]
    assert (alert.direction, alert.resolved) == ("busier", None)


def test_a_sensor_that_comes_back_after_days_at_zero_raises_no_alert():
    values = hourly(58)
    values[NOON : NOON + 6 * 24, MIDDLE] = 0
    found = replay(values, NOON, "hour")
    assert found.told("busier", [MIDDLE_ID]) + found.told("quieter", [MIDDLE_ID]) == []
    assert found.noticed("stuck") == [({MIDDLE_ID}, NOON, NOON + 6 * 24 - 1)]


def test_planted_faults_are_marked_and_nothing_else_is():
    counts = np.random.default_rng(0).permutation(30 * 6).reshape(30, 6) + 400.0
    expected, upper, planted = np.full((20, 6), 490.0), np.full((20, 6), 600.0), np.zeros((20, 6))
    recent = counts[10:]
    recent[5:9, 0], planted[5:9, 0] = 0, 1
    recent[16:, 2], planted[19, 2] = np.nan, 2
    recent[10:15, 3], planted[10:15, 3] = recent[9, 3], 3
    recent[3:5, 5], recent[5, 5], planted[5, 5] = np.nan, 1500, 4
    codes, told = np.zeros((20, 6), dtype=np.int8), np.zeros(6, dtype=np.int64)
    neighbours = np.roll(np.arange(6), 1)[:, None].copy()
    surprises = feed.zero_surprises(recent, expected, upper)
    feed.mark_zeros(recent, surprises, expected - 100, neighbours, codes, told)
    feed.mark_repeats(counts, upper, 1, codes, told)
    feed.mark_gaps(recent, expected, upper, 3, codes, told)
    assert (codes.tolist(), told.tolist()) == (planted.tolist(), [0, 0, 4, 0, 0, 0])


def test_a_zeros_surprise_is_that_of_a_negative_binomial_with_the_bands_variance():
    expected, excess = np.array([[0.5, 3.0, 9.0]]), np.array([0.1, 0.2, 0.05])
    upper = band(expected, excess)[1]
    spread = dispersion(expected, upper)
    twin = -nbinom.logpmf(0, expected / (spread - 1), 1 / spread)
    assert feed.zero_surprises(0 * expected, expected, upper) == pytest.approx(twin)


def test_a_sensor_has_its_notice_for_as_long_as_it_is_stuck():
    values = hourly(45)
    values[24 * 30 + 12 :, MIDDLE] = 0
    found = replay(values, 24 * 30, "hour")
    assert found.noticed("stuck") == [({MIDDLE_ID}, 24 * 30 + 12, 24 * 45 - 1)]


@pytest.mark.parametrize(("fault", "kind"), [(np.nan, "silent"), (0, "stuck"), (250, "repeated")])
def test_a_sensor_still_has_its_notice_when_no_training_count_is_sound(fault, kind):
    values = hourly(80)
    values[24 * 15 :, MIDDLE] = fault
    run = run_scan(build.panel(values, "hour"), GRID, {"significance": "none"})
    assert [(notice.kind, notice.locations) for notice in run.notices] == [(kind, (MIDDLE_ID,))]
