import jax
import numpy as np
import pytest

from dsched_jax.kernels.lanes import fused, opaque, settled


@pytest.mark.parametrize(
    "function",
    [lambda x: x * 3 + 1, lambda x: settled(lambda: x * 3) + 1, lambda x: opaque(x * 3) + 1],
    ids=["result", "settled", "opaque"],
)
def test_a_native_function_holds_operations_large_enough_for_several_threads(function):
    x = np.arange(1 << 21, dtype=np.int32)
    np.testing.assert_array_equal(jax.jit(lambda x: fused(lambda: function(x)))(x), x * 3 + 1)
