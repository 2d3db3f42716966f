"""What is learnt, held against the simulated array's true responses."""

import numpy as np
import pytest

from benchmarks.accuracy.flawed_arrays import Flawed, flawed, gaussian, uneven_radar
from estimator import Array, InputError, Measurement, Reference, calibrate, direction, estimate
from estimator.calibration import cost

LINE = Array.uniform(8)
ANGLES = np.linspace(-55, 55, 23)
BETWEEN = direction(np.linspace(-50, 50, 16))


def mismatch(array, truth, towards=BETWEEN):
    """The RMS sine of the angle between the learnt responses and the true ones."""
    learnt, true = array.responses(towards), truth.answer(towards)
    lengths = np.linalg.norm(learnt, axis=0) * np.linalg.norm(true, axis=0)
    return np.sqrt(np.mean(1 - np.abs((learnt.conj() * true).sum(axis=0) / lengths) ** 2).clip(0))


def causes(result):
    return [warning.cause for warning in result.warnings]


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (flawed(LINE, 1, gain_error=1.5), "gains"),
        (flawed(LINE, 2, gain_error=0.2, misplaced=0.04), "positions"),
        (flawed(LINE, 3, gain_error=0.2, coupling=0.25), "coupling"),
        (uneven_radar(4, 0.2), "pattern"),
    ],
)
def test_auto_finds_the_kind_of_error(truth, model):
    result = calibrate(truth.nominal, truth.references(ANGLES, 50))
    assert (result.model, result.warnings) == (model, [])
    assert mismatch(result.array, truth) < 0.004 < 0.1 < mismatch(truth.nominal, truth)
    assert result.after.rmse_deg < 0.05
    assert (result.after.misses, result.after.ghosts <= 1) == (0, True)  # 1% are false alarms.


@pytest.mark.parametrize("array", [Array.panel(3, 4), Array.ring(9, 0.7)], ids=["panel", "ring"])
def test_positions_in_a_plane(array):
    truth = flawed(array, 5, gain_error=0.2, misplaced=0.03)
    grid = [(az, el) for az in (-40, -10, 15, 45) for el in (15, 30, 50)]
    references = [
        Reference(truth.record(az, 50, elevations=el), azimuth_deg=az, elevation_deg=el)
        for az, el in grid
    ]
    result = calibrate(array, references)
    assert result.model == "positions"
    assert mismatch(result.array, truth, direction([-25, 0, 30], [20, 40, 25])) < 0.004
    assert result.after.elevation_rmse_deg < result.before.elevation_rmse_deg / 3


def test_one_reference_gives_gains_and_no_score():
    truth = flawed(LINE, 6, gain_error=0.3)
    result = calibrate(LINE, truth.references([10], 50))
    assert (result.model, result.after, causes(result)) == ("gains", None, ["nothing_left_out"])
    assert mismatch(result.array, truth) < 0.005
    assert result.array.response.error >= 0.08


def test_one_noisy_reference_of_a_good_array_changes_nothing():
    snapshots = flawed(LINE, 7).record(10, 0, snapshots=20)
    assert calibrate(LINE, [Reference(snapshots, 10)]).array is LINE


def test_references_of_several_sources_any_power_and_any_form():
    truth = flawed(LINE, 8, gain_error=0.8)
    pairs = [(-40, 5), (-20, 30), (-5, 50), (12, -33), (41, -52), (22, -11)]
    references = []
    for place, pair in enumerate(pairs):
        y = 1e4 ** (place - 3) * truth.record(pair, 50, snapshots=(1, 4, 40)[place % 3])
        covariance = Measurement.from_covariance(y @ y.conj().T / 40, 40)
        references.append(Reference(covariance if place % 3 == 2 else y, pair))
    result = calibrate(LINE, references)
    assert (result.model, result.warnings) == ("gains", [])
    assert mismatch(result.array, truth) < 0.003


def test_near_moving_references_of_a_radar_whose_transmitters_take_turns():
    sending, hearing = np.array([0, 4, 8.0]), np.arange(8) / 2
    radar = Array.mimo(sending, hearing, slots=[0, 2, 1], wavelength_m=0.004)
    generator = np.random.default_rng(9)
    gains = np.kron(*(1 + 0.4 * gaussian(generator, count) for count in (3, 8)))
    references = []
    for angle, range_m, doppler in [(-30, 0.3, 0.2), (0, 0.5, -0.4), (25, 0.4, 0.1), (40, 2, 0.3)]:
        x, y, _ = direction(angle) * range_m / 0.004
        paths = np.add.outer(np.hypot(x, y - sending), np.hypot(x, y - hearing)).ravel()
        times = np.add.outer(np.repeat([0, 2, 1], 8) / 3, range(4))
        loops = gains[:, None] * np.exp(2j * np.pi * (doppler * times - paths[:, None]))
        loops += 0.003 * gaussian(generator, 24, 4)
        told = {"doppler": doppler} if angle < 0 else {}
        references.append(Reference(loops[:, 0] if told else loops, angle, range_m=range_m, **told))
    result = calibrate(radar, references)
    far = Flawed(radar, lambda towards: gains[:, None] * radar.responses(towards), generator)
    assert result.model == "gains"
    assert mismatch(result.array, far) < 0.003


def test_errors_in_the_stated_angles_are_not_learnt_but_widen_the_intervals():
    truth = flawed(LINE, 10, gain_error=0.2, coupling=0.2)
    angles = np.linspace(-60, 60, 41)
    stated = angles + truth.generator.normal(0, 0.5, angles.size)
    references = [Reference(truth.record(a, 55), s) for a, s in zip(angles, stated, strict=True)]
    response = calibrate(LINE, references).array.response
    assert response.error < 0.01
    assert 0.35 < response.angle_errors_deg[0] < 0.9


def test_wild_references_are_set_aside_and_named():
    truth = flawed(LINE, 11, gain_error=0.3, misplaced=0.03)
    references = truth.references(ANGLES, 40)
    references[3] = Reference(references[3].data, ANGLES[3] + 4, id="mislabelled.npy")
    references[9] = Reference(gaussian(truth.generator, 8), ANGLES[9])
    references[15] = Reference(np.zeros(8), ANGLES[15])
    result = calibrate(LINE, references)
    assert (result.set_aside.references, causes(result)) == ([3, 9, 15], ["wild_reference"])
    assert "3 (mislabelled.npy), 9, 15" in result.warnings[0].message
    assert mismatch(result.array, truth) < 0.006


def test_two_references_outvote_a_third():
    truth = flawed(LINE, 1, gain_error=0.3)
    references = [*truth.references([-40, 40], 40), Reference(truth.record(15, 40), -10)]
    result = calibrate(LINE, references)
    assert (result.model, result.set_aside.references) == ("gains", [2])


def test_a_weak_reference_is_not_wild():
    truth = flawed(LINE, 12, gain_error=0.3)
    references = [
        Reference(truth.record(angle, 50, below_db=35 * truth.generator.random()), angle)
        for angle in ANGLES
    ]
    result = calibrate(LINE, references)
    assert (result.warnings, mismatch(result.array, truth) < 0.004) == ([], True)


@pytest.mark.parametrize(("level", "noise"), [(0, None), (0.01, np.linspace(1, 2, 8)), (3, None)])
def test_a_wild_channel_is_named_and_then_ignored(level, noise):
    array = Array.uniform(8, noise_covariance=noise)
    truth = flawed(array, 13, gain_error=0.3)

    def record(angle):
        y = truth.record(angle, 40)
        y[5] = level * gaussian(truth.generator, 1)
        return y

    result = calibrate(array, [Reference(record(angle), angle) for angle in ANGLES], "gains")
    assert (result.set_aside.channels, result.warnings[0].channels) == ([5], (5,))
    found = estimate(result.array, record(17))
    assert [source.angle_deg for source in found.sources] == pytest.approx([17], abs=0.15)
    assert found.residual_fraction < 1e-3


def test_one_reference_renews_the_gains_of_a_calibrated_array():
    truth = flawed(LINE, 14, gain_error=0.2, coupling=0.25)
    first = calibrate(LINE, truth.references(ANGLES, 50)).array
    drift = 1 + 0.2 * gaussian(truth.generator, 8, 1)
    later = Flawed(LINE, lambda towards: drift * truth.answer(towards), truth.generator)
    assert mismatch(calibrate(first, later.references([0], 50, 16)).array, later) < 0.005


@pytest.mark.parametrize("snr_db", [15, 30])
def test_the_references_noise_is_not_taken_for_the_arrays_error(snr_db):
    truth = flawed(LINE, 15, gain_error=0.3)
    array = calibrate(LINE, truth.references(np.linspace(-60, 60, 120), snr_db), "gains").array
    assert mismatch(array, truth) / 1.5 < array.response.error < 10 ** (-snr_db / 20) / 2.5


def test_only_a_direction_outside_the_references_is_warned_of():
    truth = flawed(LINE, 16, gain_error=0.3)
    array = calibrate(LINE, truth.references(range(-20, 21, 5), 40)).array
    inside, outside = (estimate(array, truth.record(angle, 40)) for angle in (17, 50))
    assert (len(inside.warnings), len(outside.warnings)) == (0, 1)


def test_phase_noise_alone_is_the_arrays_own_error():
    generator = np.random.default_rng(21)
    angles = np.linspace(-60, 60, 60)
    turned = np.exp(1j * (np.arange(8)[:, None] ** 2 + generator.normal(0, 0.05, (8, 60))))
    references = map(Reference, (turned * LINE.responses(direction(angles))).T, angles)
    assert calibrate(LINE, references, "gains").array.response.error == pytest.approx(0.05, rel=0.2)


def test_a_model_that_was_asked_for_says_when_it_does_not_help():
    result = calibrate(LINE, flawed(LINE, 17).references(ANGLES, 30), "pattern")
    assert (result.model, causes(result)[0]) == ("pattern", "no_better")


def test_blind_gains_say_that_the_slope_is_unknown_and_allow_for_it():
    truth = flawed(LINE, 18, gain_error=0.25)
    angles = truth.generator.uniform(-60, 60, 60)
    result = calibrate(LINE, [truth.record(angle, 30) for angle in angles])
    assert (result.model, result.after, causes(result)) == ("gains", None, ["phase_slope"])
    (source,) = estimate(result.array, truth.record(10, 50)).sources
    assert 0.05 < abs(source.angle_deg - 10) < 1.96 * source.std_deg < 3


def _refused():
    truth, generator = flawed(LINE, 19, gain_error=0.2), np.random.default_rng(0)
    good = truth.references(ANGLES, 40)
    noise = [Reference(gaussian(generator, 8), angle) for angle in ANGLES]
    beside = [Reference(truth.record([70, angle], 40), [70, angle]) for angle in ANGLES]
    return [
        ([], "auto", "references", "Record"),
        ([Reference(np.zeros(8), 0)], "auto", "references", "Record"),
        (noise, "auto", "references", "no better than noise"),
        (noise[:1], "auto", "references", "looks like noise"),
        (good[:2], "coupling", "references", "needs 6 directions"),
        (beside, "coupling", "references", "One source is in all"),
        (good, "spline", "model", "auto, gains"),
        ([Reference(truth.record([0, 30], 40), [0, 30])], "auto", "references", "one source alone"),
        ([Reference(r.data, -r.angle_deg) for r in good], "auto", "array.phase_sign", "mirror"),
        ([*good, Reference(good[0].data)], "auto", "references.23.angle_deg", "no truth"),
        ([Reference(good[0].data)] * 5, "auto", "references", "few hundred"),
        ([Reference(good[0].data)] * 30, "auto", "references", "one or two directions"),
        ([Reference(r.data) for r in good], "pattern", "model", "only gains"),
        ([Reference(np.ones(7), 0)], "auto", "references.0.snapshot", "7 channels"),
        ([Reference(np.ones(8), 120)], "auto", "references.0.angle_deg", "±90"),
        ([Reference(np.ones(8), 0, range_m=2)], "auto", "references.0.range_m", "carrier"),
        ([{"snapshot": [1] * 8, "angle": 0}], "auto", "references.0.angle", "angle_deg"),
    ]


@pytest.mark.parametrize(("references", "model", "field", "words"), _refused())
def test_refusals_say_what_to_record(references, model, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        calibrate(LINE, references, model)
    assert refusal.value.field == field


def test_a_time_limit_stops_the_work():
    with pytest.raises(cost.OutOfTimeError), cost.time_limit(0):
        calibrate(LINE, flawed(LINE, 20).references(ANGLES, 30))


def test_a_large_gain_is_taken_though_four_directions_cannot_prove_it():
    radar = uneven_radar(29)
    assert calibrate(radar.nominal, radar.references([-45, -15, 15, 45], 40)).model != "none"
