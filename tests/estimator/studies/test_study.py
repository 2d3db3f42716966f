import pytest

from estimator import PAPER_MODE, Options
from estimator.studies import PRESETS, Study
from tests.estimator.refusals import refused

SCENARIO = {"array": {"elements": 8, "spacing": 0.5}, "u": [0.1, 0.5]}


def swept(parameter, *values, **scenario):
    sweep = {"parameter": parameter, "values": values}
    return {"scenario": {**SCENARIO, **scenario}, "sweep": sweep}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_survives_being_stored(preset):
    study = Study(preset=preset.upper())
    assert study.trials == (10_000 if preset == "paper-rip" else 1000)
    assert Study.model_validate_json(study.model_dump_json()) == study


def test_a_preset_is_overridden_field_by_field():
    study = Study(
        preset="paper-snr",
        scenario={"angles_deg": [1, 20], "random_subarray": {"keep": 9}},
        sweep={"values": [3]},
    )
    scenario = study.scenario_at(0)
    assert (scenario.u, scenario.angles_deg, scenario.amplitudes) == (None, [1, 20], "unit")
    assert (scenario.random_subarray.elements, scenario.sensors, scenario.snr_db) == (20, 9, 3)
    assert (study.estimators["taylor2"], study.estimators["default"]) == (PAPER_MODE, Options())


def test_an_override_can_replace_the_array_the_estimators_and_the_sweep():
    study = Study(preset="paper-snr", scenario=SCENARIO, estimators={"mine": {}}, sweep=None)
    stored = Study.model_validate_json(study.model_dump_json())
    assert (stored.scenario.sensors, list(stored.estimators), stored.values) == (
        8,
        ["mine"],
        [None],
    )


@pytest.mark.parametrize(
    ("fields", "name", "expected"),
    [
        (swept("snr_db", 0, 7), "snr_db", 7),
        (swept("snapshots", 1, 7), "snapshots", 7),
        (swept("sensors", 5, 7), "sensors", 7),
        (swept("separation", 0.5, 0.25, u=[0, 0.1, 0.2]), "u", [0, 0.25, 0.5]),
        (swept("separation", 9, 4, u=None, angles_deg=[10, 30]), "angles_deg", [10, 14]),
    ],
)
def test_a_sweep_changes_the_scenario(fields, name, expected):
    assert getattr(Study(**fields).scenario_at(1), name) == expected


@pytest.mark.parametrize(("blind", "told"), [(False, (2, 0.1)), (True, (None, None))])
def test_estimators_are_told_the_truth_unless_blind_or_given_their_own(blind, told):
    estimators = {"plain": {"grid_size": 99}, "own": {"sources": 3, "noise_std": 1}}
    study = Study(**swept("grid_size", 64), estimators=estimators, blind=blind)
    plain, own = study.options_at(0, study.scenario_at(0)).values()
    assert (plain.sources, plain.noise_std, plain.grid_size) == (*told, 64)
    assert (own.sources, own.noise_std, own.grid_size) == (3, 1, 64)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({}, "scenario: Give a scenario, or a preset"),
        ({"preset": "paper"}, "preset:"),
        ({"scenario": {**SCENARIO, "u": []}}, "scenario: A study measures"),
        ({"scenario": SCENARIO, "trials": 0}, "trials:"),
        ({"scenario": SCENARIO, "estimators": {}}, "estimators:"),
        ({"scenario": SCENARIO, "estimators": {"a\nb": {}}}, "estimators.a\nb"),
        ({"scenario": SCENARIO, "estimators": {"a": {"max_sources": 1}}}, "estimators.a.max_s"),
        (swept("sensors", 4.5), "sweep.values.0: sensors counts things"),
        (swept("sensors", 4, array={"positions": [0, 1]}), "sweep.values.0: At 4, array is"),
        (swept("snr_db", 1, 1), "sweep.values.1: 1 is listed twice"),
        (swept("snr_db", 1, 999), "sweep.values.1: At 999, snr_db"),
        (swept("grid_size", 2), "sweep.values.0: At 2, grid_size"),
        (swept("separation", 0.2, 1.5), "sweep.values.1: At 1.5, u.1"),
        (swept("separation", 0.2, u=[0]), "sweep.values.0: At 0.2, u is refused: A separation"),
        (swept("sparsity", 2), "sweep.parameter:"),
        ({"preset": "paper-sensors", "sweep": {"values": [21]}}, "sweep.values.0: At 21"),
        ({"preset": "paper-snr", "sweep": {"parameter": "sensors"}}, "sweep.values:"),
        ({"preset": "paper-rip", "estimators": {"a": {}}}, "estimators: A block-RIP"),
        ({"preset": "paper-rip", "block_rip": {"grid_size": 10}}, "sweep.values:"),
    ],
)
def test_a_study_that_cannot_work_is_refused_by_field(fields, fault):
    assert refused(Study, fields).startswith(fault)
