"""Why the store could not do what was asked."""


class StoreError(Exception):
    """The message is fit to show to the caller."""


class StoreUnavailableError(StoreError):
    """Redis is down, frozen, full, or refuses us."""


class DiskFullError(StoreUnavailableError):
    """The disk that Redis writes to has no room."""


class MemoryFullError(StoreUnavailableError):
    """Redis is at its maxmemory, so a worker cannot store a result."""


class UnknownJobError(StoreError):
    """No such job, for this owner."""


class UnknownArrayError(StoreError):
    """No such array, for this owner."""


class QueueFullError(StoreError):
    """A limit on jobs or on memory has been reached."""


class KeyReusedError(StoreError):
    """The idempotency key belongs to another request."""


class UnknownFormatError(StoreError):
    """The job or the array was stored by a later version."""
