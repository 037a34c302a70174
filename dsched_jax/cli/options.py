"""Arguments that several commands share."""

import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from dsched_jax.errors import DschedError
from dsched_jax.support.text import printable

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance

Source = Annotated[str, Argument(metavar="NAME|FILE", help="An instance: a name from `dsched list`, or a file.")]
Factories = Annotated[int | None, Option(metavar="F", help="Copy a one-factory instance F times.")]
Power = Annotated[str | None, Option(metavar="P,IDLE", help="Every machine's power at work and when idle.")]
With = Annotated[
    list[str] | None,
    Option(
        "--with",
        metavar="NAME[=VALUE]",
        help="An addition, such as blocking, no_idle=[1,3] or variant=mine:Rule(2). Numbers are JSON, or a CSV "
        "or JSON file; repeatable.",
    ),
]
Objective = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A name from `dsched list`, such as flow-time, tardiness or energy; repeatable."),
]
Device = Annotated[str | None, Option(metavar="cpu|gpu|tpu", help="By default a GPU or TPU if there is one.")]
Devices = Annotated[int | None, Option(metavar="N", help="Share each population among N devices.")]
Kernels = Annotated[
    str | None,
    Option(metavar="array|compiled", help="For kernels with both forms; compiled if the device has a build."),
]
Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]
Quiet = Annotated[bool, Option("--quiet", help="No progress and no summary.")]


def with_additions(shop: "Instance", power: str | None, flags: list[str] | None) -> "Instance":
    """The shop as `--power` and `--with` change it."""
    from dsched_jax.instances.additions.given import from_flags

    shop = shop if power is None else _with_power(shop, power)
    return shop.replace(**from_flags(flags)) if flags else shop


def _with_power(shop: "Instance", power: str) -> "Instance":
    try:
        rates = list(map(float, power.split(",")))
    except ValueError:
        rates = []
    if len(rates) not in (1, 2):
        raise DschedError(f"--power takes the power at work and perhaps when idle, such as 4,1; not {power!r}.")
    return shop.with_power(*rates)


def show(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        width = max(map(len, facts))
        print("\n".join(f"{key.replace('_', ' '):<{width}}  {printable(str(value))}" for key, value in facts.items()))
