"""Faults are found, named and sized from a fit's errors."""

import numpy as np
import pytest
from scipy.signal import lfilter

from jarima.analysis.shared.batch import read
from jarima.report import harm

STEPS = np.arange(200)


def found(errors):
    return harm.worst(harm.of_errors(read(errors, {"season": 12})))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda e: e + 2.5 * (STEPS >= 192), "probably too low"),
        (lambda e: e - 2.5 * (STEPS >= 192), "probably too high"),
        (lambda e: np.where(STEPS == 199, -6, e), "last value lies far below"),
        (lambda e: np.where(STEPS >= 192, 3 * (-1.0) ** STEPS, e), "intervals are probably too narrow"),
        (lambda e: lfilter([0.6], [1, -0.8], e), "misses a trend or a cycle"),
        (lambda e: 0.5 * e + np.where(STEPS % 12 == 0, 2.5, -0.23), "repeat every 12 steps"),
    ],
)
def test_each_fault_is_named(spoil, words):
    named = found(spoil(np.random.default_rng(0).normal(size=(100, 200))))[1]
    assert np.mean([words in text for text in named]) > 0.85


def test_good_fits_skewed_errors_and_trifles_are_left_alone():
    random = np.random.default_rng(0)
    good, skewed = random.normal(size=(2000, 200)), (random.gamma(4, size=(2000, 200)) - 4) / 2
    trifle = lfilter([1], [1, -0.1], random.normal(size=(200, 5000)))
    assert [np.mean(found(errors)[0] > 0) < 0.04 for errors in (good, skewed, trifle)] == [True] * 3


def test_the_harm_is_the_share_of_the_loss_that_mending_would_save():
    z = np.random.default_rng(0).normal(size=1_000_000)
    assert harm._harm_of_bias(np.array(1.5)) == pytest.approx(
        1 - abs(z).mean() / abs(z + 1.5).mean(), abs=0.01
    )
    narrow, right = ((2 * bound + 40 * (abs(2 * z) - bound).clip(0)).mean() for bound in (1.96, 3.92))
    assert harm._harm_of_spread(np.array(2.0)) == pytest.approx(1 - right / narrow, abs=0.01)
