import re
import tracemalloc

import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.estimate import monitors
from forewarn.estimate.limits import Limits
from forewarn.estimate.monitors import Extent, check_monitor, check_test
from forewarn.estimate.studies import check_study
from forewarn.monitor.registry import METHODS
from forewarn.studies.settings import StudySettings
from tests.support import build

COUNTS = build.panel(np.ones((400, 1)))
XY = 100 * np.random.default_rng(0).random((3000, 2))
LARGE = Extent(COUNTS.calendar, 400, ["count"], len(XY), lambda: XY)


def suggested(check, *arguments):
    with pytest.raises(InputError, match="An administrator can raise FOREWARN_MOST_") as refusal:
        check(*arguments)
    remedy = str(refusal.value).partition("To fit, set")[2]
    pairs = re.findall(r"(\w+) to ([\d-]+)", remedy)
    return {name: int(value) if value.isdecimal() else value for name, value in pairs}


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"method": "planar", "grid": 48, "replicates": 999_999}, {"grid", "replicates"}),
        ({"max_window": 10_000, "max_neighbours": 1500}, {"max_window"}),
        ({"shape": "ellipse", "max_radius": 1000}, {"max_neighbours"}),
        ({"score": "permutation", "study_period": 1_000_000}, {"study_period"}),
        ({"method": "gfss", "max_window": 5000}, {"max_window"}),
        (
            {"shape": "ellipse", "max_neighbours": 3000, "max_window": 10_000},
            {"max_neighbours", "max_window"},
        ),
    ],
)
def test_a_refusal_builds_nothing_and_names_the_highest_value_that_fits(fields, named):
    fitting = suggested(check_monitor, build.monitor(**fields), LARGE, Limits())
    assert set(fitting) == named
    with pytest.raises(InputError) as refusal:
        check_monitor(build.monitor(**fields), LARGE, Limits())
    is_a_choice = " or " in str(refusal.value)
    for remedy in [{name: fitting[name]} for name in named] if is_a_choice else [fitting]:
        check_monitor(build.monitor(**fields | remedy), LARGE, Limits())
        higher = build.monitor(**fields | {name: v * 6 // 5 + 1 for name, v in remedy.items()})
        tracemalloc.start()
        try:
            assert suggested(check_monitor, higher, LARGE, Limits())
            assert tracemalloc.get_traced_memory()[1] < 5e6
        finally:
            tracemalloc.stop()


def test_each_setting_that_would_do_by_itself_is_offered():
    fields = {"method": "planar", "grid": 24, "replicates": 999_999}
    with pytest.raises(InputError, match=r"set grid to \d+ or replicates to \d+\."):
        check_monitor(build.monitor(**fields), LARGE, Limits(), runs=1)
    for name, value in suggested(
        check_monitor, build.monitor(**fields), LARGE, Limits(), 1
    ).items():
        check_monitor(build.monitor(**fields | {name: value}), LARGE, Limits(), runs=1)


def test_the_defaults_fit_the_largest_dataset_that_the_docs_promise():
    hourly = Extent(
        build.panel(np.ones((2, 1)), "hour").calendar, 2 * 8760, ["n"], 10_000, lambda: XY
    )
    for method in ("circular", "planar"):
        check_monitor(build.monitor("hour", method=method), hourly, Limits())
    assert suggested(check_monitor, build.monitor("hour"), hourly, Limits(most_memory_gb=0.5)) == {}


def test_the_default_limits_blame_settings_and_never_the_size_of_a_dataset():
    diseases = Extent(COUNTS.calendar, 1100, [f"d{n}" for n in range(50)], 3000, lambda: XY)
    assert check_monitor(build.monitor(), diseases, Limits()).memory_bytes > 3e9
    check_test(build.monitor(), diseases, Limits(), range(1100), 60)
    assert "max_window" in suggested(
        check_monitor, build.monitor(max_window=1000), diseases, Limits()
    )
    assert suggested(check_monitor, build.monitor(), diseases, Limits(most_memory_gb=3.5)) == {}


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"method": "planar", "grid": 11},
        {"max_radius": 25},
        {"score": "permutation"},
        {"shape": "ellipse", "max_neighbours": 4},
    ],
)
def test_it_counts_the_nodes_that_the_scan_builds(fields):
    monitor, places = build.monitor(**fields), build.points(XY[:100])
    extent = Extent(COUNTS.calendar, 400, ["count"], 100, lambda: XY[:100])
    built = METHODS[monitor.method].load()(monitor, places, COUNTS.calendar).regions
    counted = monitors._nodes(monitor, extent, lambda: monitors._within_radius(monitor, extent))
    assert counted == pytest.approx(len(built.unit), rel=0.07 if "max_radius" in fields else 0)


def test_a_test_and_a_study_are_told_what_fits():
    slow, days = build.monitor(replicates=99_999), COUNTS.periods
    fitting = suggested(check_test, slow, LARGE, Limits(), days, 2000)
    check_test(slow, LARGE, Limits(), days, fitting["outbreaks"])
    start = suggested(check_test, slow, LARGE, Limits(most_hours=1), days, 0)["from"]
    check_test(slow, LARGE, Limits(most_hours=1), range(COUNTS.calendar.parse(start), days.stop), 0)

    fitting = suggested(check_study, StudySettings(draws=20_000), 4000, 125, Limits())
    check_study(StudySettings(draws=fitting["draws"]), 4000, 125, Limits())


@pytest.mark.parametrize("text", ["0", "lots", "nan", "inf"])
def test_a_limit_must_be_a_number_over_zero(monkeypatch, text):
    monkeypatch.setenv("FOREWARN_MOST_HOURS", text)
    with pytest.raises(InputError, match="FOREWARN_MOST_HOURS"):
        Limits.from_environment()
