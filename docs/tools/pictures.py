"""Draws the manual's encodings and its diagram of the engine: `python docs/tools/pictures.py`.

The schedules come from the decoders, for the individuals that docs/encodings.md works through.
"""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle

import dsched_jax as ds

IMAGES = Path(__file__).parents[1] / "images"
JOB_COLOURS = ["#9ecae1", "#fdae6b", "#a1d99b", "#fc9272", "#bcbddc"]
NO_JOB, HOST, DEVICE = "#eeeeee", "#fff3d6", "#dcecf8"


def _cell(axes: Axes, left: float, row: float, width: float, text: object, colour: str) -> None:
    axes.add_patch(Rectangle((left, row - 0.4), width, 0.8, facecolor=colour, edgecolor="#333333", linewidth=0.7))
    axes.text(left + width / 2, row, str(text), ha="center", va="center")


def _rows(axes: Axes, labels: Sequence[str], width: float, title: str) -> None:
    axes.set(xlim=(0, width), ylim=(len(labels) - 0.4, -0.6), yticks=range(len(labels)), yticklabels=labels)
    axes.set_title(title, loc="left", fontsize=10)
    axes.tick_params(left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)


def encoding(name: str, decoder_name: str, fields: dict[str, list[int]]) -> Figure:
    """An individual above its schedule. A gene has the colour of the job that it names or belongs to."""
    shop = ds.load(name)
    decoder = ds.decoder(shop, decoder_name)
    schedule = decoder.schedule(decoder.population(**{field: [genes] for field, genes in fields.items()}))
    lanes = [(factory, machine) for factory, count in enumerate(shop.machines) for machine in range(count)]
    heights = [len(fields), len(lanes)]
    figure, (above, below) = plt.subplots(2, figsize=(7, 1.3 + 0.33 * sum(heights)), height_ratios=heights)
    for row, (field, genes) in enumerate(fields.items()):
        for place, gene in enumerate(genes):
            job = place if field == "factory" else gene
            _cell(above, place, row, 1, gene, JOB_COLOURS[job] if job < shop.jobs else NO_JOB)
    _rows(above, list(fields), 12, "One individual")
    above.set_xticks([])
    above.spines["bottom"].set_visible(False)
    for job, operation, factory, machine, start, end in schedule:
        text = job if shop.family == "flowshop" else f"{job}.{operation}"
        _cell(below, start, lanes.index((factory, machine)), end - start, text, JOB_COLOURS[job])
    labels = [f"factory {factory}, machine {machine}" for factory, machine in lanes]
    _rows(
        below,
        labels,
        1.02 * schedule.makespan,
        f"Its schedule by the decoder {decoder_name}: makespan {schedule.makespan}",
    )
    below.set_xlabel("time")
    return figure


def engine() -> Figure:
    boxes = {
        "load": (0, 2, "Load the instance\nand plan the run", HOST),
        "start": (1, 0, "init\nthe first population", DEVICE),
        "chunk": (2, 0, "step, step, step …\none chunk of generations", DEVICE),
        "watch": (2, 2, "Budgets, signals,\ncallback, checkpoint", HOST),
        "decode": (3, 0, "Decode the\nbest individual", DEVICE),
        "check": (4, 2, "Check the schedule\nand return a Result", HOST),
    }
    figure, axes = plt.subplots(figsize=(10, 3.2))
    axes.set(xlim=(-0.85, 4.55), ylim=(-0.9, 2.9))
    axes.axis("off")
    for x, y, text, colour in boxes.values():
        axes.add_patch(FancyBboxPatch((x - 0.43, y - 0.42), 0.86, 0.84, "round,pad=0.02", fc=colour, ec="#333333"))
        axes.text(x, y, text, ha="center", va="center", fontsize=8.5)
    arrows = [
        ((0, 1.55), (0.55, 0.1), "tables,\nseed", (0.1, 0.7)),
        ((1.45, 0), (1.55, 0), "", (0, 0)),
        ((1.85, 0.45), (1.85, 1.55), "best cost", (1.62, 1)),
        ((2.15, 1.55), (2.15, 0.45), "go on", (2.3, 1)),
        ((2.45, 1.9), (3, 0.45), "stop", (2.85, 1.3)),
        ((3.45, 0.1), (4, 1.55), "timetable", (3.98, 0.7)),
    ]
    for start, end, text, place in arrows:
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
        axes.text(*place, text, ha="center", va="center", fontsize=8.5)
    for y, text in ((2, "host"), (0, "device")):
        axes.text(-0.85, y, text, va="center", weight="bold")
    return figure


if __name__ == "__main__":
    pictures = {
        "flow-shop-encoding": encoding("example/bargaoui", "permutation", {"order": [3, 0, 5, 2, 4, 1]}),
        "job-shop-encoding": encoding(
            "example/li", "earliest", {"sequence": [0, 1, 2, 0, 2, 1, 0], "factory": [0, 1, 0]}
        ),
        "engine": engine(),
    }
    for name, picture in pictures.items():
        picture.tight_layout()
        picture.savefig(IMAGES / f"{name}.png", dpi=110, metadata={"Software": None})
