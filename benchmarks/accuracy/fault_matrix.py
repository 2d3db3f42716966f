"""Each fault beside one to three sources, on every small array and length of record."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from benchmarks.accuracy.trials import noise, percent
from benchmarks.figure import Figure
from estimator import Array, Estimate, Estimator, direction

SNAPSHOTS = (1, 7, 8, 200)
SOURCES = (1, 2, 3)
_NOISE_STD = 10 ** (-25 / 20)
_LEAST_GAP_BEAMWIDTHS = 1.0


def _ring(sensors: int) -> Array:
    """0.4 wavelengths between neighbours, as on a KrakenSDR."""
    return Array.ring(sensors, 0.2 / np.sin(np.pi / sensors))


def _radar(transmitters: int, receivers: int) -> Array:
    return Array.mimo(np.arange(transmitters) * receivers / 2, np.arange(receivers) / 2)


ARRAYS = {
    **{f"line {n}": Array.uniform(n) for n in (4, 5, 6, 7, 8, 12, 16)},
    **{f"ring {n}": _ring(n) for n in (5, 6, 7, 8, 12, 16)},
    **{f"panel {a}x{b}": Array.panel(a, b) for a, b in ((2, 3), (3, 3), (3, 4), (4, 4))},
    **{f"radar {a}x{b}": _radar(a, b) for a, b in ((2, 3), (2, 4), (3, 4), (4, 4))},
}


def _ordinary(rng: Generator, data: np.ndarray, row: int) -> None:
    decibels, degrees = rng.normal(0, [0.5, 5], (len(data), 2)).T
    data *= (10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)))[:, None]


def _inverted(rng: Generator, data: np.ndarray, row: int) -> None:
    data[rng.integers(len(data))] *= -1


def _dead(rng: Generator, data: np.ndarray, row: int) -> None:
    data[rng.integers(len(data))] = 0


def _gain(rng: Generator, data: np.ndarray, row: int) -> None:
    turn = np.exp(1j * rng.choice([-1, 1]) * rng.uniform(0.8, 2.4))
    data[rng.integers(len(data))] *= rng.uniform(0.5, 1.5) * turn


def _swapped(rng: Generator, data: np.ndarray, row: int) -> None:
    pair = rng.permutation(len(data))[:2]
    data[pair] = data[pair[::-1]]


def _q_first(rng: Generator, data: np.ndarray, row: int) -> None:
    channel = rng.integers(len(data))
    data[channel] = 1j * data[channel].conj()


def _second_chip(rng: Generator, data: np.ndarray, row: int) -> None:
    data[len(data) // 2 :] *= np.exp(1j * rng.choice([-1, 1]) * rng.uniform(1, np.pi))


def _transmitter(rng: Generator, data: np.ndarray, row: int) -> None:
    first = row * rng.integers(len(data) // row)
    data[first : first + row] *= np.exp(1j * rng.choice([-1, 1]) * rng.uniform(1, np.pi))


def _receivers(rng: Generator, data: np.ndarray, row: int) -> None:
    data *= np.tile(1 + 0.25 * noise(rng, row, 1), (len(data) // row, 1))


def _taper(rng: Generator, data: np.ndarray, row: int) -> None:
    data *= np.hamming(len(data))[:, None]


Spoiler = Callable[[Generator, np.ndarray, int], None]
SOUND: dict[str, tuple[Spoiler, ...]] = {"no fault": (), "errors of 5° and 0.5 dB": (_ordinary,)}
FAULTS: dict[str, tuple[Spoiler, ...]] = {
    "an inverted channel": (_inverted,),
    "a dead channel": (_dead,),
    "a channel's gain": (_gain,),
    "two channels swapped": (_swapped,),
    "a channel with Q first": (_q_first,),
    "a second chip's phase": (_second_chip,),
    "a transmitter's phase": (_transmitter,),
    "the receivers' gains": (_receivers,),
    "a taper": (_taper,),
    "inverted and dead": (_inverted, _dead),
    "two inverted": (_inverted, _inverted),
    "swapped, and a gain": (_swapped, _gain),
}


class Cell(NamedTuple):
    fault: str
    array: str
    sources: int
    snapshots: int

    @property
    def row(self) -> int:
        """The channels of one transmitter, or of a panel's row; 0 on other arrays."""
        return int(self.array[-1]) if "x" in self.array else 0

    @property
    def exists(self) -> bool:
        spoilers = (SOUND | FAULTS)[self.fault]
        if _taper in spoilers:
            return ARRAYS[self.array].dimensions == 1
        return self.row > 0 or not {_transmitter, _receivers} & {*spoilers}

    @property
    def degrees_of_freedom(self) -> float:
        """Complex values in the signal subspace, less the unknowns of the sources and the fault."""
        array, waveforms = ARRAYS[self.array], min(self.sources, self.snapshots)
        unknowns = self.sources * (waveforms + array.dimensions / 2)
        for spoiler in (SOUND | FAULTS)[self.fault]:
            unknowns += {_receivers: self.row - 1, _dead: waveforms, _ordinary: 0}.get(spoiler, 1)
        return array.size * waveforms - unknowns

    @property
    def can_be_settled(self) -> bool:
        """False if too few values are left to check the fit, or if the fault turns one row of a
        two-row panel, which looks like an elevation."""
        turns_a_row = bool({_transmitter, _second_chip} & {*(SOUND | FAULTS)[self.fault]})
        return self.degrees_of_freedom >= 2 and not (turns_a_row and self.array == "panel 2x3")


class Shares(NamedTuple):
    right: float
    """Every source once and nothing else, each within a quarter of a beamwidth."""
    silent: float
    """Not right, with no warning or only cured ones."""
    troubled: float
    """Not right, or with an uncured warning."""


def _seen(array: Array, towards: np.ndarray) -> np.ndarray:
    """Directions in beamwidths, in what the array can see of them."""
    aperture = np.linalg.norm(array.points[:, None] - array.points, axis=2).max()
    return towards @ array.axes[: array.dimensions].T * aperture


def _directions(rng: Generator, name: str, count: int) -> np.ndarray:
    array, gap = ARRAYS[name], _LEAST_GAP_BEAMWIDTHS
    azimuth, elevation = {"ring": (180, 0), "panel": (50, 35)}.get(name.split()[0], (55, 0))
    while True:
        towards = direction(*rng.uniform(-1, 1, (2, count)) * [[azimuth], [elevation]])
        seen = _seen(array, towards)
        if (np.linalg.norm(seen[:, None] - seen, axis=2) + gap * np.eye(count)).min() >= gap:
            return towards
        gap *= 0.998  # The smallest arrays have no room for three sources so far apart.


def is_right(array: Array, result: Estimate, towards: np.ndarray) -> bool:
    if len(result.sources) != len(towards):
        return False
    if array.dimensions == 1:
        found = array.line_directions([source.u for source in result.sources])
    else:
        found = direction(*np.array([(s.azimuth_deg, s.elevation_deg) for s in result.sources]).T)
    gaps = np.linalg.norm(_seen(array, towards)[:, None] - _seen(array, found), axis=2)
    return bool((gaps[linear_sum_assignment(gaps)] < 0.25).all())


@cache
def _estimator(name: str, is_noise_given: bool) -> Estimator:
    return Estimator(ARRAYS[name], noise_std=_NOISE_STD if is_noise_given else None)


def trials_of(
    cell: Cell, trials: int, is_noise_given: bool = False
) -> Iterator[tuple[Estimate, np.ndarray]]:
    """Each estimate, with the default options, and its true directions. Sources are at 25 dB."""
    array = ARRAYS[cell.array]
    rng = np.random.default_rng([1, *repr(cell).encode()])
    for _ in range(trials):
        towards = _directions(rng, cell.array, cell.sources)
        waves = noise(rng, cell.sources, cell.snapshots)
        data = array.responses(towards) @ (waves / abs(waves) if cell.snapshots == 1 else waves)
        for spoil in (SOUND | FAULTS)[cell.fault]:
            spoil(rng, data, cell.row)
        data += _NOISE_STD * noise(rng, *data.shape)
        yield _estimator(cell.array, is_noise_given).estimate(data), towards


def outcomes(cell: Cell, trials: int, is_noise_given: bool = False) -> Iterator[Shares]:
    for result, towards in trials_of(cell, trials, is_noise_given):
        right = is_right(ARRAYS[cell.array], result, towards)
        warned = any(not warning.cured for warning in result.warnings)
        yield Shares(right, not right and not warned, warned or not right)


def shares(found: Iterable[Shares]) -> Shares:
    return Shares(*map(percent, zip(*found, strict=True)))


def cells_of(fault: str) -> list[Cell]:
    """Those that the data can settle."""
    every = (Cell(fault, *size) for size in product(ARRAYS, SOURCES, SNAPSHOTS))
    return [cell for cell in every if cell.exists and cell.can_be_settled]


def figures(trials: int) -> Iterator[Figure]:
    """Each fault over all its cells, and in the worst group of cells: those of one number of
    sources and of snapshots, or those of one array."""
    for fault in SOUND | FAULTS:
        found = {cell: [*outcomes(cell, max(trials // 200, 1))] for cell in cells_of(fault)}
        groups = defaultdict(list)
        for cell, some in found.items():
            groups[f"{cell.sources} source(s), {cell.snapshots} snapshot(s)"] += some
            groups[cell.array] += some
        bad, most = ("troubled", 3) if fault in SOUND else ("silent", 10)
        what = "wrong or warned" if fault in SOUND else "wrong with no warning"
        whole = shares(one for some in found.values() for one in some)
        worst, name = max((getattr(shares(some), bad), name) for name, some in groups.items())
        yield Figure(
            f"{fault}: {what}",
            getattr(whole, bad),
            "%",
            most=most,
            detail=f"right in {whole.right:.0f}%",
        )
        yield Figure(f"{fault}: the same in the worst group", worst, "%", most=most, detail=name)


def tight_cells(trials: int) -> Iterator[Figure]:
    """The cells of one snapshot that leave under four complex values to check the fit by."""
    for fault in SOUND | FAULTS:
        cells = [c for c in cells_of(fault) if c.snapshots == 1 and c.degrees_of_freedom < 4]
        bad = "troubled" if fault in SOUND else "silent"
        what = "wrong or warned" if fault in SOUND else "wrong with no warning"
        for is_noise_given in (False, True):
            found = {
                cell: getattr(shares(outcomes(cell, max(trials // 50, 1), is_noise_given)), bad)
                for cell in cells
            }
            worst = max(found, key=found.__getitem__)
            yield Figure(
                f"{fault}{', with noise_std' * is_noise_given}: {what}",
                float(np.mean([*found.values()])),
                "%",
                detail=f"{found[worst]:.0f}% for {worst.sources} source(s) on {worst.array}",
            )
