"""Bulletins, made through the API and read back as text."""

import io

import docx
from pypdf import PdfReader

PATH = "/datasets/ed/bulletins"


def make(api, headers=None, **wanted):
    answer = api.post(PATH, json=wanted, headers=headers)
    assert answer.status_code == 201, answer.text
    return answer.json()


def pdf_of(api, made):
    return PdfReader(io.BytesIO(api.get(f"{PATH}/{made['id']}.pdf").raise_for_status().content))


def word_of(api, made):
    sent = api.get(f"{PATH}/{made['id']}.docx").raise_for_status()
    return docx.Document(io.BytesIO(sent.content))


def rows(word, heading):
    """Of the table whose first heading begins so, by their first cell."""
    [table] = (table for table in word.tables if table.cell(0, 0).text.startswith(heading))
    cells = ([cell.text for cell in row.cells] for row in table.rows[1:])
    return {first: rest for first, *rest in cells}


def texts(api, made):
    """All that the PDF says, and all that the Word file does."""
    word = word_of(api, made)
    cells = [cell for table in word.tables for row in table.rows for cell in row.cells]
    in_word = " ".join(each.text for each in (*word.paragraphs, *cells))
    in_pdf = " ".join(page.extract_text() for page in pdf_of(api, made).pages)
    return [" ".join(text.replace("\u200e", "").split()) for text in (in_pdf, in_word)]
