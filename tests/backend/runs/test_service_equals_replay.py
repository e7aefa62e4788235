"""The service and `replay` give the same alerts from the same counts and settings."""

from functools import cache
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from forewarn.api import run_replay
from forewarn.pipeline import store
from tests.support import build, town
from tests.support.variations import further_unless
from tests.support.work import work

DAYS = 65
# Surges while ratings are provisional, after that, and still going on at the end.
COUNTS = town.counts(DAYS, surge=[26, 27, 48, 49, 50, 62, 63, 64])
MONITORS = {
    "defaults": {},
    "run_every": {"run_every": 3},
    "reporting_lag": {"reporting_lag": 2},
    "reference_period": {"reference_period": ["2024-01-01", "2024-01-21"]},
    "planar": {"method": "planar", "score": "expectation", "forecast": "holt-winters"},
    "permutation": {"score": "permutation", "max_window": 2},
    "monte-carlo": {"significance": "monte-carlo", "replicates": 99},
    "gfss": {"method": "gfss", "max_window": 2},
    "ears": {"method": "ears"},
}


def gist(alerts):
    return sorted(map(town.course, alerts), key=lambda course: course[:3])


def replayed(counts, fields):
    monitor = build.monitor(**fields)
    result = run_replay(counts, town.GEOGRAPHY, monitor, first=counts.first, last=counts.last)
    return gist(result.to_json(counts.calendar, town.GEOGRAPHY.locations)["alerts"])


@cache
def replayed_by(monitor):
    return replayed(COUNTS, MONITORS[monitor])


def served(api, counts, fields, cuts):
    """A new push starts at each of the rows in `cuts`, and the workers finish between pushes."""
    town.create(api)
    try:
        town.watch(api, **fields)
        for first, stop in zip([0, *cuts], [*cuts, None], strict=True):
            town.push(api, counts, first, stop)
            work()
        return gist(town.alerts(api, limit=1000))
    finally:
        api.delete("/datasets/town").raise_for_status()


@pytest.mark.parametrize(
    "monitor", further_unless(MONITORS, "defaults", "run_every", "permutation")
)
@settings(
    max_examples=3,
    phases=[Phase.explicit, Phase.generate],  # shrinking would take minutes
    suppress_health_check=[HealthCheck.function_scoped_fixture],  # each example deletes its town
)
@given(cuts=st.sets(st.integers(1, DAYS - 1), max_size=6).map(sorted), chunk=st.integers(2, 40))
@example(cuts=[5, 27, 49, 50, 63, 64], chunk=7)  # before any baseline, and within each surge
def test_the_service_gives_the_alerts_of_a_replay_however_they_are_split(api, monitor, cuts, chunk):
    with patch.object(store, "_PERIODS_AT_ONCE", range(chunk, chunk)):
        found = served(api, COUNTS, MONITORS[monitor], cuts)
    assert found == replayed_by(monitor) != []


@pytest.mark.further
def test_they_agree_on_more_history_than_a_rating_remembers(api):
    counts = town.counts(600, surge=[100, 101, 400, 401, 598, 599])
    assert served(api, counts, {}, cuts=[]) == replayed(counts, {}) != []
