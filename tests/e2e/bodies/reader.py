"""An upstream that says which role it reads in a body, as Python's standard library does."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl


class Reader(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        status, read = 200, [None, None]
        try:
            if self.path.startswith("/form"):
                read[0] = dict(parse_qsl(body.decode(), keep_blank_values=True)).get("role")
            else:
                value = json.loads(body)
                read = [value.get("role"), value.get("owner", {}).get("task")]
        except (ValueError, AttributeError):
            status = 422
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps([*read, self.headers["x-seen"]]).encode())

    def log_message(self, *_: object) -> None:
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Reader)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
