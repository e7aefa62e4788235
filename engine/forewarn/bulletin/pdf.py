"""A document as PDF."""

from dataclasses import asdict
from typing import Any

from forewarn.bulletin import document as look
from forewarn.bulletin import logo, scripts, typesetting
from forewarn.bulletin.document import Block, Document, Paragraph
from forewarn.data.results import Json


def as_pdf(document: Document) -> bytes:
    texts = {
        name: getattr(document, name) for name in ("department", "title", "subtitle", "footer")
    }
    data = _printable(texts) | {
        "blocks": list(map(_block, document.blocks)),
        "logo_mm": logo.size_mm(document.logo)[0] if document.logo else None,
        "colours": [look.INK, look.MUTED, look.ACCENT, look.RULE, look.WASH],
        "paper_mm": look.PAPER_MM[document.paper],
        "width_mm": look.WIDTH_MM,
    }
    made: bytes = typesetting.compiled("bulletin.typ", document, data, format="pdf")
    return made


def _block(block: Block) -> Json:
    fields: Json = _printable(asdict(block)) | {"kind": type(block).__name__}
    if isinstance(block, Paragraph):
        fields["text"] = scripts.as_paragraph(block.text)
        fields["is_right_to_left"] = scripts.runs_right_to_left(block.text)
    return fields


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {
            key: each if key in ("svg", "labels") else _printable(each)
            for key, each in value.items()
        }
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return scripts.among_english(value) if isinstance(value, str) else value
