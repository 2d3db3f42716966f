"""Studies through the queue: speed, fallbacks, and what must not grow with the trials."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.figure import Figure
from benchmarks.speed.baseline import METHODS
from benchmarks.speed.connection import Connection, service
from benchmarks.speed.timing import draw, median_ms, milliseconds, plain
from estimator.studies import Study
from tests.harness import Server
from tests.queue_harness import RemoteJob, parts, study

_SPARSE = {*METHODS, "default"}
_EXPERIMENTS = ("paper-snr", "paper-sensors", "paper-grid", "paper-snapshots")
_USUAL_TRIALS = 1000
_ROUNDS = 3


def figures() -> Iterator[Figure]:
    snr_study = Study(preset="paper-snr")
    four = snr_study.model_dump(mode="json", exclude_defaults=True, exclude={"preset"})
    del four["estimators"]["default"]
    with service() as server:
        _run(server, study(100))
        for name, body, least in (
            ("the paper's SNR study, against a plain loop over the four programs", four, 200),
            (
                "the same with the default estimator added, as in the preset",
                {"preset": "paper-snr"},
                100,
            ),
        ):
            # The two sides take turns, as a shared machine's speed drifts within a minute.
            loop_ms, trial_ms = [_plain_loop_ms(snr_study)], []
            for _ in range(_ROUNDS):
                trial_ms.append(1000 * _run(server, body)[0] / snr_study.total_trials)
                loop_ms.append(_plain_loop_ms(snr_study))
            plain_ms, queued_ms = np.median(loop_ms), np.median(trial_ms)
            detail = f"{queued_ms:.3g} ms a trial against {plain_ms:.3g}"
            yield Figure(name, plain_ms / queued_ms, "×", least=least, detail=detail)


def fallbacks() -> Iterator[Figure]:
    with service() as server:
        results = [_run(server, {"preset": preset})[1] for preset in _EXPERIMENTS]
    rows = [row for result in results for row in result["rows"] if row["estimator"] in _SPARSE]
    solves = sum(row["trials"] for row in rows)
    unproven = sum(row["fallbacks"] + row["unconverged"] for row in rows)
    name, detail = "solves that `fast` left unproven", f"{unproven} of {solves:,}"
    yield Figure(name, 100 * unproven / solves, "%", most=0.1, detail=detail)


def growth() -> Iterator[Figure]:
    megabytes, poll_ms = [], []
    with service() as server:
        for trials in (_USUAL_TRIALS, 10 * _USUAL_TRIALS):
            job = RemoteJob(server.client, study(trials))
            job.final_result()
            pool = parts(server.process, "worker")[0].children()
            megabytes.append(max(child.memory_info().rss for child in pool) / 1e6)
            poll_ms.append(median_ms(Connection(server).ask, [job.url] * 2000))
    for name, (usual, large), unit, most in (
        ("a worker's memory", megabytes, "MB", 1.05),
        ("a status poll's time", poll_ms, "ms", 1.3),
    ):
        detail = f"{usual:.3g} to {large:.3g} {unit}"
        yield Figure(
            f"{name} at ten times the trials", large / usual, "×", most=most, detail=detail
        )


def _run(server: Server, body: dict) -> tuple[float, dict]:
    """The seconds from submitting a study to holding its result, and the result."""
    started = time.perf_counter()
    result = RemoteJob(server.client, body).final_result()
    return time.perf_counter() - started, result


def _plain_loop_ms(snr_study: Study) -> float:
    trials = [t for snr in snr_study.values for t in draw(3, amplitudes="unit", snr_db=snr)]
    return float(np.mean(milliseconds(lambda trial: [plain(m, trial) for m in METHODS], trials)))
