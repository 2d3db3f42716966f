"""Valid requests that are meant to be costly: known ones, and seeded random ones."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from estimator import direction
from estimator.options import MethodName
from estimator.wire import ArraySpec
from tests.spellings import packed

Request = tuple[str, dict[str, Any]]
"""A path and a body."""

_DATA = ("few", "few", "many", "many", "noise", "zeros", "constant", "one_live", "steep", "real")
_TAKING_TURNS = {"transmitters": [0, 2, 4], "receivers": [0, 0.5, 1, 1.5], "slots": [0, 1, 2]}
_FOR_FRAMES = ("lasso", "neighbor", "taylor1", "taylor2", "ml", "auto")


def known_requests() -> Iterator[tuple[str, Request]]:
    generator = np.random.default_rng(0)

    def request(positions: np.ndarray, count: int, snapshots: int, **options: Any) -> Request:
        waves = np.exp(2j * np.pi * np.outer(positions, generator.uniform(-0.95, 0.95, count)))
        data = waves @ _noise(generator, count, snapshots)
        data = data + 0.1 * _noise(generator, len(positions), snapshots)
        if options.pop("one_live", False):
            data[np.arange(len(data)) != 7] = 0
        body = {"array": {"positions": positions.tolist()}, "snapshots": packed(data)}
        return "/v1/estimate", body | {"estimator": options}

    line = np.arange(256) / 2
    yield "60 sources", request(line[:86], 60, 200)
    yield "a crowded co-array", request(np.sort(generator.uniform(0, 32, 32)), 40, 1000)
    yield "understated noise", request(line[:32], 2, 32, noise_std=1e-6, calibration_error=0)
    yield "far from the origin", request(line[:8] + 1e6, 2, 1, signal_model="positive")
    yield "one live channel", request(line[:54], 0, 54, sources=2, one_live=True)
    yield "40 sources in noise", request(line[:86], 0, 1, sources=40)
    yield "a count near the sensors", request(line[:32], 3, 100, sources=31)
    path, body = request(line[:12], 3, 50_000)
    yield "loops with no one Doppler", (path, body | {"array": _TAKING_TURNS})
    yield "the reference solver, long", request(line[:48], 3, 1, solver="reference")
    yield "the reference solver, longer", request(line, 3, 1, solver="reference")


def random_request(seed: int) -> Request:
    generator = np.random.default_rng([14, seed])
    spec = _array(generator)
    array = ArraySpec.model_validate(spec).build()
    route = generator.choice(["estimate", "estimate/batch", "frame"], p=[0.7, 0.1, 0.2])
    options = _options(generator, array.size, array.dimensions, is_frame=route == "frame")
    count = _size(generator, 2, min(5000, 200_000 // array.size))
    count = 1 if route == "estimate" and generator.random() < 0.45 else count
    data = _data(generator, array, count, is_one_scene=route == "estimate")
    body: dict[str, Any] = {"array": spec, "estimator": options}
    known = {}
    if "frequency_hz" in spec and generator.random() < 0.5:
        known["range_m"] = 10 ** generator.uniform(-1.5, 2, count)
    if "slots" in spec and generator.random() < 0.6:
        known["doppler"] = generator.uniform(-0.5, 0.5, count)
    if route == "frame":
        return "/v1/frame", body | {"detections": packed(data.T)} | {
            name: values.tolist() for name, values in known.items()
        }
    each = [{name: float(values[at]) for name, values in known.items()} for at in range(count)]
    if generator.random() < 0.15:
        body["include"] = ["spectrum"]
    if route == "estimate/batch":
        items = [{"snapshot": packed(row)} | own for row, own in zip(data.T, each, strict=True)]
        return "/v1/estimate/batch", body | {"items": items}
    if count > 1 and array.size < 300 and generator.random() < 0.25:
        covariance = packed(data @ data.conj().T / count)
        return "/v1/estimate", body | each[0] | {"covariance": covariance, "snapshot_count": count}
    return "/v1/estimate", body | each[0] | {"snapshots": packed(data)}


def _size(generator: np.random.Generator, least: float, most: float) -> int:
    return round(least * (most / least) ** generator.random())


def _noise(generator: np.random.Generator, *shape: int) -> np.ndarray:
    return generator.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def _array(generator: np.random.Generator) -> dict[str, Any]:
    size, extent = _size(generator, 2, generator.choice([40, 200, 1024])), _size(generator, 1, 30)
    rows, turns = _size(generator, 2, 16), int(generator.integers(1, 7))
    kinds: list[dict[str, Any]] = [
        {"elements": size, "spacing": generator.choice([0.5, 0.5, 0.37, 0.02, 1.9]).item()},
        {"elements": size, "spacing": 0.5},
        {"positions": (generator.choice(4 * size, size, replace=False) / 2).tolist()},
        {"positions": generator.uniform(0, min(extent * size / 4, 2000), size).tolist()},
        {"elements": size + 1, "radius": extent / 4},
        {"rows": rows, "columns": size // rows + 2, "spacing": 0.5},
        {"positions": (generator.uniform(0, extent, (size + 1, 3)) * [0, 1, 1]).tolist()},
        {"positions": generator.uniform(0, extent / 3, (size + 2, 3)).tolist()},
        {
            "transmitters": [[0, rows / 2 * at, at % 2 * (size % 2) / 2] for at in range(turns)],
            "receivers": (np.arange(rows) / 2).tolist(),
            "slots": generator.permutation(turns).tolist(),
        },
    ]
    spec = kinds[generator.integers(len(kinds))]
    channels = ArraySpec.model_validate(spec).build().size
    if generator.random() < 0.3:
        spec |= {"unit": "wavelength", "frequency_hz": 77e9}
    if generator.random() < 0.1:
        spec["noise_covariance"] = generator.uniform(0.1, 10, channels).tolist()
    elif generator.random() < 0.1 and channels <= 400:
        mixing = np.eye(channels) + 0.3 * _noise(generator, channels, channels) / channels**0.5
        spec["noise_covariance"] = packed(mixing @ mixing.conj().T)
    return spec


def _data(generator: np.random.Generator, array: Any, columns: int, is_one_scene: bool) -> Any:
    kind, size = generator.choice(_DATA), array.size
    count = _size(generator, 1, 2 * size) if kind in ("many", "steep") else generator.integers(1, 4)
    towards = direction(generator.uniform(-80, 80, count), generator.uniform(-30, 30, count))
    signals = _noise(generator, count, columns)
    if is_one_scene and generator.random() < 0.2:
        signals = signals[:, :1] * signals[:1]  # Coherent.
    if kind == "steep":
        signals = signals * 10 ** generator.uniform(-8, 8, (count, 1))
    noise = _noise(generator, size, columns)
    data = array.responses(towards) @ signals + generator.choice([0, 1e-4, 0.1, 0.1, 1]) * noise
    others = {
        "noise": noise,
        "zeros": 0 * noise,
        "constant": 1 + 0 * noise,
        "one_live": noise * (np.arange(size) == generator.integers(size))[:, np.newaxis],
        "real": data.real + 0j,
    }
    return others.get(kind, data) * generator.choice([1, 1, 1, 1, 1e-40, 1e20])


def _options(
    generator: np.random.Generator, sensors: int, dimensions: int, is_frame: bool
) -> dict[str, Any]:
    methods = [name for name in get_args(MethodName) if not is_frame or name in _FOR_FRAMES]
    low = generator.uniform(-90, 60)
    chances = {
        "method": (0.5, str(generator.choice(methods))),
        "sources": (0.3, _size(generator, 1, sensors)),
        "noise_std": (0.35, 10 ** generator.uniform(-6, 0.5)),
        "calibration_error": (0.3, generator.choice([0, 0, 0.01, 0.5]).item()),
        "false_alarm_rate": (0.15, generator.choice([1e-12, 0.5]).item()),
        "field_of_view_deg": (0.2, [low, low + generator.uniform(0.1, 30)]),
        "elevation_view_deg": (0.2 * (dimensions > 1), [0, generator.choice([0, 20]).item()]),
        "grid_size": (0.2, _size(generator, 4, 50_000 if dimensions == 1 else 400)),
        "signal_model": (0.15, "positive"),
        "readout": (0.1, "peak"),
        "refine": (0.1, False),
    }
    options = {name: value for name, (odds, value) in chances.items() if generator.random() < odds}
    if options.get("method", "auto") not in _FOR_FRAMES:
        chances = {"spatial_smoothing": (0.15, _size(generator, 1, sensors))}
    elif options.get("method") != "ml":
        chances = {"mu": (0.15, 10 ** generator.uniform(-8, 1))}
        chances["solver"] = (0.12 * (not is_frame), "reference")
    else:
        chances = {}
    return options | {
        name: one for name, (odds, one) in chances.items() if generator.random() < odds
    }
