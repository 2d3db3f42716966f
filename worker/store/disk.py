"""The room on the disk that the embedded server writes to."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

SPARE_BYTES = 256 * 1024
"""With less, the next few commits might not fit."""
_LOAN_SECONDS = 2.0


def is_full(folder: Path, wanted_bytes: int = 0) -> bool:
    """Also while the reserve is lent: that room is for deleting, and not for new work."""
    return lacks_room(folder, wanted_bytes) or Reserve(folder).is_lent()


def lacks_room(folder: Path, wanted_bytes: int) -> bool:
    try:
        return shutil.disk_usage(folder).free < SPARE_BYTES + wanted_bytes
    except OSError:
        return False


class Reserve:
    """A file that keeps room on the disk, since even deleting a job writes to the store's log.

    On a full disk a gateway or the supervisor lends that room by removing the file. The supervisor
    makes it again.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._file, self._loan = folder, folder / "reserve", folder / "reserve-lent"
        self._last_size = 0

    def held_bytes(self) -> int:
        try:
            return self._file.stat().st_size
        except OSError:
            return 0

    def is_lent(self) -> bool:
        return self._loan.exists()

    def lend(self) -> None:
        with suppress(OSError):
            self._file.unlink(missing_ok=True)
            self._loan.touch()

    def refill(self, wanted_bytes: int) -> None:
        """Resizes the file towards `wanted_bytes`, once a loan has had time to be used.

        It may take back its former size, but grows past that only into half of the room.
        """
        with suppress(FileNotFoundError):
            if 0 <= time.time() - self._loan.stat().st_mtime < _LOAN_SECONDS:
                return
        held = self.held_bytes()
        room = held + shutil.disk_usage(self._folder).free
        size = min(wanted_bytes, room, max(self._last_size, held, room // 2))
        with suppress(OSError), self._file.open("ab") as file:
            if size < held:
                file.truncate(size)
            elif size > held and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            elif size > held:
                file.write(bytes(size - held))
        self._last_size = size
        self._loan.unlink(missing_ok=True)
