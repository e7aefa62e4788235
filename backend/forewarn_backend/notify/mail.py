"""Hands one email to a mail server, at an address that the guard has passed."""

import smtplib
import socket
import ssl
import threading
from contextlib import closing, suppress

import httpx

from forewarn_backend.notify.outcome import Outcome

_SUBMISSION_PORT = 587


class _Pinned(smtplib.SMTP):
    """Talks over a connection that is already made, and checks certificates against the name."""

    def __init__(self, connection: socket.socket, host: str) -> None:
        self._connection = connection
        super().__init__(host, local_hostname="forewarn.localdomain")

    def _get_socket(self, *_: object) -> socket.socket:
        return self._connection


def send(
    url: httpx.URL,
    address: str,
    sender: str,
    recipients: list[str],
    email: str,
    tls: ssl.SSLContext,
    seconds: float,
) -> Outcome:
    host, port = url.raw_host.decode("ascii"), url.port or (465 if url.scheme == "smtps" else 25)
    try:
        connection = socket.create_connection((address, port), timeout=5)
    except OSError as error:
        return Outcome(f"No connection to {url.host}: {error}.", unreachable=True)
    connection.settimeout(seconds)
    # A timeout is for each read, so a server that drips bytes has to be cut off.
    with connection, connection.dup() as line:
        deadline = threading.Timer(seconds, _hang_up, [line])
        deadline.start()
        try:
            if url.scheme == "smtps":
                connection = tls.wrap_socket(connection, server_hostname=host)
            with closing(_Pinned(connection, host)) as server:
                if url.scheme == "smtp" and (url.username or port == _SUBMISSION_PORT):
                    server.starttls(context=tls)
                if url.username:
                    server.login(url.username, url.password)
                refused = server.sendmail(sender, recipients, email)
                with suppress(OSError):
                    server.quit()
        except smtplib.SMTPRecipientsRefused as error:
            return Outcome(_naming(error.recipients))
        except smtplib.SMTPResponseException as error:
            what = "the password" if isinstance(error, smtplib.SMTPAuthenticationError) else "it"
            return Outcome(f"The mail server refused {what}, with code {error.smtp_code}.")
        except (OSError, UnicodeError) as error:
            cause = type(error).__name__ if isinstance(error, UnicodeError) else str(error)
            return Outcome(f"The talk with {url.host} failed: {cause.rstrip('.')}.")
        finally:
            deadline.cancel()
    if refused:
        # Trying again for a mailbox that does not exist would only pester the others.
        final = all(code >= 500 for code, _ in refused.values())
        return Outcome(f"{_naming(refused)} The others were sent it.", final=final)
    return Outcome()


def _naming(refused: dict[str, tuple[int, bytes]]) -> str:
    named = ", ".join(f"{mailbox} (code {code})" for mailbox, (code, _) in refused.items())
    return f"The mail server refused {named}."


def _hang_up(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)
