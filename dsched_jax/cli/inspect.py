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
from dsched_jax.cli.reading import Reading, with_reading_flags
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.support.text import printable


def list_(
    pattern: Annotated[str | None, Argument(help="Print every instance name that matches, such as 'rdata/*'.")] = None,
    json: options.Json = False,
) -> None:
    """List the instances, the algorithms with their parameters, the objectives, the additions and the formats."""
    from dsched_jax.instances.additions.given import NAMES as ADDITIONS
    from dsched_jax.instances.catalogue import names
    from dsched_jax.instances.formats import FORMATS
    from dsched_jax.objectives.registry import NAMES

    if pattern is not None:
        found = fnmatch.filter(names(), f"{pattern.lower()}*")
        if not found:
            raise DschedError(f"No instance name matches {pattern!r}.")
        print(json_module.dumps(found) if json else "\n".join(found))
        return
    from dsched_jax.algorithms.auto import SEARCHES
    from dsched_jax.engine.methods import METHODS

    algorithms: dict[str, dict] = {"auto": {}} | {name: method.defaults for name, method in METHODS.items()}
    if json:
        lists = {"objectives": NAMES, "additions": ADDITIONS, "formats": FORMATS}
        print(json_module.dumps({"instances": names(), "algorithms": algorithms, **lists}))
        return
    print("Instances (`dsched list PATTERN` prints every match)")
    for _, members in itertools.groupby(names(), lambda name: re.split(r"(?<=/)" if "/" in name else r"\d", name)[0]):
        group = list(members)
        print(f"  {', '.join(group)}" if len(group) < 5 else f"  {group[0]} ... {group[-1]} ({len(group)})")
    print("\nAlgorithms, with the defaults of --set")
    searches = ", ".join(search.name for search in SEARCHES)
    of_auto = f"takes the parameters of the searches below that it picks ({searches}), and width for a beam"
    for name, defaults in algorithms.items():
        family = METHODS[name].families[0] if name in METHODS and len(METHODS[name].families) == 1 else "both"
        settings = of_auto if name == "auto" else " ".join(f"{key}={value}" for key, value in defaults.items())
        print(f"  {name:<15} {family:<9} {settings}".rstrip())
    print(f"\nObjectives\n  {', '.join(NAMES)}")
    print(f"\nAdditions, for --with\n  {', '.join(ADDITIONS)}")
    print(f"\nFormats\n  {', '.join(FORMATS)}")


@with_reading_flags
def info(
    reading: Reading,
    instance: options.Source,
    factories: options.Factories = None,
    power: options.Power = None,
    with_: options.With = None,
    objective: options.Objective = None,
    json: options.Json = False,
) -> None:
    """Show an instance's sizes and its lower bound."""
    from dsched_jax.instances.catalogue import load

    shop = load(instance, factories, **reading)
    shop = options.with_additions(shop, power, with_)
    from dsched_jax.engine.cache import keep_compilations
    from dsched_jax.instances.variants.naming import about
    from dsched_jax.objectives.registry import default_objective, lower_bound

    keep_compilations()
    first, *others = objective or [default_objective(shop)]
    bounds = {f"lower_bound_on_{name}": lower_bound(shop, name) for name in others}
    bounds = {} if shop.is_timed_by_variant else {"lower_bound": lower_bound(shop, first)} | bounds
    named = {} if json or shop.variant is None else {"variant": about(shop.variant).name}
    options.show(shop.info() | named | bounds, json)


@with_reading_flags
def check(
    reading: Reading,
    instance: options.Source,
    result: Annotated[Path, Argument(help="A result file or a schedule CSV.")],
    factories: Annotated[int | None, Option(metavar="F", help="By default as the result file says.")] = None,
    power: options.Power = None,
    with_: options.With = None,
    objective: options.Objective = None,
) -> None:
    """Check a result against an instance. Exits with 1 if it is wrong."""
    from dsched_jax.instances.catalogue import load
    from dsched_jax.instances.variants.checks import checked_in
    from dsched_jax.stored.claims import unchecked_claim
    from dsched_jax.stored.result_files import read_schedule
    from dsched_jax.stored.summary import additions_in_words
    from dsched_jax.stored.verification import as_solved, require_sound, verified

    shop = load(instance, factories, **reading)
    shop = options.with_additions(shop, power, with_)
    try:
        schedule, stated = read_schedule(result)
        require_sound(stated)
        shop = as_solved(shop, stated, copy=factories is None)
        found = verified(shop, schedule, stated, objective or [])
        unchecked = unchecked_claim(shop, schedule, stated)
    except ScheduleError as error:
        print(f"invalid: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(
        f"valid: {printable(found)} on {printable(shop.name)} with {shop.factories} "
        f"factor{'y' if shop.factories == 1 else 'ies'}{additions_in_words(shop.info())}"
    )
    if shop.variant is not None:
        print(f"checked: {checked_in(shop, schedule)}")
    if unchecked:
        print(f"not checked: {printable(unchecked)}")


@with_reading_flags
def convert(
    reading: Reading,
    instance: options.Source,
    out: Annotated[
        Path, Argument(help="Its ending picks the format: .json, .fjs, .txt, .csv, .xlsx; .mps or .lp for the MILP.")
    ],
    to: Annotated[str | None, Option(metavar="NAME", help="The format to write, whatever the ending.")] = None,
    drop_names: Annotated[bool, Option("--drop-names", help="Allow a format that cannot hold the names.")] = False,
    factories: options.Factories = None,
    power: options.Power = None,
    with_: options.With = None,
) -> None:
    """Write an instance in another format. A conversion that would lose something is refused."""
    from dsched_jax.exact import milp
    from dsched_jax.instances.catalogue import load
    from dsched_jax.instances.formats import save

    shop = load(instance, factories, **reading)
    shop = options.with_additions(shop, power, with_)
    if out.exists() and Path(instance).exists() and out.samefile(instance):
        raise DschedError(f"{out} is the file that is read; write to another.")
    if to is None and out.suffix.lower() in milp.SUFFIXES:
        milp.export_model(shop, out)
    else:
        save(shop, out, to, drop_names=drop_names)


def plot(
    results: Annotated[list[Path], Argument(metavar="RESULT...", help="A result file, or several to compare.")],
    out: Annotated[
        Path | None,
        Option(
            help="The front if there is one, else the Gantt chart: .png, .svg or .pdf. By default beside the result."
        ),
    ] = None,
    gantt: Annotated[Path | None, Option(help="Draw the Gantt chart.")] = None,
    front: Annotated[Path | None, Option(help="Draw the Pareto front.")] = None,
    point: Annotated[
        int | None, Option(metavar="K", help="The Gantt chart is of this point of the front, from 0.")
    ] = None,
    convergence: Annotated[Path | None, Option(help="Draw the best value over time, with the bound.")] = None,
    count_from: Annotated[int, Option(metavar="0|1", help="The number of a Gantt chart's first job and machine.")] = 0,
    label: Annotated[str, Option(metavar="job|operation|none", help="What its bars say.")] = "job",
) -> None:
    """Draw a result."""
    from dsched_jax import plots
    from dsched_jax.result import Result

    found = {str(path): Result.load(path) for path in results}
    first = found[str(results[0])]
    kind = "front" if first.front and point is None else "gantt"
    asked = [(out, kind), (gantt, "gantt"), (front, "front"), (convergence, "convergence")]
    charts = [(path, what) for path, what in asked if path] or [(results[0].with_suffix(".png"), kind)]
    if len(found) > 1 and any(what == "gantt" for _, what in charts):
        raise DschedError("A Gantt chart is of one result. Several can be compared with --front or --convergence.")
    chosen = first if point is None else first.at(point)
    for path, what in charts:
        drawn = chosen if what == "gantt" else found if len(found) > 1 else first
        plots.save_chart(drawn, path, what, count_from=count_from, label=label)
        print(printable(str(path)))
