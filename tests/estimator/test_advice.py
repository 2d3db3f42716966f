"""Advice names only what the route that was called has."""

import numpy as np
import pytest

from estimator import Array, FrameEstimator
from estimator.reporting.advice import advised
from estimator.reporting.wording import WORDINGS, odds_in_words
from tests.estimator.signals import noise

# These are raised only where the field was given, or in one snapshot whose noise is unknown.
NEVER = {
    "frame": set(),
    "cube": {"noise_unknown", "too_many_sources", "noise_overstated"},
    "recording": {"transmitter_gains", "mixed_dopplers"},
}
LACKS = {
    "frame": ["job", "snapshots"],
    "cube": ["noise_std", "Give range_m", "give slots", "snapshots", "detection for each"],
    "recording": ["noise_std", "range_m", "slots", "snapshots"],
}


@pytest.mark.parametrize("route", LACKS)
def test_no_advice_names_what_the_route_lacks(route):
    for wording in WORDINGS.values():
        if wording.cause not in NEVER[route]:
            advice = advised(wording.cure, route)
            assert not [word for word in LACKS[route] if word in advice], wording.cause


def test_a_frame_out_of_work_is_not_told_to_be_a_job():
    cells = noise(np.random.default_rng(0), 200, 16)
    frame = FrameEstimator(Array.uniform(16)).estimate(cells, seconds=0.002)
    [message] = {one.message for one in frame.warnings if one.cause == "budget"}
    assert message.endswith("Send fewer detections at a time, narrow the view, or give noise_std.")


@pytest.mark.parametrize(("odds", "words"), [(0.052, "5.2%"), (11435.474, "11,435 times")])
def test_a_far_likelier_lobe_is_not_given_as_a_percentage(odds, words):
    assert odds_in_words(odds) == words
