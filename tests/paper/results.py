"""The records of a sweep, one JSON line each, and their quartiles."""

import csv
import json
from collections import defaultdict
from dataclasses import astuple, dataclass, fields

import numpy as np

KEY = ("experiment", "vertices", "edges", "sample")


class Records:
    """Appends to a file. A later record replaces an earlier one of the same sample."""

    def __init__(self, path):
        self._path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            whole_lines = file.read().rpartition(b"\n")[0]
            file.truncate(len(whole_lines) + bool(whole_lines))  # drops a line that was cut off
        records = map(json.loads, whole_lines.splitlines())
        self._records = {tuple(record[name] for name in KEY): record for record in records}

    def __iter__(self):
        return iter(self._records.values())

    def has(self, key, effort):
        """Whether the sample was run, and either hit no cap or had at least this effort."""
        record = self._records.get(key)
        return record is not None and (
            record["effort"] >= effort or not any(capped for *_, capped in record["measures"])
        )

    def add(self, key, effort, record):
        record = self._records[key] = dict(zip(KEY, key, strict=True), effort=effort) | record
        with self._path.open("a") as file:
            file.write(json.dumps(record) + "\n")


@dataclass(frozen=True, order=True)
class Summary:
    """One quantity at one point. A capped sample counts with the value that it had reached."""

    experiment: str
    quantity: str
    solver: str
    vertices: int
    edges: int
    triangles: int
    sparsity: float
    samples: int
    capped: int
    lower_quartile: float
    median: float
    upper_quartile: float


def summarise(records):
    groups = defaultdict(list)
    for record in records:
        for quantity, solver, value, capped in record["measures"]:
            key = record["experiment"], quantity, solver, record["vertices"], record["edges"]
            groups[key].append([*record["sizes"][1:], record["sparsity"], capped, value])
    summaries = []
    for key, rows in groups.items():
        edges, triangles, sparsity, capped, values = np.transpose(rows)
        sizes = round(np.median(edges)), round(np.median(triangles)), float(np.median(sparsity))
        quartiles = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
        summaries.append(Summary(*key[:4], *sizes, len(rows), int(capped.sum()), *quartiles))
    return sorted(summaries)


def write_table(summaries, path):
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(field.name for field in fields(Summary))
        for row in map(astuple, summaries):
            table.writerow(f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row)
