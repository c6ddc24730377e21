import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from jarima.distributions import mixture_on_device
from jarima.distributions.empirical import Empirical, strata
from jarima.distributions.mixture import Mixture, MixturePart
from jarima.distributions.student_t import StudentT, TwoPieceT
from jarima.distributions.transformed import Censored, FromRoots, Rounded, Transformed
from jarima.engine.devices import Placement


def column(*values):
    return np.array(values, float)[:, None]


def normal(centre, scale):
    return StudentT(column(centre), column(scale), column(np.inf))


def mixture(weights, *members):
    parts = (
        MixturePart(each, np.zeros(1, int), np.array([w])) for w, each in zip(weights, members, strict=True)
    )
    return Mixture(tuple(parts), (1, 1))


def sample_of(frozen, count=4096):
    return Empirical(frozen.ppf(stats.norm.cdf(strata(count)))[None, None])


LOGNORMAL = Transformed(normal(1, 0.5), column(0), column(1e9))
KNOWN = {
    "normal": (normal(3, 2), stats.norm(3, 2), 1e-9),
    "t": (StudentT(column(3), column(2), column(20)), stats.t(20, 3, 2), 5e-3),
    "transformed": (LOGNORMAL, stats.lognorm(0.5, scale=np.e), 1e-9),
    "empirical": (sample_of(stats.gamma(3)), stats.gamma(3), 1e-3),
    "mixture": (mixture([0.3, 0.7], normal(3, 2), sample_of(stats.norm(3, 2))), stats.norm(3, 2), 1e-6),
}


@pytest.mark.parametrize("name", KNOWN)
def test_every_method_agrees_with_scipy(name):
    ours, theirs, tolerance = KNOWN[name]
    for p in (0.025, 0.3, 0.5, 0.9):
        x = column(theirs.ppf(p))
        assert_allclose(ours.quantile(p), x, rtol=tolerance)
        assert_allclose(ours.cdf(x), p, atol=tolerance)
        assert_allclose(ours.log_prob(x), theirs.logpdf(x), atol=4 * tolerance)
    assert_allclose(ours.mean(), theirs.mean(), rtol=tolerance)
    assert stats.kstest(ours.sample(np.random.default_rng(0), 400).ravel(), theirs.cdf).pvalue > 0.01


def test_student_is_within_three_percent_at_five_degrees():
    ours = StudentT(column(0), column(1), column(5))
    assert_allclose([ours.quantile(p)[0, 0] for p in (0.025, 0.6)], stats.t.ppf([0.025, 0.6], 5), rtol=0.03)


def test_censoring_puts_the_tails_on_the_limits():
    ours = Censored(normal(1, 2), column(0), column(4))
    assert [ours.quantile(p)[0, 0] for p in (0.1, 0.5, 0.99)] == [0, 1, 4]
    assert_allclose(np.exp(ours.log_prob(column(0))), stats.norm.cdf(0, 1, 2))
    assert_allclose(np.exp(ours.log_prob(column(4))), stats.norm.sf(4, 1, 2))
    assert [ours.cdf(column(x))[0, 0] for x in (-1e-9, 4)] == [0, 1]
    assert_allclose(ours.mean(), integrate.quad(stats.norm(1, 2).sf, 0, 4)[0], rtol=0.01)


def test_a_quantile_on_a_mass_is_exactly_that_value():
    ours = mixture(
        [0.5, 0.3, 0.2], Censored(normal(0, 1), column(0), column(np.inf)), normal(-2, 1), normal(7, 0)
    )
    assert [ours.quantile(p)[0, 0] for p in (0.3, 0.5, 0.81, 0.99)] == [0, 0, 7, 7]
    assert_allclose(ours.quantile(0.15), -2)


@pytest.mark.parametrize("probability", [1e-4, 0.1, 0.5, 0.975])
def test_mixture_quantiles_equal_a_root_search(probability):
    rng = np.random.default_rng(0)
    logged, weight = np.tile([False, True, False], 30), rng.dirichlet([0.5] * 3, 30).ravel()
    centre = np.where(logged, rng.normal(2, 1, 90), rng.normal(10, 8, 90))
    scale = np.exp(rng.normal(-1, 1.2, 90)) * np.where(logged, 0.3, 3)
    base = StudentT(column(*centre), column(*scale), np.full((90, 1), np.inf))
    members = Transformed(base, column(*np.where(logged, 0, np.nan)), np.full((90, 1), 1e30))
    ours = Mixture((MixturePart(members, np.arange(90) // 3, weight),), (31, 1)).quantile(probability)[:, 0]

    def excess(x, at):
        values = np.where(logged[at], np.log(max(x, 1e-300)), x)
        return weight[at] @ stats.norm.cdf(values, centre[at], scale[at]) - probability

    theirs = [optimize.brentq(excess, -1e4, 1e9, (slice(i, i + 3),), maxiter=500) for i in range(0, 90, 3)]
    assert_allclose(ours, [*theirs, np.nan], rtol=1e-6, atol=1e-9)


def test_a_logged_member_has_no_probability_below_zero():
    logged = Transformed(FromRoots(normal(1, 0.5), column(0.3)), column(0), column(1e9))
    assert logged.at(column(-1.0)).cdf.item() == 0


@pytest.mark.slow
def test_an_accelerators_quantiles_are_the_mixtures():
    """With floors at zero and above it, caps, and members that are certain."""
    rng, series = np.random.default_rng(0), np.repeat(np.arange(80), np.arange(80) % 8)
    count, probabilities = len(series), [0.025, 0.5, 0.9]
    logged, weight = rng.random(count) < 0.4, rng.random(count)
    centre, scale = rng.normal(6, 2, (3, count)), rng.uniform(1, 4, (3, count)) * (rng.random(count) > 0.1)
    members = mixture_on_device.Member(
        np.where(logged, centre / 4, centre),
        np.where(logged, scale / 8, scale),
        degrees=np.full(count, 8.0),
        bend=np.zeros(count),
        power=np.where(logged, 0, np.nan),
        ceiling=np.full(count, 1e3),
        floor=np.choose(series % 3, [-np.inf, 0.0, 4.0]),
        cap=np.where(series % 5, np.inf, 9.0),
        weight=weight / np.bincount(series, weight)[series],
        lower=rng.choice([1, 1, 0.3, 2], (3, count)),
    )
    by_member = jax.tree.map(lambda array: np.atleast_2d(array).T, members)
    mixed = Mixture((MixturePart(by_member.distribution(), series, members.weight),), (80, 3))
    found = np.full((3, 80, 3), np.nan)
    with Placement(memory=8 << 30).active():
        for rows, values in mixture_on_device.quantiles(members, series, probabilities):
            found[:, rows] = values[:, : len(rows)]
    assert_allclose(found, [mixed.quantile(each) for each in probabilities], rtol=1e-9, atol=1e-12)


def test_a_two_piece_t_is_half_of_each_of_two():
    skewed = TwoPieceT(column(3.0), column(2.0), column(5.0), column(0.25))
    for probability, scale in ((0.02, 0.5), (0.4, 0.5), (0.7, 2.0)):
        half = StudentT(column(3.0), column(scale), column(5.0))
        assert_allclose(x := skewed.quantile(probability), half.quantile(probability))
        assert_allclose(skewed.at(x)[:2], half.at(x)[:2])
    assert_allclose(skewed.mean(), 3 + 0.75 * 0.949, rtol=0.02)  # The mean size of a t with 5 degrees.


def test_a_rounded_normal_has_the_masses_of_its_unit_intervals():
    rounded = Rounded(normal(2.2, 1.0))
    assert [rounded.quantile(each).item() for each in (0.04, 0.05, 0.5, 0.95)] == [0, 1, 2, 4]
    assert_allclose(rounded.at(column(2.0))[::2], [[[0.6179]], [[0.3759]]], atol=1e-4)
    assert rounded.at(column(2.5)).mass == 0
