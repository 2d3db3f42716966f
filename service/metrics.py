"""Prometheus metrics. Labels take their values from fixed sets, never from a request."""

import os
from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from worker.store import QueueStatus

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)

_own = CollectorRegistry()
_requests = Counter(
    "doa_http_requests", "Requests answered.", ["method", "route", "status"], registry=_own
)
_latency = Histogram(
    "doa_http_request_duration_seconds",
    "From a request's headers to the end of its reply.",
    ["method", "route"],
    buckets=_BUCKETS,
    registry=_own,
)
_estimates = Counter(
    "doa_estimates", "Inline estimates, batch items included.", ["method", "status"], registry=_own
)
_fallbacks = Counter(
    "doa_solver_fallbacks", "Inline estimates that the fast solver left to Clarabel.", registry=_own
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    counter, histogram = _request_series(method if method in _METHODS else "other", route, status)
    counter.inc()
    histogram.observe(seconds)


@cache
def _request_series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _requests.labels(method, route, status), _latency.labels(method, route)


def count_estimates(method: str, results: Iterable[dict[str, Any]]) -> None:
    """Count replies, or a batch's results, by how the solve ended."""
    statuses = Tally(
        "error" if "error" in result else result["diagnostics"]["status"] for result in results
    )
    for status, count in statuses.items():
        _estimate_series(method, status).inc(count)
        if status == "fallback":
            _fallbacks.inc(count)


@cache
def _estimate_series(method: str, status: str) -> Counter:
    return _estimates.labels(method, status)


class _QueueCollector(Collector):
    """The queue's figures come from Redis at each scrape, so every process reports the same."""

    def __init__(self, status: QueueStatus | None) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield GaugeMetricFamily("doa_queue_up", "1 when Redis answers.", int(status is not None))
        if status is None:
            return
        yield GaugeMetricFamily("doa_queue_depth", "Chunks that wait.", status.waiting_chunks)
        yield GaugeMetricFamily("doa_queue_workers", "Workers that are alive.", status.workers)
        jobs = GaugeMetricFamily("doa_jobs", "Jobs now in each state.", labels=["state"])
        ended = CounterMetricFamily("doa_jobs_ended", "Jobs that have ended.", labels=["state"])
        for family, counts in ((jobs, status.jobs), (ended, status.ended)):
            for state, count in counts.items():
                family.add_metric([state], count)
            yield family


def exposition(queue: QueueStatus | None) -> bytes:
    """The text format, summed over all gateway processes. `queue` is None when Redis is down."""
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)
    else:
        registry.register(_own)
    registry.register(_QueueCollector(queue))
    return generate_latest(registry)
