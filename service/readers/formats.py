"""Which format a file is in, and the reader for each."""

from collections.abc import Sequence

from estimator import Caveat, InputError
from service.readers import containers, sigmf
from service.readers.files import Contents, File, FileLimits, listed, quoted
from service.readers.iq import read_raw
from service.readers.json_files import looks_like_json
from service.readers.matlab import read_mat
from service.readers.numpy_files import read_npy, read_npz
from service.readers.options import FileFormat, ReadOptions
from service.readers.table import is_text, read_table

_BY_MAGIC: dict[bytes, FileFormat] = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
}
_BY_SUFFIX: dict[str, FileFormat] = {
    ".npy": "npy",
    ".npz": "npz",
    ".mat": "mat",
    ".sigmf": "sigmf",
    ".csv": "csv",
    ".tsv": "csv",
}
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_READERS = {"npy": read_npy, "npz": read_npz, "mat": read_mat, "csv": read_table}
_OPTIONS_USED: dict[FileFormat, set[str]] = {
    "npy": {"layout", "iq_order"},
    "npz": {"layout", "iq_order", "variable"},
    "mat": {"layout", "iq_order", "variable"},
    "sigmf": {"capture"},
    "raw": {"layout", "iq_order", "dtype", "shape", "block_length"},
    "csv": {"layout", "iq_order", "decimal", "skip_rows", "skip_columns"},
}


def is_request(file: File) -> bool:
    """Whether the file holds a request's fields and not samples in some format."""
    if file.suffix in sigmf.SUFFIXES:
        return False
    return file.suffix == ".json" or looks_like_json(file.data)


def read_contents(
    files: Sequence[File], options: ReadOptions, limits: FileLimits, sensors: int | None
) -> Contents:
    for file in files:
        if not file.data:
            raise file.error("is empty. Save or copy it again.")
    if len(files) > 1 or _is_sigmf_part(files[0], options):
        if not any(file.suffix in sigmf.SUFFIXES for file in files):
            names = listed([quoted(file.name) for file in files])
            raise InputError("file", f"Give one file of samples, or SigMF's files; not {names}.")
        return _noting_unused(sigmf.read_sigmf(files, options, limits), "sigmf", options)
    file = files[0] if options.file_format == "raw" else containers.decompressed(files[0], limits)
    file_format = options.file_format or _detect(file, options)
    if file_format == "sigmf":
        contents = sigmf.read_sigmf(containers.members(file, limits), options, limits)
    elif file_format == "raw":
        contents = read_raw(file, options, limits, sensors)
    else:
        contents = _READERS[file_format](file, options, limits)
    return _noting_unused(contents, file_format, options)


def _is_sigmf_part(file: File, options: ReadOptions) -> bool:
    """A dataset on its own, with a dtype in place of its metadata, is raw IQ."""
    return file.suffix in sigmf.SUFFIXES and not (file.suffix == ".sigmf-data" and options.dtype)


def _detect(file: File, options: ReadOptions) -> FileFormat:
    """By content where the format marks itself, so that a wrong name misleads nothing."""
    if file.suffix in _WORKBOOK_SUFFIXES:
        raise file.error("is a spreadsheet's workbook. Save the sheet as CSV.")
    for magic, file_format in _BY_MAGIC.items():
        if file.data.startswith(magic):
            return file_format
    if containers.is_zip(file):
        names = containers.open_zip(file).namelist()
        return "sigmf" if any(name.lower().endswith(sigmf.SUFFIXES) for name in names) else "npz"
    if containers.is_tar(file):
        return "sigmf"
    return _BY_SUFFIX.get(file.suffix) or ("raw" if options.dtype or not is_text(file) else "csv")


def _noting_unused(contents: Contents, file_format: FileFormat, options: ReadOptions) -> Contents:
    given = options.model_dump(exclude_none=True, exclude={"file_format", "snapshot_count"})
    unused = given.keys() - _OPTIONS_USED[file_format]
    if "iq_order" in given and contents.values.dtype.kind == "c" and file_format != "raw":
        unused.add("iq_order")
    if unused:
        message = f"This {file_format} file has no use for {listed(sorted(unused))}."
        contents.warnings.append(Caveat("option_ignored", message))
    return contents
