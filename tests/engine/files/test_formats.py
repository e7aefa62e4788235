import gzip
import io
import json
import zipfile
from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet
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

CLEAN = HEADER + "01001,2024-03-13,1204\nZürich,2024-03-13,7\nNA,2024-03-14,\n"
RIGHT = {
    ("01001", "2024-03-13"): 1204,
    ("Zürich", "2024-03-13"): 7,
    ("NA", "2024-03-14"): "missing",
}
RECORDS = [
    {"location": "01001", "time": "2024-03-13", "count": 1204},
    {"location": "Zürich", "time": "2024-03-13", "count": 7.0},
    {"location": "NA", "time": "2024-03-14", "count": None},
]
ROWS = [
    ["location", "time", "count"],
    *([r["location"], datetime.fromisoformat(r["time"]), r["count"]] for r in RECORDS),
]


def parquet(**columns):
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), buffer, row_group_size=2)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace("1204", "1.204").replace(";7", ";7,0"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding": CLEAN.replace(",", " , "),
    "spaces before quotes": CLEAN.replace(",1204", ', "1,204"'),
    "titles": "Weekly report, March\nExported:,2024-03-20\n\n" + CLEAN,
    "padded titles": "Report,,\nLocation,All,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing commas": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ",\n"),
    "footnote": CLEAN + "\nSource: the health department, 2024\n",
    "padded footnote": CLEAN + "Source: the health department,,\n",
    "two files joined": CLEAN.replace("NA,", HEADER + "NA,"),
    "total row": CLEAN + "Total,,1211\n",
    "synonyms": CLEAN.replace(HEADER, " ZIP Code ,Visit_Date,CASES\n"),
    "kept as text": CLEAN.replace("01001", '="01001"'),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped({"counts.csv": CLEAN, "__MACOSX/._counts.csv": "x"}),
    "json": json.dumps(RECORDS, indent=1),
    "wrapped json": json.dumps({"items": RECORDS, "next": None}),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
    "wide json": '[{"time":"2024-03-13","01001":1204,"Zürich":7},{"time":"2024-03-14","NA":null}]',
    "xlsx": workbook([["Read me"]], [["Report"], [], *ROWS]),
    "parquet": parquet(
        location=["01001", "Zürich", "NA"],
        time=[date(2024, 3, 13), date(2024, 3, 13), date(2024, 3, 14)],
        count=[1204.0, 7.0, None],
        tags=[[1], [2], []],
    ),
}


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


@pytest.mark.parametrize("form", ["gzip", "zip", "xlsx", "parquet", "json"])
def test_a_file_cut_short_is_refused(form):
    assert "upload" in str(refusal(SAVED[form][:-12]))


@pytest.mark.parametrize("content", ["", "\n \n", HEADER, "[]", HEADER + ",,\n"])
def test_a_file_of_nothing_is_refused(content):
    assert "upload" in str(refusal(content))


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


def test_a_stray_year_is_named_and_allocates_nothing():
    error = refusal(series(["2024-03-01", "2204-03-02", "2024-03-03"]))
    assert isinstance(error, TooLargeError)
    assert '"2204-03-02" on line 3' in str(error)
    assert "2042" in said(read(series(["2024-03-01", "2042-03-02", "2024-03-03"])))
