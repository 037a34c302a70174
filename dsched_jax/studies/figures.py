"""Which figures a report has."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from dsched_jax.plots import convergence, effects, figure_of, front, metrics, new_axes, study
from dsched_jax.result import Result
from dsched_jax.studies.effects import interactions, response_of
from dsched_jax.studies.sections import Section
from dsched_jax.studies.store import Store
from dsched_jax.studies.tables import CASE, MORE_IS_BETTER, Table, estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_INSTANCES = 24
"""That get a plot of their own. Several budgets share this number."""
MOST_CURVES = 8
"""In such a plot: those of the best variants."""


class Picture(NamedTuple):
    name: str
    caption: str
    figure: "Figure"


def _label(measure: str) -> str:
    return "RPD in %" if measure == "RPD" else measure


def _of_variants(section: Section) -> Iterator[Picture]:
    measure, variants = section.measure, dict(list(section.runs.groupby("variant", sort=False)))
    estimates = pd.DataFrame([estimate(own, measure) for own in variants.values()], list(variants))
    yield Picture("intervals", f"Mean {measure} with its 95 % interval", study.intervals(estimates, _label(measure)))
    values = {name: list(own[measure]) for name, own in variants.items()}
    yield Picture("boxes", f"The {measure} of all runs", study.boxes(values, _label(measure)))
    if (ranking := section.ranking) is not None:
        figure = study.critical_difference(ranking.ranks, ranking.nemenyi, ranking.critical_difference)
        yield Picture("critical_difference", "Mean ranks, joined where Nemenyi's test finds no difference", figure)


def _of_parameters(section: Section) -> Iterator[Picture]:
    made, response = {table.name: table for table in section.tables}, response_of(section.runs)[1]
    for design in section.designs:
        table = made[f"main_effects_{design.number}"]
        yield Picture(table.name, table.title, effects.main_effects(table.frame, design.label, response))
        if pairs := interactions(design, section.runs):
            figure = effects.interactions(pairs, design.label, response)
            yield Picture(f"interactions_{design.number}", f"Interactions: {design.label}", figure)
    by_name = made["parameters"].frame.groupby("parameter", sort=False) if "parameters" in made else ()
    for number, (name, rows) in enumerate(by_name, 1):
        figure = effects.quality_and_throughput(rows, name, f"mean {_label(section.measure)}")
        yield Picture(f"parameter_{number}", f"Quality and throughput against {name}", figure)


def _of_instances(section: Section, store: Store, most: int) -> Iterator[Picture]:
    measure, fronts = section.measure, "hypervolume" in section.runs
    for number, ((instance, factories), case) in enumerate(list(section.runs.groupby(CASE, sort=False))[:most], 1):
        variants = case.groupby("variant", sort=False)
        best = variants[measure].mean().sort_values(ascending=measure not in MORE_IS_BETTER).index[:MOST_CURVES]
        keys = {name: own.sort_values(measure).iloc[len(own) // 2]["key"] for name, own in variants if name in best}
        results = {str(name): Result.load(store.path(key)) for name, key in keys.items()}
        if fronts:
            ax = front.plot_front(results, ax=new_axes(*front.SIZE))
        else:
            x = "seconds" if case["limits"].str.contains("time").any() else "generation"
            ax = convergence.plot_convergence(results, x=x, ax=new_axes(*convergence.SIZE))
        whose = "each variant" if len(keys) == len(variants) else f"the best {len(keys)} of {len(variants)} variants"
        where = f"{factories} factor{'y' if factories == 1 else 'ies'}"
        ax.set_title(f"{ax.get_title('left')}, {where}\nthe median run of {whose}", loc="left", fontsize=10)
        caption = f"The median run of {whose} on {instance} in {where}"
        yield Picture(f"{'front' if fronts else 'convergence'}_{number}", caption, figure_of(ax))
        if any(result.metrics for result in results.values()):
            yield Picture(f"metrics_{number}", f"{caption}: metrics", metrics.metrics_figure(results, caption))


def pictures(store: Store, sections: list[Section], overview: list[Table]) -> Iterator[Picture]:
    for table in overview:
        yield Picture(table.name, table.title, study.by_budget(table.frame, f"mean {_label(sections[0].measure)}"))
    most = math.ceil(MOST_INSTANCES / max(1, sum(not section.part for section in sections)))
    for section in sections:
        parts = (
            _of_variants(section),
            _of_parameters(section),
            _of_instances(section, store, 0 if section.part else most),
        )
        for picture in (picture for part in parts for picture in part):
            yield Picture(picture.name + section.suffix, section.titled(picture.caption), picture.figure)
