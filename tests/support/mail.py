"""A mail server on loopback."""

from contextlib import contextmanager

from aiosmtpd.controller import Controller

from tests.support.servers import free_port

MAIL = {"channel": "email", "sender": "f@a.example", "recipients": ["a@a.example", "b@a.example"]}


class Inbox:
    def __init__(self):
        self.mail, self.refusals = [], {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.mail.append(envelope)
        return "250 OK"


@contextmanager
def mail_server(**options):
    inbox = Inbox()
    inbox.port = free_port()
    server = Controller(
        inbox, "127.0.0.1", inbox.port, server_hostname="mail.example", ready_timeout=60, **options
    )
    server.start()
    try:
        yield inbox
    finally:
        server.stop()
