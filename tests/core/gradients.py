import jax
import numpy as np
from numpy.testing import assert_allclose

from jarima.engine import lanes
from jarima.engine.lanes import Kernel


def assert_same_value_and_gradient(fast, plain, weights, arguments, tolerance):
    """Both give products and a log-determinant, of which a weighted sum is differentiated.

    The fast one is compiled as the search is for users: by the engine, to one kernel, with its options.
    """

    def differentiated(moments):
        def total(*arguments):
            products, log_determinant = moments(*arguments)
            return (products * weights).sum() + log_determinant.sum()

        return jax.value_and_grad(total, (0, 1))

    def in_first_lane(*stacked):
        found = differentiated(fast)(*(array[..., 0] for array in stacked))
        return jax.tree.map(lambda leaf: leaf[..., None], found)

    # So large a scratch gives the chunk a single lane, which holds the test's own lanes.
    found = lanes.run(Kernel(in_first_lane, (), True, 2**20), *(np.asarray(a)[..., None] for a in arguments))
    wanted = jax.jit(differentiated(plain))(*arguments)
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(wanted), strict=True):
        assert_allclose(ours[..., 0], theirs, rtol=tolerance, atol=tolerance)
