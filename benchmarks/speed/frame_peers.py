"""An angle FFT and doa-py's OMP, on the same frames. Each is told every detection's count."""

import numpy as np
from doa_py import algorithm
from doa_py.arrays import C, UniformLinearArray
from scipy import ndimage

from estimator import Array

_PADDING = 4


def fft_spectra(array: Array, detections: np.ndarray) -> np.ndarray:
    """The power of a padded FFT over the array's lattice, by detection, z part and y part."""
    steps, sizes = _lattice(array)
    extent = steps.max(axis=0) + 1
    filled = np.zeros((len(detections), extent[1], extent[0]), np.complex64)
    filled[:, steps[:, 1], steps[:, 0]] = detections
    spectra = np.fft.fft(filled, sizes[0], axis=2)
    spectra = np.fft.fft(spectra, sizes[1], axis=1) if sizes[1] > 1 else spectra
    return spectra.real**2 + spectra.imag**2


def fft_strongest(array: Array, detections: np.ndarray) -> np.ndarray:
    """The least that a front end does: this is what is timed."""
    return fft_spectra(array, detections).reshape(len(detections), -1).argmax(axis=1)


def fft_peaks(array: Array, detections: np.ndarray, counts: list[int]) -> list[np.ndarray]:
    pitch, (width, height), found = _pitch(array), _lattice(array)[1], []
    for power, count in zip(fft_spectra(array, detections), counts, strict=True):
        heights = np.where(power == ndimage.maximum_filter(power, 3, mode="wrap"), power, 0)
        up, across = np.divmod(np.argsort(-heights.ravel())[:count], width)
        cycles = np.column_stack([np.fft.fftfreq(width)[across], np.fft.fftfreq(height)[up]])
        found.append(array.phase_sign * cycles / pitch)
    return found


def doa_py_omp(array: Array, detections: np.ndarray, counts: list[int]) -> list[np.ndarray]:
    """On a uniform line, with as many cells as our own grid. Conjugating gives its phase sign."""
    # With a carrier of C hertz, doa-py's metres are wavelengths.
    theirs, cells = UniformLinearArray(array.size, _pitch(array)), max(200, 8 * array.size)
    angles = np.degrees(np.arcsin(np.linspace(-1, 1, cells, endpoint=False)))
    found = (
        algorithm.omp(row.conj()[:, np.newaxis], count, theirs, C, angles)
        for row, count in zip(detections, counts, strict=True)
    )
    return [np.column_stack([np.sin(np.radians(one)), np.zeros(len(one))]) for one in found]


def _pitch(array: Array) -> float:
    gaps = np.diff(np.sort(array.points[:, 1]))
    return float(gaps[gaps > 1e-6].min())


def _lattice(array: Array) -> tuple[np.ndarray, list[int]]:
    places = array.points[:, 1:] - array.points[:, 1:].min(axis=0)
    steps = np.rint(places / _pitch(array)).astype(int)
    sizes = [1 << int(_PADDING * last).bit_length() for last in steps.max(axis=0)]
    return steps, sizes
