"""The one quantity that a study varies, and what each of its values does to the scenario."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.simulation import Scenario
from estimator.simulation.refusal import refusal

Parameter = Literal["snr_db", "sensors", "grid_size", "snapshots", "separation", "sparsity"]

_COUNTS = ("sensors", "grid_size", "snapshots", "sparsity")
_Value = Annotated[float, Field(ge=-1e9, le=1e9), NotBoolean]


class Sweep(StrictModel):
    """Each value is one point of the study, and replaces what the rest of the study says."""

    parameter: Annotated[Parameter, AnyCase]
    """`sensors` sets `random_subarray.keep` or `array.elements`; `grid_size` is every
    estimator's; `separation` leaves the first source in place and spaces the others above it,
    in u, or in degrees if the scenario gives `angles_deg`; `sparsity` is 2K in a block-RIP test."""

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
        change = _CHANGES.get(self.parameter)
        if change is None:
            return scenario
        return Scenario.model_validate({**dict(scenario), **change(scenario, value)})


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
    field = "angles_deg" if scenario.u is None else "u"
    if scenario.source_count < 2:
        raise refusal("A separation needs at least two sources.", field)
    first = getattr(scenario, field)[0]
    return {field: [first + index * step for index in range(scenario.source_count)]}


_CHANGES: dict[Parameter, Callable[[Scenario, float], dict[str, Any]]] = {
    "snr_db": lambda _, value: {"snr_db": value},
    "snapshots": lambda _, value: {"snapshots": int(value)},
    "sensors": _with_sensors,
    "separation": _with_separation,
}
