"""Fetches a file by HTTPS, from addresses that the guard has passed."""

import asyncio
import base64
import io
import re
import time
from pathlib import PurePosixPath

import httpx

from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn.files.unpacking import gunzipped
from forewarn_backend.sources import addresses, arrivals, endings
from forewarn_backend.sources.arrivals import Arrival, Entry, NotReadyError
from forewarn_backend.sources.tables import SavedSource

_MOST_REDIRECTS, _MOST_ADDRESSES_TRIED = 5, 4
_HINTS = {
    401: " Check the token, or the user and password.",
    403: " Check that this user may have it.",
    404: " Check the address.",
}


def fetch(source: SavedSource, address: str) -> Arrival:
    url = addresses.parsed("url", address)
    try:
        return Arrival(_whole(source, url))
    except TimeoutError:
        raise arrivals.too_slow(url.host) from None
    except (httpx.RemoteProtocolError, httpx.ReadError):
        raise InputError(f"{url.host} broke off before the file's end.") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        # Not in its own words, which may quote the address.
        raise InputError(f"No answer from {url.host}: {type(error).__name__}.") from None


def _whole(source: SavedSource, url: httpx.URL) -> Source:
    """A file with no last line break is asked for again, in case it was cut or is growing."""
    file = gunzipped(asyncio.run(_follow(source, url)))
    if not endings.is_unended(file.data):
        return file
    time.sleep(arrivals.PAUSE_SECONDS)
    again = gunzipped(asyncio.run(_follow(source, url)))
    shorter, longer = sorted((file.data, again.data), key=len)
    if endings.is_unended(again.data) and shorter != longer and longer.startswith(shorter):
        raise NotReadyError(Entry(again.name, len(again.data), 0))
    return again


async def _follow(source: SavedSource, first: httpx.URL) -> Source:
    """Asynchronous only for the deadline: httpx would wait for ever on a drip of bytes."""
    # No proxy, and redirects by hand: either would otherwise take the request past the guard.
    client = httpx.AsyncClient(
        verify=httpx.create_ssl_context(),
        trust_env=False,
        timeout=httpx.Timeout(None, connect=10),
        # A connection is to an address, and has been verified for one name only.
        limits=httpx.Limits(max_keepalive_connections=0),
    )
    url = first
    async with asyncio.timeout(arrivals.LONGEST_FETCH_SECONDS), client:
        for _ in range(_MOST_REDIRECTS + 1):
            is_home = (url.scheme, url.netloc) == (first.scheme, first.netloc)
            response = await _get(client, url, _credentials(source) if is_home else {})
            try:
                if not response.has_redirect_location:
                    return await _file(source, url, response)
            finally:
                await response.aclose()
            following = addresses.parsed("url", str(url.join(response.headers["location"])))
            if (url.scheme, following.scheme) == ("https", "http"):
                raise InputError(f"{url.host} redirects from https to plain http.")
            url = following
    raise InputError(f"{first.host} redirects more than {_MOST_REDIRECTS} times.")


async def _get(client: httpx.AsyncClient, url: httpx.URL, more: dict[str, str]) -> httpx.Response:
    try:
        permitted = await asyncio.to_thread(addresses.permitted, url)
    except OSError:
        raise InputError(f"{url.host} could not be looked up.") from None
    headers = {"host": url.netloc.decode("ascii"), "user-agent": "Forewarn", **more}
    cause = ""
    for address in permitted[:_MOST_ADDRESSES_TRIED]:
        request = httpx.Request(
            "GET",
            url.copy_with(host=address, userinfo=b""),
            headers=headers | {"accept": "*/*", "accept-encoding": "gzip"},
            extensions={
                "sni_hostname": url.raw_host.decode("ascii"),
                "timeout": client.timeout.as_dict(),
            },
        )
        try:
            return await client.send(request, stream=True)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            cause = str(error) or "timed out"
    raise InputError(f"No connection to {url.host}: {cause}.")


def _credentials(source: SavedSource) -> dict[str, str]:
    if token := source.secrets.get("token"):
        scheme = "" if " " in token else "ApiToken " if token.startswith("d2p") else "Bearer "
        return {"authorization": scheme + token}  # DHIS2's own tokens start with d2p
    if source.username:
        pair = f"{source.username}:{source.secrets.get('password', '')}"
        return {"authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
    return {}


async def _file(source: SavedSource, url: httpx.URL, response: httpx.Response) -> Source:
    status, media_type = response.status_code, response.headers.get("content-type", "")
    if status != httpx.codes.OK:
        raise InputError(f"{url.host} answered {status}.{_HINTS.get(status, '')}")
    arrivals.check_size(int(response.headers.get("content-length", 0)))
    body = io.BytesIO()
    async for chunk in response.aiter_raw():  # still packed, so that unpacking has its limit
        body.write(chunk)
        arrivals.check_size(body.tell())
    if re.match(rb"(?i)\s*<(!doctype )?html", data := body.getvalue()):
        raise InputError(f"{url.host} sent a web page, perhaps for signing in, and not a file.")
    # The rest of the path may be a secret.
    ending = PurePosixPath(url.path).suffix
    name = source.name + (ending if re.fullmatch(r"\.[A-Za-z]{1,7}", ending) else "")
    return Source(data, name, media_type or None)
