import csv
import json

import pytest

from tests.support import build
from tests.support.command import forewarn
from tests.support.worlds import CORNER, CORNER_IDS, GRID, MIDDLE, daily


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, values = tmp_path_factory.mktemp("town"), daily(120)
    values[100:103, CORNER] *= 3
    values[110:, MIDDLE] = 0
    (folder / "counts.csv").write_text(build.wide_csv(build.panel(values)))
    (folder / "places.csv").write_text(build.locations_csv(GRID))
    return folder / "counts.csv", "--locations", folder / "places.csv"


def test_replay_gives_alerts_and_notices(files):
    result = json.loads(forewarn("replay", *files, "--from", "2024-04-09", "--json").stdout)
    [alert] = [alert for alert in result["alerts"] if alert["opened"] == "2024-04-10"]
    assert (alert["direction"], alert["extrapolated"], alert["provisional"]) == (
        "busier",
        True,
        False,
    )
    assert set(alert["updates"][0]["locations"]) == CORNER_IDS
    assert [(n["kind"], n["start"]) for n in result["notices"]] == [("stuck", "2024-04-20")]
    assert 0 < result["share_under_alert"] < 1


def test_replay_refuses_a_span_that_runs_backwards(files):
    done = forewarn("replay", *files, "--from", "2024-04-09", "--to", "2024-04-01")
    assert (done.returncode, "after its end" in done.stderr, done.stdout) == (2, True, "")


def test_forecast_prints_a_band_for_each_location_and_period(files):
    done = forewarn("forecast", files[0], "--at", "2024-03-31", "--horizon", 3)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert (len(rows), rows[0]["time"]) == (75, "2024-04-01")
    assert all(float(r["lower"]) < float(r["expected"]) < float(r["upper"]) for r in rows)
    assert float(rows[0]["expected"]) == pytest.approx(60, rel=0.15)


def test_evaluate_prints_its_curve_and_each_kind_of_outbreak(files):
    done = forewarn("evaluate", *files, "--outbreaks", 8)
    assert "Of 8 injected outbreaks" in done.stdout
    assert all(word in done.stdout for word in ("120 days", "elongated", "quieter"))
    assert "The test starts at 2024-02-29" in done.stderr
