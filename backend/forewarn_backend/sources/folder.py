"""Reads a file from a folder that the administrator has allowed."""

import os
import stat
import time
from pathlib import Path

from forewarn.errors import InputError
from forewarn.phrases import quoted
from forewarn_backend.core.settings import settings
from forewarn_backend.sources import arrivals
from forewarn_backend.sources.arrivals import Arrival, Choice, Entry
from forewarn_backend.sources.tables import SavedSource


def allowed(path: Path) -> Path:
    """Where it really leads, which must be inside an allowed folder."""
    real = Path(os.path.realpath(path))
    roots = (os.path.realpath(root) for root in settings().source_folders)
    if not path.is_absolute() or not any(map(real.is_relative_to, roots)):
        raise InputError(
            f"{quoted(str(path))} is not in a folder that sources may read. An administrator "
            "names those in FOREWARN_SOURCE_FOLDERS."
        )
    return real


def fetch(source: SavedSource, address: str, *, is_asked: bool) -> Arrival | None:
    """None if every file has been read."""
    path = Path(address)
    try:
        allowed(path)
        folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
        choice, folder = Choice(source, pattern, is_asked), allowed(folder)
        files = [folder / name for name in os.listdir(folder) if choice.fits(name)]  # noqa: PTH208
        arrivals.check_count(len(files))
        entries = [_entry(file) for file in files if file.is_file()]
        if (entry := choice.next_of(entries)) is None:
            return None
        data = _read(allowed(folder / entry.name), entry.size)
        # A copier may give a file an old timestamp while it writes, but cannot set this one.
        touched = (folder / entry.name).stat().st_ctime
        is_fresh = entry.is_young or time.time() - touched < arrivals.QUIET_SECONDS
        time.sleep(arrivals.PAUSE_SECONDS if is_fresh else 0)
        return choice.arrival(entry, data, _entry(folder / entry.name), entries)
    except OSError as error:
        raise InputError(f"{quoted(address)} cannot be read: {error.strerror}.") from None


def _entry(file: Path) -> Entry:
    facts = file.stat()
    return Entry(file.name, facts.st_size, facts.st_mtime)


def _read(file: Path, size: int) -> bytes:
    # It may have been swapped for a link or a pipe since it was checked.
    with os.fdopen(os.open(file, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as opened:
        return opened.read(size + 1) if stat.S_ISREG(os.fstat(opened.fileno()).st_mode) else b""
