"""Launches and waits of programs compiled for a T4, on a machine with no GPU: `python benchmarks/launches.py`.

It needs JAX 0.12 or later with `jax-cuda12-plugin` and `nvidia-cuda-nvcc-cu12`, and NVRTC. In the optimised
program, a fusion, copy, sort or custom call is a launch. The host waits for the device on each conditional, and on
each trip of a loop whose length XLA does not know; such a loop is counted as one trip.
"""

import importlib.util
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
from jax.experimental import topologies

import dsched_jax as ds
from dsched_jax.engine.plan import plan
from dsched_jax.engine.program import Carry, Inputs, Program, Shape
from dsched_jax.engine.setting import decoder_for, scalar
from dsched_jax.kernels.compiled.calls import Tree
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.cuda import cards
from dsched_jax.kernels.decoders import decoder_with

POP = 4096
BUILDS = Builds(cuda=cards.T4, twins=True, trusted=True)
# From NVIDIA's data sheet of the T4, and its table of compute capability 7.5.
T4 = """
platform_name: "CUDA"
device_description_str: "Tesla T4"
gpu_device_info {
  cuda_compute_capability { major: 7 minor: 5 }
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 1024
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 65536 shared_memory_per_core: 65536
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  core_count: 40 fpus_per_core: 64 clock_rate_ghz: 1.59
  memory_bandwidth: 320000000000 l2_cache_size: 4194304 device_memory_size: 16000000000
}
"""
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "partition-id", "replica-id", "opt-barrier"}


def t4() -> jax.Device:
    from jax._src import xla_bridge

    jax.config.update("jax_platforms", "cpu")
    plugin = importlib.util.find_spec("jax_plugins.xla_cuda12")
    assert plugin and plugin.origin, "pip install jax-cuda12-plugin nvidia-cuda-nvcc-cu12"
    jax.devices()
    if "cuda" not in xla_bridge._backend_factories:
        xla_bridge.register_plugin("cuda", library_path=str(Path(plugin.origin).with_name("xla_cuda_plugin.so")))
    return topologies.get_topology_desc(platform="cuda", target_config=T4, topology="1x1x1").devices[0]


def count(program: str) -> Counter[str]:
    """The launches, those of our kernels, and the waits in the text of an optimised program."""
    bodies = dict(re.findall(r"^((?:ENTRY )?%\S+) [^\n]*\{\n(.*?)^\}", program, re.M | re.S))

    def in_body(name: str) -> Counter[str]:
        total: Counter[str] = Counter()
        for line in bodies[name].splitlines():
            kind = re.findall(r" ([a-z][a-z-]*)\(", line)[0]
            if kind in ("while", "conditional", "call"):
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                total["waits"] += kind != "call" and not known
                for inner in set(re.findall(r"%[\w.-]+", line)) & set(bodies):
                    total += Counter({what: n * int(known[1] if known else 1) for what, n in in_body(inner).items()})
            elif kind not in FREE:
                total.update(launches=1, ours=line.count('"dsched_cuda"'))
        return total

    return in_body(next(name for name in bodies if name.startswith("ENTRY")))


def main() -> None:
    device = t4()
    everywhere = jax.NamedSharding(jax.sharding.Mesh(np.array([device]), ("devices",)), jax.P())

    def on_card(tree: Tree) -> Tree:
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=everywhere), tree)

    def row(what: str, case: tuple[str, int], function: Callable[..., Tree], *arguments: Tree) -> None:
        found = count(jax.jit(function).lower(*on_card(arguments)).compile().as_text() or "")
        print(
            f"| {what} | {case[0]} ×{case[1]} | {found['launches']} | {found['ours']} | {found['waits']} |", flush=True
        )

    print("| program | instance | launches | ours | waits |\n|---|---|--:|--:|--:|")
    for name, case in {
        "permutation": ("ta051", 4),
        **dict.fromkeys(("earliest", "workload", "active"), ("mk10", 1)),
    }.items():
        decoder = decoder_with(BUILDS, ds.load(*case), name)
        row(f"`{name}`", case, ds.Decoder.makespan, decoder, decoder.sample(jax.random.key(0), POP))
    for name, case in [
        ("anneal", ("ta041", 2)),
        ("ig", ("ta041", 2)),
        ("tabu", ("mk10", 1)),
        ("auto", ("rdata/la11", 2)),
        ("ga", ("ta051", 4)),
        ("ga", ("mk10", 1)),
        *((name, ("rdata/la11", 2)) for name in ("ga", "hcro", "ga-vns", "mscga")),
        *((name, ("ta051", 4)) for name in ("nig", "cro")),
        *((name, ("ta051", 4)) for name in ("adaptive-anneal", "pareto-anneal", "nsga2")),
    ]:
        objective = ["makespan", "flow-time"] if name in ("pareto-anneal", "nsga2") else None
        run = plan(ds.load(*case), name, "gpu", pop=POP, objective=objective)
        assert run.method.search is not None
        (static, traced), decoder = run.split_params(), decoder_for(run, BUILDS)
        program = Program(Shape(run.method.search, POP, tuple(static.items()), (device,)))
        inputs = Inputs(np.uint32(0), *jax.tree.map(scalar, (traced, 0)))
        carry: Carry = program.start.lower(*on_card((inputs, decoder)), None).out_info[0]
        row(f"a call of one `{name}` generation", case, program.advance, inputs, decoder, carry, np.int32(1))


if __name__ == "__main__":
    main()
