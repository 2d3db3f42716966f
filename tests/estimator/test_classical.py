"""The classical methods, against their textbook formulas, and where they must refuse."""

import numpy as np
import pytest

from estimator import InputError
from estimator.methods import METHODS
from tests.estimator.signals import codes, found, half_waves, received, run, steering

LINE, THINNED, U = half_waves(12), half_waves([0, 1, 4, 6, 9, 11]), [-0.42, 0.27]
DATA = received(LINE, U, 0.1, 200)
COVARIANCE = DATA @ DATA.conj().T / 200


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("refine", [False, True])
def test_every_method_finds_the_sources_and_has_a_spectrum(method, refine):
    order = np.random.default_rng(0).permutation(12)
    result = run(LINE[order], DATA[order], ["spectrum"], method=method, refine=refine)
    assert found(result) == pytest.approx(U, abs=1e-3 if refine else 6e-3)
    assert (result.diagnostics.method, result.warnings) == (method.replace("auto", "ml"), [])
    peak = result.spectrum.u[result.spectrum.power.argmax()]
    assert np.abs(peak - np.array(U)).min() <= 0.011
    if not refine:
        assert found(result) == [source.unrefined_u for source in result.sources]


def quadratic_form(matrix, u):
    a = steering(LINE, u)
    return np.einsum("mk,mn,nk->k", a.conj(), matrix, a).real


def test_the_spectra_are_the_textbook_ones():
    def spectrum(**options):
        return run(LINE, DATA, ["spectrum"], **options).spectrum.power

    u = -1 + 0.01 * np.arange(200)
    noise_space = np.linalg.eigh(COVARIANCE)[1][:, :-2]
    music = 1 / quadratic_form(noise_space @ noise_space.conj().T, u)
    loaded = COVARIANCE + 0.1 * np.trace(COVARIANCE) / 12 * np.eye(12)
    assert spectrum(method="bartlett") == pytest.approx(quadratic_form(COVARIANCE, u) / 144)
    assert spectrum(method="music") == pytest.approx(music / music.max(), rel=1e-5)
    for matrix, loading in ((COVARIANCE, 0), (loaded, 0.1)):
        capon = 1 / quadratic_form(np.linalg.inv(matrix), u)
        assert spectrum(method="capon", diagonal_loading=loading) == pytest.approx(capon)


@pytest.mark.parametrize("method", ["root_music", "esprit"])
def test_the_algebraic_methods_are_exact_without_noise(method):
    result = run(LINE, received(LINE, U, 0, 20), method=method, refine=False)
    assert found(result) == pytest.approx(U, abs=1e-6)


@pytest.mark.parametrize("method", ["capon", "music", "root_music", "esprit"])
@pytest.mark.parametrize("snapshots", [1, 100])
def test_coherent_sources_are_refused_until_they_are_smoothed(method, snapshots):
    data = received(LINE, U, 0.02, snapshots, coherent=True)
    with pytest.raises(InputError, match="spatial_smoothing"):
        run(LINE, data, method=method)
    smoothed = {"spatial_smoothing": 5, "forward_backward": True, "refine": False}
    assert found(run(LINE, data, method=method, **smoothed)) == pytest.approx(U, abs=0.01)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"method": "esprit"}, "method"),
        ({"method": "root_music"}, "method"),
        ({"method": "music", "spatial_smoothing": 2}, "spatial_smoothing"),
        ({"method": "music", "forward_backward": True}, "forward_backward"),
        ({"method": "music", "mu": 1}, "mu"),
        ({"method": "music", "sources": 6}, "sources"),
    ],
)
def test_a_method_refuses_what_it_cannot_do_and_names_one_that_can(options, field):
    with pytest.raises(InputError, match=f"estimator.{field}: .*taylor2"):
        run(THINNED, received(THINNED, U, 0.1, 100), **options)


def test_capon_refuses_one_snapshot_and_warns_of_few():
    with pytest.raises(InputError, match="capon needs at least 12 snapshots"):
        run(LINE, received(LINE, [0.3]), method="capon")
    assert "too_few_snapshots" in codes(run(LINE, DATA[:, :15], method="capon"))


def test_an_unrefined_angle_owns_up_to_its_bias():
    u = [0.1, 0.33]
    result = run(LINE, received(LINE, u, 1e-3), method="bartlett", refine=False)
    errors = np.abs(np.degrees(np.arcsin(found(result)) - np.arcsin(u)))
    assert errors.min() > 0.05
    assert np.all(errors < [1.96 * source.std_deg for source in result.sources])
