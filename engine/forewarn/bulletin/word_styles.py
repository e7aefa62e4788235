"""The Word file's look. It is all in named styles, so that an officer can change it at a stroke."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from forewarn.bulletin.document import ACCENT, INK, MUTED, RULE

LETTERHEAD, SMALL, CELL, ASIDE, TABLE = "Letterhead", "Small Print", "Cell", "Aside", "Bulletin"
PICTURES = "Pictures"
_FONT = "Calibri"  # Word has it everywhere, and finds its own fonts for other scripts
# Each style's size, colour and weight, and the points before and after it.
_PARAGRAPHS = {
    "Normal": (10.5, INK, False, 0, 6),
    LETTERHEAD: (13, INK, True, 0, 10),
    "Title": (23, ACCENT, True, 0, 2),
    "Subtitle": (11.5, MUTED, False, 0, 4),
    "Heading 1": (14, ACCENT, True, 12, 4),
    "Heading 2": (11, INK, True, 10, 3),
    "List Bullet": (10.5, INK, False, 0, 4),
    SMALL: (8.5, MUTED, False, 3, 3),
    CELL: (9.5, INK, False, 2, 2),
    PICTURES: (10.5, INK, False, 6, 4),
}
# What the library's own template sets, and ours would have to fight.
_INHERITED = ("rFonts", "pBdr", "contextualSpacing", "spacing", "color", "i", "iCs", "szCs")


def define(file: Any) -> None:
    styles = file.styles
    for name in (LETTERHEAD, SMALL, CELL, PICTURES):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    styles[LETTERHEAD].element.get_or_add_pPr().append(_line_under("pBdr", ACCENT, 10, space=5))
    for name, (size, shade, is_bold, before, after) in _PARAGRAPHS.items():
        style = styles[name]
        for tag in _INHERITED if name != LETTERHEAD else ():
            for found in style.element.xpath(f".//w:{tag}"):
                found.getparent().remove(found)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.color.rgb, font.bold = _FONT, Pt(size), colour(shade), is_bold
        # Arabic, Hebrew and Indic text has a weight and a size of its own.
        font.cs_bold = is_bold
        style.element.rPr.find(qn("w:sz")).addnext(element("szCs", val=round(2 * size)))
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    for name in (SMALL, PICTURES):
        styles[name].paragraph_format.keep_together = True
    aside = styles.add_style(ASIDE, WD_STYLE_TYPE.CHARACTER).font
    aside.size, aside.color.rgb = Pt(8.5), colour(MUTED)
    table = styles.add_style(TABLE, WD_STYLE_TYPE.TABLE)
    table.base_style = styles["Normal Table"]
    table.element.append(properties := element("tblPr"))
    properties.append(borders := _line_under("tblBorders", RULE, 4))
    borders.append(element("insideH", val="single", sz=4, color=RULE[1:]))
    # Or Word opens it in the compatibility mode of 2010.
    for setting in file.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")


def colour(code: str) -> RGBColor:
    return RGBColor.from_string(code[1:])


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(v) for name, v in attributes.items()})


def _line_under(tag: str, shade: str, eighths: int, space: int = 0) -> Any:
    borders = element(tag)
    borders.append(element("bottom", val="single", sz=eighths, space=space, color=shade[1:]))
    return borders
