"""The web app on a port, in this process, which spares starting a service with other settings."""

import threading
from contextlib import contextmanager

import uvicorn

from tests.support.servers import eventually, free_port


@contextmanager
def serving(web_app, configure):
    port = free_port()
    configure(public_url=f"http://127.0.0.1:{port}")
    server = uvicorn.Server(uvicorn.Config(web_app, port=port, log_config=None))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started)
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        server.should_exit = True
        thread.join()
