"""Readers of the three formats that the public benchmarks use."""
import numpy as np
from dsched_jax.instances.shops import FlowShop, JobShop
def read(path, format=None, index=None, time_scale=None):
    lines = open(path).read().split("\n", 1)
    head, it = lines[0].split(), iter(map(int, lines[1].split()))
    if format == "fjs":
        jobs = [[{next(it) - 1: next(it) for _ in range(next(it))} for _ in range(next(it))] for _ in range(int(head[0]))]
        s = JobShop.from_jobs(jobs)
        return JobShop(np.pad(s.times[0], ((0, 0), (0, int(head[1]) - s.machines[0])), constant_values=-1), s.lengths)
    if format == "job-rows":
        n, m, v = int(head[0]), next(it), np.array(list(it))
        return FlowShop(v[: n * m].reshape(n, m), 1, v[n * m :].reshape(m, n, n))
    n, f, m = map(int, head)
    rows, lengths = [], []
    for _ in range(n * f):
        next(it), next(it)
        lengths.append(next(it))
        for _ in range(lengths[-1]):
            next(it)
            rows.append([-1] * m)
            for _ in range(next(it)):
                k = next(it) - 1
                rows[-1][k] = next(it)
    return JobShop(np.reshape(rows, (f, -1, m)), lengths[:n])
