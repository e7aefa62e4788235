"""Tells browsers what a page may load, and that nobody may frame it."""

import base64
import hashlib
import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from forewarn_backend.core.settings import settings

POLICY = "Content-Security-Policy"
_ALWAYS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    # The tile server gets our origin, which OpenStreetMap asks for, and never a path.
    "Referrer-Policy": "strict-origin-when-cross-origin",
    "Cache-Control": "no-store",
}


class SecurityHeaders:
    """Adds each header that a response has not set for itself."""

    def __init__(self, app: ASGIApp, script_hashes: Sequence[str] = ()) -> None:
        self._app, self._script_hashes = app, script_hashes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in (_ALWAYS | {POLICY: policy(self._script_hashes)}).items():
                    headers.setdefault(name, value)
                if settings().public_url.startswith("https:"):
                    headers.setdefault("Strict-Transport-Security", "max-age=31536000")
            await send(message)

        await self._app(scope, receive, send_with_headers)


def policy(script_hashes: Sequence[str]) -> str:
    directives = (
        "default-src 'self'",
        " ".join(("script-src 'self'", *script_hashes)),
        "style-src 'self' 'unsafe-inline'",  # Dash, plotly and Leaflet all write styles
        f"img-src 'self' data: blob: {_tile_origin()}".rstrip(),
        "font-src 'self' data:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    )
    return "; ".join(directives)


def hashes_of_scripts(page: bytes) -> list[str]:
    """Only for a page that holds no user's text."""
    digests = (hashlib.sha256(s).digest() for s in re.findall(rb"(?s)<script>(.*?)</script>", page))
    return [f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests]


def _tile_origin() -> str:
    tiles = urlsplit(settings().map_tiles)
    # Leaflet puts a letter for {s}, and a policy's wildcard has to come first.
    host = re.sub(r"^.*\{s\}[^.]*", "*", tiles.netloc.rpartition("@")[2])
    return f"{tiles.scheme}://{host}" if tiles.scheme and host else host
