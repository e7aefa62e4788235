import io
import json
import tracemalloc
import zipfile
from datetime import datetime

import pyarrow as pa
import pytest

from forewarn.errors import TooLargeError
from forewarn.files import limits
from tests.engine.files.samples import (
    HEADER,
    by_time,
    cells,
    read,
    refusal,
    said,
    series,
    workbook,
    zipped,
)
from tests.engine.files.saved import CLEAN, RECORDS, RIGHT, ROWS, SAVED, parquet


@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_as_the_clean_one(form):
    assert cells(read(SAVED[form])) == RIGHT


def test_the_media_type_outranks_the_name_and_the_name_outranks_the_bytes():
    assert cells(read(CLEAN, name="a.json", media_type="text/csv; charset=utf-8")) == RIGHT
    assert "not valid JSON" in str(refusal(CLEAN, name="a.json"))
    assert cells(read(SAVED["json"], media_type="application/x-www-form-urlencoded")) == RIGHT


def test_an_assumed_code_page_is_reported_and_another_script_is_refused():
    assert "cp1252" in said(read(SAVED["cp1252"]))
    russian = series(["2024-03-01"], location="Москва").encode("cp1251")
    assert "--encoding" in str(refusal(russian))
    assert read(russian, encoding="cp1251").reports.locations == ("Москва",)


def test_typed_times_keep_their_clock_and_zone():
    times = [datetime.fromisoformat(f"2024-03-01T{h}:00") for h in ("00", "01", "02")]
    hours = {f"2024-03-01T0{hour}:00:00+00:00": hour for hour in range(3)}
    rows = [["time", "A"], *([time, hour] for hour, time in enumerate(times))]
    assert by_time(read(workbook(rows))) == hours
    stamps = pa.array(times, pa.timestamp("ns", "Asia/Tokyo"))
    assert by_time(read(parquet(time=stamps, A=[0, 1, 2]))) == hours


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (HEADER + "A,2024-03-01,1\n\nA,2024-03-02,1,204\n", 4, "4 cells"),
        (HEADER + "A,2024-03-01,1\nSt Mary,2024-03-02", 3, "cut short"),
        ('location,time,count,note\nA,2024-03-01,1,"oops\nA,2024-03-02,2,\n', 2, "quotation"),
        ('location,time,count,note\nA,2024-03-01,1,"a\nb"\nA,2024-03-02,-2,\n', 4, "negative"),
        ("Title\n\n" + HEADER + "\nA,2024-03-01,many\n", 5, "not a number"),
        (HEADER + "A\0,2024-03-01,1\n", 2, "NUL"),
        (HEADER + '"A\nB",2024-03-01,1\n', 2, "control"),
        (HEADER + ",2024-03-01,1\n", 2, "location is empty"),
        (HEADER + "A,2024-03-01,1\nB,,2\n", 3, "time is empty"),
        (json.dumps([RECORDS[0], RECORDS[1] | {"location": "A\0"}]), 2, "control"),
        (json.dumps([RECORDS[0] | {"stream": "a\x1b"}]), 1, "control"),
        (json.dumps([RECORDS[0] | {"location": ["A"]}]), 1, "nested"),
        (json.dumps([RECORDS[0] | {"count": True}]), 1, "not a number"),
        (json.dumps([RECORDS[0] | {"count": 1.204}]), 1, "whole"),
        (json.dumps([RECORDS[0], {"location": "B", "time": "2024-03-13"}]), 2, "no count"),
        (json.dumps([RECORDS[0], 5]), 2, "object"),
        ('[{"location":"A","time":"2024-03-01","count":1,"count":2}]', 1, "same key"),
        (json.dumps(RECORDS[0]) + "\n\n{oops\n", 3, "not valid JSON"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(content, line, cause):
    (problem,) = refusal(content).problems
    assert problem.line == line
    assert cause in problem.cause


def test_faults_in_different_columns_are_listed_together():
    error = refusal(HEADER + "A,2024-03-01,-1\nA,soon,1\nB,2024-03-01,1\n", known=["A"])
    assert [problem.line for problem in error.problems] == [2, 3, 4]


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("gzip", "damaged or incomplete gzip file"),
        ("zip", "damaged or encrypted zip file"),
        ("xlsx", "damaged or encrypted zip file"),
        ("parquet", "not a readable Parquet file"),
        ("json", "not valid JSON"),
    ],
)
def test_a_file_cut_short_is_refused(form, cause):
    message = str(refusal(SAVED[form][:-12]))
    assert message.startswith("upload")
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (HEADER, "has no counts"),
        ("[]", "has no counts"),
        (HEADER + ",,\n", "has no counts"),
    ],
)
def test_a_file_of_nothing_is_refused(content, cause):
    assert f"upload {cause}" in str(refusal(content))


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("MOST_BODY_BYTES", 50, CLEAN),
        ("MOST_UNPACKED_BYTES", 50, SAVED["gzip"]),
        ("MOST_UNPACKED_BYTES", 50, SAVED["zip"]),
        ("MOST_DOCUMENT_BYTES", 50, SAVED["json"]),
        ("MOST_DOCUMENT_BYTES", 50, SAVED["xlsx"]),
        *(("MOST_ROWS", 2, SAVED[form]) for form in ("clean", "json", "xlsx", "parquet")),
        *(("MOST_COLUMNS", 2, SAVED[form]) for form in ("clean", "json", "xlsx", "parquet")),
        ("MOST_CELLS", 5, CLEAN),
        ("MOST_LOCATIONS", 2, CLEAN),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_limit_is_enforced(monkeypatch, limit, most, content):
    monkeypatch.setattr(limits, limit, most)
    assert isinstance(refusal(content), TooLargeError)


def test_nesting_is_limited_but_brackets_in_text_are_not():
    assert isinstance(refusal("[" * 100_000), TooLargeError)
    odd = '\\"' + "[" * 40
    assert read(json.dumps([RECORDS[0] | {"location": odd}])).reports.locations == (odd,)


def test_one_far_cell_does_not_lay_out_a_whole_sheet():
    far = '<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>'
    assert isinstance(refusal(workbook(ROWS, extra=far)), TooLargeError)


def test_one_shared_text_is_not_copied_into_every_cell():
    uses = '<row r="9">' + '<c t="s"><v>0</v></c>' * 1000 + "</row>"
    with zipfile.ZipFile(io.BytesIO(workbook(ROWS, extra=uses))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 10**6}</t></si></sst>"
    assert isinstance(refusal(zipped(parts)), TooLargeError)


def test_a_stray_year_is_named():
    error = refusal(series(["2024-03-01", "2204-03-02", "2024-03-03"]))
    assert isinstance(error, TooLargeError)
    assert '"2204-03-02" on line 3' in str(error)
    assert "2042" in said(read(series(["2024-03-01", "2042-03-02", "2024-03-03"])))


def test_a_stray_year_is_refused_before_its_span_is_laid_out():
    """180 years of days at 200 locations would take 100 MB."""
    content = HEADER + "".join(f"L{n},2024-03-01,1\n" for n in range(200)) + "L0,2204-03-02,1\n"
    assert isinstance(refusal(content), TooLargeError)  # and the readers are now imported
    tracemalloc.start()
    try:
        refusal(content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1_000_000
