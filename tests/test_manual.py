"""The examples of the README and the manual run, and its reference has every public name. The site checks its links."""

import contextlib
import os
import re
import shlex
from pathlib import Path

import pytest

import dsched_jax as ds

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, dsched, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path("study.toml").write_text(code)
        else:
            for line in code.splitlines():
                assert (outcome := dsched(*shlex.split(line)[1:]))[0] == 0, outcome


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(getattr(ds, name) for name in ds.__all__)
    assert [name for name in ds.__all__ if not re.search(rf"(?m)^::: dsched_jax.{name}\b", reference)] == []


def test_no_page_names_a_commit():
    for page in [*PAGES, ROOT / "benchmarks/README.md", *ROOT.glob("algorithms/*/README.md")]:
        assert not re.findall(r"`(?=[a-f]*\d)(?=\d*[a-f])[0-9a-f]{7,40}`", page.read_text(encoding="utf-8")), page


def test_mypy_sees_the_types_of_the_public_names(tmp_path):
    api = pytest.importorskip("mypy.api")
    (tmp_path / "user.py").write_text("import dsched_jax as ds\nreveal_type(ds.solve(ds.load('ta001')).makespan)\n")
    with contextlib.chdir(ROOT):
        printed = api.run(
            ["--follow-imports=silent", "--no-site-packages", "--cache-dir=" + os.devnull, str(tmp_path / "user.py")]
        )[0]
    assert re.search(r'Revealed type is "(builtins.)?int"', printed), printed
