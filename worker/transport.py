"""kombu's Redis transport, made to reach the store's own server, and to work when that is full."""

from contextlib import suppress
from functools import partial
from typing import Any

from kombu.transport import redis as kombu_redis
from kombu.utils.json import dumps
from redis import Connection, OutOfMemoryError, UnixDomainSocketConnection
from redis.connection import parse_url

# Only the store takes these from the address. docs/queue.md says why Celery's are fixed.
_TIMING = ("socket_timeout", "socket_connect_timeout", "retry_on_timeout", "health_check_interval")
_TCP_ONLY = ("host", "port", "socket_keepalive", "socket_keepalive_options")
_PUSH = "#!lua flags=allow-oom\nreturn redis.call('LPUSH', KEYS[1], ARGV[1])"


class _Channel(kombu_redis.Channel):
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """From redis-py's parser, as kombu's reads the database and the password differently."""
        address = parse_url(self.connection.client.transport_options["address"])
        self.connection_class = kind = address.pop("connection_class", Connection)
        params = super()._connparams(asynchronous)
        params |= {name: value for name, value in address.items() if name not in _TIMING}
        unused = _TCP_ONLY if kind is UnixDomainSocketConnection else ()
        return {name: value for name, value in params.items() if name not in unused}

    # At its maxmemory Redis refuses transactions, and all that adds to it. But the jobs that it
    # holds must run. They need one small message, which goes straight to its queue by name.

    def _create_client(self, asynchronous: bool = False) -> Any:
        client = super()._create_client(asynchronous)
        client.pipeline = partial(client.pipeline, transaction=False)
        return client

    def _put(self, queue: str, message: Any, **options: Any) -> None:
        try:
            super()._put(queue, message, **options)
        except OutOfMemoryError:
            with self.conn_or_acquire() as client:
                client.eval(_PUSH, 1, self.global_keyprefix + queue, dumps(message))

    def _queue_bind(self, *binding: Any) -> None:
        with suppress(OutOfMemoryError):
            super()._queue_bind(*binding)

    def maybe_refresh_binding_expiry(self) -> None:
        with suppress(OutOfMemoryError):
            super().maybe_refresh_binding_expiry()


class Transport(kombu_redis.Transport):
    """Takes the server from the transport option `address`."""

    Channel = _Channel
