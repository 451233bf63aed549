"""Uploads a complex, solves on it, and prints x. Needs the package in clients/python."""

import sys

import hecs

with hecs.Client() as client:
    # Two triangles that share an edge. One is filled, and the other is a hole.
    kite = client.upload(edges=[(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], triangles=[(0, 1, 2)])
    solved = kite.solve([1, 2, 3, 4, 5], tol=1e-10)

print(f"residual {solved.stats.residual}, iterations {solved.stats.iterations}", file=sys.stderr)
print(*solved.x, sep="\n")
