"""The notebooks' install cell finds a clone or a wheel, or says what to do."""

import importlib.util
import json
import subprocess
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
CELLS = {"".join(json.loads(path.read_text(encoding="utf-8"))["cells"][1]["source"]) for path in NOTEBOOKS}


@pytest.fixture
def installed(monkeypatch, tmp_path):
    """Runs the cell in a folder without dsched-jax, and returns what it hands to pip."""
    (cell,) = CELLS
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")

    def run():
        commands = []
        with monkeypatch.context() as patch:
            patch.setattr(importlib.util, "find_spec", lambda name: None)
            patch.setattr(subprocess, "run", lambda command, check: commands.append(command))
            exec(cell, {})
        return Path(commands[0][-1])

    return run


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("dsched_jax/_version.py", ""),
        ("notebooks/clone/dsched_jax/_version.py", "notebooks/clone"),
        ("notebooks/dsched_jax-1-py3-none-any.whl", "notebooks/dsched_jax-1-py3-none-any.whl"),
    ],
)
def test_it_finds_a_clone_or_a_wheel(file, source, installed, tmp_path):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).touch()
    assert installed() == tmp_path / source


def test_it_says_what_to_do_if_there_is_neither(installed):
    with pytest.raises(RuntimeError, match="Upload a wheel"):
        installed()
