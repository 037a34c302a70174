"""A user's algorithm that compiles in a moment, for tests of the engine and of sweeps on flow shops."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

import dsched_jax as ds

TRACES = []


class Params(NamedTuple):
    rate: float = 1.0
    broken: str = ""


def init(key, decoder, pop, params):
    population = decoder.sample(key, pop)
    return ds.State(population, decoder.cost(population))


def step(key, state, decoder, params):
    TRACES.append(None)
    if params.broken == "raises":
        raise RuntimeError("broken on purpose")
    swap_key, rate_key = jax.random.split(key)
    order = ds.operators.swap(swap_key, state.population.order)
    children = {"order": order.at[:, 0].set(0) if params.broken == "invalid" else order}
    cost = decoder.cost(children) - (params.broken == "cost")
    better = (cost <= state.cost) & (jax.random.uniform(rate_key, cost.shape) < params.rate)
    order = jnp.where(better[:, None], children["order"], state.population.order)
    return ds.State(state.population._replace(order=order), jnp.where(better, cost, state.cost))


climb = ds.Algorithm(init, step, "climb", Params(), pop=8, families=("flowshop",))
