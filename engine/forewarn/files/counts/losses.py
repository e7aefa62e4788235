"""How much of a file is left out."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools
from forewarn.files.counts.entries import Entries
from forewarn.files.numbers import parse_measures
from forewarn.phrases import counted


@dataclass(frozen=True)
class Loss:
    rows: int = 0
    cases: int = 0  # the sum of their counts

    def __add__(self, other: "Loss") -> "Loss":
        return Loss(self.rows + other.rows, self.cases + other.cases)

    def __str__(self) -> str:
        return f"{counted(self.cases, 'case')} on {counted(self.rows, 'row')}"


def loss_of(entries: Entries, lost: Bools) -> Loss:
    counts, table = entries.count.take(lost), entries.table
    values = parse_measures(counts.texts, table.decimal, table.delimiter, whole=True)[counts.codes]
    return Loss(len(np.unique(entries.rows[lost])), int(values[values > 0].clip(max=2**31).sum()))
