"""The one quantity that a study varies, and what each of its values does to the scenario."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.simulation import Impairments, Scenario
from estimator.simulation.refusal import refusal

Parameter = Literal[
    "snr_db",
    "sensors",
    "grid_size",
    "snapshots",
    "separation",
    "sparsity",
    "correlation",
    "gain_error",
    "range_m",
    "doppler",
    "noisy_channel_db",
    "noise_spread_db",
    "noise_correlation",
    "oversampling",
    "burst_db",
    "bursts",
    "clipping_db",
    "real_samples",
    "iq_gain_db",
    "iq_skew_deg",
    "dc_offset_db",
    "inverted_channels",
    "dead_channels",
    "swapped_channels",
    "channel_delay",
    "taper",
    "transmitter_gain_error",
    "receiver_gain_error",
    "transmitter_phase_deg",
    "crossed_paths_db",
    "bandwidth",
    "motion_deg",
    "spread_deg",
    "range_wavelengths",
]

_COUNTS = ("sensors", "grid_size", "snapshots", "sparsity")
_OF_THE_SCENARIO = ("snr_db", "correlation", "gain_error", "range_m", "doppler")
_Value = Annotated[float, Field(ge=-1e9, le=1e9), NotBoolean]


class Sweep(StrictModel):
    """Each value is one point of the study, and replaces what the rest of the study says."""

    parameter: Annotated[Parameter, AnyCase]
    """`sensors` sets `random_subarray.keep` or `array.elements`; `grid_size` is every
    estimator's; `separation` leaves the first source in place and spaces the others above it,
    in u, or in degrees if the scenario gives angles; `sparsity` is 2K in a block-RIP test.
    Any other is that field of the scenario, or of its `impairments`."""

    values: Annotated[list[_Value], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _values_suit_the_parameter(self) -> Self:
        for index, value in enumerate(self.values):
            if self.parameter in _COUNTS and not (value.is_integer() and value >= 1):
                message = f"{self.parameter} counts things; give a whole number, not {value:g}."
                raise refusal(message, "values", index)
            if self.parameter == "separation" and value <= 0:
                raise refusal(f"Give a separation above 0, not {value:g}.", "values", index)
            if value in self.values[:index]:
                raise refusal(f"{value:g} is listed twice; give it once.", "values", index)
        return self

    def scenario_at(self, scenario: Scenario, value: float) -> Scenario:
        """Validated anew, so that a value out of range is refused."""
        changed: dict[str, Any]
        if self.parameter in _CHANGES:
            changed = _CHANGES[self.parameter](scenario, value)
        elif self.parameter in _OF_THE_SCENARIO:
            changed = {self.parameter: value}
        elif self.parameter in Impairments.model_fields:
            changed = {"impairments": {**dict(scenario.impairments or ()), self.parameter: value}}
        else:
            return scenario
        return Scenario.model_validate({**dict(scenario), **changed})


def _with_sensors(scenario: Scenario, count: float) -> dict[str, Any]:
    if scenario.random_subarray is not None:
        return {"random_subarray": {**dict(scenario.random_subarray), "keep": int(count)}}
    if scenario.array is None or scenario.array.elements is None:
        raise refusal(
            "Listed positions fix the number of sensors; give elements, or a random_subarray.",
            "array",
        )
    return {"array": {**dict(scenario.array), "elements": int(count)}}


def _with_separation(scenario: Scenario, step: float) -> dict[str, Any]:
    field = scenario.directions_field
    if scenario.source_count < 2:
        raise refusal("A separation needs at least two sources.", field)
    first = getattr(scenario, field)[0]
    return {field: [first + index * step for index in range(scenario.source_count)]}


_CHANGES: dict[Parameter, Callable[[Scenario, float], dict[str, Any]]] = {
    "snapshots": lambda _, value: {"snapshots": int(value)},
    "sensors": _with_sensors,
    "separation": _with_separation,
}
