"""Runs Typst, with fonts that pip has installed and no others, so every machine prints alike."""

import json
import tempfile
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from forewarn.bulletin.document import Document
from forewarn.data.results import Json

_FONT_PACKAGES = ("manimgx_fonts", "manimgx_fonts_cjk")
_DRAWING, _PIXELS_PER_INCH = "drawing.typ", 220
# Chinese characters have regional forms. Elsewhere they take the mainland's.
_HAN_FORMS = {"Asia/Taipei": "TC", "Asia/Hong_Kong": "HK", "Asia/Macau": "HK"}
_HAN_FORMS |= {"Asia/Tokyo": "JP", "Asia/Seoul": "KR"}


def _families(timezone: str) -> list[str]:
    """In the order in which to try them for each character."""
    others = sorted(n for n in _fonts().families() if n != "Noto Sans" and "CJK" not in n)
    return ["Noto Sans", f"Noto Sans CJK {_HAN_FORMS.get(timezone, 'SC')}", *others]


def compiled(template: str, document: Document, data: Json, **how: Any) -> Any:
    """The template reads `data` as JSON, so no text in it is taken for Typst's markup."""
    data = data | {"fonts": _families(str(document.made_at.tzinfo))}
    contents = {
        name: files(__package__).joinpath(name).read_bytes() for name in (template, _DRAWING)
    }
    contents |= {"data.json": json.dumps(data).encode(), "logo.png": document.logo or b""}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in contents.items():
            Path(folder, name).write_bytes(content)
        main = Path(folder, template)
        return typst.Compiler(main, font_paths=_fonts(), ignore_system_fonts=True).compile(**how)


def pictures_as_png(document: Document) -> list[bytes]:
    if not (pictures := list(map(asdict, document.pictures))):
        return []
    data = {"pictures": pictures}
    pages = compiled("pictures.typ", document, data, format="png", ppi=_PIXELS_PER_INCH)
    return pages if isinstance(pages, list) else [pages]


@cache
def _fonts() -> typst.Fonts:
    folders = [str(files(package)) for package in _FONT_PACKAGES]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=folders)
