"""Recordings and their truth, as the references of a calibration or a scoring.

`folder.py` finds the files on a disk, and `uploads.py` among those of a request.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimator.calibration.reference import Reference
from estimator.calibration.reflectors import range_bias
from estimator.caveat import Caveat
from estimator.data.measurement import Measurement
from estimator.errors import InputError
from estimator.files import sigmf
from estimator.files.capture import Capture, Source, open_capture
from estimator.files.capture.references import reflector_references
from estimator.files.files import Contents, File
from estimator.files.limits import FileLimits
from estimator.files.request import assembled
from estimator.options import Options
from estimator.wire import ArraySpec

_SAME_PLACE = 1e-3
"""In wavelengths."""


@dataclass
class ReferenceSet:
    """Gathered a recording at a time. They must all be of one array."""

    fields: dict[str, Any]
    """What the user says of the array, the reading and the estimator."""
    limits: FileLimits
    array: ArraySpec = field(default_factory=ArraySpec)
    options: Options = field(default_factory=Options)
    references: list[Reference] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)
    """About the table, the unused files and the captures. A reference has its own `caveats`."""
    capture_fields: dict[str, Any] = field(default_factory=dict)
    """What the user says of a radar's captures."""
    capture: Capture | None = None
    """The first, if the recordings are captures."""
    range_errors_m: list[float] = field(default_factory=list)

    @property
    def may_be_captures(self) -> bool:
        """False if the user has said what else the files are."""
        return not {"dtype", "file_format"} & self.fields.keys()

    def add_recording(self, files: Sequence[File], name: str, truth: dict[str, Any]) -> None:
        """`truth` has the fields of a `Reference`."""
        range_m = (truth.get("range_m") or [None])[0]
        measurement, caveats, _ = self._measured(files, name, range_m)
        self.references.append(Reference(measurement, id=name, caveats=caveats, **truth))

    def add_annotated(self, files: Sequence[File], name: str) -> None:
        """A reference for each stretch of a SigMF recording whose bearings are stated."""
        measurement, caveats, contents = self._measured(files, name)
        array = self.array.build()
        self.limits.check_array(array)
        stretches = sigmf.references(contents.truth() if contents else [], array)
        for number, (span, truth) in enumerate(stretches):
            values = measurement.values[:, span]
            self.references.append(
                Reference(values, id=f"{name}:{number}", caveats=caveats, **truth)
            )

    def add_detections(self, files: Sequence[File], name: str) -> None:
        """Each snapshot is a reference of its own, with no truth."""
        whole, caveats, _ = self._measured(files, name)
        parts = [whole]
        if whole.kind == "snapshots":
            known = {"range_m": whole.range_m, "doppler": whole.doppler}
            parts = [Measurement.from_snapshot(one).told(**known) for one in whole.values.T]
        for number, part in enumerate(parts):
            self.references.append(Reference(part, id=f"{name}:{number}", caveats=caveats))

    def add_capture(self, sources: Sequence[Source], name: str, truth: dict[str, Any]) -> Capture:
        """A reference for each of its reflectors."""
        with _naming(name):
            capture = open_capture(sources, self.fields | self.capture_fields, self.limits)
            references, errors = reflector_references(capture, truth, name)
        setup = capture.mode_of(capture.wanted[0]).setup
        self._check_array(name, setup.array)
        if not self.references:
            self.capture, self.array, self.options = capture, setup.array, setup.estimator
        self.references += references
        self.range_errors_m += errors
        self.warnings += [one for one in capture.warnings if one not in self.warnings]
        return capture

    def with_range_bias(self) -> tuple[ArraySpec, list[Caveat]]:
        """The array with the range bias that the reflectors show, if they show one."""
        if not (errors := self.range_errors_m):
            return self.array, []
        if (bias := range_bias(errors)) is None:
            message = (
                f"The reflectors were measured {np.mean(errors):+.3f} m from their stated ranges, "
                f"with a scatter of {np.std(errors, ddof=1):.3f} m. That shows no range bias."
            )
            return self.array, [Caveat("reading_assumed", message, "range_bias", cured=True)]
        message = "The range bias comes from one stated range, and is only as good as that."
        doubts = [Caveat("reading_assumed", message, "range_bias")] if len(errors) == 1 else []
        total = round((self.array.range_bias_m or 0) + bias, 5)
        return self.array.model_copy(update={"range_bias_m": total}), doubts

    def _measured(
        self, files: Sequence[File], name: str, range_m: float | None = None
    ) -> tuple[Measurement, tuple[Caveat, ...], Contents | None]:
        # A range makes the reader take the carrier from the file.
        fields = self.fields | ({} if range_m is None else {"range_m": range_m})
        with _naming(name):
            request, contents = assembled(files, fields, self.limits)
        array = request.array.build()
        self._check_array(name, request.array)
        if not self.references or array.wavelength_m:
            self.array, self.options = request.array, request.estimator
        try:
            measurement, caveats = request.measure(array.size)
        except InputError as error:
            raise InputError("file", f"{name}: {error.message}") from None
        return measurement, (*(contents.warnings if contents else ()), *caveats), contents

    def _check_array(self, name: str, array: ArraySpec) -> None:
        if not self.references:
            return
        first, other = self.array.build().points, array.build().points
        if first.shape != other.shape or not abs(first - other).max() < _SAME_PLACE:
            message = f"{name} is of another array or carrier than {self.references[0].id}."
            raise InputError("file", f"{message} Calibrate each by itself.")


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """So that a refusal says which of the recordings it is about."""
    try:
        yield
    except InputError as error:
        if name in error.message:
            raise
        raise InputError(error.field, f"In {name}: {error.message}") from None
