"""The marginal likelihood and the confidence, against integration and against the truth."""

import numpy as np
import pytest
from scipy.special import logsumexp

from benchmarks.accuracy import confidence, crowds, hard_scenes
from estimator import Array, Estimator, Measurement, Options, estimate, estimate_frame
from estimator.array.whitening import Whitening
from estimator.data.observation import observe
from estimator.detection.first_fits import first_fits
from estimator.detection.plan import Detection
from estimator.numerics.interpreted import uncompiled
from estimator.order import priors
from estimator.order.criteria import Criteria, empty_memo
from estimator.order.evidence import chance_within, log_evidence
from estimator.order.posterior import order_posterior
from tests.estimator.signals import found, noise, received

LINE = Array.uniform(12)


def criteria(snapshots):
    turning = 2 * 2 * np.pi * LINE.positions.std()
    none = np.empty(0)
    return Criteria(
        float(snapshots),
        12.0,
        12,
        1,
        turning,
        0.0,
        0.01,
        1.0,
        -1,
        0.0,
        0.0,
        none,
        none,
        empty_memo(),
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("snapshots", "noise_std"), [(1, 0.1), (1, 0.5), (4, 0.3), (30, 2.0)])
def test_the_bayes_factor_of_a_source_is_that_of_direct_integration(snapshots, noise_std):
    """Over the direction and the log of the SNR on grids, and over σ² in closed form."""
    data = received(LINE.positions, [0.3], noise_std, snapshots).reshape(12, -1)
    energy = np.linalg.norm(data) ** 2
    beams = (
        np.linalg.norm(LINE.steering(np.linspace(-1, 1, 4000)).conj().T @ data, axis=1) ** 2 / 12
    )
    step = 0.02
    snr = np.exp(np.arange(-3, 14, step))[:, None]
    terms = -snapshots * np.log1p(snr) - 12 * snapshots * np.log1p(
        -beams / energy * snr / (1 + snr)
    )
    direct = logsumexp(terms) + np.log(step / priors.POWER_RANGE_NATS / beams.size)

    def evidence(left, explained):
        return log_evidence.py_func(
            criteria(snapshots), np.array([left]), np.array(explained).reshape(-1, 1), 0.0
        )

    laplace = evidence(energy - beams.max(), [beams.max()]) - evidence(energy, [])
    assert direct > 4
    assert laplace == pytest.approx(direct, abs=0.5)


@pytest.mark.parametrize(("gap", "blur"), [(0, 0.05), (0, 0.2), (0.2, 0.1), (0.5, 0.3)])
@pytest.mark.parametrize("angles", [1, 2])
def test_the_chance_of_lying_within_a_quarter_of_a_beamwidth(gap, blur, angles):
    places = np.random.default_rng(0).normal(0, blur, (20_000, angles)) + np.eye(angles)[0] * gap
    inside = np.mean(np.linalg.norm(places, axis=1) < 0.25)
    assert chance_within.py_func(gap, blur, angles) == pytest.approx(inside, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("name", confidence.CASES)
def test_a_confidence_is_the_share_that_is_true(name):
    """Within 0.1, and two standard errors of so few trials."""
    unlikely, _, sure = bands = confidence.bands(confidence.CASES[name], 400)
    for band in bands:
        spread = np.sqrt(band.confidence * (1 - band.confidence) / max(band.count, 1))
        assert band.true == pytest.approx(band.confidence, abs=0.1 + 2 * spread)
    assert sure.count > 200
    assert sure.true == pytest.approx(sure.confidence, abs=0.03)
    assert unlikely.true < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", crowds.CROWDS)
def test_a_crowd_is_counted(name):
    """The benchmark's target, less three standard errors of so few trials."""
    draw, least = crowds.CROWDS[name]
    assert crowds.right(draw, 200) >= least - 6


def test_weak_targets_are_found_beside_many_strong_ones():
    share, false = crowds.found_and_false(10)
    assert share >= 85 and false <= 0.3


def test_a_source_20_db_down_is_found_where_the_residual_shows_a_good_array():
    assert hard_scenes.weak_source(60, 20, Options()) == 100


def test_the_interval_of_a_merged_pair_reaches_both():
    merged = [one for one in crowds.estimates(crowds.PAIRS[0], 400) if len(one[1].sources) == 1]
    reached = [
        np.abs(np.degrees(np.arcsin(scene.u)) - result.sources[0].angle_deg).max()
        < 3 * result.sources[0].std_deg
        for scene, result in merged
    ]
    assert len(merged) > 10 and np.mean(reached) > 0.75


@pytest.mark.parametrize("snapshots", [1, 20])
def test_a_posterior_that_grew_order_by_order_equals_one_made_at_once(snapshots):
    data = received(LINE.positions, [-0.5, 0.1, 0.35], 0.3, snapshots)
    seen, preparation = (
        observe(LINE, Whitening(), Measurement.from_array(data)),
        Estimator(LINE).preparation,
    )
    detection = Detection(seen.components, float(snapshots), seen.scale, -1.0, 0.0, np.nan)
    plan, memos = preparation.plan(snapshots > 1), preparation.memos(detection)
    token = uncompiled.set(True)
    try:
        cell = first_fits(plan, preparation.settings, detection, memos, np.array([1e12])).cell
        anew = order_posterior(
            cell.criteria, plan.look.manifold.domain, cell.by_order, cell.posterior[:0]
        )
    finally:
        uncompiled.reset(token)
    assert len(anew) > 3
    np.testing.assert_allclose(cell.posterior, anew, rtol=1e-12)


def test_min_confidence_only_moves_directions_between_the_two_lists():
    data = received(LINE.positions, [-0.3, 0.45], 1e-3, sizes=[1, 0.03])
    usual, lenient = (estimate(LINE, data, min_confidence=least) for least in (0.5, 1e-3))
    [source], [candidate] = usual.sources, usual.candidates
    assert source.confidence > 0.99 and 1e-3 < candidate.confidence < 0.5
    assert [(one.u, one.confidence) for one in lenient.sources] == [
        (one.u, one.confidence) for one in (source, candidate)
    ]
    assert lenient.candidates == []
    frame = estimate_frame(LINE, [data], min_confidence=1e-3)
    assert frame.points["u"] == pytest.approx(found(lenient), abs=1e-6)


def test_a_given_count_is_listed_with_the_confidence_that_it_deserves():
    results = [
        estimate(LINE, received(LINE.positions, [0.3], 0.1, seed=s), sources=2) for s in range(30)
    ]
    both = np.array([sorted(one.confidence for one in result.sources) for result in results])
    assert both[:, 0].mean() < 0.3 and both[:, 1].min() > 0.95


@pytest.mark.parametrize("noise_std", [None, 0.01])
def test_clutter_widens_the_error_bar_and_is_no_warning(noise_std):
    generator, wave = np.random.default_rng(0), LINE.steering([0.3])[:, 0]
    results = [
        estimate(LINE, wave + 0.4 * noise(generator, 12), noise_std=noise_std) for _ in range(60)
    ]
    strongest = [max(result.sources, key=lambda source: source.power) for result in results]
    assert np.mean([any(not one.cured for one in result.warnings) for result in results]) <= 0.1
    assert np.mean([abs(one.angle_deg - 17.458) < 1.96 * one.std_deg for one in strongest]) > 0.85


def test_of_two_lobes_that_fit_alike_the_one_with_uncorrelated_waveforms_is_reported():
    """Any fourth response lies almost in the span of three, on four sensors."""
    array, generator, wrong = Array([0, 0.5, 2, 3]), np.random.default_rng(0), 0
    for _ in range(100):
        u = np.array([-0.55, 0, 0.55]) + generator.uniform(-0.15, 0.15, 3)
        data = (1 + 0.06 * noise(generator, 4, 1)) * (array.steering(u) @ noise(generator, 3, 50))
        result = estimate(array, data + 0.05 * noise(generator, 4, 50), method="ml", sources=3)
        wrong += np.abs([source.u for source in result.sources] - u).max() > array.beamwidth / 4
    assert wrong <= 10  # The least residual alone is wrong in about 20.
