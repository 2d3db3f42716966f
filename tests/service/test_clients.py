"""Clients that speak HTTP in their own way: offers of HTTP/2, and HEAD."""

import json
import re
import shutil
import socket
import subprocess
import time

import pytest

ESTIMATE = json.dumps({"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1.01]})
# What Java's HttpClient sends.
OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"
START = "POST /v1/estimate HTTP/1.1\r\nHost: localhost\r\n"
SIZED = f"Content-Length: {len(ESTIMATE)}\r\n\r\n{ESTIMATE}"
CHUNKED = f"Transfer-Encoding: chunked\r\n\r\n{len(ESTIMATE):x}\r\n{ESTIMATE}\r\n0\r\n\r\n"
LAST = "GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"


def exchange(server, *pieces):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for piece in pieces:
            connection.sendall(piece.encode())
            time.sleep(0.01)
        return connection.makefile("rb").read().decode()


def statuses(replies):
    return [int(status) for status in re.findall(r"HTTP/1.1 (\d+)", replies)]


@pytest.mark.parametrize("body", [SIZED, CHUNKED], ids=["sized", "chunked"])
@pytest.mark.parametrize("piece", [10_000, len(START + OFFER) + 22, 37])
def test_an_offer_of_http2_is_declined_and_the_body_is_kept(server, body, piece):
    text = (START + OFFER + body) * 2 + LAST
    replies = exchange(server, *(text[at : at + piece] for at in range(0, len(text), piece)))
    assert statuses(replies) == [200, 200, 200]
    assert replies.count('"sources"') == 2


def test_other_offers_and_broken_requests_are_answered_too(server):
    offer = "Connection: close\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    assert statuses(exchange(server, START + offer + SIZED)) == [200]
    assert statuses(exchange(server, START + OFFER + "Content-Length: many\r\n\r\n")) == [400]


@pytest.mark.skipif(not shutil.which("curl"), reason="no curl on PATH")
def test_curl_with_http2_posts_a_large_body(server):
    command = ["curl", "-sf", "--http2", "--noproxy", "*", "--data-binary", "@-"]
    body = (ESTIMATE + " " * 2_000_000).encode()
    reply = subprocess.check_output([*command, f"{server.url}/v1/estimate"], input=body, timeout=60)
    assert len(json.loads(reply)["sources"]) == 1


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/metrics", "/", "/docs", "/openapi.json", "/v1/jobs"]
)
def test_head_is_get_without_the_body(server, path):
    got, head = server.client.get(path), server.client.head(path)
    assert head.status_code == got.status_code
    assert head.headers["Content-Type"] == got.headers["Content-Type"]
    replies = exchange(server, f"HEAD {path} HTTP/1.1\r\nHost: localhost\r\n\r\n{LAST}")
    assert replies.split("\r\n\r\n")[1].startswith("HTTP/1.1 200")


def test_head_is_named_where_get_is_and_refused_elsewhere(client):
    assert client.put("/healthz").headers["Allow"] == "GET, HEAD"
    refusal = client.head("/v1/estimate")
    assert (refusal.status_code, refusal.headers["Allow"]) == (405, "POST")
