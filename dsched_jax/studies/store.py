"""A study folder. The files in `runs/` are the record; the CSV files are made from them.

Files are named by digests, so no label or name can lead outside the folder.
"""

import functools
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock

from dsched_jax.errors import DschedError
from dsched_jax.instances.formats.source import parse_json, read_text
from dsched_jax.result import Result
from dsched_jax.stored.migrations import READERS, READERS_KEY, Past, past_of
from dsched_jax.stored.result_files import read_result_text
from dsched_jax.stored.versions import require_known
from dsched_jax.studies.rows import COLUMNS, Row, completed, row_of, varied_columns, with_references, with_varied
from dsched_jax.support.files import PathLike, write_atomic
from dsched_jax.support.text import csv_text

FORMAT = 6
"""Of the manifest. An earlier release knows neither its keys nor its pins, and must not add to the folder."""
CALIBRATION = "calibration"
_ROW = '{"row": '


def _format(facts: dict[str, Any]) -> int:
    """Format 1 has no objective but the makespan, and format 2 no `with`."""
    return 3 if "with" in facts else 2 if "objective" in facts else 1


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.lock = FileLock(self.folder / "locks" / "folder")
        self._varied: dict[str, list[str]] = {"parameters": [], "budgets": []}

    def create(self) -> None:
        """Make the folder, or make sure that this release can add to it."""
        if (self.folder / "study.json").exists():
            self.manifest()
        elif (self.folder / "runs.csv").exists() and not (self.folder / "runs").is_dir():
            raise DschedError(f"{self.folder} holds a runs.csv that no sweep wrote. Choose another folder.")
        try:
            for name in ("runs", "failed", "locks"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DschedError(f"Cannot write to {self.folder}: {error.strerror}.") from error

    def manifest(self) -> dict[str, Any]:
        """The variants and runs of the study that was last swept here."""
        path = self.folder / "study.json"
        if not path.is_file():
            raise DschedError(f"{self.folder} is no study folder: it has no study.json. `dsched sweep` makes one.")
        document = parse_json(read_result_text(path), path)
        require_known(document.get("format") if isinstance(document, dict) else None, str(path))
        return document

    @functools.cached_property
    def past(self) -> Past:
        return past_of(self.manifest()) if (self.folder / "study.json").is_file() else Past()

    def refresh(self) -> Past:
        """Another sweep may have written the manifest since it was read."""
        vars(self).pop("past", None)
        return self.past

    def write_manifest(
        self, variants: list[dict[str, Any]], runs: dict[str, Row], varied: dict[str, list[str]], past: Past
    ) -> None:
        kept = {"former_defaults": past.former_defaults, "undated": past.undated, "former_keys": sorted(past.keys)}
        document = {"format": FORMAT, "variants": variants, "runs": runs, "varied": varied, "pins": dict(past.pins)}
        with self.lock:
            write_atomic(self.folder / "study.json", json.dumps(document | kept | {READERS_KEY: READERS}))

    def path(self, key: str, kind: str = "runs") -> Path:
        return self.folder / kind / f"{Path(key).name}.json"

    def row(self, key: str) -> dict[str, Any] | None:
        """A finished run's row. It is the first line of the run's file, so that the schedule need not be parsed."""
        try:
            with open(self.path(key), "rb") as file:
                line = file.readline()
                file.seek(-6, os.SEEK_END)
                if file.read() != b"\n ]\n}\n":
                    return None
                return completed(json.loads(line[len(_ROW) :].rstrip(b",\n")))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def rows(self) -> Iterator[dict[str, Any]]:
        return filter(None, (self.row(path.stem) for path in sorted((self.folder / "runs").glob("*.json"))))

    def add(self, key: str, facts: dict[str, Any], result: Result) -> None:
        """Store a finished run, once. The work does not grow with the study."""
        row = row_of(facts, result) | {"key": key, "format": _format(facts)}
        with self.lock:
            if self.row(key) is None:
                write_atomic(self.path(key), f"{_ROW}{json.dumps(row)},{result.to_json()[1:]}")
                self.path(key, "failed").unlink(missing_ok=True)
                self._append(csv_text(self._cells([with_varied(row, self._varied)])).encode())

    def _cells(self, rows: list[Row]) -> list[list[object]]:
        columns = [*COLUMNS, *varied_columns(self._varied)]
        return [[row.get(column) for column in columns] for row in rows]

    def _append(self, line: bytes) -> None:
        path = self.folder / "runs.csv"
        try:
            with open(path, "ab", buffering=0) as file:
                size = file.tell()
                if file.write(line) != len(line):
                    file.truncate(size)
                    raise DschedError(f"Cannot write {path}: the disk is full. The run itself is stored.")
        except OSError as error:
            raise DschedError(f"Cannot write {path}: {error.strerror}. The run itself is stored.") from error

    def add_failure(self, key: str, facts: dict[str, Any], error: str) -> None:
        write_atomic(
            self.path(key, "failed"), json.dumps({"format": _format(facts), **facts, "error": error}, indent=1)
        )

    def failure(self, key: str) -> str | None:
        path = self.path(key, "failed")
        return parse_json(read_text(path), path)["error"] if path.is_file() else None

    def split_rows(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The rows of the present study, in its order, and those of runs that it no longer has."""
        stored = {row["key"]: row for row in self.rows()}
        return [stored.pop(key) | facts for key, facts in self.manifest()["runs"].items() if key in stored], list(
            stored.values()
        )

    def write_tables(self) -> list[Row]:
        """Also sets the columns of the rows that are appended afterwards."""
        with self.lock:
            self._varied = self.manifest()["varied"]
            present, earlier = (
                [with_varied(row, self._varied) for row in with_references(rows)] for rows in self.split_rows()
            )
            heading = [*COLUMNS, *varied_columns(self._varied)]
            for name, rows in (("runs.csv", present), ("earlier_runs.csv", earlier)):
                if rows or name == "runs.csv":
                    write_atomic(self.folder / name, csv_text([heading, *self._cells(rows)]))
                else:
                    (self.folder / name).unlink(missing_ok=True)
        return present
