import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from heatsweep.service.schedules import transfer


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(transfer, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(transfer, "QUIET_SECONDS", 0)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        web = self.server
        web.asked.append((self.path, self.headers["Authorization"]))
        trouble = web.troubles.pop(0) if web.troubles else 200
        if trouble == "hang":
            web.closing.wait()
            return
        self.send_response(200 if trouble == "break off" else trouble)
        self.send_header("Content-Length", str(len(web.content)))
        self.end_headers()
        self.wfile.write(web.content[:-9] if trouble == "break off" else web.content)

    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.post_status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def web():
    """A server on loopback that gives `content`, after one of `troubles` for each request, and keeps `posts`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.troubles, server.asked, server.posts, server.post_status = b"", [], [], [], 204
        server.host, server.closing = f"127.0.0.1:{server.server_port}", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()
