import jax.numpy as jnp
import numpy as np

from jarima.core.lag_features import NetworkShape, Targets, Window, rows


def test_a_past_regressor_that_leaves_its_range_gives_features_of_the_usual_size():
    shape, rng = NetworkShape((), longest_lead=4, past=1), np.random.default_rng(0)
    values, calm = jnp.array(100 + rng.normal(size=shape.context)), rng.normal(0, 0.3, (32, 1))
    targets = Targets(jnp.arange(4), jnp.zeros((4, 1)), jnp.zeros((4, 0)), jnp.zeros(4))
    crisis = np.concatenate([calm[:-6] + 8, np.full((6, 1), -8.0)])
    usual, found = (
        rows(shape, Window(values, jnp.array(x), 100.0), targets).features for x in (calm, crisis)
    )
    assert 1 < abs(found[:, (found != usual).any(0)]).max() < 3
