"""Which column of a table of counts plays which role."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from forewarn.errors import InputError
from forewarn.files.headings import named_as, tagged_as
from forewarn.files.numbers import as_code, is_blank, is_count_like
from forewarn.files.table import Table, tidy
from forewarn.phrases import listed, quoted

TIME_PARTS = ("time", "hour", "minute", "year", "week", "month", "day")
ONLY_BY_NAME = ("stratum", "denominator", "case_id")  # never guessed
ROLES = (
    "location",
    "stream",
    "count",
    "status",
    "as_of",
    *TIME_PARTS,
    "id",
    "parent",
    *ONLY_BY_NAME,
)
ROWS_SAMPLED = 2_000
TableShape = Literal["long", "wide", "line list"]


def role_named(name: str) -> str:
    if name != "date" and name not in ROLES:
        raise InputError(f"{quoted(name)} is not a role. The roles are: {', '.join(ROLES)}.")
    return "time" if name == "date" else name


@dataclass
class Layout:
    table: Table
    roles: dict[str, int] = field(default_factory=dict)
    counts: list[int] = field(default_factory=list)  # none in a line list
    # What the names of the count columns are, when they are more than a heading.
    across: Literal["location", "stream", "time"] | None = None
    filters: dict[int, str] = field(default_factory=dict)
    # False when only repeated rows can show that a table with no counts is a line list.
    is_certain: bool = True
    guessed: set[str] = field(default_factory=set)  # roles that no name vouches for
    notes: list[str] = field(default_factory=list)
    key: list[int] = field(default_factory=list)  # the location's columns, if it has several
    strata: list[int] = field(default_factory=list)
    one_place: str | None = None  # the location of every row, if the table names none
    ignored: set[int] = field(default_factory=set)
    missing: Collection[str] = ()  # further spellings, as `as_code` gives them
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @property
    def unused(self) -> list[int]:
        used = {*self.roles.values(), *self.counts, *self.filters, *self.key, *self.ignored}
        used.update(self.strata)
        used |= set() if self.table.sheets is None else {self.table.sheets}
        return [index for index in range(len(self.table.names)) if index not in used]

    @property
    def location_columns(self) -> list[int]:
        return self.key or ([] if self.one_place else [self.roles["location"]])

    @property
    def shape(self) -> TableShape:
        return "wide" if self.across else "long" if self.counts else "line list"

    def names(self) -> dict[str, str]:
        roles = self.roles | ({"count": self.counts[0]} if self.counts and not self.across else {})
        names = {role: self.label(index) for role, index in roles.items()}
        several = {"location": self.key, "stratum": self.strata}
        return names | {r: ",".join(map(self.label, own)) for r, own in several.items() if own}

    def label(self, index: int) -> str:
        return self.table.names[index] or f"#{index + 1}"

    def free(self, known: Collection[str]) -> list[int]:
        """The columns that have no role yet, and are not headed by a known location."""
        return [i for i in (*self.unused, *self.filters) if self.table.names[i] not in known]

    def named(self, role: str, among: Collection[int] | None = None) -> list[int]:
        """The unused columns whose names, or else tags, best suit a role."""
        free = list(self.unused if among is None else among)
        found = named_as(role, [self.table.names[index] for index in free])
        if not found and (tags := self.table.tags):
            found = tagged_as(role, [tags[index] if index < len(tags) else "" for index in free])
        return [free[i] for i in found]

    def sample(self, index: int) -> list[str]:
        """The first cells of a column that hold something."""
        if index not in self._samples:
            texts = map(tidy, filter(None, self.table.head(index, ROWS_SAMPLED)))
            said = (text for text in texts if not (is_blank(text) or as_code(text) in self.missing))
            self._samples[index] = list(islice(said, 50))
        return self._samples[index]

    def is_numeric(self, index: int) -> bool:
        sample = self.sample(index)
        return 2 * sum(map(is_count_like, sample)) >= len(sample)

    def only(self, role: str, candidates: list[int]) -> int:
        if len(candidates) > 1:
            names = [self.label(index) for index in candidates]
            raise InputError(
                f"{self.table.source}: {listed(names)} could each be the {role}. "
                f"Choose with --column {role}=NAME."
            )
        return candidates[0]

    def guess(self, role: str, index: int) -> int:
        self.guessed.add(role)
        self.notes.append(
            f"{self.table.source}: column {quoted(self.label(index))} was taken as the {role}. "
            f"If it is not, give --column {role}=NAME."
        )
        return index

    def lacks(self, role: str, more: str = "") -> InputError:
        return InputError(
            f"{self.table.source} has no {role} column among {listed(self.table.names, 12)}. "
            f"Name it with --column {role}=NAME{more}."
        )
