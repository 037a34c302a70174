from dsched_jax.algorithms.jobshop.memetic import TABU
from dsched_jax.algorithms.jobshop.split_beam import SPLIT_BEAM
from dsched_jax.algorithms.flowshop.beam_start import FLOW_BEAM
from dsched_jax.algorithms.flowshop.iterated_greedy import IG
SEARCHES=(TABU,SPLIT_BEAM,IG,FLOW_BEAM)
def choose(instance): return TABU
