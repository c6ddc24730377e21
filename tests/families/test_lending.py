"""What a pool is trained on, and what it lends, without the network."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.mixed_linear_model import MixedLM

import jarima
from jarima.data.panel import Panel, offsets_of
from jarima.data.tables.reading import read_panel
from jarima.families.drivers import groups, lent_effects
from jarima.fitting import sampling
from jarima.fitting.sampling import Sample
from tests.samples import daily


def test_the_effects_of_groups_are_those_of_a_mixed_model():
    rng = np.random.default_rng(0)
    group = 1 + rng.integers(30, size=300)
    values = 5 + rng.normal(size=31)[group] + rng.normal(0, 0.7, 300)
    found = groups.fitted(values, np.zeros(300), group[None], 31)
    theirs = MixedLM(values, np.ones(300), group).fit()
    assert_allclose(groups.predicted(found.table, group[None]), theirs.fittedvalues, atol=0.03)
    without = groups.fitted(np.where(np.arange(300) == 0, np.nan, values), np.zeros(300), group[None], 31)
    assert_allclose(found.left_out[0], groups.predicted(without.table, group[None])[0], atol=0.02)


def test_an_elasticity_is_found_whatever_the_prices_are_and_despite_a_weekly_habit():
    rng, day = np.random.default_rng(1), np.arange(200)
    share = 1 - 0.2 * (rng.random((40, 200)) < np.where(day % 7 == 5, 0.8, 0.1))
    y = rng.poisson(5 * np.where(day % 7 == 5, 3, 1) * share**-2.0)
    panel, _ = read_panel(daily(y, price=share * rng.lognormal(2, 2, (40, 1))), exog="price")
    lent = lent_effects.Lent(lent_effects.learnt(panel)[0], None, 1, panel.kinds)
    # The change is measured from the mean price, which is 96% of the full one.
    assert_allclose(np.exp(lent.effects * -0.2 / 0.96), 0.8**-2, rtol=0.04)


@settings(max_examples=25)
@given(st.integers(0, 999), st.lists(st.integers(0, 60), max_size=3))
def test_the_sample_of_a_table_is_that_of_its_partitions_and_depends_on_no_order_or_unit(seed, cuts):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 40, 60)
    values = np.where(rng.random(lengths.sum()) < 0.2, np.nan, rng.poisson(3, lengths.sum()))
    panel = Panel(values, offsets_of(lengths), np.zeros((len(values), 0)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sampling, "MOST_ROWS", 500)
        whole = Sample.of(panel)
        parts = Sample.joined([Sample.of(panel.take(each)) for each in np.split(np.arange(60), sorted(cuts))])
        other = Sample.of(Panel(values * 8, panel.offsets, panel.exog).take(rng.permutation(60)))
    assert 16 <= len(whole.panel) < 45 and len(whole.panel.values) <= 500
    assert_array_equal(parts.panel.values, whole.panel.values)
    assert_array_equal(other.keys, whole.keys)


def test_static_values_are_known_by_their_text_and_must_not_change():
    table = daily(np.ones((3, 4))).with_columns(store=pl.col("unique_id") // 2)
    spellings = table["store"], table["store"].cast(float), table["store"].cast(str).cast(pl.Categorical)
    found = [read_panel(table.with_columns(store=each), static="store")[0].static for each in spellings]
    assert found[0][0] == found[0][1] != found[0][2] and np.ptp(found, axis=0).max() == 0
    assert_array_equal(
        read_panel(table.with_columns(table["store"].scatter(0, None)), static="store")[0].static, found[0]
    )
    with pytest.raises(jarima.InputError, match="'store' has both"):
        read_panel(table.with_columns(store=pl.int_range(12)), static="store")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"signs": {"cost": -1}}, "names 'cost'"),
        ({"signs": {"price": 2}}, "direction 1 or -1"),
        ({"signs": {"price": -1}, "model": "arima(0,1,1)"}, "cannot take 'price' in signs="),
        ({"past_exog": "price", "model": "best"}, "cannot take 'price' in past_exog="),
        ({"past_exog": "price", "signs": {"price": 1}}, "names 'price'"),
        ({"static": np.ones(3)}, "name of a table's column"),
        ({"static": "shop"}, "no column 'shop' for static="),
    ],
)
def test_a_mistake_is_refused_at_once(keywords, message):
    with pytest.raises(jarima.InputError, match=message):
        jarima.fit(daily(np.ones((2, 9)), price=np.arange(9)), exog="price", **keywords)
