"""A document as Word: real headings, lists and tables, so that it can be edited."""

import io
from collections.abc import Iterator
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.shared import Mm

from forewarn.bulletin import logo, scripts, typesetting
from forewarn.bulletin import word_styles as styles
from forewarn.bulletin.document import (
    PAPER_MM,
    WASH,
    WIDTH_MM,
    Block,
    Bullets,
    Cell,
    Document,
    Heading,
    Paragraph,
    Pictures,
    Table,
)
from forewarn.bulletin.word_styles import element

_SHORT_TABLE = 6  # rows. It stays on one page


def as_word(document: Document) -> bytes:
    file = docx.Document()
    styles.define(file)
    _lay_out_pages(file, document)
    _letterhead(file, document)
    pngs = iter(typesetting.pictures_as_png(document))
    for block in document.blocks:
        _add(file, block, pngs)
    about = file.core_properties
    about.title, about.author = document.title, scripts.printable(document.department)
    about.created = about.modified = document.made_at
    about.comments = about.last_modified_by = ""
    file.save(saved := io.BytesIO())
    return saved.getvalue()


def _lay_out_pages(file: Any, document: Document) -> None:
    [section], (width, height) = file.sections, PAPER_MM[document.paper]
    section.page_width, section.page_height = Mm(width), Mm(height)
    section.left_margin = section.right_margin = Mm((width - WIDTH_MM) / 2)
    section.top_margin, section.bottom_margin, section.footer_distance = Mm(16), Mm(20), Mm(10)
    [footer] = section.footer.paragraphs
    footer.style = styles.SMALL
    _tab_at_right(footer)
    _write(footer, document.footer)
    for text, field in (("\tPage ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(text)
        footer._p.append(number := element("fldSimple", instr=field))
        number.append(footer.add_run("1")._r)


def _letterhead(file: Any, document: Document) -> None:
    head = file.add_paragraph(style=styles.LETTERHEAD)
    _write(head, document.department)
    if document.logo:
        _tab_at_right(head)
        _picture(head.add_run("\t"), document.logo, logo.size_mm(document.logo)[0], "Logo")
    _write(file.add_paragraph(style="Title"), document.title)
    _write(file.add_paragraph(style="Subtitle"), document.subtitle)


def _add(file: Any, block: Block, pngs: Iterator[bytes]) -> None:
    match block:
        case Heading(text, level):
            _write(file.add_heading(level=level), text)
        case Paragraph(text, is_small):
            paragraph = file.add_paragraph(style=styles.SMALL if is_small else None)
            if scripts.runs_right_to_left(text):
                paragraph._p.get_or_add_pPr().append(element("bidi"))
            _runs(paragraph, scripts.as_paragraph(text))
        case Bullets(items):
            for lead, rest in items:
                _write(paragraph := file.add_paragraph(style="List Bullet"), lead, "Strong")
                _write(paragraph, f" {rest}")
        case Table():
            _table(file, block)
        case Pictures(pictures):
            paragraph = file.add_paragraph(style=styles.PICTURES)
            _tab_at_right(paragraph)
            for at, picture in enumerate(pictures):
                run = paragraph.add_run("\t" if at else None)
                _picture(run, next(pngs), picture.width_mm - 0.5, picture.description)


def _table(file: Any, block: Table) -> None:
    table = file.add_table(0, len(block.headings), styles.TABLE)
    table.autofit = False
    for column, width in zip(table.columns, block.widths, strict=True):
        column.width = Mm(WIDTH_MM * width / sum(block.widths))
    rows = [list(map(Cell, block.headings)), *block.rows]
    for number, cells in enumerate(rows):
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(map(element, ["cantSplit", *["tblHeader"] * (not number)]))
        holds_on = not number or number < len(block.rows) <= _SHORT_TABLE
        for at, (place, cell) in enumerate(zip(row.cells, cells, strict=True)):
            [paragraph] = place.paragraphs
            paragraph.style = styles.CELL
            paragraph.paragraph_format.keep_with_next = holds_on
            if at in block.numbers:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if not number:
                place._tc.get_or_add_tcPr().append(element("shd", val="clear", fill=WASH[1:]))
            for run in _write(
                paragraph, cell.text, "Strong" if cell.colour or not number else None
            ):
                run.font.color.rgb = styles.colour(cell.colour) if cell.colour else None
            if cell.under:
                _write(paragraph, f"\n{cell.under}", styles.ASIDE)


def _write(paragraph: Any, text: str, style: str | None = None) -> list[Any]:
    return _runs(paragraph, scripts.among_english(text), style)


def _runs(paragraph: Any, text: str, style: str | None = None) -> list[Any]:
    """Word orders right-to-left words only in a run that is marked so."""
    runs = []
    for at, piece in enumerate(scripts.RIGHT_TO_LEFT_RUN.split(text)):
        if piece:
            runs.append(run := paragraph.add_run(piece, style))
            run.font.rtl = True if at % 2 else None
    return runs


def _picture(run: Any, png: bytes, width_mm: float, description: str) -> None:
    shape = run.add_picture(io.BytesIO(png), width=Mm(width_mm))
    for side in "TBLR":  # LibreOffice would give it a margin
        shape._inline.set(f"dist{side}", "0")
    shape._inline.docPr.set("descr", scripts.printable(description))


def _tab_at_right(paragraph: Any) -> None:
    paragraph.paragraph_format.tab_stops.add_tab_stop(Mm(WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
