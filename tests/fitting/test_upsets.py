"""The search for upsets, which needs no model."""

from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.accelerator import host
from jarima.data.tables.reading import read_panel
from jarima.engine import lanes
from jarima.fitting.upsets import contest, jumps, on_device
from jarima.fitting.upsets.search import upsets_of
from tests.samples import daily

STEPS = np.arange(800)


def steady(count=1, seed=0):
    week = 1 + 0.3 * np.sin(2 * np.pi * STEPS / 7)
    return 500 * week * np.random.default_rng(seed).lognormal(0, 0.05, (count, len(STEPS)))


def found(y, **columns):
    return upsets_of(read_panel(daily(y, **columns), exog=list(columns) or None)[0])


def patches(upsets, series=0):
    return sorted(tuple(patch) for patch in np.array(upsets.patches)[..., series].T if patch[1] > patch[0])


@pytest.mark.parametrize(
    ("start", "stop", "times", "patch", "change"),
    [
        (300, 301, 1e9, (300, 301, 1e-9), -1),
        (300, 301, -10, (300, 301, -0.1), -1),
        (700, 720, 3, (700, 720, 1 / 3), -1),
        (700, 720, 0, (700, 720, np.nan), -1),
        (500, 800, 0.4, (0, 500, 0.4), 500),
        (790, 800, 3, (0, 790, 3), 790),
    ],
)
def test_an_upset_is_found_with_its_steps_and_size(start, stop, times, patch, change):
    y = steady()
    y[:, start:stop] *= times
    upsets = found(y)
    ((*steps, factor),) = patches(upsets)
    assert (*steps, upsets.change[0], upsets.begin[0]) == (*patch[:2], change, 0)
    assert_allclose(factor, patch[2], rtol=0.15)


def test_the_past_is_cut_off_by_an_end_a_launch_and_a_take_off():
    y, rng = steady(3), np.random.default_rng(1)
    y[0, 780:], y[1, :780], y[2] = 0, 0, np.where(STEPS < 780, rng.poisson(0.3, 800), y[2].round())
    assert found(y).begin.tolist() == found(y).change.tolist() == [780] * 3


def test_one_outage_does_not_hide_the_next():
    y = steady()
    y[:, 600:630] = y[:, 650:700] = 0
    assert [patch[:2] for patch in patches(found(y))] == [(600, 630), (650, 700)]


def test_what_a_series_does_often_or_every_year_is_no_upset():
    rng, y = np.random.default_rng(2), steady(50)
    kinds = [
        y,
        y * np.exp(0.03 * rng.normal(size=y.shape).cumsum(1)),
        y * (STEPS % 7 < 5),
        y * np.where(rng.random(y.shape) < 0.03, 4, 1),
        y * np.where(STEPS % 364 == 300, 4, 1),
        rng.poisson(0.2, y.shape),
        rng.poisson(3, y.shape),
    ]
    upsets = found(np.concatenate(kinds))
    assert ((upsets.patches.any | (upsets.change >= 0)).reshape(len(kinds), -1).mean(1) < 0.05).all()


def test_what_a_regressor_explains_is_left_to_it():
    is_on = np.isin(STEPS, [100, 101, 102, 450, 451, 452])
    y = steady() * np.where(is_on, 3, 1)
    assert len(patches(found(y))) == 2 and not patches(found(y, promotion=is_on))


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(-100, 100))
def test_neither_the_units_nor_the_batch_matter(seed, exponent):
    rng, y = np.random.default_rng(seed), steady(2, seed)
    y[0, : rng.integers(1, 700)] = np.nan
    y[0, rng.integers(720, 800) :] *= 3
    y[0, rng.integers(700, 800)] *= 40
    alone, together = found(y[:1]), lanes.take(found(1.1 * 2.0**exponent * y), np.array([0]))
    assert_allclose(alone.patches, together.patches, rtol=1e-9)
    assert_array_equal(alone.change, together.change)


def test_contrasts_are_differences_of_means():
    y = np.append([np.nan] * 3, np.random.default_rng(0).normal(size=30))
    for width, own in zip(jumps.WIDTHS, jumps.contrasts(y[None])[:, 0], strict=True):
        wanted = np.zeros(len(y))
        for at in range(3 + width, len(y) - width + 1):
            wanted[at] = y[at : at + width].mean() - y[at - width : at].mean()
        assert_allclose(own, wanted, atol=1e-12)


def test_a_recent_shift_is_dated_rightly_at_every_age():
    ages = np.arange(1, 21)
    y = steady(len(ages)) * np.where(800 - ages[:, None] <= STEPS, 0.2, 1)
    assert_array_equal(found(y).change, 800 - ages)


def test_a_shift_rescales_the_steps_that_are_too_old_to_be_searched():
    y = np.tile(steady(), 3)
    y[:, -5:] *= 4
    assert [patch[:2] for patch in patches(found(y))] == [(0, 2395)]


def test_one_low_value_does_not_undo_a_level_that_has_held():
    y = steady()
    y[:, -30:-1] *= 2
    assert not any(start > 0 for start, _, _ in patches(found(y)))


def test_irregular_days_off_hide_neither_an_outlier_nor_a_shift():
    y = steady(2) * (np.random.default_rng(3).random(len(STEPS)) > 0.04)
    y[:, 690:] = steady(2)[:, 690:]
    y[0, 700] *= 20
    y[1, 780:] *= 0.3
    upsets = found(y)
    assert [patches(upsets, k)[0][:2] for k in range(2)] == [(700, 701), (0, 780)]


def test_zeros_that_a_regressor_explains_keep_their_past():
    is_open = STEPS < 760
    y = steady() * is_open
    plain, explained = found(y), found(y, open=is_open)
    assert (plain.begin[0], explained.begin[0]) == (760, 0) and plain.change == explained.change == 760


@pytest.mark.slow
@pytest.mark.parametrize("has_regressor", [False, True])
def test_a_device_finds_the_host_s_jumps_and_leaves_it_only_runs_of_zeros(has_regressor, monkeypatch):
    rng, y = np.random.default_rng(4), steady(64)
    y[32:48] = rng.poisson(0.4, (16, len(STEPS)))
    y[48:, 6::7] = 0
    y[0, 300], y[1, 700:720], y[2, 780:], y[3, :780], y[48, 760:] = 1e9, 0, 0, 0, 3 * y[48, 760:]
    y[4, :200], y[4, 650:], y[5, 400:410], y[5, -1] = np.nan, 0.3 * y[4, 650:], np.nan, 9e3
    columns = {"price": rng.random(len(STEPS))} if has_regressor else {}
    y[8:28] *= np.where(rng.integers(100, 800, (20, 1)) <= STEPS, rng.choice([0.2, 4], (20, 1)), 1)
    y[np.arange(16, 28), rng.integers(800, size=(3, 12))] *= 10
    expected, searched, blocks = found(y, **columns), on_device.searched, []
    monkeypatch.setattr(on_device, "WORTH_COMPILING", 0)
    monkeypatch.setattr(on_device, "searched", lambda *given: blocks.extend(searched(*given)) or blocks)
    with host.through((link := host.Link()).run):
        upsets = found(y, **columns)
    jax.tree.map(partial(assert_allclose, rtol=1e-9), upsets, expected)
    assert (expected.patches.any | (expected.change >= 0)).sum() >= 25 and link.fetched < 0.1 * y.nbytes
    assert np.setdiff1d(np.arange(64), np.concatenate([block[0] for block in blocks])).tolist() == [1, 2, 3]


def test_a_sudden_move_gives_cause_for_the_plain_member_and_growth_or_noise_about_zero_does_not():
    rng, is_late = np.random.default_rng(5), STEPS >= 789
    kinds = [
        rng.poisson(np.where(is_late, 9, 0.3), (20, 800)),
        steady(20) * np.where(is_late, 0.2, 1),
        np.exp(0.08 * STEPS + rng.normal(0, 0.03, (20, 800))),
        np.exp(rng.normal(0, 0.2, (20, 800)).cumsum(1)),
        rng.normal(size=(20, 800)),
        rng.poisson(0.5, (20, 800)),
    ]
    moved = contest.has_moved(read_panel(daily(np.concatenate(kinds)))[0])
    assert_allclose(moved.reshape(len(kinds), -1).mean(1), [1, 1, 0, 0, 0, 0], atol=0.1)
