"""A radar's recording, a frame at a time: TI's DCA1000 captures, and cubes in array files."""

from service.readers.capture.request import Capture, CaptureRequest, open_capture
from service.readers.capture.sources import Source, on_disk, uploaded

__all__ = ["Capture", "CaptureRequest", "Source", "on_disk", "open_capture", "uploaded"]
