"""`dsched kernels`."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dsched_jax.cli import options
from dsched_jax.errors import DschedError
from dsched_jax.support.files import write_atomic
from dsched_jax.support.text import printable

_ROW = "{:<16} {:>9} {:>12} {:>8} {:>14} {:>8}"


def kernels(
    instance: Annotated[
        str | None, Argument(metavar="[NAME|FILE]", help="By default a small shop of each family.")
    ] = None,
    factories: options.Factories = None,
    card: Annotated[str | None, Option(metavar="sm_75", help="By default the card that is present.")] = None,
    ptx: Annotated[Path | None, Option(metavar="FOLDER", help="Also write each kernel's PTX there.")] = None,
) -> None:
    """Compile the CUDA kernels into the cache, for a card that need not be present."""
    from dsched_jax.instances.catalogue import load
    from dsched_jax.kernels.cuda import cards, cases, compiler

    shop = None if instance is None else load(instance, factories)
    try:
        chosen = cards.present() if card is None else cards.named(card)
    except cards.CardFault as fault:
        raise DschedError(f"{fault} To compile for a card that is not here, name it, as in --card sm_75.") from fault
    compiler.require_compiler(chosen)
    if ptx is not None:
        try:
            ptx.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DschedError(f"Cannot make the folder {ptx}: {error.strerror}.") from error
    print(printable(f"For sm_{chosen.architecture}, into {compiler.folder()}"))
    print(_ROW.format("kernel", "registers", "shared bytes", "threads", "lanes a block", "seconds"))
    for name, case in cases.CASES.items():
        if shop is not None and not case.takes(shop):
            continue
        began, plan = time.monotonic(), cases.plan_of(name, chosen, shop)
        # A kernel's first use on a card begins with its check on the small shop.
        compiler.image_of(cases.plan_of(name, chosen).definitions, chosen.architecture)
        image = compiler.image_of(plan.definitions, chosen.architecture)
        if ptx is not None:
            write_atomic(ptx / f"{name}.ptx", image.ptx)
        sizes = image.registers or "unknown", plan.shared_bytes, plan.threads, plan.lanes_of_block
        print(_ROW.format(name, *sizes, f"{time.monotonic() - began:.1f}"), flush=True)
