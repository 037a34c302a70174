"""The examples of the README and the manual run, and its links and its list of public names are right."""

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


def test_links_lead_somewhere():
    for page in [
        *PAGES,
        ROOT / "CONTRIBUTING.md",
        *(p for top in ("algorithms", "kernels", "instances") for p in (ROOT / top).rglob("*.md")),
    ]:
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(getattr(ds, name) for name in ds.__all__)
    assert [name for name in [*ds.__all__, *ds.operators.__all__] if not re.search(rf"[`.]{name}\b", reference)] == []
