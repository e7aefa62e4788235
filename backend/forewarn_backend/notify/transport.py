"""One attempt to send one message, on any channel, to an address that the guard has passed."""

import asyncio
import json
import ssl
from collections.abc import Sequence
from datetime import datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx
from standardwebhooks import Webhook as Signer

from forewarn.errors import InputError
from forewarn_backend.core.settings import Network
from forewarn_backend.notify import guard, mail
from forewarn_backend.notify.outcome import Outcome
from forewarn_backend.notify.tables import Delivery, Webhook

LONGEST_ATTEMPT_SECONDS = 15.0
_MOST_ADDRESSES_TRIED = 4


def send(
    webhook: Webhook,
    delivery: Delivery,
    at: datetime,
    allowed: Sequence[Network],
    resolver: guard.Resolver = guard.resolve,
    transport: httpx.AsyncBaseTransport | None = None,
) -> Outcome:
    url = httpx.URL(webhook.url)
    try:
        addresses = guard.permitted_addresses(url, allowed, resolver)
    except InputError as refusal:
        return Outcome(str(refusal))
    except OSError:
        return Outcome(f"{url.host} could not be looked up.")
    body, outcome = _body(webhook, delivery), Outcome(f"{url.host} has no address.")
    for address in addresses[:_MOST_ADDRESSES_TRIED]:
        if webhook.channel == "email":
            envelope = (webhook.sender or "", webhook.recipients)
            outcome = mail.send(
                url, address, *envelope, body, _tls(), LONGEST_ATTEMPT_SECONDS, delivery.mailboxes
            )
        else:
            headers = _signed(webhook, delivery, at) if webhook.channel == "webhook" else {}
            outcome = asyncio.run(_post(url, address, body, headers, at, transport))
        if not outcome.unreachable:
            break
    return outcome


def _body(webhook: Webhook, delivery: Delivery) -> str:
    if webhook.channel == "webhook":
        return delivery.body
    from forewarn_backend.notify import wording  # Apprise is slow to import

    message = wording.Message.of(json.loads(delivery.body))
    if webhook.channel == "email":
        return wording.for_email(message, webhook.sender or "", webhook.recipients)
    compose = wording.for_slack if webhook.channel == "slack" else wording.for_teams
    return json.dumps(compose(message))


def _signed(webhook: Webhook, delivery: Delivery, at: datetime) -> dict[str, str]:
    secrets = [webhook.secret]
    if webhook.old_secret and webhook.old_secret_until and at < webhook.old_secret_until:
        secrets.append(webhook.old_secret)
    signatures = (Signer(secret).sign(delivery.header_id, at, delivery.body) for secret in secrets)
    return {
        "webhook-id": delivery.header_id,
        "webhook-timestamp": str(int(at.timestamp())),
        "webhook-signature": " ".join(signatures),
    }


async def _post(
    url: httpx.URL,
    address: str,
    body: str,
    headers: dict[str, str],
    at: datetime,
    transport: httpx.AsyncBaseTransport | None,
) -> Outcome:
    """Asynchronous only for the deadline: httpx would wait for ever on a drip of bytes."""
    ours = {"content-type": "application/json", "user-agent": "Forewarn"}
    # No proxy and no redirect: either would take the request past the guard.
    client = httpx.AsyncClient(
        transport=transport, verify=_tls(), trust_env=False, timeout=httpx.Timeout(None, connect=5)
    )
    try:
        async with (
            asyncio.timeout(LONGEST_ATTEMPT_SECONDS),
            client,
            client.stream(
                "POST",
                url.copy_with(host=address),
                content=body,
                headers={"host": url.netloc.decode("ascii"), **ours, **headers},
                extensions={"sni_hostname": url.raw_host.decode("ascii")},
            ) as response,
        ):
            return _judged(response, at)
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        return Outcome(
            f"No connection to {url.host}: {str(error) or 'timed out'}.", unreachable=True
        )
    except (httpx.HTTPError, OSError) as error:
        return Outcome(f"No answer from {url.host}: {type(error).__name__}.")


@cache
def _tls() -> ssl.SSLContext:
    """Trusts the usual authorities, or those in the file that SSL_CERT_FILE names."""
    return httpx.create_ssl_context()


def _judged(response: httpx.Response, at: datetime) -> Outcome:
    if response.is_success:
        return Outcome()
    error = f"The receiver answered {response.status_code}."
    return Outcome(error, _retry_after(response, at), gone=response.status_code == 410)


def _retry_after(response: httpx.Response, at: datetime) -> float:
    text = response.headers.get("retry-after", "0").strip()
    try:
        return (
            float(text) if text.isdecimal() else (parsedate_to_datetime(text) - at).total_seconds()
        )
    except (ValueError, TypeError, OverflowError):
        return 0
