"""Reads counts as people write them."""

import re
from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import LARGEST_COUNT, MISSING, SUPPRESSED
from forewarn.files.doubts import as_typed
from forewarn.files.table import BadTextsError
from forewarn.phrases import quoted

_MISSING = re.compile(
    r"|x|\[[xz]\]|na|#?n/a|n\.a\.?|nan|<na>|null|none|nd|nr|missing|no data|not available"
    r"|not reported|\\n|[-\u2013\u2014.?:\u2026]{1,3}",
    re.IGNORECASE,
)
_SUPPRESSED = re.compile(
    r"(?:<=?|\u2264|less than|fewer than) ?\d+|\*+|\d{1,2} ?(?:-|\u2013|to) ?\d{1,2}"
    r"|s|c|\[c\]|supp|suppressed|masked|redacted",
    re.IGNORECASE,
)
_SPACERS = " '\xa0\u2009\u202f\u2019"
_NUMBER = re.compile(rf"[-+\u2212]?[.,]?[0-9][0-9.,{_SPACERS}]*(?:[eE][-+]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        # Groups of three, or India's twos and a three.
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_SPACERS}][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:{re.escape(other)}[0-9]{{2}})+{re.escape(other)}[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_OPTION = "Give --decimal point or --decimal comma."


def is_blank(text: str) -> bool:
    """Whether a cell says that it has no value."""
    return _MISSING.fullmatch(text) is not None


def as_code(text: str) -> str:
    """A spelling of missing, in the form in which it is compared: -99.0 is -99."""
    return re.sub(r"(?<=\d)[.,]00?$", "", text.strip().casefold().replace("\u2212", "-"))


def is_count_like(text: str) -> bool:
    is_letter = len(text) == 1 and text.isalpha()
    return bool(_NUMBER.fullmatch(text) or (_SUPPRESSED.fullmatch(text) and not is_letter))


def number(text: str, decimal: str) -> float | None:
    text = text.replace("\u2212", "-")
    if not (_NUMBER.fullmatch(text) and _WRITTEN_WITH[decimal].fullmatch(text)):
        return None
    grouping = _SPACERS + ("," if decimal == "." else ".")
    return float(text.translate(dict.fromkeys(map(ord, grouping))).replace(",", "."))


def parse_counts(
    texts: Sequence[str],
    *,
    decimal: str | None,
    delimiter: str | None,
    fractional: bool,
    missing: Sequence[str] = (),
    blank_is_zero: bool = False,
) -> Floats:
    """Each text's value, or MISSING or SUPPRESSED. One decimal mark serves the whole file."""
    values = np.empty(len(texts))
    odd, codes = {}, set(map(as_code, missing))
    for code, text in enumerate(texts):
        if codes and as_code(text) in codes:
            values[code] = MISSING
        elif len(text) < 10 and text.isascii() and text.isdigit():
            values[code] = int(text)
        else:
            odd[code] = text
    has_plain = len(odd) < len(texts)
    decimal = decimal or _decimal_mark(list(odd.values()), delimiter, fractional, has_plain)
    causes = {}
    for code, text in odd.items():
        value = number(text, decimal or ".")
        if blank_is_zero and not text:
            values[code] = 0
        elif value is None and is_blank(text):
            values[code] = MISSING
        elif value is None and _SUPPRESSED.fullmatch(text):
            values[code] = SUPPRESSED
        elif cause := _fault(text, value, decimal, fractional):
            causes[code] = f"the count {quoted(text)} {cause}"
        else:
            values[code] = abs(value or 0)
    if causes:
        raise BadTextsError(causes)
    return values


def parse_measures(
    texts: Sequence[str], decimal: str | None, delimiter: str | None, whole: bool
) -> Floats:
    """Numbers of any size and sign, and NaN for anything else."""
    shown = decimal or _decimal_mark(list(texts), delimiter, not whole, has_plain=True)
    mark = shown or ("," if delimiter == ";" else ".")
    values = np.array([number(text, mark) for text in texts], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _fault(text: str, value: float | None, decimal: str | None, fractional: bool) -> str | None:
    if value is None:
        if _NUMBER.fullmatch(text) and number(text, "." if decimal == "," else ",") is not None:
            return f"does not use the same decimal mark as the rest. {_OPTION}"
        return "is not a number. If it means that the count is unknown, give --missing VALUE."
    if value < 0:
        if re.fullmatch(r"-(1|9+|99+[78]|88+|77+)", code := as_code(text)):
            return f"is negative. If it means that the count is unknown, give --missing {code}."
        return (
            "is negative. If the file also has a column of running totals, read that with "
            f"--cumulative. To take this count as unknown, give --missing {as_typed(code)}."
        )
    if decimal is None and _EITHER_WAY.fullmatch(text):
        return f"may have decimals or thousands. {_OPTION}"
    if value > LARGEST_COUNT:
        return f"is over {LARGEST_COUNT:,}, the largest that can be stored."
    if value % 1 and not fractional:
        hint = (
            " If its mark separates thousands, give --decimal." if _EITHER_WAY.match(text) else ""
        )
        return f"is not a whole number. Give counts, not rates.{hint}"
    return None


def _decimal_mark(
    texts: list[str], delimiter: str | None, fractional: bool, has_plain: bool
) -> str | None:
    """What the file shows of its decimal mark, or None where it could be either."""
    doubtful = []
    for text in texts:
        if _EITHER_WAY.fullmatch(text):
            doubtful.append(text)
        elif (number(text, ".") is None) != (number(text, ",") is None):
            return "," if number(text, ".") is None else "."
    marks = {text[-4] for text in doubtful}
    if len(marks) != 1:
        return None if marks else "."
    all_round = all(text.endswith("000") for text in doubtful)
    if marks == {","}:
        return None if fractional or (all_round and not has_plain and delimiter == ";") else "."
    if delimiter == ";":
        return None if fractional or (all_round and not has_plain) else ","
    # Where commas separate cells, a point is a decimal point, unless "1.000" stands beside "950".
    return None if all_round and has_plain and not fractional else "."
