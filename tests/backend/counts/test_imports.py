"""Import settings, previews and limits, through the API."""

import gzip

import pytest

from forewarn.files import limits
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.errors import ForbiddenError
from forewarn_backend.counts import merging, pushing
from forewarn_backend.counts.routes import PushQuery
from tests.support import town
from tests.support.calls import HEADER, called, post, stored

AMBIGUOUS = "Clinic,Date,Seen,Beds\nL001,03/01/2024,5,80\n"
SETTLED = ImportSettings(date_order="mdy", columns={"count": "Seen"})
ROW = "L001,2024-03-01,count,5,observed"


def test_a_preview_leads_from_a_refusal_to_settings_that_are_remembered(api):
    town.create(api)
    source = Source(AMBIGUOUS.encode(), "visits.csv")
    refused = called(pushing.preview, source)
    assert (refused.header, refused.result) == (["Clinic", "Date", "Seen", "Beds"], None)
    assert "columns" in refused.settle_with
    refused = called(pushing.preview, source, ImportSettings(columns={"count": "Seen"}))
    assert refused.settle_with == ["date_order"]
    assert "line 2" in refused.problems[0]

    result = called(pushing.preview, source, SETTLED).result
    assert (result.shape, result.rows, result.first) == ("long", 1, "2024-03-01")
    assert result.columns == {"location": "Clinic", "time": "Date", "count": "Seen"}
    assert stored(api) == []

    with pytest.raises(ForbiddenError):
        feed = Actor("feed", "feed")
        called(pushing.push, source, actor=feed, import_settings=SETTLED, remember=True)
    called(pushing.push, source, import_settings=SETTLED, remember=True)
    post(api, AMBIGUOUS.replace("03/01", "03/02")).raise_for_status()
    assert stored(api) == [ROW, ROW.replace("03-01", "03-02")]


def test_a_refusal_names_the_setting_and_a_query_gives_it_once(api):
    town.create(api, import_settings={"columns": {"count": "Seen"}})
    assert "date_order in the dataset's import_settings" in post(api, AMBIGUOUS).json()["detail"]
    post(api, AMBIGUOUS, date_order="mdy", column="location=Clinic").raise_for_status()
    assert stored(api) == [ROW]
    assert post(api, AMBIGUOUS).status_code == 422


def test_a_misspelt_dry_run_stores_nothing(api):
    town.create(api)
    assert post(api, HEADER + "L001,2024-03-01,5", dryrun=True).status_code == 422
    assert stored(api) == []


def test_part_of_an_hour_does_not_wipe_out_the_whole_hour(api):
    def quarters(first, stop):
        times = (f"2024-03-01T{q // 4:02}:{q % 4 * 15:02}" for q in range(first, stop))
        return HEADER + "".join(f"L001,{time},2\n" for time in times)

    town.create(api, cadence="hour")
    post(api, quarters(0, 6)).raise_for_status()
    assert [row.split(",")[3] for row in stored(api)] == ["8", ""]
    post(api, quarters(2, 10)).raise_for_status()
    assert [row.split(",")[3] for row in stored(api)] == ["8", "8", ""]


def test_running_totals_overlap_by_a_day_and_one_day_alone_is_refused(api):
    town.create(api, import_settings={"cumulative": True})
    post(api, HEADER + "L001,2024-02-29,100\nL001,2024-03-01,105").raise_for_status()
    assert "the one before" in post(api, HEADER + "L001,2024-03-02,112").json()["detail"]
    post(api, HEADER + "L001,2024-03-01,105\nL001,2024-03-02,112").raise_for_status()
    assert stored(api) == [ROW, "L001,2024-03-02,count,7,observed"]


def test_a_push_merged_in_pieces_is_one_revision(api, monkeypatch):
    town.create(api)
    town.push(api, town.counts(days=10), 2, 5)
    monkeypatch.setattr(merging, "_CELLS_AT_ONCE", 3 * 16)
    counts = town.counts(days=10, surge=[3])
    answer = town.push(api, counts)
    assert [answer[key] for key in ("revision", "added", "corrected")] == [2, 7 * 16, 3]
    assert [int(row.split(",")[3]) for row in stored(api)] == counts.values.T.ravel().tolist()


def test_a_stream_that_is_new_to_a_dataset_is_pointed_out(api):
    town.create(api)
    post(api, "location,time,stream,count\nL001,2024-03-01,cough,5")
    rows = "location,time,stream,count\nL001,2024-03-02,Cough,5\nL001,2024-03-02,fever,5"
    answer = post(api, rows).json()
    assert answer["streams"] == ["cough", "fever"]
    assert 'New streams: "fever"' in answer["notes"][-1]


def test_streams_are_limited_over_all_pushes(api, monkeypatch):
    monkeypatch.setattr(limits, "MOST_STREAMS", 2)
    town.create(api)
    rows = [f"location,time,stream,count\nL001,2024-03-01,{stream},5" for stream in "abc"]
    assert [post(api, row).status_code for row in rows] == [200, 200, 413]


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        ("[" * 100_000, "application/json"),
        (",".join(map("c{}".format, range(limits.MOST_COLUMNS + 1))) + "\n1", "text/csv"),
        (HEADER + "L001,2024-03-01,5\nL001,2204-03-01,5", "text/csv"),
        (gzip.compress(b"0" * 2_000_000, mtime=0), "text/csv"),
    ],
    ids=["nesting", "columns", "span", "unpacked"],
)
def test_what_is_over_a_limit_gets_413(api, monkeypatch, body, content_type):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1_000_000)
    town.create(api)
    answer = post(api, body, content_type)
    assert (answer.status_code, "limit" in answer.json()["detail"]) == (413, True)


def test_nothing_of_a_line_list_but_its_counts_is_stored_or_sent_back(api, capfd):
    town.create(api)
    visits = "Patient Name,Visit Date,Clinic\nSECRET,2024-03-01 09:10,L001\n"
    answers = [post(api, visits + "SECRET,2024-03-01 11:00,L001\n", dry_run=d) for d in (1, 0)]
    answers.append(post(api, visits + "SECRET,never,L001\n" + visits))
    assert [answer.status_code for answer in answers] == [200, 200, 422]
    assert stored(api) == ["L001,2024-03-01,count,2,observed"]
    assert "SECRET" not in "".join([*(answer.text for answer in answers), *capfd.readouterr()])


def test_each_reader_option_is_a_setting_and_a_query_parameter(api):
    assert {*PushQuery.model_fields, "columns", "ignore_columns"} > set(ImportSettings.model_fields)
    town.create(api, cadence="week", import_settings={"missing": -9, "ignore_column": "x*"})
    wide = "week,L000,L001,L002,extra,xtra\n5,,-9,3,1,1\n"
    assert "year in the dataset's import_settings" in post(api, wide, ignore_column="e*").text
    post(api, wide, year=2024, weeks="iso", blank="zero", ignore_column="e*").raise_for_status()
    assert [row.split(",", 3)[3] for row in stored(api)] == ["0,observed", ",missing", "3,observed"]
    post(api, HEADER + "L000,2024-02-04,7", time_is="end").raise_for_status()
    assert stored(api)[0] == "L000,2024-01-29,count,7,observed"
