"""Which parts make up the service."""

import logging
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from service.supervisor.embedded import embedded_server
from service.supervisor.listener import url_of
from service.supervisor.parts import Part, supervise

# -P keeps a worker.py or service.py in the current folder from hiding ours.
_DOA = (sys.executable, "-P", "-m", "service.cli")
_REQUEST_GRACE_SECONDS = 15
_CHUNK_GRACE_SECONDS = 5

logger = logging.getLogger(__name__)


def run_service(listener: socket.socket, gateways: int, data_dir: Path | None) -> None:
    """Run until a signal. With a data directory, a job store and a worker run too."""
    with ExitStack() as stack:
        stores, workers, environment = [], [], {}
        if data_dir is not None:
            store, environment["DOA_REDIS_URL"] = stack.enter_context(embedded_server(data_dir))
            stores = [store]
            workers = [Part("worker", [*_DOA, "worker"], _CHUNK_GRACE_SECONDS, environment)]
        # One process too counts in files, so that its counts outlive a restart.
        metrics = {"PROMETHEUS_MULTIPROC_DIR": stack.enter_context(_metrics_folder(data_dir))}
        gateway = Part(
            "gateway",
            [*_DOA, "gateway", str(listener.fileno()), str(_REQUEST_GRACE_SECONDS)],
            _REQUEST_GRACE_SECONDS + 2,
            environment | metrics,
            descriptors=[listener.fileno()],
            essential=True,
        )
        logger.info("Listening on %s", url_of(listener))
        supervise([stores, [*[gateway] * gateways, *workers]], on_stop=listener.close)


@contextmanager
def _metrics_folder(data_dir: Path | None) -> Iterator[str]:
    """Empty at each start. Under the data directory, a crash leaves no litter elsewhere."""
    if data_dir is None:
        folder = Path(tempfile.mkdtemp(prefix="doa-metrics-"))
    else:
        folder = data_dir.resolve() / "queue" / "metrics"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
    try:
        yield str(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
