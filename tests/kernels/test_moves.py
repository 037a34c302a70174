"""The array form's move prices against full decodings."""

import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.kernels.flowshop.lines import insertion_prices


@pytest.mark.parametrize("setups", [False, True])
def test_each_flow_shop_price_equals_a_full_decoding(setups):
    for seed in range(5):
        shop, random = plain.flow_shop(seed, 8, setups=setups), np.random.RandomState(seed)
        job, *rest = random.permutation(8).tolist()
        lines = rest[: 2 * seed], rest[2 * seed :]
        found = jax.jit(insertion_prices)(ds.decoder(shop), np.array([*lines[0], 8, *lines[1], 8]), job)
        tried = [line[:at] + [job] + line[at:] for line in lines for at in range(len(line) + 1)]
        assert found.tolist() == [plain.run_lines(shop, [line]).makespan for line in tried]
