import csv

import pytest

from tests.support.command import forewarn


@pytest.fixture
def files(tmp_path):
    (tmp_path / "counts.csv").write_text("time,a,b,c\n2024-01-01,100,200,\n2024-01-02,50,0,70\n")
    (tmp_path / "places.csv").write_text("id,x,y,population\na,0,0,900\nb,1,0,900\nc,2,0,900\n")
    return tmp_path / "counts.csv", "--locations", tmp_path / "places.csv"


def test_augment_prints_rewired_maps_with_the_same_totals(files):
    rows = list(csv.DictReader(forewarn("augment", *files, "--maps", 3).stdout.splitlines()))
    first_days = [[r["count"] for r in rows if r["map"] == number][::2] for number in "123"]
    assert [(int(a) + int(b), c) for a, b, c in first_days] == [(300, "")] * 3
    assert len({a for a, _, _ in first_days}) > 1


def test_augment_thins_populations_with_the_cases(files):
    result = forewarn("augment", *files, "--method", "bootstrap", "--keep", 0.5)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [int(row["population"]) for row in rows] == pytest.approx([450] * 6, abs=75)
    assert 25 < int(rows[0]["count"]) < 75


def test_augment_refuses_a_bad_share_before_printing_anything(files):
    result = forewarn("augment", *files, "--keep", 90)
    assert (result.returncode, result.stdout) == (2, "")
    assert "at most 1" in result.stderr
