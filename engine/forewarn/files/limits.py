"""The most that one file may hold. Each is checked before the memory is spent."""

from collections.abc import Sequence

from forewarn.data.series import is_stream
from forewarn.errors import TooLargeError

MOST_BODY_BYTES = 600_000_000
MOST_UNPACKED_BYTES = 600_000_000
# JSON arrays, workbooks and geographic files are held as objects, at many times their size.
MOST_DOCUMENT_BYTES = 200_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 20_000
MOST_NESTING = 16
MOST_YEARS = {"hour": 30, "day": 130, "week": 130, "month": 130, "year": 130}
MOST_DAYS_AHEAD = {"hour": 31, "day": 62, "week": 366}  # of a push, past the clock
MOST_YEARS_APART = 10  # between a push and the stored counts
STRAY_YEARS, STRAY_YEARS_IF_LONG = 20, 50  # from the rest of a file; by month or year if long
MOST_CELLS = 50_000_000  # periods x streams x locations, and a table's rows x columns of counts
MOST_SHEET_CELLS = 10_000_000
MOST_LOCATIONS = 100_000
MOST_STREAMS = 1_000
MOST_SERIES = 5_000  # streams, with their strata and denominators
MOST_STREET_LINES = 1_000_000
MOST_ID_CHARACTERS = 200


def check_streams_limit(name: str, keys: Sequence[str]) -> None:
    check_limit(name, sum(map(is_stream, keys)), MOST_STREAMS, "streams")
    check_limit(name, len(keys), MOST_SERIES, "streams, strata and denominators")


def check_limit(name: str, amount: int, most: int, what: str) -> None:
    if amount > most:
        raise TooLargeError(f"{name} has more than {most:,} {what}, the limit. Split it up.")
