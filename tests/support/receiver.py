"""A webhook receiver on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver:
    """Answers with each of `answers` in turn, then with 200. An answer is (status, headers)."""

    def __init__(self):
        self.requests, self.answers, self.cut_off = [], [], 0
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.before_answering = lambda: self.may_answer.wait(120)
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(length := int(self.headers["content-length"]))
                if len(body) < length:  # its sender died, and no real server would pass it on
                    receiver.cut_off += 1
                    return
                receiver.requests.append((dict(self.headers), body))
                receiver.before_answering()
                status, headers = receiver.answers.pop(0) if receiver.answers else (200, {})
                self.send_response(status)
                for name, value in {"content-length": "0", **headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.may_answer.set()
        self._server.shutdown()
        self._server.server_close()

    def events(self, dataset=None):
        found = [json.loads(body) for _, body in self.requests]
        return [event for event in found if dataset in (None, event["data"].get("dataset"))]
