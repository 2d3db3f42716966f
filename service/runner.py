"""Where inline work runs: on the event loop if it is shorter than a hand-over, else in threads."""

import asyncio
import contextvars
import logging
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.responses import Response

from estimator import Caveat, Estimator, Measurement
from estimator.numerics.cores import usable_cores
from estimator.options import Extra
from estimator.wire import BatchRequest, estimate_items
from service import metrics
from service.helpers import Helper, Helpers
from service.limits import Limits
from service.responses import json_response, to_json
from worker import batches

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)

_LOOP_SECONDS = 0.002
_LOOP_ITEMS = 2000
_SLICE_SECONDS = 0.015
_SPARE_THREADS = 6
_MOST_HELPERS = 3


class Runner:
    def __init__(self, limits: Limits, batch_helpers: int | None) -> None:
        self._limits = limits
        cores = usable_cores()
        self._helpers = Helpers(
            min(cores - 1, _MOST_HELPERS) if batch_helpers is None else batch_helpers
        )
        # More threads than cores, so that a short task does not queue behind a few long ones.
        self._threads = ThreadPoolExecutor(cores + _SPARE_THREADS, "inline")
        self.is_warm = False

    def start_warming(self, warm_up: Callable[[], None]) -> None:
        """Until it ends, no estimate runs on the loop, where it might wait for the compiler."""

        def warm() -> None:
            try:
                warm_up()
            except Exception:
                _log.exception("The kernels could not be prepared")
            else:
                self.is_warm = True
                _log.info("Ready")

        # A daemon, so that a shutdown does not wait for the compiler.
        threading.Thread(target=warm, name="warm-up", daemon=True).start()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._helpers.close()

    async def in_thread(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        context = contextvars.copy_context()  # Carries the request id to the thread's log lines.
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, context.run, work, *arguments)

    async def run(self, is_light: bool, work: Callable[..., _Result], *arguments: Any) -> _Result:
        return work(*arguments) if is_light else await self.in_thread(work, *arguments)

    async def estimate(
        self,
        estimator: Estimator,
        measurement: Measurement,
        include: Collection[Extra] = (),
        caveats: Sequence[Caveat] = (),
    ) -> Response:
        """The reply to one estimate. `caveats` are the warnings from reading its data."""
        seconds = estimator.expected_seconds(measurement.values.shape[1])
        self._limits.check_inline_cost(seconds, "estimator")

        def work() -> Response:
            estimate = estimator.estimate(measurement, include)
            estimate.warnings = [*caveats, *estimate.warnings]
            reply = estimate.to_dict()
            metrics.count_estimates(estimator.options.method, [reply])
            return json_response(reply)

        # With a caller's own μ there is no telling how long the solve will take.
        is_light = self.is_warm and seconds <= _LOOP_SECONDS and estimator.options.mu is None
        return await self.run(is_light, work)

    async def estimate_batch(self, estimator: Estimator, batch: BatchRequest) -> Response:
        """Share the items among the cores, in slices short enough for others to get a turn."""
        is_short = len(batch.items) <= _LOOP_ITEMS
        seconds = await self.run(is_short, self._limits.check_inline_batch, batch, estimator)
        spans = list(batches.spans(seconds, _SLICE_SECONDS))
        written = [b""] * len(spans)
        waiting = enumerate(spans)

        def work(span: slice, helper: Helper | None) -> bytes:
            results = helper.estimate(batch, span) if helper else None
            if results is None:
                results = estimate_items(estimator, batch.items[span], batch.include, span.start)
            metrics.count_estimates(estimator.options.method, results)
            return to_json(results)[1:-1]

        async def take_slices(helper: Helper | None) -> None:
            for index, span in waiting:
                written[index] = await self.in_thread(work, span, helper)

        with self._helpers.borrow(len(spans) - 1) as helpers:
            await asyncio.gather(*map(take_slices, [None, *helpers]))
        return json_response(b'{"results":[%b]}' % b",".join(written))
