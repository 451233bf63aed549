"""Bytes a simplex, for sizing a daemon's budget."""

from support.daemon import NPY, Daemon, npy

NOTE = """\
Bytes of the budget for each simplex of any level: the stored complex, and after one default solve \
its factors and the most that was held at once. The last column is what the process took beyond \
the budget's count."""


def run(bench):
    columns = ["Workload", "Simplices", "Complex", "Factors", "Peak", "Beside it, MB"]
    add = bench.table("Memory", columns, NOTE)
    for name, K in bench.each():
        rhs = npy(bench.random().normal(size=K.sizes[1]))
        with Daemon() as hecsd:
            hecsd.call("POST", hecsd.form(**K.parts()).path() + "/solve", rhs, NPY).array()
            memory = hecsd.call("GET", "/v1/status").ok()["memory"]
            beside = max(0, hecsd.peak_bytes() - memory["peak"])
        count = sum(K.sizes)
        shares = [round(memory[part] / count) for part in ("complexes", "factors", "peak")]
        add(name, count, *shares, round(beside / 1e6))
