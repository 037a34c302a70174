"""The array form's move prices against full decodings."""

import jax
import jax.numpy as jnp
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import NEVER


@pytest.mark.parametrize("setups", [False, True])
def test_each_flow_shop_price_equals_a_full_decoding(setups):
    @jax.jit
    def priced(decoder, orders):
        def one(order):
            lines, zero = ln.lines_of(decoder, order), jnp.int32(0)
            job = lines.jobs[1, 1]
            inserted, replaced = (ln.prices(decoder, lines, zero, zero, job, replacing) for replacing in (False, True))
            return (
                inserted,
                replaced,
                ln.block_price(decoder, lines, (zero, zero), (zero + 1, zero), 2),
            )

        return each(one, orders)

    for seed in range(5):
        shop, random = plain.flow_shop(seed, 8, setups=setups), np.random.RandomState(seed)
        orders = np.array([np.insert(random.permutation(8), cut, 8) for cut in (2, 3, 4, 5, 6)])
        for order, inserted, replaced, by_block in zip(orders, *map(np.asarray, priced(ds.decoder(shop), orders))):
            (own, other), span = (
                plain.lines(shop, order),
                lambda line, shop=shop: plain.run_lines(shop, [line]).makespan,
            )
            assert inserted[inserted < NEVER].tolist() == [
                span(own[:at] + other[:1] + own[at:]) for at in range(len(own) + 1)
            ]
            assert replaced[replaced < NEVER].tolist() == [
                span(own[:at] + other[:1] + own[at + 1 :]) for at in range(len(own))
            ]
            assert by_block == span(other[:2] + own[2:])
