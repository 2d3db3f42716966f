"""What a study is, and what makes one unable to work."""

import unicodedata
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_serializer,
    model_validator,
)

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.simulation import Scenario, Seed
from estimator.simulation.refusal import refusal
from estimator.studies.presets import PRESETS, PresetName, overridden
from estimator.studies.sweep import Sweep

_GIVEN_OR_NOT = {"field_of_view_deg", "calibration_error"}


def _printable(label: str) -> str:
    if label.isspace() or any(unicodedata.category(sign) in ("Cc", "Cs", "Cn") for sign in label):
        raise ValueError("Give a label of printable characters, on one line")
    return label


_Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]


class BlockRip(StrictModel):
    """The paper's Monte Carlo test of the block restricted isometry property."""

    sensors: Annotated[int, Field(ge=2, le=256), NotBoolean] = 8
    """M, half a wavelength apart."""

    grid_size: Annotated[int, Field(ge=4, le=2000), NotBoolean] = 200
    """L."""


class Study(StrictModel):
    """A Monte Carlo comparison of estimators, all on the same trials.

    Examples
    --------
    >>> scene = {"array": {"elements": 8, "spacing": 0.5}, "angles_deg": [-10, 25]}
    >>> sweep = {"parameter": "snr_db", "values": [10, 20]}
    >>> Study(scenario=scene, sweep=sweep, trials=50).total_trials
    100
    """

    preset: Annotated[PresetName, AnyCase] | None = None
    """One of the paper's experiments. Any other field that is given overrides the preset's."""

    scenario: Scenario | None = None

    block_rip: BlockRip | None = None
    """In place of a scenario and estimators, with a sweep of `sparsity`."""

    sweep: Sweep | None = None
    """Left out, the study has one point."""

    estimators: Annotated[dict[_Label, Options], Field(min_length=1, max_length=20)] | None = None
    """Options by label. Left out, the default estimator alone."""

    trials: Annotated[int, Field(ge=1, le=1_000_000_000), NotBoolean] = 100
    """At each point."""

    seed: Seed = 0

    blind: bool = False
    """Do not tell the estimators the number of sources and σ."""

    pcd_tolerance: Annotated[float, Field(gt=0, le=2), NotBoolean] | None = None
    """The largest error of a correct detection, in u or, off a line, in radians.
    Left out, half of each estimator's cell."""

    @property
    def values(self) -> list[float | None]:
        """The swept value at each point."""
        return [*self.sweep.values] if self.sweep else [None]

    @property
    def total_trials(self) -> int:
        """Over all points. A trial counts once, however many estimators see it."""
        return self.trials * len(self.values)

    @property
    def told_positive(self) -> list[str]:
        """The estimators that know the amplitudes to be positive, where others do not."""
        named = self.estimators or {}
        told = [label for label, options in named.items() if options.signal_model == "positive"]
        return told if len(told) < len(named) else []

    def scenario_at(self, point: int) -> Scenario:
        """The scenario, with the swept parameter at one of its values.

        Parameters
        ----------
        point : int
            The value's place in the sweep, from 0.

        Examples
        --------
        >>> sweep = {"parameter": "snr_db", "values": [7, 14]}
        >>> Study(preset="paper-snr", sweep=sweep).scenario_at(1).snr_db
        14.0
        """
        assert self.scenario is not None
        if self.sweep is None:
            return self.scenario
        return self.sweep.scenario_at(self.scenario, self.sweep.values[point])

    def options_at(self, point: int, scenario: Scenario) -> dict[str, Options]:
        """Each estimator's options at a point, with what it is told, by its label.

        Parameters
        ----------
        point : int
            The place in the sweep, from 0.
        scenario : Scenario
            `scenario_at` that point.

        Examples
        --------
        >>> study = Study(preset="paper-snr")
        >>> study.options_at(0, study.scenario_at(0))["lasso"].sources
        2
        """
        return {
            label: self._told(options, point, scenario) for label, options in self._named.items()
        }

    @property
    def _named(self) -> dict[str, Options]:
        return self.estimators or {"default": Options()}

    def _told(self, options: Options, point: int, scenario: Scenario) -> Options:
        fields = options.model_dump(exclude_defaults=True)
        fields |= options.model_dump(include=options.model_fields_set & _GIVEN_OR_NOT)
        if not self.blind:
            fields = {"sources": scenario.source_count, "noise_std": scenario.noise_std, **fields}
        if self.sweep is not None and self.sweep.parameter == "grid_size":
            fields["grid_size"] = int(self.sweep.values[point])
        return Options.model_validate(fields)

    @field_serializer("estimators", mode="wrap")
    def _keep_unset(self, named: Any, write: SerializerFunctionWrapHandler) -> Any:
        """Leaves out two defaults that would change the study when it is read again. The view would
        hide what lies behind a ring, and calibration_error would override a calibration's."""
        written = write(named)
        if written and self.scenario is not None:
            is_calibrated = self.scenario.array is not None and self.scenario.array.response
            telling = {"field_of_view_deg"} if self._leaves_the_line() else set()
            telling |= {"calibration_error"} if is_calibrated else set()
            for label, options in written.items():
                for name in telling - named[label].model_fields_set:
                    options.pop(name, None)
        return written

    def _leaves_the_line(self) -> bool:
        swept = self.sweep is not None and self.sweep.parameter == "sensors"
        points = range(len(self.values) if swept else 1)
        return any(self.scenario_at(point).is_in_space for point in points)

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, data: Any) -> Any:
        name = data.get("preset") if isinstance(data, dict) else None
        for known, preset in PRESETS.items():
            if isinstance(name, str) and name.strip().lower() == known:
                return overridden(preset, data)
        return data

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.block_rip is not None:
            self._check_block_rip(self.block_rip)
            return self
        if self.scenario is None:
            raise refusal(f"Give a scenario, or a preset: {', '.join(PRESETS)}.", "scenario")
        if self.scenario.source_count == 0:
            raise refusal("A study measures errors in angle; give at least one source.", "scenario")
        if self.sweep is not None and self.sweep.parameter == "sparsity":
            raise refusal("Only a block_rip test can sweep sparsity.", "sweep", "parameter")
        scenarios = [self._checked_point(point) for point in range(len(self.values))]
        for label in self._named:
            self._check_estimator(label, scenarios)
        return self

    def _check_block_rip(self, test: BlockRip) -> None:
        for name in ("scenario", "estimators", "blind", "pcd_tolerance"):
            if getattr(self, name):
                raise refusal(f"A block-RIP test estimates nothing; leave out {name}.", name)
        if self.sweep is None or self.sweep.parameter != "sparsity":
            raise refusal("A block-RIP test needs a sweep of sparsity.", "sweep")
        if max(self.sweep.values) > test.grid_size:
            message = f"The grid has {test.grid_size} blocks; give no sparsity above that."
            raise refusal(message, "sweep", "values")

    def _checked_point(self, point: int) -> Scenario:
        try:
            scenario = self.scenario_at(point)
            if self.sweep is not None and self.sweep.parameter == "grid_size":
                Options(grid_size=int(self.sweep.values[point]))
        except ValidationError as error:
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"]))
            message = f"At {self.values[point]:g}, {field} is refused: {first['msg']}"
            raise refusal(message, "sweep", "values", point) from None
        return scenario

    def _check_estimator(self, label: str, scenarios: list[Scenario]) -> None:
        """Refuse an estimator that accepts no point. One that accepts some fails at the others."""
        options = self._named[label]
        sources = scenarios[0].source_count
        told = not self.blind and options.sources is None
        if told and options.max_sources is not None and options.max_sources < sources:
            message = f"The estimator is told of {sources} sources. Raise this, or set blind."
            raise refusal(message, "estimators", label, "max_sources")
        errors = []
        for point, scenario in enumerate(scenarios):
            for array in _likeliest_arrays(scenario):
                try:
                    Estimator(array, self._told(options, point, scenario))
                except InputError as error:
                    errors.append(error)
                else:
                    return
        owner, _, field = errors[0].field.partition(".")
        below = [field] if owner == "estimator" and field else []
        raise refusal(errors[0].message, "estimators", label, *below)


def _likeliest_arrays(scenario: Scenario) -> list[Array]:
    """Of a random subarray's draws: a spread one, and a uniform one, which every method takes."""
    uniform = [Array.uniform(scenario.sensors)] if scenario.random_subarray else []
    return [scenario.widest_array(), *uniform]
