import numpy as np
import pytest

from forewarn.alerting.rating import FARTHEST_EXTRAPOLATION, ScoreHistory
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support import build


def history(scores):
    past = ScoreHistory(build.monitor(), DAYS)
    past.record(dict(enumerate(scores)))
    return past


def test_a_score_equal_to_the_kth_peak_is_seen_once_in_a_kth_of_the_history():
    scores = np.full(366, 1.0)
    scores[20:360:60] = [10, 20, 30, 40, 50, 60]
    rating = history(scores).rating(366)
    assert rating.days == 360
    assert [rating.recurrence_days(score) for score in (60.01, 40.01, 20.01)] == pytest.approx(
        [360, 120, 72], rel=0.01
    )
    assert rating.recurrence_days(1) < 1.5


def test_rarity_rises_with_the_score_and_is_marked_and_capped_beyond_the_history():
    rating = history(np.random.default_rng(0).gumbel(6, 1, 200)).rating(200)
    rated = [rating.rated(cluster(llr=llr)) for llr in np.geomspace(0.1, 1e9, 500)]
    days = [each.recurrence_days for each in rated]
    assert days == sorted(days)
    assert days[-1] == FARTHEST_EXTRAPOLATION * rating.days
    assert all(each.extrapolated == (each.recurrence_days > rating.days) for each in rated)


def test_an_event_is_not_rated_against_its_own_start():
    scores = np.random.default_rng(0).gumbel(6, 1, 106)
    scores[100:] = 500
    assert history(scores).rating(106).rated(cluster(llr=100)).extrapolated


def test_a_revised_score_changes_the_rating():
    past = history(np.full(100, 5.0))
    before = past.rating(100).recurrence_days(50)
    past.record({40: 90.0})
    assert past.rating(100).recurrence_days(50) < before


def test_a_short_history_needs_a_simulated_null_and_can_overrule_it():
    simulated = np.random.default_rng(0).gumbel(5, 1, 100).tolist()
    assert history([4.0] * 20).rating(20) is None
    calm, wild = (history([top] + [4.0] * 19).rating(20, simulated) for top in (4.0, 80.0))
    rated = calm.rated(cluster(llr=40))
    assert (rated.provisional, rated.recurrence_days) == (True, 90)
    assert wild.rated(cluster(llr=40)).recurrence_days < 30
