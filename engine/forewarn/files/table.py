"""A table of text: what every format is turned into before anything is interpreted."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from forewarn.arrays import Bools, Ints
from forewarn.errors import InputError, Problem
from forewarn.phrases import quoted

Codes = NDArray[np.int32]
Cells = Any  # a pyarrow ChunkedArray of strings, plain or as a dictionary with no nulls or spares

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'('*[=+\-@].*)""")


def tidy(text: str) -> str:
    """Without the padding, and the wrapping that keeps a cell as text in a spreadsheet."""
    text = text.strip(_PADDING)
    if text.startswith(("=", "'")) and (wrapped := _KEPT_AS_TEXT.fullmatch(text)):
        text = (wrapped[1] or wrapped[2] or "").strip(_PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct text once, and a code for each row, so that a text is parsed only once."""

    texts: list[str]
    codes: Codes
    unmentioned: int = -1  # the code of cells that a record does not have at all

    @classmethod
    def of(cls, cells: Cells) -> "Column":
        if not len(cells):
            return cls([], np.zeros(0, dtype=np.int32))
        if not pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_encode()
        encoded = cells.combine_chunks()
        texts, indices = [tidy(text) for text in encoded.dictionary.to_pylist()], encoded.indices
        if not indices.null_count:
            return cls(texts, _as_codes(indices))
        codes = np.where(_is_null(indices), np.int32(len(texts)), _as_codes(indices))
        return cls([*texts, ""], codes, len(texts))

    @classmethod
    def constant(cls, text: str, rows: int) -> "Column":
        return cls([text], np.broadcast_to(np.int32(0), rows))

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def where(self, test: Callable[[str], object]) -> Bools:
        """The rows whose text passes."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def take(self, rows: Bools | Ints) -> "Column":
        """These rows, and only the texts that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), dtype=bool)
        used[codes] = True
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        is_kept = self.unmentioned >= 0 and used[self.unmentioned]
        return Column(
            [self.texts[code] for code in np.flatnonzero(used).tolist()],
            renumbered[codes],
            int(renumbered[self.unmentioned]) if is_kept else -1,
        )

    def joined(self, other: "Column", join: Callable[[str, str], str]) -> "Column":
        """One text from each row's two."""
        size = len(other.texts)
        pairs, codes = np.unique(
            self.codes.astype(np.int64) * size + other.codes, return_inverse=True
        )
        places = (divmod(pair, size) for pair in pairs.tolist())
        texts = [join(self.texts[a], other.texts[b]) for a, b in places]
        return Column(texts, codes.astype(np.int32))

    def renamed(self, texts: Sequence[str]) -> "Column":
        """With a new text for each old one. Equal texts become one, and all are sorted."""
        distinct = sorted(set(texts))
        place = {text: code for code, text in enumerate(distinct)}
        return Column(distinct, np.array([place[t] for t in texts], dtype=np.int32)[self.codes])


# Arrays cross to and from pyarrow as buffers: its own conversions import pandas wherever that is
# installed, which takes longer than reading most files.
def _as_codes(indices: Any) -> Codes:
    if not len(indices):
        return np.zeros(0, dtype=np.int32)
    return np.frombuffer(indices.buffers()[1], np.int32, len(indices), 4 * indices.offset)


def _is_null(indices: Any) -> Bools:
    valid = np.unpackbits(np.frombuffer(indices.buffers()[0], np.uint8), bitorder="little")
    return np.logical_not(valid[indices.offset : indices.offset + len(indices)])


def text_array(texts: Sequence[str | None]) -> Any:
    valid = None
    if None in texts:
        valid = pa.py_buffer(np.packbits([t is not None for t in texts], bitorder="little"))
    filled = [text or "" for text in texts]
    joined = "".join(filled)
    lengths = map(len, filled if joined.isascii() else map(str.encode, filled))
    offsets = np.zeros(len(texts) + 1, dtype=np.int32)
    np.cumsum(np.fromiter(lengths, np.int32, len(texts)), out=offsets[1:])
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(joined.encode())]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # the file's name, for messages
    names: list[str]
    cells: Sequence[Cells]  # by column; null where a record does not mention the column
    lines: Sequence[int]  # where each row is in the file
    decimal: str | None = None  # the decimal mark, where the format fixes it
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    row_word: str = "line"  # what messages call one of `lines`
    # The options that a column's type settles, such as a time zone. None stands for the header.
    implied: Mapping[int | None, Mapping[str, Any]] = field(default_factory=dict)
    tags: Sequence[str] = ()  # HXL's, by column
    sheets: int | None = None  # where several are stacked, the column that names each row's
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    @classmethod
    def of_rows(
        cls,
        source: str,
        names: Sequence[str],
        rows: Iterable[tuple[int, Sequence[str]]],
        **more: Any,
    ) -> "Table":
        """From each row's line and its cells, one for each name."""
        chunks: list[list[Any]] = [[] for _ in names]
        lines: list[int] = []
        batch: list[Sequence[str]] = []

        def store() -> None:
            for chunk, texts in zip(chunks, zip(*batch, strict=True), strict=bool(batch)):
                chunk.append(text_array(texts))
            batch.clear()

        for line, row in rows:
            lines.append(line)
            batch.append(row)
            if len(batch) * len(names) > 500_000:
                store()
        store()
        cells = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
        return cls(source, [tidy(name) for name in names], cells, lines, **more)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """For a message: "line 12"."""
        return f"{self.row_word} {self.lines[row]}{self.sheet_of(row, ' of sheet {}')}"

    def sheet_of(self, row: int, phrase: str) -> str:
        """The phrase with the row's sheet in it, if the table has several."""
        if self.sheets is None:
            return ""
        return phrase.format(quoted(self.column(self.sheets).at(row)))

    def refusal(self, problems: Sequence[Problem], total: int = 0) -> InputError:
        return InputError.listing(self.source, problems, total, self.row_word)

    def column(self, index: int) -> Column:
        if index not in self._columns:
            self._columns[index] = Column.of(self.cells[index])
        return self._columns[index]

    def key(self, indices: Sequence[int]) -> Column:
        """These columns as one id, such as "East, Central"."""
        key = self.column(indices[0])
        for index in indices[1:]:
            key = key.joined(self.column(index), lambda *parts: ", ".join(filter(None, parts)))
        return key

    def head(self, index: int, rows: int) -> list[str]:
        """The first cells of a column. The rest of it is not looked at."""
        texts: list[str] = []
        for chunk in self.cells[index].slice(0, rows).chunks:
            if pa.types.is_dictionary(chunk.type):
                codes = _as_codes(chunk.indices).tolist()
                used = {code: chunk.dictionary[code].as_py() for code in set(codes)}
                texts += [used[code] for code in codes]
            else:
                texts += [text or "" for text in chunk.to_pylist()]
        return texts

    def stacked(self, indices: Sequence[int]) -> Column:
        """These columns end to end."""
        if len(indices) == 1:
            return self.column(indices[0])
        return Column.of(pa.chunked_array([c for i in indices for c in self.cells[i].chunks]))


class BadTextsError(Exception):
    """Why some of a column's texts were refused, by code. The caller knows their lines."""

    def __init__(self, causes: Mapping[int, str]) -> None:
        super().__init__()
        self.causes = causes
