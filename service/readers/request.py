"""Files and fields, put together as the request that POST /v1/estimate would have got."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import Field

from estimator import Caveat, Estimator, InputError, Measurement, Options
from estimator.options import Extra
from estimator.wire import ArraySpec, EstimateRequest, Include
from service.limits import Limits
from service.readers.files import Contents, File, FileLimits, no_geometry
from service.readers.formats import is_request, read_contents
from service.readers.json_files import overlaid, read_fields
from service.readers.options import ReadOptions
from service.readers.shaping import data_fields
from service.settings import Settings

_DATA_FIELDS = ("snapshot", "snapshots", "covariance")


class FileRequest(ReadOptions):
    """The fields of an estimate beside its data, and how to read the file."""

    array: ArraySpec = Field(default_factory=ArraySpec)
    """SigMF metadata supply the geometry and the carrier where these are left out."""

    estimator: Options = Field(default_factory=Options)

    include: Include = ()
    """What to return beside the sources."""


class Reading(NamedTuple):
    """All that an estimate needs, checked and within the limits."""

    estimator: Estimator
    measurement: Measurement
    include: tuple[Extra, ...]
    caveats: list[Caveat]


def read_request(files: Sequence[File], fields: dict[str, Any], settings: Settings) -> Reading:
    """`fields` are a request's, and override those in a JSON file among `files`."""
    request, doubts = _assembled(files, fields, FileLimits(settings))
    limits = Limits(settings)
    estimator = limits.estimator(request)
    kind, data = request.given()
    limits.check_samples(data.values.size, kind)
    measurement, caveats = request.measure(estimator.array.size)
    return Reading(estimator, measurement, request.include, [*doubts, *caveats])


def _assembled(
    files: Sequence[File], fields: dict[str, Any], limits: FileLimits
) -> tuple[EstimateRequest, list[Caveat]]:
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
        return EstimateRequest.model_validate(fields), []
    if not data_files:
        raise InputError("file", "There are no samples. Give a file of them.")
    return _from_data_files(data_files, _validated(fields), limits)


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
    files: list[File], asked: FileRequest, limits: FileLimits
) -> tuple[EstimateRequest, list[Caveat]]:
    stated_sensors = len(asked.array.positions or ()) or asked.array.elements
    options = ReadOptions.model_validate(asked.model_dump(include=set(ReadOptions.model_fields)))
    contents = read_contents(files, options, limits, stated_sensors)
    array = _completed(asked.array, contents)
    data = data_fields(contents, options, array.build().size)
    request = EstimateRequest(array=array, estimator=asked.estimator, include=asked.include, **data)
    return request, contents.warnings


def _completed(array: ArraySpec, contents: Contents) -> ArraySpec:
    """The user's array, with what it leaves out taken from the file."""
    fields = {name: getattr(array, name) for name in array.model_fields_set}
    if array.positions is None and array.elements is None and array.spacing is None:
        if contents.positions_m is None:
            raise no_geometry()
        if isinstance(contents.positions_m, InputError):
            raise contents.positions_m
        fields |= {"positions": contents.positions_m, "unit": "m"}
    needs_carrier = fields.get("unit") == "m" and not (array.frequency_hz or array.wavelength_m)
    if needs_carrier and contents.frequency_hz:
        fields["frequency_hz"] = contents.frequency_hz
    return ArraySpec.model_validate(fields)
