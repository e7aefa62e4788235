import csv

import numpy as np
import pytest

from tests.support import late
from tests.support.command import forewarn

ARRIVED = late.arrivals(np.full((50, 2), 80))


def test_nowcast_prints_the_quantiles_of_the_last_sums(tmp_path):
    (file := tmp_path / "late.csv").write_text(late.csv_of(late.versions(ARRIVED)))
    done = forewarn("nowcast", file, "--max-delay", "5", "--sum", "2")
    header, *rows = csv.reader(done.stdout.splitlines())
    assert ",".join(header) == (
        "location,time,stream,reported,q0.025,q0.1,q0.25,q0.5,q0.75,q0.9,q0.975"
    )
    days = [late.DAYS.label(late.MONDAY + day) for day in range(45, 50)]
    assert [row[:3] for row in rows] == [[i, day, "count"] for i in ("L0", "L1") for day in days]
    reported, *quantiles = map(int, rows[-1][3:])
    assert reported == ARRIVED[-1, 0, 1] + ARRIVED[-2, :2, 1].sum()
    assert quantiles == sorted(quantiles)
    assert reported < quantiles[0] < ARRIVED[-2:, :, 1].sum() < quantiles[-1]


@pytest.mark.further
def test_a_backtest_prints_each_horizon_beside_doing_nothing(tmp_path):
    (file := tmp_path / "late.csv").write_text(late.csv_of(late.versions(ARRIVED)))
    done = forewarn("nowcast", file, "--backtest")
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["horizon"] for row in rows] == list("01234")
    assert float(rows[0]["error"]) < 15 < 55 < float(rows[0]["error_doing_nothing"])
    assert "for doing nothing" in done.stderr


def test_a_report_before_its_event_is_refused_with_its_line(tmp_path):
    rows = [("A", late.MONDAY + day, late.MONDAY + came, 3) for day, came in ((0, 0), (2, 1))]
    (file := tmp_path / "late.csv").write_text(late.csv_of(rows))
    done = forewarn("nowcast", file, "--max-delay", "5")
    assert done.returncode == 2
    assert "late.csv, line 3: it was reported on 2024-01-02, before its own time" in done.stderr
