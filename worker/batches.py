"""A batch of estimates as a job: cut by cost, each chunk with its own items and results."""

from collections.abc import Iterator
from functools import lru_cache

import orjson

from estimator import Estimator
from estimator.wire import BatchRequest, Setup, estimate_items
from worker.store import NewJob, digest


def plan(request: BatchRequest, costs: list[float], chunk_seconds: float) -> NewJob:
    """`costs` are the items' expected seconds."""
    spec = request.model_dump_json(exclude={"items"}, exclude_unset=True).encode()
    inputs = [
        orjson.dumps({"first": start, "items": request.items[start:stop]})
        for start, stop in _spans(costs, chunk_seconds)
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
    """The number of items in the chunk, and its output: a line for their span, one for results."""
    setup, estimator = _prepared(spec)
    chunk = orjson.loads(data)
    results = estimate_items(estimator, chunk["items"], setup.include, chunk["first"])
    span = chunk["first"], chunk["first"] + len(results)
    return len(results), orjson.dumps(span) + b"\n" + orjson.dumps(results)


def split_output(output: bytes) -> tuple[range, bytes]:
    """The places of a chunk's items, and their results, still as a JSON list."""
    span, _, results = output.partition(b"\n")
    return range(*orjson.loads(span)), results


@lru_cache(maxsize=2)
def _prepared(spec: bytes) -> tuple[Setup, Estimator]:
    setup = Setup.model_validate(orjson.loads(spec))
    return setup, Estimator(setup.array.build(), setup.estimator)


def _spans(costs: list[float], chunk_seconds: float) -> Iterator[tuple[int, int]]:
    start, seconds = 0, 0.0
    for index, cost in enumerate(costs):
        if index > start and seconds + cost > chunk_seconds:
            yield start, index
            start, seconds = index, 0.0
        seconds += cost
    yield start, len(costs)
