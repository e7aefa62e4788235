"""Makes small files, and reads them into plain dictionaries."""

import io
import zipfile
from datetime import datetime
from xml.sax.saxutils import escape

import numpy as np
import pytest

from forewarn.data.panel import ABSENT, MISSING, SUPPRESSED
from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.source import Source

HEADER = "location,time,count\n"


def source(content, name="upload", media_type=None):
    return Source(content.encode() if isinstance(content, str) else content, name, media_type)


def read(content, known=None, fractional=False, name="upload", media_type=None, **options):
    return read_counts(
        source(content, name, media_type),
        ReadOptions(**options),
        known_locations=known,
        fractional=fractional,
    )


def cells(reading):
    """What the file mentions, by location, time and, if it has streams, stream."""
    reports, found = reading.reports, {}
    for period, stream, place in np.argwhere(reports.values != ABSENT):
        key = (reports.locations[place], reports.calendar.label(reports.first + period))
        value = reports.values[period, stream, place]
        key += () if reports.streams == ("count",) else (reports.streams[stream],)
        found[key] = {MISSING: "missing", SUPPRESSED: "suppressed"}.get(value, value)
    return found


def series(times, counts=None, location="A"):
    """A long file of one location, counting 1, 2, 3... unless told otherwise."""
    pairs = zip(times, counts or range(1, len(times) + 1), strict=True)
    return HEADER + "".join(f'{location},"{time}","{count}"\n' for time, count in pairs)


def by_time(reading):
    return {time: value for (_, time), value in cells(reading).items()}


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def said(reading):
    return "\n".join(reading.notes)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(*sheets, extra="", names=None):
    """An xlsx file. Each sheet is rows of text, numbers, datetimes and None."""

    def cell(value, address):
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, datetime):
            days = (value - datetime.fromisoformat("1899-12-30")).total_seconds() / 86400
            return f'<c r="{address}" s="1"><v>{days:.10f}</v></c>'
        return "" if value is None else f'<c r="{address}"><v>{value}</v></c>'

    def sheet(rows):
        body = "".join(
            f'<row r="{n}">{"".join(cell(v, f"{chr(65 + i)}{n}") for i, v in enumerate(row))}</row>'
            for n, row in enumerate(rows, 1)
        )
        return f"<worksheet><sheetData>{body}{extra}</sheetData></worksheet>"

    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    numbers = range(1, len(sheets) + 1)
    names = names or [f"Sheet{n}" for n in numbers]
    tabs = "".join(f'<sheet name="{names[n - 1]}" sheetId="{n}" r:id="r{n}"/>' for n in numbers)
    links = "".join(
        f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="worksheets/sheet{n}.xml"/>'
        for n in numbers
    )
    root = f'<Relationship Id="r" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
    formats = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.xml": f'<workbook xmlns:r="{office}"><sheets>{tabs}</sheets></workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.xml": f"<styleSheet>{formats}</styleSheet>",
        }
        | {f"xl/worksheets/sheet{n}.xml": sheet(s) for n, s in zip(numbers, sheets, strict=True)}
    )
