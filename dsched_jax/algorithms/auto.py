from dsched_jax.algorithms.jobshop.memetic import TABU
SEARCHES=(TABU,)
def choose(instance): return TABU
