"""An alert's chart and table add up to what the alert says, and it says what it covers."""

import numpy as np
import pytest

from tests.support import build, pages, town
from tests.support.calls import start
from tests.support.work import work

MONTE_CARLO = {"significance": "monte-carlo", "replicates": 99, "score": "overdispersed"}


def within(alert, line):
    days = zip(line["x"], line["y"], strict=True)
    return sum(value for time, value in days if alert["start"] <= time[:10] <= alert["end"])


@pytest.mark.parametrize(
    ("corner", "levels", "fields"),
    [
        (3, (1.2, 1.6, 1.3), {}),
        (3, (0.6, 0.8, 0.7), {}),
        (3, (0.7, 1.6, 1.1), {}),
        (0.15, (1.2, 1.6, 1.3), {}),
        (0.15, (0.6, 0.8, 0.7), {}),
        (3, (1.2, 1.6, 1.3), {"change": "absolute"}),
        (3, (1.2, 1.6, 1.3), MONTE_CARLO | {"change": "relative"}),
        (3, (1.2, 1.6, 1.3), {"score": "expectation", "change": "relative"}),
        (3, (1.2, 1.6, 1.3), {"method": "gfss"}),
        (3, (0.6, 0.8, 0.7), {"method": "gfss"}),
    ],
)
def test_they_agree_with_its_observed_and_expected(api, corner, levels, fields):
    counts = town.counts(days=70)
    counts.values[-3:] *= np.array(levels)[:, None, None]
    counts.values[-3:, 0, town.CORNER] *= corner
    counts.values[-3:, 0, [10, 11, 14, 15]] = 0  # a fault, which the default score leaves out
    counts.values[:] = counts.values.round()
    start(api, counts, **fields)
    alerts = town.alerts(api, status="open")
    assert any("L000" in alert["locations"] and not alert["map_wide"] for alert in alerts)
    for alert in alerts:
        table = api.get(f"/alerts/{alert['id']}/locations").json()["items"]
        totals = [sum(row[key] for row in table) for key in ("observed", "expected")]
        assert totals == pytest.approx([alert["observed"], alert["expected"]], rel=1e-4)
        page = pages.shown(api, "/alert", f"?id={alert['id']}")
        [observed], [baseline] = (pages.traces(page, name) for name in ("Observed", "Baseline"))
        [expected] = pages.traces(page, "Expected") or [baseline]
        assert within(alert, observed) == alert["observed"]
        assert within(alert, expected) == pytest.approx(alert["expected"], abs=0.5)


def test_what_it_expects_and_the_maps_baseline_are_both_given_by_name(api):
    counts = town.counts(days=70, surge=[69])
    counts.values[-1] = (1.3 * counts.values[-1]).round()
    start(api, counts)
    [alert] = [a for a in town.alerts(api, status="open") if not a["map_wide"]]
    on_map = pages.downloaded(api, "map.csv", dataset="town", monitor="main", at=alert["end"])
    plain = sum(float(row["expected"]) for row in on_map if row["location"] in alert["locations"])
    own = pages.downloaded(api, "alert.csv", id=alert["id"])
    sums = [sum(float(row[key]) for row in own) for key in ("expected", "baseline")]
    assert sums == pytest.approx([alert["expected"], plain], abs=0.01)
    assert alert["expected"] > 1.2 * plain
    [total] = pages.rows(pages.shown(api, "/alert", f"?id={alert['id']}"), "Tfoot")
    assert total[2:4] == [f"{alert['expected']:.0f}", f"{plain:.0f}"]


def test_the_whole_map_says_what_it_leaves_out_and_counts_all_the_rest(api):
    counts = town.counts(days=70)
    counts.values[-3:] *= 2
    counts.values[-3:, 0, :3] = np.nan
    counts.values[-9:-1, 0, 8] = 41  # stuck, so the scan does not believe it
    start(api, counts)
    [alert] = [a for a in town.alerts(api, status="open") if a["map_wide"]]
    span = counts.between(*(counts.calendar.parse(alert[key]) for key in ("start", "end")))
    assert alert["observed"] == np.nansum(span.at_locations(alert["locations"]).values)
    assert alert["summary"].startswith("The whole map but for 3 locations: ")


def test_it_names_its_stream_monitor_and_time_zone(api):
    flu = town.counts(70, surge=[69]).values[:, 0]
    both = build.panel(
        [*zip(flu, town.quiet_counts(70).values[:, 0], strict=True)], streams=("flu", "rash")
    )
    town.create(api, timezone="Pacific/Auckland")
    town.push_streams(api, both)
    town.watch(api, streams=["flu"])
    work()
    [alert] = town.alerts(api, status="open")
    assert alert["streams"] == ["flu"] and "than expected in flu since" in alert["summary"]
    assert alert["covers"] == "flu at 3 locations, Sun 10 Mar 2024 (Pacific/Auckland)"
    assert "town / main" in pages.text(pages.shown(api, "/"))


def test_a_count_that_the_scan_left_out_is_expected_as_it_is_and_the_page_says_so(api):
    counts = town.counts(days=70, surge=[68, 69])
    counts.values[69, 0, 0] = 0
    start(api, counts)
    [alert] = [a for a in town.alerts(api, status="open") if "L000" in a["locations"]]
    table = {
        row["location"]: row for row in api.get(f"/alerts/{alert['id']}/locations").json()["items"]
    }
    shares = {id_: row["expected"] / row["baseline"] for id_, row in table.items()}
    assert shares["L000"] == pytest.approx(shares["L001"] / 2, rel=0.2)
    assert "left out 1 of those" in pages.text(pages.shown(api, "/alert", f"?id={alert['id']}"))
