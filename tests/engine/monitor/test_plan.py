"""What a monitor resolves to, and which of its settings each stage's key follows."""

from datetime import date

import pytest
from pydantic import create_model

from forewarn.data.periods import calendar_by
from forewarn.errors import InputError
from forewarn.monitor import Monitor
from forewarn.monitor.plan import plan_of
from forewarn.monitor.registry import METHODS, Method
from forewarn.pipeline.forecasting import forecaster_of

DAYS = calendar_by("day", "UTC")
EVENT = [{"name": "flu"}]
JANUARY = ["2024-01-01", "2024-01-31"]


def keys(**fields):
    return plan_of(Monitor.of(fields, "day"), DAYS).keys


def changed(base, **fields):
    before, after = keys(**base), keys(**base | fields)
    return " ".join(stage for stage in before if before[stage] != after[stage])


def test_the_default_monitor_has_these_stages_and_keys():
    """Stored results are filed under these. If one changes, every upgrade replays its history."""
    assert list(keys().items()) == [
        ("complete", "481c8c86b825"),
        ("forecast", "cc2ba4bfc0f2"),
        ("screen", "13fe4a48c030"),
        ("scan", "0102e8ab13ef"),
        ("rate", "e126df0291b2"),
        ("track", "2deddf809760"),
    ]
    assert keys(combine_streams=True)["scan"] == "962ee692a6fc"


# For each field: a monitor in which it matters, another value, and the stages that it touches.
FIELDS = {
    "reporting_lag": ({}, 2, "complete"),
    "nowcast": ({}, "off", "complete forecast"),
    "forecast": ({}, "gp", "forecast"),
    "cleaning": ({}, "none", "forecast"),
    "country": ({}, "NZ", "forecast"),
    "reference_period": ({}, JANUARY, "forecast"),
    "max_window": ({}, 3, "forecast scan"),
    "method": ({}, "planar", "scan"),
    "score": ({}, "expectation", "screen scan"),
    "streams": ({}, ["a"], "scan"),
    "combine_streams": ({}, True, "scan"),
    "areas": ({}, ["East"], "scan"),
    "rules": ({"method": "ears"}, [{"stream": "measles"}], "scan"),
    "direction": ({}, "busier", "scan"),
    "change": ({}, "absolute", "scan"),
    "seed": ({}, 1, "scan"),
    "max_neighbours": ({}, 3, "scan"),
    "max_radius": ({"method": "gfss"}, 3, "scan"),
    "shape": ({}, "ellipse", "scan"),
    "max_share": ({}, 0.2, "scan"),
    "min_cases": ({}, 3, "scan"),
    "grid": ({"method": "planar"}, 3, "scan"),
    "path_length": ({"method": "network"}, [1, 9], "scan"),
    "segment_length": ({"method": "network"}, 9, "scan"),
    "snap_distance": ({"method": "network"}, 9, "scan"),
    "study_period": ({"score": "population"}, 9, "scan"),
    "adjust_weekdays": ({"score": "permutation"}, True, "scan"),
    "replicates": ({"replicates": 99}, 999, "scan"),
    "early_stop": ({"replicates": 99}, True, "scan"),
    "gumbel": ({"replicates": 99, "direction": "busier"}, True, "scan"),
    "events": ({"method": "gfss"}, EVENT, "scan"),
    "severities": ({"method": "gfss"}, [1], "scan"),
    "event_prior": ({"method": "gfss"}, 0.1, "scan"),
    "risk_prior": ({"method": "gfss"}, {"count": [2, 2]}, "scan"),
    "variant": ({"method": "ears"}, "C2", "forecast scan"),
    "alpha": ({"method": "ears"}, 0.1, "forecast scan"),
    "min_sd": ({"method": "ears"}, 1, "forecast scan"),
    "years": ({"method": "farrington"}, 3, "forecast scan"),
    "extreme": ({}, False, "scan"),
    "significance": ({"extreme": True, "combine_streams": True}, "none", "rate track"),
    "alert_every_days": ({}, 20, "rate track"),
    "run_every": ({}, 3, "track"),
    "model_version": ({"method": "gfss", "events": EVENT}, 2, ""),
    "special_dates": ({}, ["2024-01-01"], ""),  # they join a period's own keys
}


@pytest.mark.parametrize("field", Monitor.model_fields)
def test_each_field_changes_only_the_keys_of_its_own_stages(field):
    base, value, stages = FIELDS[field]
    assert changed(base, **{field: value}) == stages


def test_a_field_of_another_method_changes_no_key():
    assert changed({}, grid=3, snap_distance=9, years=3, severities=[1]) == ""


def test_where_a_method_rates_as_it_scans_the_scan_follows_the_rating():
    assert changed({"replicates": 99}, alert_every_days=20) == "scan rate track"
    assert changed({"method": "ears"}, significance="none") == "scan rate track"


@pytest.mark.parametrize("method", METHODS)
def test_spelling_out_the_defaults_changes_no_key(method):
    assert keys(**Monitor.of({"method": method}, "day").model_dump()) == keys(method=method)


def test_a_new_method_is_refused_the_replicates_that_it_would_never_run(monkeypatch):
    monkeypatch.setitem(METHODS, "gfss", Method("forewarn.methods.base:Detector", "A new one"))
    forecaster_of(plan_of(Monitor.of({"method": "gfss"}, "day"), DAYS))
    with pytest.raises(InputError, match="gives no p-values"):
        forecaster_of(plan_of(Monitor.of({"method": "gfss", "replicates": 99}, "day"), DAYS))


def test_a_new_field_changes_no_key_until_it_is_set(monkeypatch):
    later = create_model("Later", __base__=Monitor, shape=(str, "circle"))
    before = keys()
    monkeypatch.setitem(vars(METHODS["circular"]), "fields", ("max_neighbours", "shape"))
    assert plan_of(later.of({}, "day"), DAYS).keys == before
    assert plan_of(later.of({"shape": "ellipse"}, "day"), DAYS).keys["scan"] != before["scan"]


@pytest.mark.parametrize(
    ("unit", "zone", "first_touched"),
    [
        ("day", "UTC", "2024-03-06"),
        ("week", "UTC", "2024-03-04"),
        ("hour", "Pacific/Auckland", "2024-03-06T00:00"),
    ],
)
def test_a_special_date_changes_the_keys_from_its_own_period_on(unit, zone, first_touched):
    calendar = calendar_by(unit, zone)
    plain, dated = (
        plan_of(Monitor.of({"special_dates": dates}, unit), calendar)
        for dates in ([], [date(2024, 3, 6)])
    )
    around = range(calendar.parse(first_touched) - 2, calendar.parse(first_touched) + 2)
    for keys_of in (type(plain).scan_keys, type(plain).forecast_keys):
        same = [a == b for a, b in zip(keys_of(plain, around), keys_of(dated, around), strict=True)]
        assert same == [True, True, False, False]
