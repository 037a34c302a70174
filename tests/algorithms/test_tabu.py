import jax
import numpy as np

import dsched_jax as ds
from dsched_jax.algorithms.jobshop.tabu import TABU


def test_work_weight_falls_where_it_does_harm_unless_learning_is_off():
    # The best schedule uses all four machines, but a search that shuns added work keeps to the two fast ones.
    shop = ds.JobShop(np.tile([[2, 3, 9, 9]], (1, 24, 1)), [1] * 24)
    decoder = ds.decoder(shop, "active").replace(tables=jax.device_put(TABU.prepare(shop)))
    state = TABU.init(jax.random.key(0), decoder, 16, TABU.params)
    piled = state.population._replace(choice=0 * state.population.choice)
    state = state._replace(population=piled, cost=decoder.makespan(piled), fresh=state.fresh & False, generation=20)

    @jax.jit
    def doublings(learning):
        params = TABU.params._replace(lanes=16, iterations=12, work_weight=2.0, learning=learning)
        return TABU.step(jax.random.key(1), state, decoder, params).doublings

    assert doublings(0.4) < 0
    assert doublings(0.0) == 0
