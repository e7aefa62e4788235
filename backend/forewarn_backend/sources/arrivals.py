"""What every kind of source gives, and which of a folder's files is next."""

import hashlib
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.headings import matching
from forewarn.files.source import Source
from forewarn.phrases import quoted
from forewarn_backend.sources import endings
from forewarn_backend.sources.tables import SavedSource

LONGEST_FETCH_SECONDS = 300.0
MOST_FILES = 20_000
QUIET_SECONDS = 60  # for which a file must have stood still before the schedule reads it
PAUSE_SECONDS = 2.0  # for which a file is watched after it has been read
_UNFINISHED = re.compile(r"[.~].*|.*\.(part|partial|filepart|tmp|temp|crdownload|uploading)", re.I)


class NotReadyError(Exception):
    """A file is still being written."""

    def __init__(self, entry: "Entry") -> None:
        super().__init__(
            f"{quoted(entry.name)} may still be being written, so it was not read yet."
        )
        self.stamp = entry.stamp


@dataclass(frozen=True)
class Arrival:
    file: Source
    stamp: str | None = None  # of one of several files under a wildcard
    present: tuple[str, ...] = ()  # the stamps of them all

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.file.data).hexdigest()


@dataclass(frozen=True)
class Entry:
    """A file as its folder lists it."""

    name: str
    size: int
    modified: float

    @property
    def stamp(self) -> str:
        return f"{self.name!a}/{self.size}/{self.modified}"

    @property
    def is_young(self) -> bool:
        return time.time() - self.modified < QUIET_SECONDS


@dataclass(frozen=True)
class Choice:
    """Picks a folder's next file, and judges whether it is whole."""

    source: SavedSource
    pattern: str
    is_asked: bool  # someone is waiting, and would not wait a minute

    def fits(self, name: str) -> bool:
        if "*" not in self.pattern:
            return name == self.pattern
        return bool(matching(self.pattern, [name])) and not _UNFINISHED.fullmatch(name)

    def next_of(self, entries: list[Entry]) -> Entry | None:
        """Under a wildcard, the oldest that has not been read."""
        if not entries:
            raise InputError(f"The folder has no file {quoted(self.pattern)}.")
        done = set(self.source.done)
        new = (entry for entry in entries if entry.stamp not in done)
        if (entry := min(new, key=lambda e: (e.modified, e.name), default=None)) is None:
            return None
        check_size(entry.size)
        # A server's clock may be ahead, so a file also counts as still if it was so last time.
        if entry.is_young and not self.is_asked and entry.stamp != self.source.growing:
            raise NotReadyError(entry)
        return entry

    def arrival(self, entry: Entry, data: bytes, after: Entry, all_: Iterable[Entry]) -> Arrival:
        """`after` is the file as it was listed after it had been read, and after a pause."""
        is_cut = self.is_asked and entry.is_young and endings.is_unended(data)
        if after != entry or len(data) != entry.size or is_cut:
            raise NotReadyError(after)
        file = Source(data, quoted(entry.name)[1:-1])
        if "*" not in self.pattern:
            return Arrival(file)
        return Arrival(file, entry.stamp, tuple(each.stamp for each in all_))


def check_size(size: int) -> None:
    limits.check_limit("The file", size, limits.MOST_BODY_BYTES, "bytes")


def check_count(files: int) -> None:
    if files > MOST_FILES:
        raise InputError(f"The folder has over {MOST_FILES:,} files. Move the old ones out.")


def too_slow(host: str) -> InputError:
    return InputError(f"{host} did not send the file within {LONGEST_FETCH_SECONDS:g} seconds.")
