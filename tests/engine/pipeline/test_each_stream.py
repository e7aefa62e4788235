"""The default monitor watches each disease and each stratum by itself."""

import json

import pytest

from forewarn import InputError, run_replay, run_scan
from tests.support import diseases
from tests.support.command import forewarn
from tests.support.diseases import BY_AGE, CLINICS
from tests.support.variations import further_unless

INFANTS = 3, "stream == 'pertussis' and age == '0-4' and location == 'A' and day >= 124"


def alerts(frame, places=CLINICS, monitor=None, first="2024-05-04"):
    replay = run_replay(frame, places, monitor, first=first, options=BY_AGE)
    return replay.to_json(replay.context.calendar, replay.context.locations)["alerts"]


def about(found, stream):
    return [alert for alert in found if stream in alert["streams"]]


@pytest.mark.parametrize("clinics", further_unless(["A", "AB", "ABCDEF"], "ABCDEF"))
def test_pertussis_in_infants_is_named_with_no_map(clinics, tmp_path):
    path = tmp_path / "ed.csv"
    rates = diseases.EVERY_DISEASE if len(clinics) > 2 else diseases.RATES
    frame = diseases.counts(INFANTS, clinics=clinics, rates=rates)
    (frame.drop(columns="location") if clinics == "A" else frame).to_csv(path, index=False)
    done = forewarn("replay", path, "--column", "stratum=age", "--from", "2024-05-04", "--json")
    [alert] = about(json.loads(done.stdout)["alerts"], "pertussis")
    assert (alert["streams"], alert["strata"]) == (["pertussis"], ["0-4"])
    place = "Everywhere" if clinics == "A" else "A"
    assert alert["summary"].startswith(f"{place}: ")
    assert " in pertussis in ages 0-4 since " in alert["summary"]


def test_a_clusters_figures_are_the_plain_sum_of_its_stratum():
    frame = diseases.counts(INFANTS)
    [row] = run_scan(frame, CLINICS, options=BY_AGE).to_frame().head(1).itertuples()
    own = frame.query("stream == 'pertussis' and age == '0-4' and location in @row.locations")
    assert row.observed == own.query("time >= @row.start")["count"].sum()


def test_a_rise_at_all_ages_names_no_stratum():
    rows = "stream == 'flu' and location == 'A' and day >= 124 and age "
    frame = diseases.counts((12, rows + "!= '5-64'"), (36, rows + "== '5-64'"))
    [alert] = about(alerts(frame), "flu")
    assert alert["strata"] == []


def test_two_diseases_at_one_place_are_two_alerts_unless_they_are_combined():
    frame = diseases.counts(INFANTS, (25, "stream == 'flu' and location == 'A' and day >= 124"))
    apart = [alert["streams"] for alert in alerts(frame) if "Clinic A" in alert["summary"]]
    assert sorted(apart) == [["flu"], ["pertussis"]]
    [combined] = about(alerts(frame, monitor={"combine_streams": True}), "pertussis")
    assert combined["streams"] == ["flu", "pertussis"]


def test_waves_of_a_common_disease_do_not_drown_a_rare_one():
    waves = [
        (30, f"stream == 'flu' and location == '{'ABCDEF'[n % 6]}' and {day} <= day < {day + 2}")
        for n, day in enumerate(range(30, 120, 4))
    ]
    frame = diseases.counts(INFANTS, *waves)
    assert about(alerts(frame), "pertussis")
    assert not about(alerts(frame, monitor={"combine_streams": True}), "pertussis")


def test_an_extreme_count_is_of_its_own_disease_and_counted_once():
    rows = "stream == 'flu' and location == 'B' and day == 129 and age == '65+'"
    [alert] = about(alerts(diseases.counts(INFANTS, (900, rows))), "flu")
    assert (alert["level"], alert["streams"], alert["strata"]) == ("extreme", ["flu"], ["65+"])


def test_a_method_that_can_only_add_streams_says_so():
    with pytest.raises(InputError, match="leave out combine_streams"):
        alerts(diseases.counts(days=20), monitor={"method": "gfss", "combine_streams": False})
