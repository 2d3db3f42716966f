"""A folder of recordings as references for a calibration or a scoring."""

from dataclasses import dataclass, field
from pathlib import Path

from estimator.caveat import Caveat
from estimator.errors import InputError
from estimator.files import sigmf
from estimator.files import truth as truth_tables
from estimator.files.capture import Source, on_disk
from estimator.files.capture.references import is_a_capture
from estimator.files.disk import load_files
from estimator.files.files import File, listed
from estimator.files.references import ReferenceSet

_NOT_RECORDINGS = (".json", ".md", ".png", ".svg", ".pdf", ".sigmf-data")


@dataclass
class ReferenceFolder(ReferenceSet):
    config: Path | None = None
    """With this, or with `capture_fields`, every recording is a radar's capture."""
    inputs: list[Path] = field(default_factory=list)
    """Every file that was read."""

    def read(self, place: Path, table: Path | None) -> None:
        if self._is_table(place) and table is None:
            place, table = place.parent, place
        if table := table or (self._find_table(place) if place.is_dir() else None):
            self._read_listed(place, table)
            return
        described = [path for path in self._files_in(place) if path.suffix in sigmf.SUFFIXES]
        if not described:
            raise InputError(
                "truth",
                f"{place} has no table of the truth, and no SigMF. {truth_tables.COLUMNS} "
                "With no truth, `doa calibrate --blind` can still learn the gains.",
            )
        collections = [path for path in described if path.suffix == ".sigmf-collection"]
        for path in collections or described:
            self.add_annotated(self._load(path), path.name)

    def _read_listed(self, folder: Path, path: Path) -> None:
        path.stat()
        table = truth_tables.read_truth(self._load(path)[0], self.limits)
        self.warnings += table.warnings
        for name, truth in table.files.items():
            if sources := self._capture_sources(folder / name):
                capture = self.add_capture(sources, name, truth)
                self.inputs += [Path(source.name) for source in capture.sources]
            else:
                self.add_recording(self._load(folder / name), name, truth)
        kinds = {Path(name).suffix for name in table.files}
        others = sorted(set(self._files_in(folder)) - set(self.inputs))
        if unlisted := [other.name for other in others if other.suffix in kinds]:
            message = f"Not used, as {path.name} has no row for them: {listed(unlisted)}."
            self.warnings.append(Caveat("option_ignored", message, "unused_files", cured=True))

    def _capture_sources(self, path: Path) -> list[Source]:
        """Empty unless it is a radar's capture."""
        if self.config or self.capture_fields or path.is_dir():
            return on_disk([path, *filter(None, [self.config])])
        if not path.is_file() or not self.may_be_captures:
            return []
        return sources if is_a_capture(sources := on_disk([path])) else []

    def read_detections(self, place: Path) -> None:
        """Each snapshot is a detection of its own."""
        for path in self._files_in(place):
            if self._capture_sources(path):
                raise InputError("blind", "A radar's captures need a table of their reflectors.")
            self.add_detections(self._load(path), path.name)

    def _load(self, path: Path) -> list[File]:
        files = load_files([path], self.limits)
        self.inputs += [Path(file.name) for file in files]
        return files

    def _files_in(self, place: Path) -> list[Path]:
        if not place.is_dir():
            place.stat()
            return [place]
        files = [path for path in _visible(place) if path.suffix.lower() not in _NOT_RECORDINGS]
        return [path for path in files if not self._is_table(path)]

    def _find_table(self, folder: Path) -> Path | None:
        tables = list(filter(self._is_table, _visible(folder)))
        if len(tables) > 1:
            names = " and ".join(path.name for path in tables[:2])
            raise InputError("truth", f"Both {names} list recordings. Say which holds the truth.")
        return tables[0] if tables else None

    def _is_table(self, path: Path) -> bool:
        if path.suffix.lower() not in truth_tables.SUFFIXES or not path.is_file():
            return False
        is_workbook = path.suffix.lower() == ".xlsx"
        with path.open("rb") as stream:
            start = stream.read(-1 if is_workbook else truth_tables.START_BYTES)
        return truth_tables.is_truth(File(path.name, start), self.limits)


def _visible(folder: Path) -> list[Path]:
    """Without hidden files, and the lock that Excel keeps beside an open workbook."""
    files = (path for path in sorted(folder.iterdir()) if path.is_file())
    return [path for path in files if not path.name.startswith((".", "~$"))]
