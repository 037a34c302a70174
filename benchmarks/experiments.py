"""The figures of budgets, sweeps and `moead`: `python benchmarks/experiments.py [PART]...`.

They need the public benchmarks and pymoo.
"""

import os
import tempfile
import warnings

import jax
import moocore
import numpy as np
import parts

import dsched_jax as ds
from dsched_jax.engine.methods import SEARCHES
from dsched_jax.engine.program import forget_programs
from dsched_jax.instances.shops import Instance
from dsched_jax.studies.indicators import of_fronts

POP, EVALUATIONS, SEEDS = 100, 30_000, 3


def budgets() -> None:
    """The least and the most of its budget that each search uses, on shops of up to 2,000 operations."""
    shops = [ds.load(*case) for case in (("ta001", 2), ("ta081", 2), ("mk10", 2), ("hfs/1001", 1), ("jsp/ta71", 1))]
    shops.append(ds.load("ta081").replace(blocking=True))
    warnings.simplefilter("ignore", ds.DschedWarning)
    for algo in ("auto", *SEARCHES):
        shares: dict[str, list[float]] = {"search_time": [], "cpu_time": []}
        unsearched = set()
        for shop, rule, budget in ((shop, rule, budget) for shop in shops for rule in shares for budget in (0.2, 0.5)):
            try:
                result = ds.solve(shop, algo, **{rule: budget})  # type: ignore[arg-type]
            except ds.DschedError:  # It is for other shops.
                continue
            if result.stopped_by.endswith("time"):
                shares[rule].append(
                    (result.seconds["search"] if rule == "search_time" else result.cpu_seconds or 0) / budget
                )
            unsearched |= set() if result.searched else {f"{shop.name} {rule}={budget}"}
        spans = [f"{min(used):.2f} to {max(used):.2f}" for used in shares.values() if used]
        print("|", " | ".join([algo, *spans, ", ".join(sorted(unsearched))]), "|", flush=True)


def compilation() -> None:
    """A sweep over six population sizes on ten shops of one size: with an empty cache, and then with the full one."""
    study = {
        "instances": [f"ta0{number}" for number in range(41, 51)],
        "factories": 2,
        "stop": {"search_time": 0.7},
        "algorithms": [{"name": name, "pop": [16, 64, 256, 1024, 4096, 16384]} for name in ("ga", "auto")],
    }
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DSCHED_CACHE"] = f"{folder}/cache"
        for name in ("empty", "full"):
            rows = ds.sweep(study, f"{folder}/{name}").rows
            compiling, searching = (sum(row[f"{what}_seconds"] for row in rows) for what in ("compile", "search"))
            print(f"{name} cache: {compiling:.1f} s of compilation beside {searching:.1f} s of search", flush=True)
            forget_programs()


def _by_pymoo(shop: Instance, objectives: list[str], encoding: str, seed: int) -> np.ndarray:
    """All that its MOEA/D ever evaluates, as if it kept an archive too.

    It runs on random keys for one of our decoders, or on `orders` with its own operators for permutations.
    """
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.util.ref_dirs import get_reference_directions

    on_orders, seen = encoding == "orders", []
    decoder = ds.decoder(shop, "permutation" if on_orders else encoding, objective=objectives)
    keys = ds.RandomKeys(decoder)
    size = decoder.widths()["order"] if on_orders else keys.size
    costs = jax.jit(lambda x: decoder.costs(x.astype("int32") if on_orders else keys.population(x)))

    class Front(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
            out["F"] = np.asarray(costs(x), float)
            seen.append(out["F"])

    operators = {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
    search = MOEAD(get_reference_directions("uniform", 2, n_partitions=POP - 1), **operators if on_orders else {})
    minimize(
        Front(n_var=size, n_obj=2, xl=0, xu=size - 1 if on_orders else 1), search, ("n_eval", EVALUATIONS), seed=seed
    )
    return moocore.filter_dominated(np.concatenate(seen))


def moead_cases() -> list[tuple[Instance, list[str], tuple[str, ...]]]:
    """Each with its objectives, and with what pymoo runs on."""
    flow_shops = [ds.load(*case) for case in (("ta001", 2), ("ta031", 3), ("ta051", 4))]
    job_shops = [ds.load(name).with_power(4, 1) for name in ("mk01", "mk07", "mk10")]
    cases: list[tuple[Instance, list[str], tuple[str, ...]]] = []
    cases += [(shop, ["makespan", "flow-time"], ("orders", "permutation")) for shop in flow_shops]
    cases += [(shop, ["makespan", "energy"], ("active", "earliest")) for shop in job_shops]
    return cases


def moead() -> None:
    """Mean hypervolumes at equal evaluations: `moead`, `nsga2`, and pymoo's MOEA/D on the better of two encodings."""
    for shop, objectives, encodings in moead_cases():
        results = [
            ds.solve(shop, algo, objective=objectives, pop=POP, evaluations=EVALUATIONS, seed=seed)
            for algo in ("moead", "nsga2")
            for seed in range(SEEDS)
        ]
        fronts = [np.array([point.values for point in result.front], float) for result in results]
        fronts += [_by_pymoo(shop, objectives, encoding, seed) for encoding in encodings for seed in range(SEEDS)]
        ours, nsga2, *pymoo = np.array(of_fronts(fronts))[:, 0].reshape(-1, SEEDS).mean(axis=1)
        best = f"{max(pymoo):.3f} (`{encodings[int(np.argmax(pymoo))]}`)"
        print(f"| {shop.name} ×{shop.factories} | {objectives[1]} | {ours:.3f} | {nsga2:.3f} | {best} |", flush=True)


if __name__ == "__main__":
    parts.run([], [budgets, compilation, moead])
