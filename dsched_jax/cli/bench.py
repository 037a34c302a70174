"""`dsched bench`."""

import json as json_module
from typing import Annotated

from typer import Argument, Option

from dsched_jax.cli import options
from dsched_jax.support.text import printable

BUILT_IN = [("ta051", 4), ("han-100x5x2-25", None), ("sl30-3", None)]
_ROW = "{timed:<22} {ms:9.2f} {evaluations_per_second:14,.0f} {decodings:10.2f} {compile_seconds:10.1f}"


def bench(
    instances: Annotated[
        list[str] | None, Argument(metavar="[NAME|FILE]...", help="By default three that need no network.")
    ] = None,
    pop: Annotated[int, Option(metavar="N")] = 4096,
    factories: options.Factories = None,
    algo: Annotated[str, Option(help="The search whose generations are timed.")] = "ga",
    device: options.Device = None,
    devices: options.Devices = None,
    kernels: options.Kernels = None,
    json: options.Json = False,
) -> None:
    """Check the kernels on this machine's device, and time each decoder and whole generations."""
    from dsched_jax.engine import devices as hardware
    from dsched_jax.engine.cache import keep_compilations
    from dsched_jax.engine.timing import measure
    from dsched_jax.instances.catalogue import load
    from dsched_jax.kernels.compiled.choice import choose_builds, why_no_build

    shops = [load(*pair) for pair in ([(name, factories) for name in instances] if instances else BUILT_IN)]
    keep_compilations()
    found = hardware.available(device, devices)
    platform = found[0].platform
    if devices is None and platform != "cpu":
        found = hardware.worth_using(found, pop, cpu_grain=1)
    facts = hardware.describe(found, choose_builds(kernels, platform))
    if platform != "cpu":
        facts["check"] = why_no_build(platform) or "Each CUDA kernel is checked against the CPU before its first use."
    if not json:
        print("{count} x {platform} ({kind}), {kernels} kernels, ".format(**facts) + f"population {pop}")
        if "check" in facts:
            print(printable(str(facts["check"])))
        print(f"{'instance':<20} {'timed':<22} {'ms':>9} {'evaluations/s':>14} {'decodings':>10} {'compile s':>10}")
    rows = []
    for row in (row for shop in shops for row in measure(shop, algo, pop, found, kernels=kernels)):
        rows.append(row)
        if not json:
            name = printable("{instance} x{factories}".format(**row))
            print(f"{name:<20}", _ROW.format(**row))
    if json:
        print(json_module.dumps({"device": facts, "pop": pop, "rows": rows}, indent=1))
