"""Prometheus metrics. Labels take their values from fixed sets, never from a request."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from service.counters import Counters
from worker.store import QueueStatus

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_BOUNDS = (*(str(float(bound)) for bound in _BUCKETS), "+Inf")
_COUNTERS = {
    "http_requests": ("Requests answered.", ["method", "route", "status"]),
    "estimates": (
        "Inline estimates, with a batch's items and a frame's detections.",
        ["method", "status"],
    ),
}

_counters = Counters()


def share(descriptor: int, table: int) -> None:
    """Count in the supervisor's memory from now on, beside the other gateways."""
    global _counters
    _counters = Counters(descriptor, table)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    method = method if method in _METHODS else "other"
    _counters.add(("http_requests", method, route, str(status)))
    _counters.add(("bucket", method, route, _BOUNDS[bisect_left(_BUCKETS, seconds)]))
    _counters.add(("seconds", method, route), seconds)


def count_estimates(method: str, results: Iterable[dict[str, Any]]) -> None:
    """Count replies, or a batch's results, by how the solve ended."""
    statuses = Counter(
        "error" if "error" in result else result["diagnostics"]["status"] for result in results
    )
    count_statuses(method, statuses)


def count_statuses(method: str, statuses: Mapping[str, int]) -> None:
    for status, count in statuses.items():
        _counters.add(("estimates", method, status), count)


class _GatewayCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        totals = _counters.totals()

        def series(name: str) -> list[tuple[tuple[str, ...], float]]:
            return sorted((key[1:], count) for key, count in totals.items() if key[0] == name)

        for name, (meaning, label_names) in _COUNTERS.items():
            family = CounterMetricFamily(f"doa_{name}", meaning, labels=label_names)
            for labels, count in series(name):
                family.add_metric(labels, count)
            yield family
        yield CounterMetricFamily(
            "doa_solver_fallbacks",
            "Inline estimates that the fast solver left to Clarabel.",
            sum(count for (_, status), count in series("estimates") if status == "fallback"),
        )
        latency = HistogramMetricFamily(
            "doa_http_request_duration_seconds",
            "From a request's headers to the end of its reply.",
            labels=["method", "route"],
        )
        for labels, seconds in series("seconds"):
            counts = accumulate(totals.get(("bucket", *labels, bound), 0) for bound in _BOUNDS)
            latency.add_metric(labels, list(zip(_BOUNDS, counts, strict=True)), seconds)
        yield latency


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
    registry.register(_GatewayCollector())
    registry.register(_QueueCollector(queue))
    return generate_latest(registry)
