"""Writes the README's complex. From the tests folder: python -m support.example"""

import numpy as np
import scipy.io

from support import ROOT
from support import complexes as cx

FOLDER = ROOT / "clients/examples/complex"


def write():
    rng = np.random.default_rng(1)
    K = cx.enriched(60, 160, rng).min_rule(rng)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for k in (1, 2):
        scipy.io.mmwrite(FOLDER / f"B{k}.mtx", K.B[k].astype(int))
    np.savetxt(FOLDER / "w2.txt", K.w[2], "%.4g")
    np.savetxt(FOLDER / "flow.txt", rng.normal(size=K.sizes[1]), "%.4f")


if __name__ == "__main__":
    write()
