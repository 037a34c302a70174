import functools
import http.server
import threading

import numpy as np
import pytest

import dsched_jax as ds
from dsched_jax.instances import download
from dsched_jax.instances.catalogue import canonical
from dsched_jax.instances.download import downloads
from dsched_jax.instances.generators import SL_RANGES


def test_the_papers_spellings():
    spellings = {
        "MK1": "mk01",
        "07a": "dpp07a",
        "MFJS01": "fattahi11",
        "sfjs10": "fattahi10",
        "rdata/mt20": "rdata/ft20",
        "SL30-3:7": "sl30-3:7",
        "mt10x": "mt10x",
    }
    assert {name: canonical(name) for name in spellings} == spellings


def test_generators_keep_their_ranges_and_their_streams():
    for jobs, (lengths, machines, times) in SL_RANGES.items():
        shop = ds.load(f"sl{jobs}-4")
        for values, (low, high) in (
            (shop.lengths, lengths),
            (np.array(shop.machines), machines),
            (shop.times[shop.times >= 0], times),
        ):
            assert low <= values.min() and values.max() <= high
        assert shop.allowed.all() and (shop.jobs, shop.factories) == (jobs, 4)
    han = ds.load("han-100x5x2-25")
    assert (han.times.min(), han.times.max(), han.setups.max(), han.factories) == (1, 99, 24, 2)
    assert ds.load("sl30-3:0").digest == ds.load("sl30-3").digest != ds.load("sl30-3:7").digest
    # A name must mean the same instance in every release.
    assert [ds.load(name).digest[:12] for name in ("sl30-3", "han-100x5x2-25", "ta001")] == [
        "1350199176cf",
        "84ccc14098e6",
        "1ec37b9155c8",
    ]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ds.FlowShop([[1.5]]), "whole numbers"),
        (lambda: ds.FlowShop([[-1]]), "at least 0"),
        (lambda: ds.FlowShop([[1, 2], [3]]), "rectangular"),
        (lambda: ds.FlowShop([[2**62]]), "overflow"),
        (lambda: ds.FlowShop([[1]], setups=[[[1, 2]]]), "shape"),
        (lambda: ds.FlowShop([[1]], job_names=["a", "b"]), "job_names"),
        (lambda: ds.JobShop([[1], [2]], [3]), "add up to 3"),
        (lambda: ds.JobShop([[-1, -1]], [1]), "cannot run"),
        (lambda: ds.JobShop([[1, 1]], [1], (1,)), "higher one"),
    ],
)
def test_bad_arrays_are_refused(build, cause):
    with pytest.raises(ds.DschedError, match=cause):
        build()


def test_the_catalogue_is_the_manifest(public_table):
    listed = {
        row["name"]: ("{repository}/{commit}/{path}".format(**row), row["sha256"])
        for table in ("manifest", "manifest_additions", "manifest_variants")
        for row in public_table(f"{table}.csv")
    }
    assert {name: entry[:2] for name, entry in downloads().items()} == listed


def test_every_mirrored_instance_has_its_counts_and_sums(public_table):
    tables = "fjsp", "sdst", "taillard", "jsp", "vrf"
    expected = {row["name"]: row for table in tables for row in public_table(f"best_known/{table}.csv")}
    listed = public_table("manifest.csv") + public_table("manifest_additions.csv")
    names = [row["name"] for row in listed if row["in_mirror"] == "yes" and not row["name"].startswith("due/")]
    for name in [*names, *(f"ta{number:03d}" for number in range(1, 121))]:
        facts = ds.load(name).info()
        for key in expected.get(name, {}).keys() & facts.keys() - {"name"}:
            assert np.ravel(facts[key]).tolist() == [int(expected[name][key])], (name, key)


@pytest.fixture
def served(mirror, tmp_path, monkeypatch):
    """The mirror on 127.0.0.1, with a fault that a test can set."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        fault, requests, statuses = staticmethod(lambda content: content), [], []

        def do_GET(self):
            # A status of 0 drops the connection.
            if not self.statuses:
                super().do_GET()
            elif status := self.statuses.pop():
                self.send_error(status)

        def copyfile(self, source, target):
            self.requests.append(self.path)
            target.write(self.fault(source.read()))

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=mirror)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("DSCHED_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("DSCHED_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "PAUSES", (0, 0))
        yield Handler
        server.shutdown()


def test_a_download_is_made_once_and_again_if_the_cache_is_damaged(served, tmp_path):
    assert ds.load("mk01").operations == ds.load("mk01").operations == 55 and len(served.requests) == 1
    next(tmp_path.rglob("*.txt")).write_text("1 1")
    assert ds.load("mk01").operations == 55 and len(served.requests) == 2


@pytest.mark.parametrize(
    "fault", [lambda content: content[:99], lambda content: content.replace(b"3", b"4")], ids=["cut", "corrupt"]
)
def test_a_bad_download_never_reaches_the_cache(served, tmp_path, fault):
    served.fault = staticmethod(fault)
    with pytest.raises(ds.DschedError, match="mk01"):
        ds.load("mk01")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_passing_fault_is_tried_again_and_a_refusal_is_not(served):
    served.statuses += [503, 0]
    assert ds.load("mk01").operations == 55
    for statuses, left in (([429] * 4, 1), ([404] * 3, 2)):
        served.statuses[:] = statuses
        with pytest.raises(ds.DschedError, match=f"Cannot download mk02.*{statuses[0]}"):
            ds.load("mk02")
        assert len(served.statuses) == left


def test_a_local_mirror_needs_no_cache(mirror, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DSCHED_CACHE", str(tmp_path / "file/cache"))
    assert ds.load("mk01").operations == 55
