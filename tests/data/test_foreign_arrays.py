import jax
import jax.numpy as jnp
import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError

Y = np.array([[np.nan, 1, 2], [3, 4, 5]])
CUDA = 2  # DLPack's number


class Tensor:
    """It speaks DLPack and nothing else."""

    def __init__(self, array):
        self.array = array

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, **keywords):
        return self.array.__dlpack__(**keywords)


class OnCard(Tensor):
    """Like CuPy's and PyTorch's, it gives the host a copy only when it is asked for one."""

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __dlpack_device__(self):
        return CUDA, 0

    def __dlpack__(self, dl_device=None, **keywords):
        if dl_device != (1, 0):
            raise BufferError("It lies on the card.")
        return super().__dlpack__(**keywords)


class Sparse(Tensor):
    def __dlpack__(self, **_):
        raise BufferError("Only strided tensors can be exported.")


class Tracked(Tensor):
    requires_grad = True


KINDS = {
    "jax": jax.device_put,
    "dlpack": Tensor,
    "transposed": lambda array: Tensor(np.asfortranarray(array)),
    "bfloat16": lambda array: Tensor(jax.device_put(array.astype(jnp.bfloat16))),
    "on a card": OnCard,
}


@pytest.mark.parametrize("kind", KINDS)
def test_data_regressors_and_new_values_may_be_any_librarys(kind):
    if kind == "on a card" and np.lib.NumpyVersion(np.__version__) < "2.1.0":
        pytest.skip("This NumPy cannot ask for a copy on the host.")
    convert, x = KINDS[kind], np.arange(6.0).reshape(2, 3, 1)
    panel, layout = read_panel(convert(Y), exog=convert(x))
    assert panel.values.dtype == panel.exog.dtype == np.float64
    assert_array_equal(panel.values, Y.ravel())
    assert_array_equal(panel.exog.ravel(), x.ravel())
    assert_array_equal(read_future(convert(x), layout, 2), x[:, :2])
    assert_array_equal(read_new_rows(convert(Y), layout, convert(x)).panel.values, Y.ravel())
    assert_array_equal(read_panel(convert(Y), joint=True)[0].values, Y.ravel())


def test_an_arrow_array_keeps_its_nulls_as_gaps():
    assert_array_equal(read_panel(pa.array([1, None, 2]))[0].values, [1, np.nan, 2])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (Tracked(Y), r"tensor\.detach\(\)"),
        (Sparse(Y), r"this Sparse \(Only strided.*Give a dense array"),
        (Tensor(Y.astype(complex)), "Tensor does not hold real numbers"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read_panel(data)


def test_a_traced_array_is_refused():
    with pytest.raises(InputError, match=r"outside `jax\.jit`"):
        jax.make_jaxpr(read_panel)(Y)
