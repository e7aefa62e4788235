"""Whether a file of lines stops in the middle of one, as a half-written file does."""

import csv
import re

_BINARY = re.compile(rb"PK\x03\x04|PAR1|ARROW1|\x1f\x8b|\xd0\xcf|[^\0-\x08]{0,500}[\0-\x08]")
_NESTED = re.compile(r"\s*[{\[<]")  # JSON and XML cannot be read at all if they are cut
_ENOUGH = 2**16  # bytes, for the last two lines


def is_unended(data: bytes) -> bool:
    return bool(tail := _tail(data)) and not tail.endswith(("\n", "\r"))


def has_short_last_line(data: bytes) -> bool:
    """Whether it is unended, and that line has fewer cells than the one before."""
    if not is_unended(data) or len(lines := _tail(data).splitlines()[-2:]) < 2:
        return False
    delimiter = max(",;\t|", key=lines[0].count)
    before, last = (next(csv.reader([line], delimiter=delimiter), []) for line in lines)
    return len(last) < len(before)


def _tail(data: bytes) -> str:
    """Empty, unless it is a file of lines."""
    encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")
    if encoding == "utf-8" and _BINARY.match(data[:500].rstrip(b"\0")):
        return ""
    if _NESTED.match(data[:500].decode(encoding, "replace").lstrip("\ufeff")):
        return ""
    start = max(len(data) - _ENOUGH, 0) // 2 * 2
    # Zeros stay: a writer that sets the size first leaves them where it has yet to write.
    return data[start:].decode(encoding, "replace").rstrip("\x1a \t")
