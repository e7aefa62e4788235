import pytest

from forewarn.alerting.tracking import Tracker
from forewarn.data.results import MAP_WIDE, Run
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support import build


def events(*runs, reported=True):
    """Each run is a period and its clusters."""
    tracker = Tracker(build.monitor(), DAYS)
    return [
        (period, event)
        for period, *clusters in runs
        for event, _ in tracker.follow(Run(period, tuple(clusters)), lambda ids: reported)
    ]


def test_an_alert_opens_at_the_budget_holds_below_it_and_resolves_after_calm():
    runs = [(day, cluster(day, days=days)) for day, days in enumerate([29, 30, 25, 5, 25, 5, 5])]
    assert events(*runs) == [(1, "opened"), (6, "resolved")]
    assert events(*runs, reported=False) == [(1, "opened")]


def test_the_same_run_again_changes_nothing():
    assert events((0, cluster()), (0, cluster()), (1,), (1,), (1,)) == [(0, "opened")]


@pytest.mark.parametrize(
    ("later", "told"),
    [
        ({"llr": 14}, False),
        ({"llr": 16}, True),
        ({"places": "abc"}, False),
        ({"places": "bcd"}, True),
    ],
)
def test_an_update_needs_a_clearly_stronger_or_a_different_cluster(later, told):
    assert ((1, "updated") in events((0, cluster()), (1, cluster(1, **later)))) == told


@pytest.mark.parametrize(
    "other", [{"direction": "quieter"}, {"details": MAP_WIDE}, {"places": "x"}]
)
def test_another_direction_scope_or_place_is_another_alert(other):
    assert events((0, cluster()), (1, cluster(1), cluster(1, **other)))[-1] == (1, "opened")


def test_a_further_alert_within_a_window_must_be_rarer():
    def opened(days):
        return len(events((0, *(cluster(places=place, days=days) for place in "abcd"))))

    assert [opened(days) for days in (30, 45, 90)] == [1, 2, 4]
