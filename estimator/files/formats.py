"""Which format a file is in, and the reader for each."""

from collections.abc import Sequence

from estimator.errors import InputError
from estimator.files import containers, heimdall, sigmf
from estimator.files.channel_files import in_numbered_order, read_channel_files
from estimator.files.files import Contents, File, listed, quoted
from estimator.files.hdf5 import is_hdf5
from estimator.files.iq import read_raw
from estimator.files.json_files import looks_like_json
from estimator.files.limits import FileLimits
from estimator.files.matlab import read_mat
from estimator.files.numpy_files import NPY_MAGIC, read_npy, read_npz
from estimator.files.octave import is_octave_text, read_octave
from estimator.files.options import FileFormat, ReadOptions
from estimator.files.table import is_text, read_table
from estimator.files.wav import is_wav, read_wav
from estimator.files.workbook import read_workbook
from estimator.result import Caveat

_BY_MAGIC: dict[bytes, FileFormat] = {
    NPY_MAGIC: "npy",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
    heimdall.SYNC_WORD: "heimdall",
}
_BY_SUFFIX: dict[str, FileFormat] = {
    ".npy": "npy",
    ".npz": "npz",
    ".mat": "mat",
    ".sigmf": "sigmf",
    ".h5": "hdf5",
    ".hdf5": "hdf5",
    ".xlsx": "xlsx",
    ".csv": "csv",
    ".tsv": "csv",
}
_MAY_BE_RAW = ("raw", "csv")  # A few raw samples can pass for text.
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods")
_READERS = {
    "npy": read_npy,
    "npz": read_npz,
    "mat": read_mat,
    "hdf5": read_mat,
    "octave": read_octave,
    "heimdall": heimdall.read_heimdall,
}
_READERS_FOR_AN_ARRAY = {"raw": read_raw, "csv": read_table, "xlsx": read_workbook}
_TABLE_OPTIONS = {"layout", "iq_order", "phase_unit", "decimal", "skip_rows", "skip_columns"}
_ALWAYS_USED = {"file_format", "snapshot_count", "speed_of_sound_mps"}
_OPTIONS_USED: dict[FileFormat, set[str]] = {
    "npy": {"layout", "iq_order"},
    "npz": {"layout", "iq_order", "variable"},
    "mat": {"layout", "iq_order", "variable"},
    "sigmf": {"capture"},
    "raw": {"layout", "iq_order", "dtype", "shape", "block_length"},
    "csv": _TABLE_OPTIONS,
    "xlsx": _TABLE_OPTIONS | {"variable"},
    "hdf5": {"layout", "iq_order", "variable"},
    "octave": {"layout", "iq_order", "variable"},
    "wav": {"iq_order", "block_length"},
    "heimdall": {"capture"},
}


def is_request(file: File) -> bool:
    """Whether the file holds a request's fields and not samples in some format."""
    if file.suffix in sigmf.SUFFIXES:
        return False
    return file.suffix == ".json" or looks_like_json(file.data)


def read_contents(
    files: Sequence[File],
    options: ReadOptions,
    limits: FileLimits,
    sensors: int | None,
    frequency_hz: float | None = None,
) -> Contents:
    """`sensors` and `frequency_hz` are the user's, where they were given."""
    for file in files:
        if not file.data:
            raise file.error("is empty. Save or copy it again.")
    if len(files) > 1 or _is_sigmf_part(files[0], options):
        if not any(file.suffix in sigmf.SUFFIXES for file in files):
            return _read_several(files, options, limits)
        return _noting_unused(sigmf.read_sigmf(files, options, limits), "sigmf", options)
    file = files[0] if options.file_format == "raw" else containers.decompressed(files[0], limits)
    file_format = options.file_format or _detect(file, options)
    if file_format == "sigmf":
        contents = sigmf.read_sigmf(containers.members(file, limits), options, limits)
    elif file_format == "wav":
        contents = read_wav(file, options, limits, sensors, frequency_hz)
    elif file_format in _READERS_FOR_AN_ARRAY:
        contents = _READERS_FOR_AN_ARRAY[file_format](file, options, limits, sensors)
    else:
        contents = _READERS[file_format](file, options, limits)
    return _noting_unused(contents, file_format, options)


def _read_several(files: Sequence[File], options: ReadOptions, limits: FileLimits) -> Contents:
    """Heimdall's recorder writes a file for each frame, and GNU Radio one for each channel."""
    if all(file.data.startswith(heimdall.SYNC_WORD) for file in files):
        ordered = in_numbered_order(files)
        joined = File(ordered[0].name, b"".join(file.data for file in ordered))
        return _noting_unused(heimdall.read_heimdall(joined, options, limits), "heimdall", options)
    for file in files:
        if options.file_format != "raw" and (
            file.suffix in _BY_SUFFIX or _detect(file, options) not in _MAY_BE_RAW
        ):
            names = listed([quoted(file.name) for file in files])
            raise InputError("file", f"Give one file of samples, or SigMF's files; not {names}.")
    contents = read_channel_files(files, options, limits)
    if unused := sorted({"shape", "block_length"} & options.model_dump(exclude_none=True).keys()):
        message = f"A file for each channel has no use for {listed(unused)}."
        contents.warnings.append(Caveat("option_ignored", message))
    return _noting_unused(contents, "raw", options)


def _is_sigmf_part(file: File, options: ReadOptions) -> bool:
    """A dataset on its own, with a dtype in place of its metadata, is raw IQ."""
    return file.suffix in sigmf.SUFFIXES and not (file.suffix == ".sigmf-data" and options.dtype)


def _detect(file: File, options: ReadOptions) -> FileFormat:
    """By content where the format marks itself, so that a wrong name misleads nothing."""
    if file.suffix in _OTHER_WORKBOOKS:
        raise file.error("is a kind of workbook that is not read. Save it as .xlsx or CSV.")
    if file.data.startswith(b"Octave-1-"):
        raise file.error("is in Octave's binary format. Save it with save('-v7', …).")
    for magic, file_format in _BY_MAGIC.items():
        if file.data.startswith(magic):
            return file_format
    if is_hdf5(file.data):
        return "hdf5"
    if is_wav(file):
        return "wav"
    if is_octave_text(file):
        return "octave"
    if containers.is_zip(file):
        names = containers.open_zip(file).namelist()
        if "[Content_Types].xml" in names:
            return "xlsx"
        return "sigmf" if any(name.lower().endswith(sigmf.SUFFIXES) for name in names) else "npz"
    if containers.is_tar(file):
        return "sigmf"
    return _BY_SUFFIX.get(file.suffix) or ("raw" if options.dtype or not is_text(file) else "csv")


def _noting_unused(contents: Contents, file_format: FileFormat, options: ReadOptions) -> Contents:
    given = options.model_dump(exclude_none=True, exclude=_ALWAYS_USED)
    unused = given.keys() - _OPTIONS_USED[file_format]
    if "iq_order" in given and contents.values.dtype.kind == "c" and not contents.is_decoded:
        unused.add("iq_order")
    if unused:
        message = f"This {file_format} file has no use for {listed(sorted(unused))}."
        contents.warnings.append(Caveat("option_ignored", message))
    return contents
