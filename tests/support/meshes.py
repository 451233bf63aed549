"""Surfaces, and the bytes of PLY and STL files."""

import struct

import numpy as np
from scipy.spatial import ConvexHull

_CODES = {"uchar": "B", "short": "h", "int": "i", "uint32": "I", "float": "f", "double": "d"}


def sphere(count):
    """Evenly spread points on the unit sphere, and their triangles."""
    height, turn = np.linspace(-1, 1, 2 * count + 1)[1::2], 2.39996323 * np.arange(count)
    ring = np.sqrt(1 - height**2) * np.exp(1j * turn)
    points = np.column_stack([ring.real, ring.imag, height])
    return points, ConvexHull(points).simplices


def ply(encoding, elements, newline="\n"):
    """`elements` maps each name to its properties, such as "list uchar int vertex_indices", and its
    rows. A row has a number or a list for each property."""
    header, body = ["ply", f"format {encoding} 1.0", 'comment made by a "test'], []
    for name, (properties, rows) in elements.items():
        header += [f"element {name} {len(rows)}", *(f"property {each}" for each in properties)]
        for row in rows:
            typed = []
            for words, value in zip(map(str.split, properties), row, strict=True):
                typed += [(words[1], len(value))] if words[0] == "list" else []
                typed += [(words[-2], each) for each in np.ravel(value).tolist()]
            codes, values = "".join(_CODES[kind] for kind, _ in typed), [each for _, each in typed]
            body.append(
                (" ".join(map(str, values)) + newline).encode()
                if encoding == "ascii"
                else struct.pack((">" if "big" in encoding else "<") + codes, *values)
            )
    return newline.join([*header, "end_header", ""]).encode() + b"".join(body)


def plain_ply(encoding, points, faces, **options):
    vertex = (["double x", "double y", "double z"], points)
    face = (["list uchar int vertex_indices"], [[each] for each in faces])
    return ply(encoding, {"vertex": vertex, "face": face}, **options)


def stl(facets, binary, title=b"solid part"):
    if binary:
        rows = (struct.pack("<12x9f2x", *np.ravel(facet)) for facet in facets)
        return title.ljust(80) + struct.pack("<I", len(facets)) + b"".join(rows)
    corner = "   vertex {:e} {:e} {:e}\n"
    facet = f" facet normal 0 0 0\n  outer loop\n{3 * corner}  endloop\n endfacet\n"
    body = "".join(facet.format(*np.ravel(each)) for each in facets)
    return title + f"\n{body}endsolid part\n".encode()
