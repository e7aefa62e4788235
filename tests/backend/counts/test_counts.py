import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import now, transaction
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from tests.support import build, town
from tests.support.calls import HEADER, post, stored
from tests.support.command import forewarn

ROWS = [
    {"location": "L001", "time": "2024-03-01", "count": 5, "stream": "cough"},
    {"location": "L001", "time": "2024-03-01", "count": 0, "stream": "fever"},
]


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (json.dumps(ROWS), "application/json"),
        ("\n".join(map(json.dumps, ROWS)), "application/x-ndjson"),
        (
            "location,time,stream,count\nL001,2024-03-01,cough,5\nL001,2024-03-01,fever,0",
            "text/csv",
        ),
        (gzip.compress(json.dumps(ROWS).encode(), mtime=0), "application/gzip"),
    ],
    ids=["json", "lines", "csv", "gzip"],
)
def test_each_format_stores_the_same(api, body, content_type):
    town.create(api)
    assert post(api, body, content_type).json()["added"] == 2
    assert stored(api) == ["L001,2024-03-01,cough,5,observed", "L001,2024-03-01,fever,0,observed"]


def test_the_export_is_what_read_prints(api, tmp_path):
    rows = "L002,2024-03-01,4\nL001,2024-03-01,<5\nL001,2024-03-02,\nL002,2024-03-04,9\n"
    (tmp_path / "counts.csv").write_text(HEADER + rows)
    town.create(api)
    post(api, HEADER + rows).raise_for_status()
    printed = forewarn("read", tmp_path / "counts.csv", "--cadence", "day").stdout
    assert stored(api) == printed.splitlines()[1:]
    assert "L001,2024-03-01,count,,suppressed" in stored(api)


def test_sending_a_push_again_changes_nothing(api):
    town.create(api)
    first, again = (town.push(api, town.counts(days=3)) for _ in range(2))
    assert (first["added"], first["revision"]) == (48, 1)
    assert (again["added"], again["corrected"], again["unchanged"], again["revision"]) == (
        0,
        0,
        48,
        1,
    )


def test_a_correction_keeps_what_it_replaced(api):
    town.create(api, kind="sensor")
    moments = [now()]
    for rows in ("L001,2024-03-01,5", "L001,2024-03-01,7\nL002,2024-03-01,1", "L001,2024-03-01,"):
        post(api, HEADER + rows).raise_for_status()
        moments.append(now())
    one, two = "L001,2024-03-01,count,", "L002,2024-03-01,count,"
    assert [stored(api, as_of=moment.isoformat()) for moment in moments] == [
        [],
        [one + "5,observed"],
        [one + "7,observed", two + "1,observed"],
        [one + ",missing", two + "1,observed"],
    ]
    unescaped = api.get(f"/datasets/town/counts.csv?as_of={moments[1].isoformat()}")
    assert one + "5" in unescaped.text


def test_a_bad_push_names_its_rows_and_stores_nothing(api):
    town.create(api)
    rows = "L001,2024-03-01,5\nL002,2024-03-01,-3\nnowhere,2024-03-01,1\nL003,2024-02-31,1\n"
    answer = post(api, HEADER + rows)
    assert answer.status_code == 422
    causes = {error["line"]: error["cause"] for error in answer.json()["errors"]}
    assert sorted(causes) == [3, 4, 5]
    assert ("-3" in causes[3], "nowhere" in causes[4], "2024-02-31" in causes[5]) == (True,) * 3
    assert stored(api) == []


@pytest.mark.parametrize("time", ["2204-03-01", "1924-03-01"])
def test_a_stray_year_is_refused(api, time):
    town.create(api)
    town.push(api, town.counts(days=2))
    answer = post(api, f"{HEADER}L001,{time},5")
    assert (answer.status_code, time in answer.json()["detail"]) == (422, True)


def test_a_dry_run_shows_what_would_be_stored(api):
    town.create(api)
    answer = post(api, HEADER + "L001,2024-03-01,5", dry_run=True).json()
    assert (answer["stored"], answer["added"], answer["sample"][0]["count"]) == (False, 1, "5")
    assert stored(api) == []


def test_a_dataset_remembers_its_import_settings(api):
    town.create(api, import_settings={"date_order": "mdy", "columns": {"count": "seen"}})
    api.put("/datasets/town", json={"cadence": "day", "description": "Clinics"})
    post(api, "location,time,seen,beds\nL001,03/01/2024,5,80").raise_for_status()
    assert stored(api) == ["L001,2024-03-01,count,5,observed"]


def test_the_hour_that_repeats_in_autumn_is_two_periods(api):
    town.create(api, cadence="hour", timezone="Europe/London")
    post(api, HEADER + "L001,2024-10-27T00:00:00Z,1\nL001,2024-10-27T01:00:00Z,2")
    assert stored(api) == [
        "L001,2024-10-27T01:00:00+01:00,count,1,observed",
        "L001,2024-10-27T01:00:00+00:00,count,2,observed",
    ]


def test_weeks_start_on_the_day_of_the_first_push(api):
    town.create(api, cadence="week")
    post(api, HEADER + "L001,2024-03-03,5").raise_for_status()
    post(api, HEADER + "L001,2024-03-10,6").raise_for_status()
    assert post(api, HEADER + "L001,2024-03-18,7").status_code == 422
    assert stored(api) == ["L001,2024-03-03,count,5,observed", "L001,2024-03-10,count,6,observed"]


def test_pushes_at_once_to_one_period_all_land(api):
    town.create(api, kind="sensor")
    rows = [f"{id_},2024-03-01,{count}" for count, id_ in enumerate(build.ids(16))]
    with ThreadPoolExecutor(8) as pool:
        assert {a.status_code for a in pool.map(lambda r: post(api, HEADER + r), rows)} == {200}
    assert stored(api) == [row.replace("-01,", "-01,count,") + ",observed" for row in rows]


def test_a_period_is_complete_when_the_usual_locations_are_in_or_its_grace_is_over(api):
    def complete(at):
        with transaction() as session:
            dataset = datasets.find(session, SYSTEM, "town")
            return dataset.calendar.label(complete_through(session, dataset, at))

    town.create(api, grace_minutes=60)
    history = "".join(f"L001,2024-03-0{day},5\nL002,2024-03-0{day},5\n" for day in range(1, 6))
    post(api, HEADER + history + "L003,2024-03-02,1\nL001,2024-03-06,5")
    just_ended = datetime(2024, 3, 7, 0, 30, tzinfo=UTC)
    assert complete(just_ended) == "2024-03-05"
    assert complete(just_ended + timedelta(minutes=30)) == "2024-03-06"
    post(api, HEADER + "L002,2024-03-06,5")
    assert complete(just_ended) == "2024-03-06"


def test_an_absent_case_count_is_not_zero_until_its_period_is_complete(api):
    town.create(api)
    today = now().date()
    days = [today - timedelta(back) for back in (3, 2, 1)]
    history = "".join(f"L001,{day},5\nL002,{day},5\n" for day in days[:2])
    post(api, f"{HEADER}{history}L001,{today - timedelta(4)},1\nL001,{today},5")
    assert f"L002,{today - timedelta(4)},count,0,observed" in stored(api)
    assert f"L002,{days[2]},count,,missing" in stored(api)
    assert f"L002,{today},count,,missing" in stored(api)
