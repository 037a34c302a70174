"""`dsched list`, `info`, `check`, `convert` and `plot`."""

import fnmatch
import itertools
import json as json_module
import re
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from dsched_jax.cli import options
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.text import printable


def list_(
    pattern: Annotated[str | None, Argument(help="Print every instance name that matches, such as 'rdata/*'.")] = None,
    json: options.Json = False,
) -> None:
    """List the instances, the algorithms with their parameters, and the file formats."""
    from dsched_jax.instances.catalogue import names
    from dsched_jax.instances.formats import FORMATS

    if pattern is not None:
        found = fnmatch.filter(names(), f"{pattern.lower()}*")
        if not found:
            raise DschedError(f"No instance name matches {pattern!r}.")
        print(json_module.dumps(found) if json else "\n".join(found))
        return
    from dsched_jax.engine.methods import METHODS

    algorithms: dict[str, dict] = {"auto": {}} | {name: method.defaults for name, method in METHODS.items()}
    if json:
        print(json_module.dumps({"instances": names(), "algorithms": algorithms, "formats": FORMATS}))
        return
    print("Instances (`dsched list PATTERN` prints every match)")
    for _, members in itertools.groupby(names(), lambda name: re.split(r"(?<=/)" if "/" in name else r"\d", name)[0]):
        group = list(members)
        print(f"  {', '.join(group)}" if len(group) < 5 else f"  {group[0]} ... {group[-1]} ({len(group)})")
    print("\nAlgorithms, with the defaults of --set")
    for name, defaults in algorithms.items():
        family = METHODS[name].families[0] if name in METHODS and len(METHODS[name].families) == 1 else "both"
        print(f"  {name:<11} {family:<9} {' '.join(f'{key}={value}' for key, value in defaults.items())}".rstrip())
    print(f"\nFormats\n  {', '.join(FORMATS)}")


def info(
    instance: options.Source,
    factories: options.Factories = None,
    format: options.Format = None,
    index: options.Index = None,
    time_scale: options.TimeScale = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    cannot: options.Cannot = None,
    json: options.Json = False,
) -> None:
    """Show an instance's sizes and its lower bound."""
    from dsched_jax.instances.catalogue import load

    shop = load(
        instance,
        factories,
        format=format,
        index=index,
        time_scale=time_scale,
        encoding=encoding,
        columns=column,
        cannot=cannot,
    )
    from dsched_jax.engine.cache import keep_compilations
    from dsched_jax.kernels.bounds import lower_bound

    keep_compilations()
    options.show(shop.info() | {"lower_bound": lower_bound(shop)}, json)


def check(
    instance: options.Source,
    result: Annotated[Path, Argument(help="A result file or a schedule CSV.")],
    factories: Annotated[int | None, Option(metavar="F", help="By default as the result file says.")] = None,
    format: options.Format = None,
    index: options.Index = None,
    time_scale: options.TimeScale = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    cannot: options.Cannot = None,
) -> None:
    """Check a schedule against an instance. Exits with 1 if it is wrong."""
    from dsched_jax import checker
    from dsched_jax.instances.catalogue import load
    from dsched_jax.result import read_schedule

    shop = load(
        instance,
        factories,
        format=format,
        index=index,
        time_scale=time_scale,
        encoding=encoding,
        columns=column,
        cannot=cannot,
    )
    try:
        schedule, claims = read_schedule(result)
        about = claims.get("instance")
        if factories is None and shop.factories == 1 and isinstance(about, dict):
            shop = shop.with_factories(about.get("factories", 1))
        makespan = checker.check(shop, schedule)
        if claims.get("makespan", makespan) != makespan:
            raise ScheduleError(
                f"Wrong makespan: the file says {claims['makespan']}, but its last operation ends at {makespan}."
            )
    except ScheduleError as error:
        print(f"invalid: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(
        f"valid: makespan {makespan} on {printable(shop.name)} with {shop.factories} "
        f"factor{'y' if shop.factories == 1 else 'ies'}"
    )


def convert(
    instance: options.Source,
    out: Annotated[
        Path, Argument(help="Its ending picks the format: .json, .fjs, .txt, .csv, .xlsx; .mps or .lp for the MILP.")
    ],
    to: Annotated[str | None, Option(metavar="NAME", help="The format to write, whatever the ending.")] = None,
    drop_names: Annotated[bool, Option("--drop-names", help="Allow a format that cannot hold the names.")] = False,
    factories: options.Factories = None,
    format: options.Format = None,
    index: options.Index = None,
    time_scale: options.TimeScale = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    cannot: options.Cannot = None,
) -> None:
    """Write an instance in another format. A conversion that would lose something is refused."""
    from dsched_jax.exact import milp
    from dsched_jax.instances.catalogue import load
    from dsched_jax.instances.formats import save

    shop = load(
        instance,
        factories,
        format=format,
        index=index,
        time_scale=time_scale,
        encoding=encoding,
        columns=column,
        cannot=cannot,
    )
    if out.exists() and Path(instance).exists() and out.samefile(instance):
        raise DschedError(f"{out} is the file that is read; write to another.")
    if to is None and out.suffix.lower() in milp.SUFFIXES:
        milp.export_model(shop, out)
    else:
        save(shop, out, to, drop_names=drop_names)


def plot(
    result: Annotated[Path, Argument(help="A result file.")],
    out: Annotated[
        Path | None,
        Option("--out", "--gantt", help="The Gantt chart: .png, .svg or .pdf. By default beside the result."),
    ] = None,
    convergence: Annotated[Path | None, Option(help="Draw the best makespan over time, with the bound.")] = None,
) -> None:
    """Draw a result."""
    from dsched_jax import plots
    from dsched_jax.result import Result

    found = Result.load(result)
    for path, kind in (
        (out or (None if convergence else result.with_suffix(".png")), "gantt"),
        (convergence, "convergence"),
    ):
        if path is not None:
            plots.save_chart(found, path, kind)
            print(printable(str(path)))
