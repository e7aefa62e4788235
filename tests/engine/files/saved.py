"""One small table of counts, saved in each way that people and programs save it."""

import gzip
import io
import json
from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet

from tests.engine.files.samples import HEADER, workbook, zipped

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
