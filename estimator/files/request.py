"""Files and fields, put together as the request that POST /v1/estimate would have got."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from estimator.data.measurement import Measurement
from estimator.errors import InputError
from estimator.files import sigmf
from estimator.files.files import Contents, File, Geometry
from estimator.files.formats import is_request, read_contents
from estimator.files.geometry import completed, is_stated, stated_sensors
from estimator.files.json_files import overlaid, read_fields
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.files.shaping import data_fields, held_sensors
from estimator.options import Extra, Options
from estimator.pipeline import Estimator
from estimator.result import Caveat
from estimator.wire import ArraySpec, DataSpec, EstimateRequest, Include

_DATA_FIELDS = ("snapshot", "snapshots", "covariance")


class FileRequest(ReadOptions):
    """The fields of an estimate beside its data, and how to read the file."""

    array: ArraySpec = Field(default_factory=ArraySpec)
    """SigMF metadata supply the geometry and the carrier where these are left out."""

    estimator: Options = Field(default_factory=Options)

    include: Include = ()
    """What to return beside the sources."""

    range_m: Annotated[float | None, DataSpec.model_fields["range_m"]] = None

    doppler: Annotated[float | None, DataSpec.model_fields["doppler"]] = None


class Reading(NamedTuple):
    """All that an estimate needs, checked and within the limits."""

    estimator: Estimator
    measurement: Measurement
    include: tuple[Extra, ...]
    caveats: list[Caveat]
    lacks_bearings: bool = False
    """The file placed a line in SigMF's frame, of which the estimator gives no bearings."""

    def bearing_deg(self, u: float) -> float | None:
        return sigmf.line_bearing_deg(self.estimator.array, u)


def read_request(files: Sequence[File], fields: dict[str, Any], limits: FileLimits) -> Reading:
    """`fields` are a request's, and override those in a JSON file among `files`."""
    request, contents = assembled(files, fields, limits)
    estimator = limits.estimator(request)
    kind, data = request.given()
    limits.check_samples(data.values.size, kind)
    measurement, caveats = request.measure(estimator.array.size)
    found = contents and contents.geometry
    lacks_bearings = (
        isinstance(found, Geometry) and found.has_bearings and estimator.array.dimensions == 1
    )
    doubts = [*(contents.warnings if contents else ()), *caveats]
    return Reading(estimator, measurement, request.include, doubts, lacks_bearings)


def read_measurement(
    files: Sequence[File], fields: dict[str, Any], limits: FileLimits
) -> Measurement:
    """The data alone, with their array if it is known."""
    request, contents = assembled(files, fields, limits, needs_array=False)
    array = request.array.build() if request.array.model_fields_set else None
    kind, data = request.given()
    held = data.values.shape[-1 if kind == "snapshots" and request.layout == "time_first" else 0]
    measurement, caveats = request.measure(array.size if array else held)
    caveats = (*(contents.warnings if contents else ()), *caveats)
    if request.estimator.model_fields_set or request.include:
        message = "Only the data and the array were read. Give estimator and include to estimate."
        caveats += (Caveat("option_ignored", message),)
    return replace(measurement, array=array, caveats=caveats)


def assembled(
    files: Sequence[File], fields: dict[str, Any], limits: FileLimits, needs_array: bool = True
) -> tuple[EstimateRequest, Contents | None]:
    """Without `needs_array`, the request's array is empty if nothing tells of one."""
    stored: dict[str, Any] = {}
    data_files = []
    for file in files:
        if is_request(file):
            stored = _joined(stored, read_fields(file, limits), file)
        else:
            data_files.append(file)
    fields = overlaid(stored, fields)
    inline = [name for name in _DATA_FIELDS if fields.get(name) is not None]
    if inline and data_files:
        raise InputError(inline[0], "The samples are in a file as well. Give them only once.")
    if inline:
        return EstimateRequest.model_validate(fields), None
    if not data_files:
        raise InputError("file", "There are no samples. Give a file of them.")
    return _from_data_files(data_files, _validated(fields), limits, needs_array)


def _joined(stored: dict[str, Any], fields: dict[str, Any], file: File) -> dict[str, Any]:
    for name in stored.keys() & fields.keys():
        raise file.error(f"gives {name[:80]!r}, and so does another JSON file. Give it once.")
    return stored | fields


def _validated(fields: dict[str, Any]) -> FileRequest:
    given = {name: value for name, value in fields.items() if value is not None}
    if "datatype" in given and "dtype" not in given:
        given["dtype"] = given.pop("datatype")  # SigMF's own word for it.
    return FileRequest.model_validate(given)


def _from_data_files(
    files: list[File], asked: FileRequest, limits: FileLimits, needs_array: bool
) -> tuple[EstimateRequest, Contents]:
    options = ReadOptions.model_validate(asked.model_dump(include=set(ReadOptions.model_fields)))
    contents = read_contents(
        files, options, limits, stated_sensors(asked.array), asked.array.frequency_hz
    )
    if needs_array or asked.array.model_fields_set or isinstance(contents.geometry, Geometry):
        array = completed(asked.array, contents, options, needs_carrier=asked.range_m is not None)
        sensors = array.build().size
    else:
        array, sensors = asked.array, held_sensors(contents, options)
    if is_stated(asked.array):
        contents.geometry = None
    data = data_fields(contents, options, sensors)
    data |= {"range_m": asked.range_m, "doppler": asked.doppler}
    request = EstimateRequest(array=array, estimator=asked.estimator, include=asked.include, **data)
    return request, contents
