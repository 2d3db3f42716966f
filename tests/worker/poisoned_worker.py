"""`doa worker`, except that a study's seed can make its chunks kill their process, or raise."""

import os
import signal
import sys

from service.cli import main
from worker import studies

KILLS, RAISES = 666, 667
_run_chunk = studies.run_chunk


def _poisoned(study, chunk):
    if study.seed == KILLS:
        os.kill(os.getpid(), signal.SIGKILL)
    if study.seed == RAISES:
        raise MemoryError
    return _run_chunk(study, chunk)


if __name__ == "__main__":
    studies.run_chunk = _poisoned
    sys.argv[1:] = ["worker"]
    main()
