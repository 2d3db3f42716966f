"""Uploaded recordings and their truth, as references that a request can hold."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimator.calibration.reference import Reference
from estimator.caveat import Caveat
from estimator.data.measurement import Measurement
from estimator.errors import InputError
from estimator.files import sigmf, truth
from estimator.files.capture import uploaded
from estimator.files.capture.references import is_a_capture
from estimator.files.files import File, listed, quoted
from estimator.files.limits import FileLimits
from estimator.files.references import ReferenceSet

_TRUTH = ("id", "angle_deg", "azimuth_deg", "elevation_deg", "range_m", "doppler", "noise_std")


class UploadedReferences(ReferenceSet):
    """The table's rows are matched to the files by name alone: no path is ever opened."""

    def __init__(self, files: Sequence[File], fields: dict[str, Any], limits: FileLimits) -> None:
        super().__init__(fields, limits)
        self._files = {file.path.name: file for file in files}
        if len(self._files) < len(files):
            raise InputError("file", "Two files have the same name. Give each its own.")
        self._unused = set(self._files)
        self._counted, self._samples = 0, 0
        texts = (file for file in files if file.suffix in truth.SUFFIXES)
        tables = [file for file in texts if truth.is_truth(_start_of(file), limits)]
        if len(tables) > 1:
            raise tables[1].error("is a second table of the truth. Give one.")
        if tables:
            self._read_listed(tables[0])
        else:
            self._read_annotated()
        if not self.references:
            raise InputError("file", f"Add a table of the truth, or SigMF's. {truth.COLUMNS}")
        if self._unused:
            message = f"Not used: {listed([quoted(name) for name in sorted(self._unused)])}."
            self.warnings.append(Caveat("option_ignored", message, "unused_files", cured=True))

    def to_dict(self) -> dict[str, Any]:
        warnings = [*self.warnings, *(one for each in self.references for one in each.caveats)]
        return {
            "array": self.array.to_dict(),
            "references": [_as_fields(reference) for reference in self.references],
            "warnings": [warning.to_dict() for warning in dict.fromkeys(warnings)],
        }

    def _read_annotated(self) -> None:
        described = [file for file in self._files.values() if file.suffix in sigmf.SUFFIXES]
        collections = [file for file in described if file.suffix == ".sigmf-collection"]
        for file in collections or [one for one in described if one.suffix != ".sigmf-data"]:
            self.add_annotated(self._with_parts(file), file.path.name)
            self._count_samples()

    def _read_listed(self, file: File) -> None:
        table = truth.read_truth(file, self.limits)
        self._unused.discard(file.path.name)
        self.warnings += table.warnings
        rows = {File(name, b"").path.name: known for name, known in table.files.items()}
        if len(rows) < len(table.files):
            raise file.error("lists one name in two folders. Give each file its own name.")
        if missing := [quoted(name) for name in rows if name not in self._files]:
            raise file.error(f"lists {listed(missing)}. Add every recording to the files.")
        others = uploaded([self._files[name] for name in sorted(self._unused - rows.keys())])
        beside = [replace(one, is_beside=True) for one in others]
        for name, known in rows.items():
            sources = [*uploaded([self._files[name]]), *beside]
            if self.may_be_captures and is_a_capture(sources):
                capture = self.add_capture(sources, name, known)
                self._unused -= {name, *capture.reading["configuration"]}
            else:
                self.add_recording(self._with_parts(self._files[name]), name, known)
            self._count_samples()

    def _count_samples(self) -> None:
        """After each recording, so that a request stops as soon as it is over the limit."""
        new = self.references[self._counted :]
        self._samples += sum(_measurement(one).values.size for one in new)
        self._counted = len(self.references)
        self.limits.check_samples(self._samples, "file")

    def _with_parts(self, file: File) -> list[File]:
        """With the other files of a SigMF recording."""
        parts = [file]
        for part in parts:
            names = sigmf.companion_names(part, self.limits)
            found = (self._files[name] for name in names if name in self._files)
            parts += [one for one in found if one not in parts]
        self._unused -= {part.path.name for part in parts}
        return parts


def _start_of(file: File) -> File:
    return file if file.suffix == ".xlsx" else File(file.name, file.data[: truth.START_BYTES])


def _measurement(reference: Reference) -> Measurement:
    data = reference.data
    return data if isinstance(data, Measurement) else Measurement.from_array(data)


def _as_fields(reference: Reference) -> dict[str, Any]:
    measurement = _measurement(reference)
    values = measurement.values[:, 0] if measurement.kind == "snapshot" else measurement.values
    packed = base64.b64encode(values.astype("<c16").tobytes()).decode()
    fields: dict[str, Any] = {
        measurement.kind: {"base64": packed, "dtype": "cf64_le", "shape": list(values.shape)}
    }
    if measurement.kind == "covariance":
        fields["snapshot_count"] = measurement.snapshot_count
    stated = {name: getattr(measurement, name) for name in ("range_m", "doppler")}
    stated |= {name: value for name in _TRUTH if (value := getattr(reference, name)) is not None}
    return fields | {
        name: np.asarray(one).tolist() for name, one in stated.items() if one is not None
    }
