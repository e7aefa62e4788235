"""A small SVG, in points."""

import unicodedata

import numpy as np

from forewarn.arrays import Floats
from forewarn.bulletin.document import MUTED, Label, Picture
from forewarn.bulletin.scripts import among_english

_POINTS_PER_MM = 72 / 25.4
TEXT_SIZE = 7.0


class Drawing:
    def __init__(self, width_mm: float, height_mm: float) -> None:
        self._size_mm = width_mm, height_mm
        self.width, self.height = width_mm * _POINTS_PER_MM, height_mm * _POINTS_PER_MM
        self._parts: list[str] = []
        self._labels: list[Label] = []

    def add(self, tag: str, **attributes: object) -> None:
        """A shape. No user's text goes into the SVG."""
        spelled = (
            f'{name.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
            for name, value in attributes.items()
        )
        self._parts.append(f"<{tag} {' '.join(spelled)}/>")

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "start",
        *,
        size: float = TEXT_SIZE,
        colour: str = MUTED,
        weight: int = 400,
    ) -> None:
        self._labels.append(Label(x, y, among_english(text), anchor, size, colour, weight))

    def line(self, xs: Floats, ys: Floats, colour: str, width: float, **more: object) -> None:
        """It breaks at each NaN, and a point that stands alone is a dot."""
        path = "".join(
            f"M{points(xs[run], ys[run])}{'h0.01' * (len(run) == 1)}" for run in runs(ys)
        )
        if path:
            round_ = {"stroke_linejoin": "round", "stroke_linecap": "round"} | more
            self.add("path", d=path, fill="none", stroke=colour, stroke_width=width, **round_)

    def picture(self, description: str) -> Picture:
        size = f'width="{self.width:.2f}" height="{self.height:.2f}"'
        svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size} >'
        return Picture(
            f"{svg}{''.join(self._parts)}</svg>", self._labels, *self._size_mm, description
        )


def points(xs: Floats, ys: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))


def runs(values: Floats) -> list[range]:
    """The stretches that have no NaN."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def text_width(text: str) -> float:
    """Roughly. A Chinese, Japanese or Korean character is about as wide as two others."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return 0.53 * TEXT_SIZE * (len(text) + wide)


def shortened(text: str, letters: int) -> str:
    """To about the width of so many Latin letters."""
    text, room = " ".join(text.split()), text_width("n" * letters)
    if text_width(text) <= room:
        return text
    return max((text[:n] for n in range(letters) if text_width(text[:n]) < room), key=len) + "…"
