from dsched_jax.algorithms.ga import GA
SEARCHES=()
def choose(instance): return GA
