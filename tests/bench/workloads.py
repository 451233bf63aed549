"""The complexes of the benchmark. Generating them is slow, so they are kept on disk."""

import gzip
import hashlib
import itertools
import os
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from bench import families
from support import complexes as cx


def _enriched(added):
    return lambda rng, scale: cx.enriched(int(1600 * scale**0.5), int(added * scale**0.75), rng)


# Each takes a generator and a scale, which is 1 at the size that the docs report.
GENERATED = {
    "planar": lambda rng, scale: cx.planar(int(100000 * scale), 10, rng).min_rule(rng),
    "sparse": lambda rng, scale: _enriched(30000)(rng, scale).min_rule(rng),
    "critical": lambda rng, scale: _enriched(50000)(rng, scale).min_rule(rng),
    "dense": lambda rng, scale: _enriched(95000)(rng, scale).min_rule(rng),
    "tetrahedral": lambda rng, scale: cx.tetrahedral(int(15000 * scale), rng).log_normal(rng),
    "rips": lambda rng, scale: cx.rips(int(20000 * scale), 14, rng).min_rule(rng),
}


def _text(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode("latin-1")


def scholp_records(nverts, simplices):
    labels = map(int, _text(simplices).split())
    return [list(itertools.islice(labels, int(count))) for count in _text(nverts).split()]


def obj_faces(path):
    lines = (line.split() for line in _text(path).splitlines())
    return [[int(corner.split("/")[0]) for corner in w[1:]] for w in lines if w[:1] == ["f"]]


# The files of each, and how to read them.
PUBLIC = {
    "ubuntu": (
        ["tags-ask-ubuntu-nverts.txt.gz", "tags-ask-ubuntu-simplices.txt.gz"],
        lambda *files: cx.closure(scholp_records(*files), counts=True),
    ),
    "bunny": (["stanford-bunny.obj"], lambda file: cx.closure(obj_faces(file))),
}


def cached(folder, key, make):
    """The complex that `make()` returns, from `folder` if this code has made it before."""
    sources = b"".join(
        Path(file).read_bytes() for file in (__file__, families.__file__, cx.__file__)
    )
    path = folder / f"{key}-{hashlib.sha256(sources).hexdigest()[:8]}.npz"
    if not path.exists():
        K = make()
        folder.mkdir(parents=True, exist_ok=True)
        arrays = {f"w{k}": weights for k, weights in enumerate(K.w)}
        for k in range(1, len(K.w)):
            arrays |= {f"rows{k}": K.faces(k), f"signs{k}": K.B[k].data.astype(np.int8)}
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, sizes=K.sizes, **arrays)
        partial.replace(path)
    with np.load(path) as saved:
        sizes = saved["sizes"]
        K = cx.Complex.of(
            *(
                sp.csc_matrix(
                    (saved[f"signs{k}"], saved[f"rows{k}"].ravel(), np.arange(m + 1) * (k + 1)),
                    shape=(sizes[k - 1], m),
                )
                for k, m in enumerate(sizes[1:], 1)
            )
        )
        K.w = [saved[f"w{k}"] for k in range(len(sizes))]
    return K
