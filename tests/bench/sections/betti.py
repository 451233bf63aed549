"""Betti numbers, against GUDHI."""

import gudhi
import numpy as np

from bench.figures import timed
from support.daemon import Daemon, multipart

# Not the denser clique complexes: GUDHI is far slower there, and cannot be interrupted.
WORKLOADS = ("planar", "sparse", "tetrahedral", "rips", "ubuntu", "bunny")
TARGETS = ("ubuntu", "bunny")

NOTE = """\
hecsd's time is that of the first request for the Betti numbers of a stored complex. GUDHI's is \
that of persistent cohomology modulo 11 on a filled simplex tree. Uploading, and filling the tree \
from arrays, are timed apart."""


def simplex_tree(K):
    edges = K.faces(1)
    corners = np.sort(edges[K.faces(2)].reshape(-1, 6), axis=1)[:, ::2]
    levels = [np.ascontiguousarray(c.T) for c in (np.arange(K.sizes[0])[:, None], edges, corners)]

    def fill():
        tree = gudhi.SimplexTree()
        for cells in levels:
            tree.insert_batch(cells, np.zeros(cells.shape[1]))
        return tree

    return timed(fill)


def peer(K):
    fill, tree = simplex_tree(K)
    took, _ = timed(lambda: tree.compute_persistence(persistence_dim_max=True))
    return took, fill, tree.betti_numbers()


def ours(K):
    form = multipart(K.parts())
    with Daemon() as hecsd:
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        took, reply = timed(lambda: hecsd.call("GET", path + "/betti"))
    return took, upload, reply.ok()["betti"]


def run(bench):
    columns = ["Workload", "Betti numbers", "hecsd", "GUDHI", "Speed-up", "Upload", "Simplex tree"]
    add = bench.table("Betti numbers", columns, NOTE)
    for name, K in bench.each(*WORKLOADS):
        (took, upload, betti), (theirs, fill, expected) = ours(K), peer(K)
        assert betti == expected, (name, betti, expected)
        add(name, " / ".join(f"{b:,}" for b in betti), took, theirs, theirs / took, upload, fill)
        if name in TARGETS:
            bench.target(f"Betti numbers against GUDHI, {name}", theirs / took, at_least=1)
