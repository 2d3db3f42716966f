"""A batch of estimates as a job: cut by cost, each chunk with its own items and results."""

import math
from collections.abc import Iterator
from functools import lru_cache

import orjson

from estimator import Estimator
from estimator.numerics.allowance import seconds_left
from estimator.wire import BatchRequest, Setup, estimate_items
from worker.store import NewJob, digest


def plan(request: BatchRequest, costs: list[float], chunk_seconds: float) -> NewJob:
    """`costs` are the items' expected seconds."""
    spec = request.model_dump_json(exclude={"items"}, exclude_unset=True).encode()
    inputs = [
        orjson.dumps({"first": span.start, "items": request.items[span]})
        for span in spans(costs, chunk_seconds)
    ]
    return NewJob(
        kind="batch",
        spec=spec,
        total=len(costs),
        chunks=len(inputs),
        expected_seconds=sum(costs),
        fingerprint=digest(spec, orjson.dumps(request.items, option=orjson.OPT_SORT_KEYS)),
        inputs=inputs,
    )


def run(spec: bytes, data: bytes) -> tuple[int, bytes]:
    """The number of items in the chunk, and its output, which `split_output` reads."""
    setup, estimator = _prepared(spec)
    chunk = orjson.loads(data)
    first, seconds = chunk["first"], seconds_left()
    results = estimate_items(
        estimator, chunk["items"], setup.include, first, seconds, at_most=seconds or math.inf
    )
    return len(results), orjson.dumps([first, first + len(results)]) + b"\n" + orjson.dumps(results)


def split_output(output: bytes) -> tuple[range, bytes]:
    """The indices of a chunk's items, and their results, still as a JSON list."""
    span, _, results = output.partition(b"\n")
    return range(*orjson.loads(span)), results


@lru_cache(maxsize=2)
def _prepared(spec: bytes) -> tuple[Setup, Estimator]:
    setup = Setup.model_validate(orjson.loads(spec))
    return setup, Estimator(setup.array.build(), setup.estimator)


def spans(costs: list[float], chunk_seconds: float) -> Iterator[slice]:
    """Runs of items that take about `chunk_seconds`; one empty run if there are no items."""
    start, seconds = 0, 0.0
    for index, cost in enumerate(costs):
        if index > start and seconds + cost > chunk_seconds:
            yield slice(start, index)
            start, seconds = index, 0.0
        seconds += cost
    yield slice(start, len(costs))
