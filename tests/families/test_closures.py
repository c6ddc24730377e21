"""The rules for closed steps, against loops over the steps of one series."""

from functools import partial
from itertools import groupby

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jarima.families.drivers import closures
from jarima.families.drivers.calendar import DriverCalendar

STEPS, SERIES = 800, 24
CALENDAR = DriverCalendar(7, (), 7, ("number", "number"))
DAYS = np.datetime64("2022-03-01") + np.arange(STEPS + 7)
DATES = np.array([31 * (day.month - 1) + day.day - 1 for day in DAYS[:STEPS].tolist()])


def shops():
    """Values (steps, series) and regressors (regressors, steps, series), with each kind of closure."""
    rng, step = np.random.default_rng(0), np.arange(STEPS)[:, None]
    exog = 1.0 * rng.integers(0, np.reshape([2, 3], (2, 1, 1)), (2, STEPS, SERIES))
    y = 1.0 + rng.poisson(5, (STEPS, SERIES))
    for is_zero in (exog[0] == 0, exog[1] == 2, step % 7 == 2, DATES[:, None] == 0, step < 90, step > 700):
        y[is_zero & (rng.random(SERIES) < 0.4)] = 0
    y[rng.random(y.shape) < rng.choice([0, 0, 0.05, 0.5], SERIES)] = 0
    y[rng.random(y.shape) < rng.choice([0, 0.1], SERIES)] = np.nan
    y[:, 0], y[:, 1], y[400, 2:6] = 0, np.nan, -1
    y[:, 6] = DATES > 0
    y[:, 7] = exog[0, :, 7] = abs(step[:, 0] - 300) > 5  # a switch that met zeros on one occasion
    return y, exog


def plain(y, exog):
    """The steps that are open, and whether there is a rule of each kind."""
    launch = 0 if (y < 0).any() else next((t for t in range(STEPS) if y[t] > 0), STEPS)
    rows = [t for t in range(launch, STEPS) if not np.isnan(y[t])]

    def is_repeated(key, k):
        return sum(is_in for is_in, _ in groupby(key[t] == k for t in rows)) >= 2

    def close(key, size, fewest_occasions=1):
        groups = {}
        for t in rows:
            groups.setdefault(key[t], []).append(y[t])
        zeros = {k: own.count(0) for k, own in groups.items() if len(own) >= 2}
        zeros = {k: n for k, n in zeros.items() if n >= 0.95 * len(groups[k])}
        others = [y[t] for t in rows if key[t] not in zeros]
        share = (others.count(0) + 0.1) / (len(others) + 0.1)
        closed = {k for k, n in zeros.items() if share**n < 1e-3 / size}
        closed = {k for k in closed if fewest_occasions == 1 or is_repeated(key, k)}
        rows[:] = [t for t in rows if key[t] not in closed]
        return [k in closed for k in range(size)]

    rules = {"closed_switch": []}
    for x in exog:
        low, high = x[rows].min(initial=np.inf), x[rows].max(initial=-np.inf)
        rules["closed_switch"].append(any(close(np.select([x == low, x == high], [0, 1], 2), 3, 2)[:2]))
    rules |= {"closed_phase": close(np.arange(-STEPS, 0) % 7, 7), "closed_date": close(DATES, 372)}
    runs = [len(list(run)) * is_zero for is_zero, run in groupby(y[t] == 0 for t in rows)]
    *earlier, last = runs or [0]
    was_busy = sum(earlier) < 0.3 * (len(rows) - last)
    return rows, rules | {"closed_for_good": [was_busy and last >= 3 * max([7, *earlier])]}


@pytest.mark.slow
@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("xp", [np, jnp])
def test_the_rules_are_those_of_a_plain_search(xp):
    y, exog = shops()
    week = DAYS[STEPS:, None].astype(int).repeat(SERIES, 1)
    search = partial(closures.detect, xp, CALENDAR)
    rules, is_open = (search if xp is np else jax.jit(jax.vmap(search, -1, -1)))(y, exog, week)
    rules = jax.tree.map(np.asarray, rules)
    for lane in range(SERIES):
        rows, wanted = plain(y[:, lane], exog[..., lane])
        assert_array_equal(np.flatnonzero(np.asarray(is_open)[:, lane]), rows)
        for name, own in wanted.items():
            assert_array_equal(getattr(rules, name)[:, lane], closures.LIFTED_BY[name] * np.array(own))
    assert all(getattr(rules, name).any() for name in closures.LIFTED_BY)
    assert set(rules.closing_value[0, rules.closed_switch[0] > 0]) == {0}
    assert set(rules.closing_value[1, rules.closed_switch[1] > 0]) == {2}
