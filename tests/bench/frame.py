"""What a section is given: workloads, and tables that are saved row by row."""

import datetime
import json
import os
import platform
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bench import report, workloads
from bench.families import FAMILIES
from bench.figures import Figure


def machine():
    facts = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", facts, re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{model[1] if model else platform.machine()}, {cores} cores, {memory:.0f} GiB"


class Bench:
    """`names` are the workloads and families to run. `scale` is 1 but in a trial run, which shrinks
    them. `patience` is the seconds that a peer of the default request gets for one step."""

    def __init__(self, results, cache, names, data=None, seed=0, scale=1.0, patience=20.0):
        self.data, self.seed, self.scale, self.patience = data, seed, scale, patience
        self._path, self._cache = results, cache
        self._results = json.loads(results.read_text()) if results.exists() else {}
        self._section = {}
        public = [
            name for name, (files, _) in workloads.PUBLIC.items() if all(map(self.file, files))
        ]
        names = names or [*workloads.GENERATED, *public, *FAMILIES]
        self.families = [name for name in names if name in FAMILIES]
        self.names = [name for name in names if name not in FAMILIES]
        for name in set(self.names) - {*workloads.GENERATED, *public}:
            files = " and ".join(workloads.PUBLIC[name][0])
            raise SystemExit(f"The workload {name} needs --data, a folder that holds {files}.")

    def file(self, name):
        """The public file of this name anywhere under the data folder, or None."""
        return next(iter(sorted(self.data.rglob(name))), None) if self.data else None

    def random(self, stream=0):
        return np.random.default_rng([self.seed, stream])

    def workload(self, name, times=1):
        """A `support.complexes.Complex`; a generated one can be `times` its usual size."""
        if name in workloads.PUBLIC:
            files, read = workloads.PUBLIC[name]
            return workloads.cached(self._cache, name, lambda: read(*map(self.file, files)))
        scale = self.scale * times
        return workloads.cached(
            self._cache,
            f"{name}-{scale:g}-{self.seed}",
            lambda: (workloads.GENERATED | FAMILIES)[name](self.random(50), scale),
        )

    def each(self, *wanted):
        """(name, complex) for each workload of this run; if some are named, only for those."""
        for name in self.names:
            if not wanted or name in wanted:
                yield name, self.workload(name)

    def measured(self, key, measure):
        """What `measure()` returns, which is saved as JSON for a run that resumes this one."""
        saved = self._section["measured"]
        if key not in saved:
            saved[key] = measure()
            self._save()
        return saved[key]

    def table(self, title, columns, note=""):
        """Start a table. Returns `add(*cells)`; a cell is text, a number, a Figure or None."""
        table = {"title": title, "note": note, "columns": list(columns), "rows": []}
        self._section["tables"].append(table)
        print(f"\n{title}\n{report.line(columns)}", flush=True)

        def add(*cells):
            assert len(cells) == len(table["columns"]), cells
            table["rows"].append([asdict(c) if isinstance(c, Figure) else c for c in cells])
            print(report.line(table["rows"][-1]), flush=True)
            self._save()

        return add

    def target(self, what, figure, *, at_least=None, at_most=None):
        """Record a Figure beside what is aimed for. A miss is reported, and fails nothing."""
        least = at_least is not None
        aim = Figure(at_least if least else at_most, figure.unit)
        good = figure.value >= aim.value if least else figure.value <= aim.value
        could_cross = figure.bound == ("<" if good == least else ">")
        verdict = "not shown" if could_cross else "met" if good else "missed"
        row = [what, asdict(figure), f"at {'least' if least else 'most'} {aim}", verdict]
        self._section["targets"].append(row)
        print(report.line(row), flush=True)
        self._save()

    def run(self, name, section, resume=False):
        """Run a section's module, in place of its earlier results. To `resume` keeps what it has
        `measured` already, if that was on the same terms."""
        terms = {"machine": machine(), "seed": self.seed, "scale": self.scale}
        earlier = self._results.get(name, {})
        resume = resume and all(earlier.get(term) == value for term, value in terms.items())
        self._results[name] = self._section = terms | {
            "date": datetime.date.today().isoformat(),
            "measured": earlier.get("measured", {}) if resume else {},
            "finished": False,
            "tables": [],
            "targets": [],
        }
        section.run(self)
        self._section["finished"] = True
        self._save()

    def _save(self):
        self._path.parent.mkdir(parents=True, exist_ok=True)
        partial = self._path.with_suffix(".partial")
        partial.write_text(json.dumps(self._results, indent=1, default=np.generic.item))
        partial.replace(self._path)
