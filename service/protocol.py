"""uvicorn's HTTP/1.1, made to decline an offer of another protocol and keep the request's body.

Java's HttpClient and `curl --http2` offer `Upgrade: h2c` with each request. httptools stops at the
end of such a request's head, and takes the body for the start of the other protocol.
"""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class Http11(HttpToolsProtocol):
    """Parses such a head a second time, without the offer."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._plain_head = b""
        self._start_parser()

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as stop:
                # CONNECT stops the parser too, with no head to parse again.
                data = self._plain_head and self._plain_head + data[stop.args[0] :]
                self._plain_head = b""
                self._start_parser()
            except httptools.HttpParserError:
                return self.send_400_response("Invalid HTTP request received.")

    def on_headers_complete(self) -> None:
        if not (self.parser.should_upgrade() and b"upgrade" in dict(self.headers)):
            return super().on_headers_complete()
        version = self.parser.get_http_version().encode()
        lines = [b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)]
        lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        self._plain_head = b"\r\n".join([*lines, b"", b""])

    def on_message_complete(self) -> None:
        if not self._plain_head:
            super().on_message_complete()

    def _start_parser(self) -> None:
        self.parser = httptools.HttpRequestParser(self)
        # As in uvicorn: a request with `Connection: close` is answered whatever follows it.
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
