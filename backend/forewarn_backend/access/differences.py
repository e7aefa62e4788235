"""A thing's values before and after a change, as the audit log may keep them: with no secrets."""

import json
import re
from typing import Any

from pydantic_core import to_jsonable_python

from forewarn.data.results import Json

HIDDEN = "(hidden)"
_SECRET_NAME = re.compile(r"password|secret|token|hash|credential|authorization|header|key$", re.I)
# Of an address only the host is safe: its user, path and query may each be a credential.
_ADDRESS = re.compile(r"\b([a-z][a-z0-9+]{1,15}://)(?:[^\s/]*@)?([^\s/?#]*)(\S*)", re.I)
_OUR_SECRET = re.compile(r"\b(?:fw|whsec)_[\w+/=-]{20,}")
_LONGEST_VALUE = 2000  # characters of JSON


def differences(before: Json, after: Json) -> Json:
    """`{name: {"before": ..., "after": ...}}` for each value that differs. An absent one is null.

    They are compared before they are hidden, so a change of a secret shows, though not what to.
    """
    old, new = (to_jsonable_python(values, inf_nan_mode="null") for values in (before, after))
    return {
        name: {"before": _kept(name, old.get(name)), "after": _kept(name, new.get(name))}
        for name in old | new
        if old.get(name) != new.get(name)
    }


def _kept(name: str, value: Any) -> Any:
    safe = _without_secrets(name, value)
    text = json.dumps(safe, ensure_ascii=False)
    return safe if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}… (cut short)"


def _without_secrets(name: str, value: Any) -> Any:
    if value is not None and _SECRET_NAME.search(name):
        return HIDDEN
    if isinstance(value, dict):
        return {key: _without_secrets(key, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(name, item) for item in value]
    if isinstance(value, str):
        return _OUR_SECRET.sub(HIDDEN, _ADDRESS.sub(_host_only, value))
    return value


def _host_only(address: re.Match[str]) -> str:
    scheme, host, rest = address.groups()
    return scheme + host + ("/…" if rest.strip("/") else "")
