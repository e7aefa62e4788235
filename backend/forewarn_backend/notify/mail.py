"""Hands one email to a mail server, at an address that the guard has passed."""

import smtplib
import socket
import ssl
import threading
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress

import httpx

from forewarn_backend.notify.outcome import Outcome

_SUBMISSION_PORT, _TLS_PORT = 587, 465
_ACCEPTED, _SIGNED_IN, _GO_ON = 250, 235, 334
_TOO_MANY_RECIPIENTS = 552  # which RFC 5321, 4.5.3.1.10, says to take as temporary


class _Pinned(smtplib.SMTP):
    """Talks over a connection that is already made, and checks certificates against the name."""

    def __init__(self, connection: socket.socket, host: str) -> None:
        self._connection = connection
        super().__init__(host, local_hostname="forewarn.localdomain")

    def _get_socket(self, *_: object) -> socket.socket:
        return self._connection


class _UnreachableError(OSError):
    pass


class _OfferedTlsError(OSError):
    """STARTTLS failed where it was not required."""


def send(
    url: httpx.URL,
    address: str,
    sender: str,
    recipients: list[str],
    email: str,
    tls: ssl.SSLContext,
    seconds: float,
    settled: Mapping[str, int] | None = None,
) -> Outcome:
    """`settled` are the recipients whom earlier attempts reached, or never will, with the code."""
    codes = {box: code for box, code in (settled or {}).items() if box in recipients}
    if not (waiting := [box for box in recipients if box not in codes]):
        return _judged(codes, recipients)

    def hand_over(*, takes_offered_tls: bool) -> dict[str, int]:
        with _session(url, address, tls, seconds, takes_offered_tls) as server:
            try:
                refused = server.sendmail(sender, waiting, email)
            except smtplib.SMTPRecipientsRefused as error:
                return {box: code for box, (code, _) in error.recipients.items()}
        return {box: refused[box][0] if box in refused else _ACCEPTED for box in waiting}

    try:
        try:
            codes |= hand_over(takes_offered_tls=True)
        except _OfferedTlsError:
            codes |= hand_over(takes_offered_tls=False)
    except _UnreachableError as error:
        return Outcome(f"No connection to {url.host}: {error}.", unreachable=True)
    except smtplib.SMTPResponseException as error:
        what = "the password" if isinstance(error, smtplib.SMTPAuthenticationError) else "it"
        said = f"The mail server refused {what}, with code {error.smtp_code}."
        return Outcome(said, final=error.smtp_code >= 500)
    except (OSError, UnicodeError) as error:
        cause = type(error).__name__ if isinstance(error, UnicodeError) else str(error)
        return Outcome(f"The talk with {url.host} failed: {cause.rstrip('.')}.")
    return _judged(codes, recipients)


def _judged(codes: dict[str, int], recipients: list[str]) -> Outcome:
    settled = {
        box: code
        for box, code in codes.items()
        if code == _ACCEPTED or (code >= 500 and code != _TOO_MANY_RECIPIENTS)
    }
    refused = [f"{box} (code {code})" for box, code in codes.items() if code != _ACCEPTED]
    if not refused:
        return Outcome(mailboxes=settled)
    others = " The others were sent it." if _ACCEPTED in codes.values() else ""
    said = f"The mail server refused {', '.join(refused)}.{others}"
    return Outcome(said, final=settled.keys() >= set(recipients), mailboxes=settled)


@contextmanager
def _session(
    url: httpx.URL, address: str, tls: ssl.SSLContext, seconds: float, takes_offered_tls: bool
) -> Iterator[smtplib.SMTP]:
    """Encrypted and signed in, as far as the URL asks and the server offers."""
    host = url.raw_host.decode("ascii")
    port = url.port or (_TLS_PORT if url.scheme == "smtps" else 25)
    starts_with_tls = url.scheme == "smtps" or port == _TLS_PORT
    try:
        connection = socket.create_connection((address, port), timeout=5)
    except OSError as error:
        raise _UnreachableError(str(error)) from None
    connection.settimeout(seconds)
    # A timeout is for each read, so a server that drips bytes has to be cut off.
    with connection, connection.dup() as line:
        deadline = threading.Timer(seconds, _hang_up, [line])
        deadline.start()
        try:
            if starts_with_tls:
                connection = tls.wrap_socket(connection, server_hostname=host)
            with closing(_Pinned(connection, host)) as server:
                if not starts_with_tls and (url.username or port == _SUBMISSION_PORT):
                    server.starttls(context=tls)
                elif not starts_with_tls and takes_offered_tls:
                    _encrypt_if_offered(server)
                if url.username:
                    _log_in(server, url.username, url.password)
                yield server
                with suppress(OSError):
                    server.quit()
        finally:
            deadline.cancel()


def _encrypt_if_offered(server: smtplib.SMTP) -> None:
    """With any certificate, as mail servers do (RFC 7435): a relay's is often its own making."""
    server.ehlo_or_helo_if_needed()
    if server.has_extn("starttls"):
        unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
        try:
            server.starttls(context=unchecked)
        except OSError as error:
            raise _OfferedTlsError from error


def _log_in(server: smtplib.SMTP, name: str, password: str) -> None:
    if (name + password).isascii():
        server.login(name, password)
        return
    # smtplib knows only ASCII, though these mechanisms take UTF-8 (RFC 4616).
    server.ehlo_or_helo_if_needed()
    mechanism, answers = "LOGIN", [name, password]
    if "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
        mechanism, answers = "PLAIN", [f"\0{name}\0{password}"]
    code, said = server.docmd("AUTH", mechanism)
    while code == _GO_ON and answers:
        code, said = server.docmd(b64encode(answers.pop(0).encode()).decode())
    if code != _SIGNED_IN:
        raise smtplib.SMTPAuthenticationError(code, said)


def _hang_up(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)
