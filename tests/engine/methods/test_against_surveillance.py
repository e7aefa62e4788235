"""EARS and Farrington against the R package surveillance."""

import csv
import json

import numpy as np
import pytest

from forewarn.data.periods import Calendar
from tests.support import build

VARIANTS = {
    "noufaily_nbPlugin": "plugin",
    "noufaily_muan": "muan",
    "noufaily_delta": "delta",
    "original_1996": "original",
}


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "oracles" / "series"


@pytest.fixture(scope="module")
def oracle(folder):
    return json.loads((folder / "expected_surveillance.json").read_text())


def verdicts(folder, case, cadence, **fields):
    rows = csv.DictReader((folder / case["file"]).read_text().splitlines())
    series = np.array([[float(row[case["column"]])] for row in rows])
    monitor = build.monitor(cadence, **fields)
    detector = build.detector(monitor, build.lattice(1), Calendar(cadence))
    return {t: detector.judge(series[t - detector.looks_back : t]) for t in case["t"]}


def alarms(found):
    return [t for t, verdict in found.items() if verdict.alarm[0]]


def test_c1_and_c2_give_the_same_bounds_and_alarms(folder, oracle):
    cases = [case for case in oracle["ears"] if case["method"] != "C3"]
    assert len(cases) == 6
    for case in cases:
        fields = {"variant": case["method"], "alpha": case["alpha"], "min_sd": case["minSigma"]}
        found = verdicts(folder, case, "day", method="ears", **fields)
        assert [v.upper[0] for v in found.values()] == pytest.approx(case["upperbound"], abs=1e-9)
        assert alarms(found) == case["alarm_t"]


def test_c3_follows_the_textbook_where_the_package_ignores_today(folder, oracle):
    case = next(case for case in oracle["ears"] if case["method"] == "C3")
    found = alarms(verdicts(folder, case, "day", method="ears", variant="C3"))
    assert found == [53, 54, 55, 63, 64, 65, 92, 93, 94, 95, 96, 102, 103, 104]
    assert sorted(set(found) - set(case["alarm_t"])) == [53, 63, 92, 102]


@pytest.mark.parametrize("index", range(8))
def test_farrington_gives_the_same_fits_bounds_and_alarms(folder, oracle, index):
    case = oracle["farrington"][index]
    found = verdicts(folder, case, "week", method="farrington", variant=VARIANTS[case["name"]])
    assert alarms(found) == case["alarm_t"]
    shown = [(i, v) for i, v in enumerate(found.values()) if case["upperbound"][i] is not None]
    assert len(shown) > 10
    for i, verdict in shown:
        assert verdict.expected[0] == pytest.approx(case["expected"][i], rel=1e-4)
        assert verdict.upper[0] == pytest.approx(case["upperbound"][i], rel=1e-4)
        assert verdict.p_value[0] == pytest.approx(case["pvalue"][i], abs=1e-4)
