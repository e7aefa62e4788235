"""What a bulletin holds, in blocks that both formats can set. No text in it is ever markup."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Paper = Literal["a4", "letter"]
PAPER_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
WIDTH_MM = 174.0  # between the margins, on either paper
LOGO_MM = (45.0, 15.0)  # the box that a logo is fitted into
INK, MUTED, ACCENT, RULE, WASH = "#1c2430", "#586374", "#17507f", "#d3d9e1", "#eef3f8"
WARM, COOL = "#b3361b", "#1d6b58"


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_small: bool = False


@dataclass(frozen=True)
class Bullets:
    items: list[tuple[str, str]]  # words in bold, and what follows them


@dataclass(frozen=True)
class Cell:
    text: str
    under: str = ""  # a smaller second line
    colour: str | None = None  # it is bold too, for those who cannot tell colours apart


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[Cell]]
    widths: list[float]  # relative
    numbers: tuple[int, ...] = ()  # the columns to align to the right


@dataclass(frozen=True)
class Label:
    """Words on a picture. Its place is that of their baseline, in points from the top left."""

    x: float
    y: float
    text: str
    anchor: str  # start, middle or end
    size: float
    colour: str
    weight: int


@dataclass(frozen=True)
class Picture:
    svg: str
    labels: list[Label]
    width_mm: float
    height_mm: float
    description: str  # for those who cannot see it


@dataclass(frozen=True)
class Pictures:
    """Side by side."""

    items: list[Picture]


Block = Heading | Paragraph | Bullets | Table | Pictures


@dataclass(frozen=True)
class Document:
    department: str
    logo: bytes | None  # as `logo.prepared` gives it
    title: str
    subtitle: str
    footer: str
    blocks: list[Block]
    made_at: datetime  # in the dataset's zone
    paper: Paper

    @property
    def pictures(self) -> list[Picture]:
        return [p for block in self.blocks if isinstance(block, Pictures) for p in block.items]
