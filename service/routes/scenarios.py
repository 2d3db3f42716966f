"""A scenario's simulated data, and its Cramér–Rao bound."""

import secrets
from typing import Annotated, Any

import numpy as np
import orjson
from fastapi import APIRouter, Body, Request, Response
from pydantic import model_validator

from estimator.numerics.types import Reals
from estimator.schema import AnyCase, StrictModel
from estimator.simulation import Bound, BoundModel, Scenario, Seed, scenario_bound, simulate
from estimator.wire import EstimateRequest
from estimator.wire.reply import Amplitude, ReplyModel
from service.json_body import JsonRoute
from service.responses import json_response, to_json
from service.routes import examples

router = APIRouter(route_class=JsonRoute, tags=["scenarios"])
# JavaScript's numbers hold a drawn seed exactly.
_SEED_BITS = 48


class _ScenarioRequest(StrictModel):
    scenario: Scenario

    @model_validator(mode="wrap")
    @classmethod
    def _take_a_bare_scenario(cls, data: Any, validate: Any) -> Any:
        """The scenario's fields may also be given at the top level, without `scenario`."""
        if (
            isinstance(data, dict)
            and "scenario" not in data
            and data.keys() & Scenario.model_fields
        ):
            scenario = dict(data)
            own = {name: scenario.pop(name) for name in cls.model_fields if name in data}
            data = own | {"scenario": scenario}
        return validate(data)


class SimulateRequest(_ScenarioRequest):
    seed: Seed | None = None
    """The same seed gives the same data. Left out, one is drawn and returned."""


class BoundRequest(_ScenarioRequest):
    model: Annotated[BoundModel, AnyCase] | None = None
    """What an estimator knows of the signals. Left out, the model that suits the scenario."""

    seed: Seed = 0
    """For averaging over what is random in the scenario."""


class Truth(ReplyModel):
    """The sources, in the scenario's order."""

    angles_deg: list[float]
    u: list[float]
    powers: list[float]
    """Linear."""
    noise_std: float
    amplitudes: list[Amplitude] | None = None
    """At position 0. Given for one snapshot only."""
    azimuth_deg: list[float] | None = None
    """With `elevation_deg`, on any array but a line, or where the scenario gives them."""
    elevation_deg: list[float] | None = None
    range_m: float | None = None
    doppler: float | None = None
    """Unfolded, where the request's is folded."""


class SimulateReply(ReplyModel):
    request: EstimateRequest
    """A body for POST /v1/estimate."""
    truth: Truth
    seed: int


@router.post("/v1/simulate", name="simulate", response_model=SimulateReply)
async def simulate_scenario(
    body: Annotated[SimulateRequest, Body(openapi_examples=examples.SIMULATE)], request: Request
) -> Response:
    """Draw one trial of a scenario, as a request that is ready to post, with its truth."""
    request.app.state.limits.admit_scenario(body.scenario)
    seed = secrets.randbits(_SEED_BITS) if body.seed is None else body.seed
    return await request.app.state.runner.in_thread(_simulated, body.scenario, seed)


@router.post("/v1/crb", response_model=Bound)
async def crb(
    body: Annotated[BoundRequest, Body(openapi_examples=examples.CRB)], request: Request
) -> Response:
    """The Cramér–Rao bound: the smallest errors that an unbiased estimator can have."""
    request.app.state.limits.admit_scenario(body.scenario)
    bound = await request.app.state.runner.in_thread(
        lambda: scenario_bound(body.scenario, body.model, seed=body.seed)
    )
    return json_response(bound.model_dump())


def _simulated(scenario: Scenario, seed: int) -> Response:
    trial = simulate(scenario, seed)
    kind, values = trial.measurement.kind, trial.measurement.values
    truth: dict[str, Any] = {
        "angles_deg": trial.angles_deg.tolist(),
        "u": trial.u.tolist(),
        "powers": trial.powers.tolist(),
        "noise_std": trial.noise_std,
    }
    truth |= _present(
        azimuth_deg=trial.azimuth_deg,
        elevation_deg=trial.elevation_deg,
        range_m=scenario.range_m,
        doppler=scenario.doppler,
    )
    if kind == "snapshot":
        values = values[:, 0]
        truth["amplitudes"] = [{"re": s.real, "im": s.imag} for s in trial.signals[:, 0].tolist()]
    request = {
        "array": trial.array_spec.model_dump(exclude_unset=True, exclude_none=True),
        kind: {"re": _written(values.real), "im": _written(values.imag)},
        **_present(range_m=trial.measurement.range_m, doppler=trial.measurement.doppler),
    }
    return json_response({"request": request, "truth": truth, "seed": seed})


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _written(values: Reals) -> Any:
    """Row by row, as writing a large matrix at once would hold the GIL all the while."""
    if values.ndim == 2:
        return [_written(row) for row in values]
    return orjson.Fragment(to_json(np.ascontiguousarray(values)))
