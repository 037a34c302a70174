"""Random shops, written as people write them: in each layout, with random headings, extra columns and column orders."""

import csv
import io
import json
from typing import NamedTuple

import numpy as np
import openpyxl

HEADINGS = {
    "job": ["Job", "job_id", "Order no", "工件号", "Trabajo", "Nº do pedido", "Auftrag", "Commande", "Commessa", "Foo"],
    "operation": ["Operation", "op_no", "Step", "工序", "Operación", "Operação", "Arbeitsgang", "Étape", "Bar"],
    "machine": ["Machine", "Work center", "machine_id", "机器号", "Máquina", "Maschine", "Equipment", "Kone", "Baz"],
    "time": [
        "Time",
        "Hours",
        "time [s]",
        "proc_time_min",
        "加工时间",
        "Duración",
        "Tempo (min)",
        "Durée",
        "Aika",
        "Qux",
    ],
}
MACHINES = ["Cutting", "Welding", "Painting", "Lathe", "Drill", "Oven"]


class Written(NamedTuple):
    family: str
    jobs: list
    """For each job and operation, the time by machine."""
    content: bytes


def pick(rng, options):
    return options[rng.integers(len(options))]


def time(rng):
    return int(rng.integers(1, 100))


def flow(rng):
    machines = rng.integers(2, 6)
    return [[{machine: time(rng)} for machine in range(machines)] for _ in range(rng.integers(3, 9))]


def classic(rng, uneven=False):
    """Not all jobs take one route, and the first visits every machine."""
    machines = int(rng.integers(3, 6))
    routes = [rng.permutation(machines).tolist() for _ in range(rng.integers(2, 8))]
    routes = [routes[0][::-1]] + [route[: rng.integers(1, machines + 1) if uneven else machines] for route in routes]
    return [[{machine: time(rng)} for machine in route] for route in routes]


def flexible(rng):
    """Some machine cannot run some operation, and every machine can run one."""
    machines = int(rng.integers(2, 6))

    def options(count):
        return {int(machine): time(rng) for machine in sorted(rng.permutation(machines)[:count])}

    jobs = [
        [options(rng.integers(1, machines + 1)) for _ in range(rng.integers(2, 5))] for _ in range(rng.integers(2, 7))
    ]
    jobs[0][:2] = options(machines), options(1)
    return jobs


def width(jobs):
    return 1 + max(machine for job in jobs for options in job for machine in options)


def labels(rng, count, *prefixes):
    prefix, first = pick(rng, prefixes), rng.integers(2)
    return [f"{prefix}{at + first}" for at in range(count)]


def machine_headings(rng, count):
    return MACHINES[:count] if rng.random() < 0.4 else labels(rng, count, "M", "Machine ", "机器", "Máquina ")


def text(rng, rows):
    out = io.StringIO()
    csv.writer(out, delimiter=pick(rng, ",;\t")).writerows(rows)
    return out.getvalue().encode()


def table(rng, keys, data, in_order):
    """Columns of a heading and cells. Those of `data` keep their order if `in_order`; the rest go anywhere."""
    rows = len(keys[0][1])
    extras = [
        ("Quantity", rng.integers(1, 200, rows)),
        ("Due date", rng.integers(100, 900, rows)),
        ("Setup time", rng.integers(1, 30, rows)),
        ("Kosten", rng.integers(1, 100, rows)),
        ("Customer", [pick(rng, ["Acme", "Birch", "Cole"]) for _ in range(rows)]),
        ("Xyzzy", rng.integers(1000, 5000, rows)),
        ("Row", range(1, rows + 1)),
    ]
    extras = [extras[at] for at in rng.permutation(len(extras))[: pick(rng, [0, 0, 1, 2])]]
    columns = [*keys, *data, *extras]
    if rng.random() < 0.5:
        columns = list(data) if in_order else []
        for column in [*keys, *extras] + ([] if in_order else list(data)):
            columns.insert(rng.integers(len(columns) + 1), column)
    return text(rng, zip(*([heading, *cells] for heading, cells in columns)))


def key_columns(rng, jobs, rows, steps=True):
    """`rows` has the job and the operation of each row."""
    names = {"job": labels(rng, len(jobs), "", "J", "Part "), "operation": labels(rng, 9, "", "", "O")}
    roles = ["job", "operation"][: 1 + steps]
    return [(pick(rng, HEADINGS[role]), [names[role][row[at]] for row in rows]) for at, role in enumerate(roles)]


def operations(jobs):
    return [(job, step, options) for job, own in enumerate(jobs) for step, options in enumerate(own)]


def long(rng):
    kind = pick(rng, [classic, flexible, flow])
    jobs = kind(rng)
    rows = [(job, step, machine, time) for job, step, options in operations(jobs) for machine, time in options.items()]
    names = labels(rng, width(jobs), "", "M")
    data = [
        (pick(rng, HEADINGS["machine"]), [names[row[2]] for row in rows]),
        (pick(rng, HEADINGS["time"]), [row[3] for row in rows]),
    ]
    steps = kind is flexible or (kind is classic and rng.random() < 0.7)
    return Written(
        "flowshop" if kind is flow else "jobshop", jobs, table(rng, key_columns(rng, jobs, rows, steps), data, False)
    )


def lists(rng):
    rows = operations(jobs := flexible(rng))
    form = pick(rng, [str, lambda items: ", ".join(map(str, items)), lambda items: "/".join(map(str, items))])
    data = [
        (pick(rng, HEADINGS["machine"][:7]), [form([machine + 1 for machine in row[2]]) for row in rows]),
        (pick(rng, HEADINGS["time"]), [form(list(row[2].values())) for row in rows]),
    ]
    return Written("jobshop", jobs, table(rng, key_columns(rng, jobs, rows), data, False))


def wide(rng):
    rows, mark = operations(jobs := flexible(rng)), pick(rng, ["", "-", "×", "0", "9999", "inf"])
    names = machine_headings(rng, width(jobs))
    data = [(name, [row[2].get(machine, mark) for row in rows]) for machine, name in enumerate(names)]
    return Written("jobshop", jobs, table(rng, key_columns(rng, jobs, rows), data, True))


def flow_table(rng):
    jobs = flow(rng)
    data = [(name, [job[at][at] for job in jobs]) for at, name in enumerate(machine_headings(rng, width(jobs)))]
    return Written("flowshop", jobs, table(rng, key_columns(rng, jobs, list(zip(range(len(jobs)))), False), data, True))


def times_and_routes(rng, jobs, *prefixes):
    names, count = labels(rng, width(jobs), *prefixes), width(jobs)
    steps = [[pair for options in job for pair in options.items()] for job in jobs]
    pads = [[None] * (count - len(job)) for job in jobs]
    return (
        [[time for _, time in job] + pad for job, pad in zip(steps, pads)],
        [[names[machine] for machine, _ in job] + pad for job, pad in zip(steps, pads)],
    )


def pairs(rng):
    jobs = classic(rng, uneven=rng.random() < 0.3)
    sides = [
        [(form.format(word, at + 1), cells) for at, cells in enumerate(zip(*rows))]
        for form in [pick(rng, ["{} {}", "{}_{}", "{}", "Op{1} {0}"])]
        for word, rows in zip(
            (pick(rng, HEADINGS["time"]).split()[0], pick(rng, HEADINGS["machine"])),
            times_and_routes(rng, jobs, "", "M"),
        )
    ][:: pick(rng, [1, -1])]
    data = [column for pair in zip(*sides) for column in pair] if rng.random() < 0.7 else sides[0] + sides[1]
    return Written("jobshop", jobs, table(rng, key_columns(rng, jobs, list(zip(range(len(jobs)))), False), data, True))


def two_blocks(rng, jobs):
    blocks = times_and_routes(rng, jobs, "", "", "M")
    if rng.random() < 0.6:
        header = [pick(rng, ["Job", "", "工件"]), *labels(rng, width(jobs), "O", "Op ", "工序")]
        names = labels(rng, len(jobs), "", "J")
        blocks = [[header, *([name, *row] for name, row in zip(names, rows))] for rows in blocks]
    titles = pick(rng, [("Processing Time", "Machines Sequence"), ("Zeiten", "Maschinen"), ("Sheet1", "Sheet2")])
    return list(zip(titles, blocks))[:: pick(rng, [1, -1])]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def sheets(rng):
    jobs = classic(rng, uneven=rng.random() < 0.3)
    return Written("jobshop", jobs, workbook(two_blocks(rng, jobs)))


def stacked(rng):
    jobs, titled, gap = classic(rng, uneven=rng.random() < 0.3), rng.random() < 0.4, rng.integers(2)
    rows = [row for title, rows in two_blocks(rng, jobs) for row in [[title]] * titled + rows + [[]] * gap]
    return Written("jobshop", jobs, text(rng, rows))


def numbers(rng):
    kind = pick(rng, ["job-rows", "taillard-jobshop", "job-pairs", "operation-matrix", "hybrid-flowshop"])
    makers = {"taillard-jobshop": classic, "job-pairs": lambda rng: classic(rng, True), "operation-matrix": flexible}
    jobs = makers.get(kind, flow)(rng)
    sizes, rows = (
        [len(jobs), width(jobs)],
        [[job[at][at] for at in range(len(job))] for job in jobs if kind not in makers],
    )
    if kind == "taillard-jobshop":
        rows = sum(times_and_routes(rng, jobs, ""), [])
    elif kind == "job-pairs":
        rows = [[value for options in job for pair in options.items() for value in pair] for job in jobs]
    elif kind == "operation-matrix":
        rows = [list(map(len, jobs))] + [[row[2].get(at, 0) for at in range(sizes[1])] for row in operations(jobs)]
    elif kind == "hybrid-flowshop":
        first = np.cumsum([0, *(counts := rng.integers(1, 5, sizes[1]))]).tolist()
        jobs = [[dict.fromkeys(range(first[at], first[at + 1]), t) for at, t in enumerate(row)] for row in rows]
        rows = [counts, *rows]
    lines = [pick(rng, " \n").join(map(str, sizes)), *(" ".join(map(str, row)) for row in rows)]
    return Written("flowshop" if kind == "job-rows" else "jobshop", jobs, "\n".join(lines).encode())


def arrays(rng):
    jobs = classic(rng)
    times, routes = (np.array(rows, int) for rows in times_and_routes(rng, jobs, ""))
    names = pick(rng, [("times", "machines"), ("T", "Jm"), ("a", "b"), ("durations", "order")])
    named, content = dict(list(zip(names, (times, routes)))[:: pick(rng, [1, -1])]), io.BytesIO()
    if (form := rng.integers(3)) == 0:
        np.save(content, pick(rng, [np.stack([times, routes]), np.stack([routes, times], -1)]))
    elif form == 1:
        np.savez(content, **named)
    else:
        content.write(json.dumps({name: array.tolist() for name, array in named.items()}).encode())
    return Written("jobshop", jobs, content.getvalue())


LAYOUTS = [long, lists, wide, flow_table, pairs, sheets, stacked, numbers, arrays]


def jobs_of(shop):
    """An instance in the form of `Written.jobs`."""
    if shop.family == "flowshop":
        return [[{machine: time} for machine, time in enumerate(row)] for row in shop.times.tolist()]
    jobs = np.split(shop.times[0], shop.first[1:])
    return [[{machine: time for machine, time in enumerate(row) if time >= 0} for row in job.tolist()] for job in jobs]
