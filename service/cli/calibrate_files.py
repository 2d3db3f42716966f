"""A folder of recordings as references, for `doa calibrate` and `doa evaluate`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from estimator import Caveat, InputError, Measurement, Options, Reference
from estimator.wire import ArraySpec, describe_refusal
from service.cli import calibrate_truth, estimate_flags
from service.cli.startup import refuse
from service.readers import sigmf
from service.readers.disk import load_files
from service.readers.files import FileLimits
from service.readers.request import assembled, read_references
from service.settings import Settings

Folder = Annotated[
    Path,
    typer.Argument(
        metavar="FOLDER",
        help="Recordings that `doa estimate` can read, with a table of their truth; or that table.",
    ),
]
Truth = Annotated[
    Path | None,
    typer.Option(
        help="A CSV table with a row for each source: file, and angle_deg or azimuth_deg and "
        "elevation_deg; optionally range_m, doppler and noise_std. Left out, the one in FOLDER, "
        "or else SigMF's annotations."
    ),
]
_NOT_RECORDINGS = (".json", ".md", ".png", ".svg", ".pdf", ".sigmf-data")


@dataclass
class Recordings:
    """All of one array."""

    fields: dict[str, Any]
    """What the flags say of the array, the reading and the estimator."""
    settings: Settings
    array: ArraySpec = field(default_factory=ArraySpec)
    options: Options = field(default_factory=Options)
    references: list[Reference] = field(default_factory=list)

    def read(self, place: Path, table: Path | None) -> None:
        if calibrate_truth.is_table(place) and table is None:
            place, table = place.parent, place
        if table := table or (calibrate_truth.find_table(place) if place.is_dir() else None):
            for name, truth in calibrate_truth.read_table(table).items():
                ranges = truth.get("range_m") or [None]
                data, caveats = self._whole(place / name, ranges[0])
                self.references.append(Reference(data, id=name, caveats=caveats, **truth))
            return
        described = [path for path in _files_in(place) if path.suffix in sigmf.SUFFIXES]
        if not described:
            raise InputError(
                "--truth",
                f"{place} has no table of the truth, and no SigMF. {calibrate_truth.COLUMNS} "
                "With no truth, `doa calibrate --blind` can still learn the gains.",
            )
        collections = [path for path in described if path.suffix == ".sigmf-collection"]
        for path in collections or described:
            caveats = self._whole(path)[1]
            files = load_files([path], FileLimits(self.settings))
            for number, truth in enumerate(read_references(files, self.fields, self.settings)[1]):
                data, name = truth.pop("snapshots").values, f"{path.name}:{number}"
                self.references.append(Reference(data, id=name, caveats=caveats, **truth))

    def read_detections(self, place: Path) -> None:
        """Each snapshot is a detection of its own."""
        for path in _files_in(place):
            whole, caveats = self._whole(path)
            parts = [whole]
            if whole.kind == "snapshots":
                known = {"range_m": whole.range_m, "doppler": whole.doppler}
                parts = [Measurement.from_snapshot(one).told(**known) for one in whole.values.T]
            for number, part in enumerate(parts):
                self.references.append(Reference(part, id=f"{path.name}:{number}", caveats=caveats))

    def _whole(
        self, path: Path, range_m: float | None = None
    ) -> tuple[Measurement, tuple[Caveat, ...]]:
        # A range makes the reader take the carrier from the file.
        fields = self.fields | ({} if range_m is None else {"range_m": range_m})
        limits = FileLimits(self.settings)
        request, contents = assembled(load_files([path], limits), fields, limits)
        array = request.array.build()
        if self.references and not _is_same(self.array, request.array):
            message = f"{path.name} is of another array or carrier than {self.references[0].id}."
            raise InputError("file", f"{message} Calibrate each by itself.")
        if not self.references or array.wavelength_m:
            self.array, self.options = request.array, request.estimator
        try:
            measurement, caveats = request.measure(array.size)
        except InputError as error:
            raise InputError("file", f"{path.name}: {error.message}") from None
        return measurement, (*(contents.warnings if contents else ()), *caveats)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Ends the command at bad input, with a file's name in place of a reference's number."""
        try:
            yield
        except (InputError, ValidationError) as error:
            faults = describe_refusal(error)["errors"]
            lines = (f"{self._named(fault['field'])}: {fault['message']}" for fault in faults)
            refuse("\n".join(map(estimate_flags.with_flag_names, lines)))
        except OSError as error:
            refuse(f"{error.filename}: {error.strerror}.")

    def _named(self, name: str) -> str:
        found = re.fullmatch(r"references\.(\d+)\.?(.*)", name)
        return f"{self.references[int(found[1])].id} {found[2]}".strip() if found else name


def _files_in(place: Path) -> list[Path]:
    if not place.is_dir():
        place.stat()
        return [place]
    files = [path for path in sorted(place.iterdir()) if path.is_file() and path.name[0] != "."]
    files = [path for path in files if path.suffix.lower() not in _NOT_RECORDINGS]
    return [path for path in files if not calibrate_truth.is_table(path)]


def _is_same(one: ArraySpec, other: ArraySpec) -> bool:
    first, second = one.build().points, other.build().points
    return first.shape == second.shape and bool(abs(first - second).max() < 1e-3)
