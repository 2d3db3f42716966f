"""The room on the disk that the embedded server writes to."""

import shutil
from pathlib import Path

# With less, the next few commits might not fit.
_RESERVE_BYTES = 256 * 1024


def is_full(folder: Path, wanted_bytes: int = 0) -> bool:
    try:
        return shutil.disk_usage(folder).free < _RESERVE_BYTES + wanted_bytes
    except OSError:
        return False
