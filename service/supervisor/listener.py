"""The listening socket. The supervisor holds it, so no request is refused during a restart."""

import errno
import ipaddress
import socket
import time

from service.supervisor.parts import StartError

_BACKLOG = 2048
_PORT_PATIENCE_SECONDS = 1.0


def listen(host: str, port: int, *, loopback_only: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise StartError(f"Cannot find the address {host!r}: {error}. Check --host.") from error
    # A name such as localhost has two addresses, and most clients try IPv4.
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if loopback_only and not ipaddress.ip_address(address[0]).is_loopback:
        raise StartError(
            f"Listening on {host} would open the service to the network with no key. Set "
            "DOA_API_KEYS, or pass --allow-unauthenticated if something else guards it."
        )
    # The gateways of a supervisor that was just killed may need a moment to die.
    deadline = time.monotonic() + _PORT_PATIENCE_SECONDS
    while True:
        try:
            return socket.create_server(address, family=family, backlog=_BACKLOG)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise StartError(f"Cannot listen: {error}. Check --host and --port.") from error
            if time.monotonic() > deadline:
                raise StartError(
                    f"Port {port} on {host} is already in use. "
                    "Stop what uses it, or choose another --port."
                ) from error
            time.sleep(0.05)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
