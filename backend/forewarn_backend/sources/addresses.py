"""A source's address: its dates, its secrets, and whether it may be reached."""

import re
from datetime import date, timedelta
from ipaddress import ip_address

import httpx

from forewarn.errors import InputError
from forewarn.phrases import quoted
from forewarn_backend.core.settings import settings
from forewarn_backend.notify import guard

_BRACES = re.compile(r"\{[^{}]*\}")
_DATE = re.compile(r"\{today(?P<days>[-+][0-9]{1,4})?(?::(?P<form>(?:%[dmYybBjGV]|[\w./-])+))?\}")
_SECRET_IN_QUERY = re.compile(
    r"([?&;][^=&;]*(?:token|key|secret|pass|pwd|sig|auth|credential|code)[^=&;]*=)[^&;#]+", re.I
)
_EXAMPLES = {"url": "https://example.org/counts.csv", "sftp": "sftp://example.org/out/*.csv"}


def dated(address: str, today: date) -> str:
    """With each of `{today}`, `{today-30}` and `{today-30:%d%b%Y}` filled in."""

    def fill(braces: re.Match[str]) -> str:
        if not (found := _DATE.fullmatch(braces[0])):
            raise InputError(
                f"{quoted(braces[0])} is not a date. Write {{today}}, {{today-30}} or "
                "{today-30:%d%b%Y}; for a brace itself, %7B or %7D."
            )
        return (today + timedelta(int(found["days"] or 0))).strftime(found["form"] or "%Y-%m-%d")

    return _BRACES.sub(fill, address)


def shown(address: str) -> str:
    return _SECRET_IN_QUERY.sub(r"\1***", address)


def parsed(kind: str, address: str) -> httpx.URL:
    """No message quotes the address, which may hold a secret."""
    schemes = ("sftp",) if kind == "sftp" else ("https", "http")
    try:
        url = httpx.URL(address)
        if url.scheme in schemes and url.host and 0 < (url.port or 1) < 2**16:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(f"The address must be like {_EXAMPLES[kind]}.")


def permitted(url: httpx.URL) -> list[str]:
    """The addresses to dial. Raises OSError if the name does not resolve."""
    allowed = settings().webhook_allow
    found = guard.permitted_addresses(url, allowed)
    if not found:
        raise OSError("no address")
    is_inside = all(any(ip_address(each) in network for network in allowed) for each in found)
    if url.scheme == "http" and not is_inside:
        raise InputError(
            f"{url.host} must be reached by https. Plain http is only for the networks in "
            "FOREWARN_WEBHOOK_ALLOW."
        )
    return found
