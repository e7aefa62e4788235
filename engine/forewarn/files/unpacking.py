"""Undoes compression and character encodings."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.source import Source
from forewarn.phrases import quoted

ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 1 << 22
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def gunzipped(source: Source) -> Source:
    """The same source, unpacked if it is gzip."""
    limits.check_limit(source.name, len(source.data), limits.MOST_BODY_BYTES, "bytes")
    if not source.data.startswith(_GZIP_MAGIC):
        return source
    try:
        # Measured first and thrown away, so that a small file cannot fill the memory.
        size = 0
        with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                limits.check_limit(source.name, size, limits.MOST_UNPACKED_BYTES, "bytes unpacked")
            stream.seek(0)
            return Source(stream.read(size), source.name, source.media_type)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{source.name} is a damaged or incomplete gzip file.") from None


@contextmanager
def opened_zip(source: Source, most_bytes: int) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check_limit(source.name, size, most_bytes, "bytes unpacked")
            if any(m.compress_type not in (0, zipfile.ZIP_DEFLATED) for m in archive.infolist()):
                raise InputError(f"{source.name} is compressed in an unusual way. Zip it again.")
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InputError(f"{source.name} is a damaged or encrypted zip file.") from None


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without folders and what macOS adds."""
    names = (member.filename for member in archive.infolist() if not member.is_dir())
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def member_bytes(archive: zipfile.ZipFile, name: str) -> bytes:
    # Asking for the declared size keeps a member that lies about it from unpacking further.
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size + 1)


def as_utf8(source: Source, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text in UTF-8, with a note if its encoding had to be assumed."""
    data, notes = source.data, []
    declared = re.search(r'charset="?([\w-]+)', source.media_type or "", re.IGNORECASE)
    encoding = _marked_encoding(data) or encoding or (declared[1] if declared else None)
    if encoding is None and not is_utf8(data):
        _refuse_unless_western(source)
        encoding = "cp1252"
        notes.append(
            f"{source.name} is not UTF-8, and was read as Windows Western (cp1252). "
            "If its accents look wrong, give --encoding."
        )
    if encoding is not None:
        data = _recoded(source, encoding)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if (place := data.find(b"\0")) >= 0:
        cause = "there is a NUL character, so this is damaged or is not text."
        raise InputError.listing(source.name, [Problem(cause, data.count(b"\n", 0, place) + 1)])
    return data, tuple(notes)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", data) else None


def is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _refuse_unless_western(source: Source) -> None:
    """Western text has its accents in ones and twos. Other scripts, and stray UTF-8, differ."""
    odd = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]", source.data)
    if odd and b"\0" not in source.data:
        raise _undecodable(source, odd.start(), "all in UTF-8 or all in Windows Western")


def _recoded(source: Source, encoding: str) -> bytes:
    try:
        if codecs.lookup(encoding).name in ("idna", "punycode", "unicode-escape"):
            raise LookupError(encoding)
        return source.data.decode(encoding).encode()
    except UnicodeError as error:
        raise _undecodable(source, getattr(error, "start", 0), f"in {encoding}") from None
    except (LookupError, ValueError):
        raise InputError(
            f"{quoted(encoding)} is not an encoding. Use a name such as utf-8 or cp1252."
        ) from None


def _undecodable(source: Source, place: int, expected: str) -> InputError:
    cause = f"the text is not {expected}. Save it as UTF-8, or give --encoding, such as cp1251."
    return InputError.listing(source.name, [Problem(cause, source.data.count(b"\n", 0, place) + 1)])
