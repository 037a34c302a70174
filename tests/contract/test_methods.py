"""The manual's table of methods by additions and objectives is the registry's, and each method keeps its word."""

import re
from pathlib import Path

import further
import pytest
from contract_shops import CASES, TIMED, shop_of

import dsched_jax as ds
from dsched_jax.engine.methods import METHODS, NAMES, resolve

FAMILIES = {"jobshop": "job shops", "flowshop": "flow shops"}
GOALS = {
    "other named objectives": ("flow-time",),
    "functions": (ds.total_flow_time,),
    "fronts": ("makespan", "flow-time"),
}
HARDEST = ["jobshop release setups", "flowshop setups blocking", "flowshop times no_wait", "flowshop release no_idle 1"]
SLOW_TO_COMPILE = ("policy", "pareto-anneal", "ga-vns-cp")


def families_of(name):
    return METHODS[name].families if name in METHODS else tuple(FAMILIES)


def takes(name, shop, goals=()):
    try:
        return bool(resolve(name, shop, goals))
    except ds.DschedError as refusal:
        assert str(refusal).startswith(name) and (goals or shop.lacking(METHODS[name].need)[0] in str(refusal))
        return False


def row_of(name):
    cells = {}
    for addition in TIMED:
        cases = {family: f"{family} {addition}" for family in families_of(name) if f"{family} {addition}" in CASES}
        able = [family for family, case in cases.items() if takes(name, shop_of(case, 0))]
        cells[addition] = "" if not cases else "✓" if len(able) == len(cases) else FAMILIES[able[0]] if able else "no"
    shop = shop_of(f"{families_of(name)[0]} release", 0).replace(release=None)
    return cells | {heading: "✓" if takes(name, shop, goals) else "no" for heading, goals in GOALS.items()}


def test_the_manuals_table_is_the_registrys():
    page = (Path(__file__).parents[2] / "docs/algorithms.md").read_text(encoding="utf-8")
    lines = re.findall(r"^\|(.*)\|$", page.split("## What each method takes")[1].split("\n## ")[0], re.M)
    (_, *headings), _, *rows = ([cell.strip(" ").replace("`", "") for cell in line.split("|")] for line in lines)
    stated = {name: dict(zip(headings, cells)) for names, *cells in rows for name in names.split(", ")}
    assert stated == {name: row_of(name) for name in NAMES}


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("case", "name"),
    [
        further.case(case, name, is_further=case in HARDEST[2:] or name in SLOW_TO_COMPILE)
        for case in HARDEST
        for name in METHODS
        if CASES[case][0] in families_of(name)
    ],
)
def test_a_method_that_takes_an_addition_gives_a_valid_schedule(case, name):
    shop = shop_of(case, 0, jobs=7)
    if not takes(name, shop):
        with pytest.raises(ds.DschedError, match=f"{name} cannot take"):
            ds.solve(shop, name)
        return
    limit = {"search_time": 5} if name == "cpsat" else {"generations": 5}
    objective = GOALS["fronts"] if name in ("nsga2", "pareto-anneal") else "makespan"
    result = ds.solve(shop, name, objective=objective, devices=1, **limit)
    assert ds.lower_bound(shop) <= ds.check(shop, result.schedule) == result.makespan
