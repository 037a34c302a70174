import contextlib
import dataclasses
import warnings
import zipfile
from pathlib import Path

import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsched_jax as ds
from dsched_jax.instances import limits
from dsched_jax.instances.formats.reading import hints_of, parse

SAMPLES = Path(__file__).parents[2] / "instances/samples"
seeds, sizes = st.integers(0, 999), st.integers(1, 5)
lengths = st.lists(sizes, min_size=1, max_size=5)
any_job_shop = st.builds(plain.job_shop, seeds, lengths, st.lists(sizes, min_size=1, max_size=3))
one_job_shop = st.builds(plain.job_shop, seeds, lengths, st.tuples(sizes), least=st.just(1))
plain_flow_shop = st.builds(plain.flow_shop, seeds, sizes, sizes, st.just(1), st.just(False))
any_flow_shop = st.builds(plain.flow_shop, seeds, sizes, sizes, sizes, st.booleans())


@st.composite
def classic_job_shop(draw):
    machines = draw(st.integers(2, 4))
    routes = draw(st.lists(st.permutations(range(machines)), min_size=1, max_size=4))
    return ds.JobShop.from_jobs([[{machine: draw(st.integers(0, 99))} for machine in route] for route in routes])


HOLDS = {
    ("json", ".json"): any_job_shop | any_flow_shop,
    ("fjs", ".fjs"): one_job_shop,
    ("dhfjsp", ".txt"): st.builds(plain.job_shop, seeds, lengths, st.just((3, 3))),
    ("orlib-jobshop", ".txt"): classic_job_shop(),
    ("taillard-jobshop", ".txt"): classic_job_shop(),
    ("orlib-flowshop", ".txt"): any_flow_shop,
    ("job-rows", ".txt"): any_flow_shop,
    ("taillard", ".txt"): plain_flow_shop,
    **{
        (name, suffix): shops
        for name, shops in (("long", any_job_shop), ("wide", one_job_shop), ("flow-table", plain_flow_shop))
        for suffix in (".csv", ".xlsx")
    },
}


@pytest.mark.parametrize(("format", "suffix"), HOLDS)
@given(data=st.data())
def test_a_round_trip_is_exact_and_damage_gives_an_instance_or_our_error(format, suffix, data, tmp_path_factory):
    shop, path = data.draw(HOLDS[format, suffix]), tmp_path_factory.getbasetemp() / f"shop{suffix}"
    ds.save(shop, path, format)
    assert ds.load(path, format=format).digest == shop.digest
    content = path.read_bytes()
    for _ in range(1 if suffix == ".xlsx" else 4):
        at = data.draw(st.integers(0, 9999)) % len(content)
        patch = data.draw(
            st.sampled_from([b"0", b"9999999999", b"-", b"\n", b",", b" ", b".5", b'"', b"\xff", b"x", b"[", b""])
        )
        for damaged in (content[:at], content[:at] + patch + content[at + 1 :]):
            with contextlib.suppress(ds.DschedError), warnings.catch_warnings(action="ignore"):
                assert parse(damaged, path)[0].operations > 0


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_each_sample_is_detected_however_it_is_saved(path):
    with warnings.catch_warnings(action="error"):
        clean = ds.load(path)
    if path.suffix != ".xlsx":
        text = path.read_text(encoding="utf-8")
        saved = [text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")] + [
            text.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n")
        ]
        if path.suffix == ".json":
            saved += [f"```json\n{text}\n```\n".encode(), f"// week 12\n{text}".encode()]
        else:
            saved += [f"{top}\n{text}".encode() for top in ("Week 12, plant B", "# 3 4 a comment")] + [
                text.upper().encode()
            ]
            saved += [text.replace("," if path.suffix == ".csv" else " ", sign).encode() for sign in ("\t", ";")]
        assert [parse(content, path)[0].digest for content in saved] == [clean.digest] * len(saved)


@pytest.mark.parametrize("family", ["jobshop", "flowshop"])
def test_files_as_people_saved_them(family, mirror, public_table):
    for row in public_table(f"as_saved/{family}/expected.csv"):
        path = mirror.parent / "as_saved" / family / row["file"]
        if row["verdict"] == "refuse":
            if row["file"] == "ft06.txt":
                assert ds.load(path).family == "jobshop"
            with pytest.raises(ds.DschedError, match=rf"{row['file']}, line \d"):
                ds.load(path, format="orlib-flowshop" if row["file"] == "ft06.txt" else None)
            continue
        with warnings.catch_warnings(record=True, action="always") as said:
            shop = ds.load(path)
        facts = shop.info() | {"machines": shop.machines[0]}
        if added := {"setup_times_Fattahi_setup_01.fjs": "setups", "I_2_4_2_2_duedate.txt": "due"}.get(row["file"]):
            # The table expects a warning that these are dropped. The setups get one for their diagonal.
            assert getattr(shop, added) is not None
            row = row | {"verdict": "read" if added == "due" else "warn"}
        if family == "flowshop":
            facts |= {
                "sum_of_times": shop.times.sum(),
                "makespan_of_identity_order": plain.run_lines(shop, [list(range(shop.jobs))]).makespan,
            }
            assert (
                ds.load(path, index=int(row["instances_in_file"]) - 1).family == family
                if row["verdict"] == "read"
                else said
            )
        assert (shop.family, bool(said)) == (family, row["verdict"] == "warn"), row["file"]
        assert all(facts[key] == int(row[key]) for key in row.keys() & facts.keys()), row["file"]


def test_tables_as_people_saved_them(mirror, public_table):
    for row in public_table("as_saved/tables/expected.csv"):
        path = mirror.parent / "as_saved/tables" / row["file"]
        if row["verdict"] == "explain" and path.suffix not in (".npz", ".mat"):
            with pytest.raises(ds.DschedError, match="is not read. .*(CSV|Write a row)"):
                ds.load(path)
            continue
        with warnings.catch_warnings(record=True, action="always") as said:
            shop = ds.load(path)
        facts = shop.info() | {"machines": shop.machines[0], "sum_of_times": shop.times.clip(0).sum()}
        assert bool(said) in {"warn": [True], "read or warn": [True, False]}.get(row["verdict"], [False]), path
        assert all(row[key] in (str(facts[key]), "") for key in row.keys() & facts.keys()), path


def read(text, **options):
    return parse(text.encode(), "shop", hints_of(**options))[0]


def test_columns_may_come_in_any_order_and_machines_may_be_rows():
    texts = [
        "job,M1,M2\na,1,2\nb,3,4\n",
        "M2;Job;M1\n2;a;1\n4;b;3\n",
        "machine,a,b\nM1,1,3\nM2,2,4\n",
        ",1,2\na,1,2\nb,3,4\n",
        "time,machine,job\n1,x,a\n2,y,a\n3,x,b\n4,y,b",
    ]
    assert [(read(text).times.tolist(), read(text).job_names) for text in texts] == [
        ([[1, 2], [3, 4]], ("a", "b"))
    ] * len(texts)


def test_decimals_are_scaled_exactly():
    for text in ("job;M1;M2\na;1,5;2\nb;0,25;4\n", 'job,M1,M2\na,"1,5",2\nb,.25,4\n', "2\n2\n1.5 2\n0.25 4\n"):
        assert (read(text).times.tolist(), read(text).time_scale) == ([[150, 200], [25, 400]], 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n1 1 1 5\n3 1 1 4 1 2 6\n", "line 3: job 2 declares 3 operations, but the file ends after 2"),
        ("1 2\n1 1 3 5\n", "line 2: a machine of operation 1 of job 1"),
        ("2 2\n1 2\n3 4\n", "job-rows and as taillard.*--format"),
        ("3 2\n1 2\n3 x4\n5 6\n", "line 3"),
        ("job,M1,M2\na,1,2\nb,3,\n", "line 3: the time is missing"),
        ("job,M1,M2\na,1,-2\n", "line 2"),
        ("job;M1\na;1,234\n", "--thousands comma.*--thousands none"),
        ("job,M1\na,0.12345678\n", "--decimals 3"),
        ("job,operation,machine,time\n1,1,1,4\n1,1,1,5\n", "line 3: .*twice"),
        ("1000000000 5\n1 1 1 1\n", "limit"),
        ("30000 5 1\n1 1 1 1\n", "limit of 20,000"),
        ("[" * 10**6, "nested deeper"),
        ('{"kind": "dsched-jax instance", "format": 99}', "Upgrade"),
        ("", "no"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_names_the_place_and_the_cause(text, message):
    with pytest.raises(ds.DschedError, match=f"^shop.*{message}"):
        read(text)


def test_large_files_are_refused_before_they_are_read(tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(limits.BYTES + 1)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "large", "sheet")
    for name in ("large", "packed.xlsx"):
        with pytest.raises(ds.DschedError, match="limit"):
            ds.load(tmp_path / name)


def test_a_conversion_that_would_lose_something_is_refused(tmp_path):
    named = dataclasses.replace(ds.load("ta001"), job_names=[f"order {chr(65 + job)}" for job in range(20)])
    for shop, name, loss in (
        (plain.job_shop(0, machines=(3, 3), identical=True), "a.fjs", "factories"),
        (ds.load("ta001").with_power(4), "a.csv", "powers"),
        (plain.flow_shop(0, factories=1), "a.xlsx", "setup"),
        (ds.load("ta001"), "a.fjs", "cannot hold"),
        (named, "a.txt", "names"),
    ):
        with pytest.raises(ds.DschedError, match=loss):
            ds.save(shop, tmp_path / name)
    assert not list(tmp_path.iterdir())
    ds.save(named, tmp_path / "a.txt", drop_names=True)
    assert ds.load(tmp_path / "a.txt").digest == named.digest


def test_slips_in_labels_are_mended_or_pointed_out():
    rows = "job,operation,machine,time\n,,,min\nShaft,1,Saw,1\n{},2,saw,2\nb,1,Saw,3\nc,1,Saw,4\nd,1,Saw,4\n"
    shop, remarks = parse(rows.format("SHAFT.").encode(), "shop")
    assert (shop.lengths.tolist(), shop.machines, len(remarks.warnings)) == ([2, 1, 1, 1], (1,), 3)
    assert "label mistyped" in str(parse(rows.format("Shatf").encode(), "shop")[1].warnings)
