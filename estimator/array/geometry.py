"""An array: where its sensors are, and how their signals are to be read."""

import copy
import json
import math
import warnings
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from estimator.array import checks
from estimator.array.axes import ALONG_Y, own_axes
from estimator.array.fields import ArrayFields
from estimator.array.presets import IN_HALF_WAVELENGTHS, preset_name, preset_of
from estimator.array.response import Response
from estimator.array.response_spec import FORMAT, ON_MEASURED_LENGTHS, ResponseSpec
from estimator.array.steering import spherical_paths, steering_matrix
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.schema import as_input_error
from estimator.spelling.complex_array import ComplexArray
from estimator.spelling.json_text import JsonLimits, parse_json

_SMALLEST_APERTURE = 1e-6
_IN_METRES = {"m": 1.0, "mm": 1e-3}
_LARGEST_LIKELY_SINE = 2.0
_ONLY_ON_A_SERVER = (
    "Only a server knows a stored array, and only from the request's own fields. Here, give the "
    "array itself: GET /v1/arrays/{id} returns it."
)
NEEDS_A_CARRIER = "A cube needs the carrier: give frequency_hz at mid-sweep."
_Fields = TypeVar("_Fields", bound=ArrayFields)


class _Assumed(int):
    """Marks the default `phase_sign`, so that a cube can warn that none was given."""


_ASSUMED_SIGN = _Assumed(1)


class Array:
    """An array: where its sensors are, and how their signals are to be read.

    x is ahead, y left and z up. A far source along the unit vector d reaches the sensor at p, in
    wavelengths, as exp(phase_sign·j·2π·p·d). The keywords are those of a request's `array`.

    Parameters
    ----------
    positions : array_like, M×3 or M
        Rows of [x, y, z] in the order of the channels, or plain numbers, which are places on y.
    unit : {"wavelength", "m", "mm"}
        Of the positions. Metres and millimetres need the carrier.
    frequency_hz, wavelength_m : float, optional
        The carrier; give one. For sound, give the wavelength.
    phase_sign : {1, -1}
        1 for MATLAB's convention, and -1 for TI's radars. The wrong sign mirrors every angle.
    calibration : array_like, M, optional
        A complex gain for each channel, by which the data are divided.
    slots : array_like, M, optional
        For TDM or a switched array: each channel's slot in a loop, from 0.
    noise_covariance : array_like, M×M or M, optional
        Of noise alone, or its variances. Its scale does not matter.
    response : Response, optional
        What `calibrate` learnt.
    range_bias_m : float
        Subtracted from every range found in a cube.

    Examples
    --------
    >>> array = Array([0, 0.5, 1.5, 3])
    >>> array.size, array.aperture
    (4, 3.0)
    """

    preset_sign: int | None = None
    """The `phase_sign` of the preset that it was built from, if any."""
    _origin: ArrayFields | None = None
    """What it was built from, which says more than its positions do: that it is a preset."""
    _is_board = False
    """Whether it is a preset from `preset` or `load`, to which `as_radar` adds the TDM slots."""

    def __init__(
        self,
        positions: ArrayLike,
        *,
        unit: str = "wavelength",
        frequency_hz: float | None = None,
        wavelength_m: float | None = None,
        phase_sign: int = _ASSUMED_SIGN,
        calibration: ArrayLike | None = None,
        slots: ArrayLike | None = None,
        noise_covariance: ArrayLike | None = None,
        response: Response | None = None,
        range_bias_m: float = 0.0,
    ) -> None:
        if not math.isfinite(range_bias_m):
            raise InputError("array.range_bias_m", "Give a finite number of metres.")
        self.range_bias_m = range_bias_m
        """Subtracted from every range found in a cube."""
        if phase_sign not in (1, -1):
            raise InputError("array.phase_sign", f"Give 1 or -1, not {phase_sign!r}.")
        self.phase_sign, self.is_sign_assumed = int(phase_sign), phase_sign is _ASSUMED_SIGN
        self.wavelength_m = checks.carrier_wavelength(frequency_hz, wavelength_m)
        self.frequency_hz = frequency_hz
        """The carrier, if it was given as a frequency."""
        self.given_in_metres = unit != "wavelength"
        self._unit = _wavelength_in(unit, self.wavelength_m)
        self._place(checks.checked_places(positions, "array.positions"), frequency_hz)
        self.transmitters: Reals | None = None
        self.receivers: Reals | None = None
        """Of a MIMO radar, as rows in wavelengths; channel = transmitter·receivers + receiver."""
        self.calibration: Complexes | None = (
            None if calibration is None else checks.checked_gains(calibration, self.size)
        )
        self.slots: Integers | None = (
            None if slots is None else checks.checked_slots(slots, self.size, "sensor")
        )
        """Each channel's TDM slot."""
        self.noise_covariance: Complexes | None = (
            None if noise_covariance is None else checks.checked_noise(noise_covariance, self.size)
        )
        self.response = response

    def _place(self, given: Reals, frequency_hz: float | None) -> None:
        places = given
        if self.given_in_metres:
            with np.errstate(over="ignore"):
                places = checks.checked_places(given / self._unit, "array.positions")
        self.size: int = len(places)
        self._places = places
        axes, self.dimensions = (ALONG_Y, 1) if places.ndim == 1 else own_axes(places)
        self.axes: Reals = axes
        """The array's own axes, of which its sensors span the first `dimensions`."""
        own = places if places.ndim == 1 else places @ self.axes[: self.dimensions].T
        self.positions: Reals = own.ravel() if self.dimensions == 1 else places
        """In wavelengths: the places along a line, or else the rows of `points`."""
        self.aperture: float = float(
            own.max() - own.min() if own.ndim == 1 else np.ptp(own, axis=0).max()
        )
        if self.aperture >= _SMALLEST_APERTURE:
            return
        if self.given_in_metres and np.ptp(given, axis=0).max() >= _SMALLEST_APERTURE:
            raise InputError(
                "array.wavelength_m" if frequency_hz is None else "array.frequency_hz",
                f"This carrier has a wavelength of {self.wavelength_m:.3g} m, beside which the "
                "array is a point. Give frequency_hz in hertz, such as 77e9; for sound, give "
                "wavelength_m.",
            )
        raise InputError(
            "array.positions",
            "The array has no aperture, so it cannot tell directions apart. "
            "Give at least two different positions.",
        )

    @classmethod
    def uniform(cls, elements: int, spacing: float = 0.5, **keywords: Any) -> Self:
        """A uniform linear array (ULA) on y, from position 0.

        Parameters
        ----------
        elements : int
            The number of sensors.
        spacing : float
            Between neighbours, in wavelengths unless `unit` says otherwise.
        **keywords
            As for `Array`.

        Examples
        --------
        >>> Array.uniform(4).positions.tolist()
        [0.0, 0.5, 1.0, 1.5]
        """
        return cls(np.arange(elements) * spacing, **keywords)

    @classmethod
    def from_metres(cls, positions: ArrayLike, **keywords: Any) -> Self:
        """An array whose positions are in metres.

        Parameters
        ----------
        positions : array_like, M×3 or M
            In metres.
        **keywords
            As for `Array`, with the carrier as `frequency_hz` or as `wavelength_m`.

        Examples
        --------
        >>> Array.from_metres([0, 0.1, 0.2], wavelength_m=0.4).positions.tolist()
        [0.0, 0.25, 0.5]
        """
        return cls(positions, unit="m", **keywords)

    @classmethod
    def ring(cls, elements: int, radius: float, **keywords: Any) -> Self:
        """A uniform circular array (UCA) in the x–y plane: the first sensor on +x, the next towards
        +y.

        Parameters
        ----------
        elements : int
            The number of sensors.
        radius : float
            In wavelengths unless `unit` says otherwise.
        **keywords
            As for `Array`.

        Examples
        --------
        >>> Array.ring(5, 0.25, unit="m", frequency_hz=433e6).dimensions
        2
        """
        turn = 2 * np.pi * np.arange(elements) / max(elements, 1)
        return cls(radius * np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1), **keywords)

    @classmethod
    def panel(cls, rows: int, columns: int, spacing: float = 0.5, **keywords: Any) -> Self:
        """A rectangular array in the y–z plane; channel = row·columns + column.

        Parameters
        ----------
        rows, columns : int
            They rise in z and in y.
        spacing : float
            Between neighbours, in wavelengths unless `unit` says otherwise.
        **keywords
            As for `Array`.

        Examples
        --------
        >>> Array.panel(2, 3).points[4].tolist()
        [0.0, 0.5, 0.5]
        """
        row, column = np.divmod(np.arange(rows * columns), max(columns, 1))
        return cls(spacing * np.stack([0 * row, column, row], axis=1), **keywords)

    @classmethod
    def mimo(
        cls,
        transmitters: ArrayLike,
        receivers: ArrayLike,
        *,
        slots: ArrayLike | None = None,
        **keywords: Any,
    ) -> Self:
        """A MIMO radar's virtual array; channel = transmitter·receivers + receiver.

        Parameters
        ----------
        transmitters, receivers : array_like, N×3 or N
            Their places, as `Array`'s positions.
        slots : array_like, optional
            For TDM: the slot in which each transmitter fires, from 0.
        **keywords
            As for `Array`.

        Examples
        --------
        >>> Array.mimo([0, 1], [0, 0.5], slots=[0, 1]).positions.tolist()
        [0.0, 0.5, 1.0, 1.5]
        """
        sending, hearing = (
            _in_space(checks.checked_places(places, f"array.{name}", may_be_one=True))
            for name, places in (("transmitters", transmitters), ("receivers", receivers))
        )
        if slots is not None:
            slots = checks.checked_slots(slots, len(sending), "transmitter").repeat(len(hearing))
        virtual = (sending[:, np.newaxis] + hearing).reshape(-1, 3)
        if len(virtual) < 2:
            raise InputError("array.receivers", "One channel has no aperture. Add an antenna.")
        array = cls(virtual if virtual[:, ::2].any() else virtual[:, 1], slots=slots, **keywords)
        array.transmitters, array.receivers = sending / array._unit, hearing / array._unit
        return array

    @staticmethod
    def preset(name: str, **fields: Any) -> "Array":
        """A known board, with its antennas, polarity and phase sign.

        In a cube its transmitters take turns in order, unless `slots` says otherwise.
        `read_capture` takes the TDM order and the carrier from the configuration.

        Parameters
        ----------
        name : str
            One that `doa presets` lists.
        **fields
            Those of a request's `array`, such as `frequency_hz`. They override the board's.

        Examples
        --------
        >>> board = Array.preset("awr1843", frequency_hz=77e9)
        >>> board.size, board.phase_sign
        (12, -1)
        """
        return _from_fields({"preset": name, **fields})

    @staticmethod
    def load(path: str | PathLike[str]) -> "Array":
        """Read an array from a JSON file, as `--array` does.

        Parameters
        ----------
        path : path
            What `save` or `doa calibrate` wrote, or any request or reply that has an `array`.

        Examples
        --------
        >>> Array.load("demo/request.json").size
        8
        """
        try:
            text = Path(path).read_bytes()
        except OSError as error:
            raise InputError("file", f"{str(path)!r} cannot be opened: {error.strerror}.") from None
        document = parse_json(text, JsonLimits(), "file")
        for wrapper in ("request", "array"):
            document = document.get(wrapper, document) if isinstance(document, dict) else document
        return _from_fields(document)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, with all that a calibration learnt, for `load`, `--array` or a request.

        Parameters
        ----------
        path : path
            A file that is there already is replaced.

        Examples
        --------
        >>> Array.ring(5, 0.4).save("ring.json")
        >>> Array.load("ring.json").size
        5
        """
        Path(path).write_text(json.dumps(self.to_dict()) + "\n", encoding="utf-8")

    def to_dict(self) -> dict[str, Any]:
        """It as a request's `array`, in plain JSON types.

        Examples
        --------
        >>> Array.preset("awr1642").to_dict()
        {'preset': 'awr1642', 'phase_sign': -1}
        """
        return _fields_of(self).to_dict()

    def with_response(self, response: Response | None) -> Self:
        """A copy with another learnt response.

        Parameters
        ----------
        response : Response or None
            A calibrated array's `response`; or None for the ideal one.

        Examples
        --------
        >>> Array.uniform(4).with_response(None).response is None
        True
        """
        changed = copy.copy(self)
        changed.response = response
        return changed

    def with_noise(self, covariance: ArrayLike) -> Self:
        """A copy whose data are whitened for this noise.

        Parameters
        ----------
        covariance : array_like, M×M or M
            Of noise alone, or its variances. Its scale does not matter.

        Examples
        --------
        >>> Array.uniform(2).with_noise([1, 3]).noise_covariance.real.round(2).tolist()
        [0.5, 1.5]
        """
        changed = copy.copy(self)
        changed.noise_covariance = checks.checked_noise(covariance, self.size)
        return changed

    @property
    def points(self) -> Reals:
        """A row of [x, y, z] for each channel, in wavelengths."""
        return _in_space(self._places)

    @property
    def beamwidth(self) -> float:
        """1/aperture: in u on a line, and in radians along the longest axis of any array."""
        return 1 / self.aperture

    @property
    def phase_rates(self) -> Reals:
        """Each sensor's phase for a unit of u, or of each part of the direction."""
        return (2 * math.pi * self.phase_sign) * self.positions

    @property
    def legs(self) -> Reals:
        """The places that each channel's path touches: 1×M×3, or 2×M×3 for a MIMO radar."""
        if self.transmitters is None or self.receivers is None:
            return self.points[np.newaxis]
        sending = self.transmitters.repeat(len(self.receivers), axis=0)
        return np.array([sending, np.tile(self.receivers, (len(self.transmitters), 1))])

    @property
    def slot_count(self) -> int:
        """The TDM slots in a loop; 1 if all channels are sampled at once."""
        return 1 if self.slots is None else int(self.slots.max()) + 1

    def visible_part(self, directions: Reals) -> Reals:
        """Directions projected onto the line or the plane of the sensors.

        Parameters
        ----------
        directions : ndarray, K×3
            Unit vectors.

        Returns
        -------
        ndarray, K×3
            What the array can tell of each.

        Examples
        --------
        >>> Array.uniform(4).visible_part(direction([30])).round(3).tolist()
        [[0.0, 0.5, 0.0]]
        """
        spanned = self.axes[: self.dimensions]
        return directions @ spanned.T @ spanned

    def line_directions(self, u: ArrayLike) -> Reals:
        """The unit vectors ahead of a line whose parts along it are `u`.

        Parameters
        ----------
        u : array_like, K
            Sines of angles from broadside.

        Returns
        -------
        ndarray, K×3
            Rows of [x, y, z].

        Examples
        --------
        >>> Array.uniform(4).line_directions(0.6).round(3).tolist()
        [[0.8, 0.6, 0.0]]
        """
        along = np.asarray(u, dtype=float).reshape(-1, 1)
        return along * self.axes[0] + np.sqrt((1 - along**2).clip(0)) * self.axes[1]

    def responses(
        self,
        directions: ArrayLike,
        range_m: ArrayLike | None = None,
        doppler: ArrayLike | None = None,
    ) -> Complexes:
        """The steering vectors of any array, after division by `calibration`.

        Parameters
        ----------
        directions : array_like, K×3
            Unit vectors, as `direction` gives them.
        range_m : float or array_like, K, optional
            From the origin, for near sources. It needs the carrier.
        doppler : float or array_like, K, optional
            In cycles a loop, for an array with `slots`.

        Returns
        -------
        ndarray, M×K
            A complex column for each source.

        Examples
        --------
        >>> Array.panel(2, 3).responses(direction([10, 40], 20)).shape
        (6, 2)
        """
        towards = np.asarray(directions, dtype=float).reshape(-1, 3)
        if range_m is None:
            turns = self.points @ towards.T
        else:
            turns = -spherical_paths(self.legs, towards, self.curvature(range_m))
        ideal = np.exp((2j * math.pi * self.phase_sign) * turns)
        if self.response is not None:
            ideal = self.response.apply(ideal, self.visible_part(towards))
        return ideal if doppler is None else ideal * self.slot_phases(doppler)

    def slot_phases(self, doppler: ArrayLike) -> Complexes:
        """The phase that a moving source gives each channel by its TDM slot.

        Parameters
        ----------
        doppler : float or array_like, K
            In cycles a loop.

        Returns
        -------
        ndarray, M×K
            Complex factors of size 1.

        Examples
        --------
        >>> np.angle(Array([0, 0.5], slots=[0, 1]).slot_phases(0.25), deg=True).round().tolist()
        [[0.0], [45.0]]
        """
        turns = np.zeros(self.size) if self.slots is None else self.slots / self.slot_count
        return np.exp(2j * math.pi * np.outer(turns, np.asarray(doppler, dtype=float)))

    def curvature(self, range_m: ArrayLike) -> Reals:
        """1/range, with the range in wavelengths. It needs the carrier.

        Parameters
        ----------
        range_m : float or array_like
            In metres.

        Examples
        --------
        >>> float(Array.uniform(4, wavelength_m=0.5).curvature(2))
        0.25
        """
        if self.wavelength_m is None:
            raise InputError(
                "range_m", "A range needs the carrier: give array.frequency_hz or wavelength_m."
            )
        return self.wavelength_m / np.asarray(range_m, dtype=float)

    def steering(self, u: ArrayLike) -> Complexes:
        """The steering vectors of a calibrated line, for far sources.

        Parameters
        ----------
        u : float or array_like, K
            Sines of angles from broadside; not degrees.

        Returns
        -------
        ndarray, M×K
            A complex column for each source.

        Examples
        --------
        >>> np.angle(Array.uniform(2).steering(0.5), deg=True).round().tolist()
        [[0.0], [90.0]]
        """
        if self.dimensions > 1:
            raise InputError("u", "Only a line has one u. Use responses(direction(az, el)).")
        sines = np.asarray(u, dtype=float).ravel()
        if np.abs(sines).max(initial=0) > _LARGEST_LIKELY_SINE:
            message = "steering takes sines, and these look like degrees: use sin(radians(angle))."
            warnings.warn(message, stacklevel=2)
        ideal = steering_matrix(self.phase_rates, sines)
        if self.response is None:
            return ideal
        return self.response.apply(ideal, np.outer(sines, self.axes[0]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.positions.tolist()}, phase_sign={self.phase_sign})"


class LinearArray(Array):
    """An `Array` whose sensors must lie on a line. It takes the same parameters.

    A source at u = sin(angle from broadside) reaches position q as exp(phase_sign·j·2π·q·u).

    Examples
    --------
    >>> LinearArray([0, 0.5, 2, 3]).dimensions
    1
    """

    def _place(self, given: Reals, frequency_hz: float | None) -> None:
        super()._place(given, frequency_hz)
        if self.dimensions > 1:
            raise InputError("array.positions", "These are not on a line. Use Array.")


def array_of(fields: ArrayFields) -> Array:
    if fields.id is not None:
        raise InputError("array.id", _ONLY_ON_A_SERVER)
    array = _placed(fields)
    array._origin = fields
    if fields.response is not None:
        array.response = fields.response.for_channels(array.size)
    return array


def radar_of(fields: ArrayFields) -> Array:
    """For cubes, in which a preset's transmitters take turns in order unless told otherwise."""
    board = preset_of(fields.preset)
    if board and board.chips and not (fields.frequency_hz or fields.wavelength_m):
        # The preset's own carrier may be 6% off, and velocities and angles with it.
        raise InputError("array.frequency_hz", NEEDS_A_CARRIER)
    written = fields.written_out()
    # The caller warns of an assumed sign, so that a capture says it once and not in each frame.
    changes: dict[str, Any] = {"phase_sign": written.phase_sign}
    if fields.preset is not None and fields.slots is None:
        changes["slots"] = tuple(range(len(written.transmitters or ())))
    array = array_of(written.model_copy(update=changes))
    array.preset_sign = fields.preset_sign
    return array


def as_radar(array: Array) -> Array:
    """A preset as `radar_of` completes it, and any other array as it is."""
    return radar_of(_fields_of(array)) if array._is_board else array


def with_learnt(fields: _Fields, array: Array) -> _Fields:
    """`fields` with the gains, the noise and the response that `array` has since been given."""
    was, changes = array_of(fields), dict[str, Any]()
    if (gains := array.calibration) is not None and not np.all(gains == was.calibration):
        board = array_of(fields.model_copy(update={"calibration": None})).calibration
        changes["calibration"] = ComplexArray(gains if board is None else gains / board)
    noise = array.noise_covariance
    if noise is not None and not np.array_equal(noise, np.asarray(was.noise_covariance)):
        changes["noise_covariance"] = ComplexArray(noise)
    version = FORMAT
    if preset_name(fields.preset or "") in IN_HALF_WAVELENGTHS:
        version = fields.response.written.format if fields.response else ON_MEASURED_LENGTHS
    learnt = array.response and ResponseSpec.of(array.response, array.size, version)
    return fields.model_copy(update=changes | {"response": learnt})


def _placed(fields: ArrayFields) -> Array:
    geometry = fields.geometry()
    if "preset" in geometry:
        array = _placed(fields.written_out())
        array.preset_sign = fields.preset_sign
        return array
    if (positions := geometry.get("positions")) is not None:
        in_space = positions and isinstance(positions[0], tuple)
        return (Array if in_space else LinearArray)(positions, **fields.keywords())
    builders: dict[tuple[str, ...], Any] = {
        ("elements", "spacing"): LinearArray.uniform,
        ("elements", "radius"): Array.ring,
        ("rows", "columns", "spacing"): Array.panel,
        ("transmitters", "receivers"): Array.mimo,
    }
    return builders[tuple(geometry)](**geometry, **fields.keywords())


def _from_fields(given: Any) -> Array:
    with as_input_error("array"):
        fields = ArrayFields.model_validate(given)
    array = array_of(fields)
    array._is_board = fields.preset is not None
    return array


def _fields_of(array: Array) -> ArrayFields:
    """Those that it was built from, as far as they still hold."""
    fields = array._origin
    if fields is None or not _has_only_learnt(array_of(fields), array):
        fields = _spelled_out(array)
    bias = {"range_bias_m": float(array.range_bias_m) or None}
    return with_learnt(fields, array).model_copy(update=bias)


def _has_only_learnt(was: Array, now: Array) -> bool:
    """Whether `now` differs from `was` only by what `with_learnt` can write."""
    fixed = ("points", "slots", "phase_sign", "wavelength_m")
    is_same = all(np.array_equal(getattr(was, name), getattr(now, name)) for name in fixed)
    return is_same and all(
        getattr(was, name) is None or getattr(now, name) is not None
        for name in ("calibration", "noise_covariance")
    )


def _spelled_out(array: Array) -> ArrayFields:
    """Its geometry, slots, carrier and sign."""
    in_metres = array.given_in_metres and array.wavelength_m
    scale, slots = in_metres or 1.0, array.slots
    fields: dict[str, Any] = {"unit": "m" if in_metres else "wavelength"}
    if array.transmitters is None or array.receivers is None:
        fields["positions"] = scale * array._places
    else:
        fields["transmitters"] = scale * array.transmitters
        fields["receivers"] = scale * array.receivers
        slots = None if slots is None else slots[:: len(array.receivers)]
    fields["slots"] = None if slots is None else slots.tolist()
    if array.frequency_hz is None:
        fields["wavelength_m"] = array.wavelength_m
    else:
        fields["frequency_hz"] = array.frequency_hz
    if not (array.is_sign_assumed and array.phase_sign == 1):
        fields["phase_sign"] = array.phase_sign
    return ArrayFields.model_validate(fields)


def _in_space(places: Reals) -> Reals:
    return places if places.ndim == 2 else places[:, np.newaxis] * ALONG_Y[0]


def _wavelength_in(unit: str, wavelength_m: float | None) -> float:
    if unit == "wavelength":
        return 1.0
    if unit not in _IN_METRES:
        raise InputError("array.unit", f"Give wavelength, m or mm, not {unit!r}.")
    if wavelength_m is None:
        raise InputError(
            "array.frequency_hz",
            "Positions in metres need the carrier: give frequency_hz or wavelength_m.",
        )
    return wavelength_m / _IN_METRES[unit]
