"""What the names in a header say about their columns."""

import re
from collections import defaultdict
from dataclasses import dataclass

_WORDS = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")
_PARTS = {
    "i": ("iq", 0),
    "inphase": ("iq", 0),
    "q": ("iq", 1),
    "quadrature": ("iq", 1),
    **dict.fromkeys(["re", "real", "realteil", "réel", "réelle"], ("parts", 0)),
    **dict.fromkeys(
        ["im", "imag", "imaginary", "imaginärteil", "imaginaire", "imaginario"], ("parts", 1)
    ),
}
_SENSOR_WORDS = frozenset({"sensor", "channel", "ch", "element", "antenna", "ant", "rx"})
_INDEX_WORDS = _SENSOR_WORDS | {
    *("index", "idx", "id", "n", "no", "nr", "number", "row", "unnamed"),
    *("sample", "snapshot", "chirp", "frame", "position", "pos"),
    *("t", "time", "timestamp", "stamp", "date", "zeit", "s", "ms", "us", "µs", "ns", "sec", "m"),
}
_POLAR_WORDS = frozenset({"phase", "angle", "arg", "deg", "rad", "mag", "magnitude", "abs", "db"})


@dataclass(frozen=True, slots=True)
class Column:
    """Where one complex sample is: in one cell, or in an I cell and a Q cell."""

    places: tuple[int, ...]
    label: tuple[str, ...]
    """The words of its name, without those for I and Q."""


def words(name: str) -> tuple[str, ...]:
    name = re.sub(r"(?i)in[- _]?phase", " inphase ", name[:200])
    return tuple(word.lower() for word in _WORDS.findall(name))


def is_index(name: str) -> bool:
    found = words(name)
    return name == "#" or found == ("unnamed", "0") or (bool(found) and set(found) <= _INDEX_WORDS)


def is_sensor_index(name: str) -> bool:
    return is_index(name) and not _SENSOR_WORDS.isdisjoint(words(name))


def is_polar(name: str) -> bool:
    return not _POLAR_WORDS.isdisjoint(words(name))


def iq_columns(names: list[str]) -> tuple[list[Column], list[int]]:
    """The I and Q columns that share a name, and the places of those with no partner."""
    groups: dict[tuple[str, tuple[str, ...]], tuple[list[int], list[int]]]
    groups = defaultdict(lambda: ([], []))
    for place, name in enumerate(names):
        found = words(name)
        marks = [at for at, word in enumerate(found) if word in _PARTS]
        if marks:
            family, part = _PARTS[found[marks[0]]]
            label = tuple(word for word in found if word not in _PARTS)
            groups[family, label][part].append(place)
    pairs, single = [], []
    for (_, label), (real, imaginary) in groups.items():
        pairs += [Column(places, label) for places in zip(real, imaginary, strict=False)]
        single += real[len(imaginary) :] + imaginary[len(real) :]
    # A lone "i" counts the rows.
    single = [place for place in single if names[place] != "i" or not pairs]
    return sorted(pairs, key=lambda column: min(column.places)), single


def in_numbered_order(columns: list[Column]) -> list[Column]:
    """Sorted, if their names differ only by a number, as in ch1, ch10, ch2."""
    stems = {tuple(word for word in column.label if not word.isdecimal()) for column in columns}
    numbers = [[int(word) for word in column.label if word.isdecimal()] for column in columns]
    if len(stems) > 1 or any(len(found) != 1 for found in numbers):
        return columns
    return [columns[at] for at in sorted(range(len(columns)), key=numbers.__getitem__)]
