"""The subcommands that store complexes and show what is in them."""

from typing import Any

import numpy as np

from .._client import Client
from .._complex import Complex
from .._errors import InvalidInput
from .inputs import as_fields, input_file, upload_files
from .result import Columns, Options, Result, Vectors, label_columns, level_name


def reading_notes(complex: Complex) -> list[str]:
    """What a file held, if this command uploaded one."""
    sizes = ", ".join(f"{level_name(k)} {size}" for k, size in enumerate(complex.sizes))
    return [f"{sizes}, read as {complex.format}"] if complex.format else []


def _summary(complex: Complex) -> dict[str, Any]:
    fields = {name: getattr(complex, name) for name in ("id", "sizes", "bytes", "factors")}
    return fields | ({"format": complex.format} if complex.format else {})


def _made(complex: Complex) -> Result:
    return Result(_summary(complex), text=f"{complex.id}\n", notes=reading_notes(complex))


def _listing(stored: list[Complex]) -> Columns:
    columns: Columns = {"id": [each.id for each in stored]}
    for k in range(max((len(each.sizes) for each in stored), default=3)):
        columns[level_name(k)] = [(each.sizes[k:] or [0])[0] for each in stored]
    columns["bytes"] = [each.bytes + sum(f.bytes for f in each.factors) for each in stored]
    columns["factors"] = [" ".join(sorted({f.kind for f in each.factors})) for each in stored]
    return columns


def upload(client: Client, options: Options) -> Result:
    files = [input_file(name) for name in options.pop("files")]
    if not files and not options.keys() & {"B1", "B1t", "simplices", "points", "distances"}:
        raise InvalidInput("name a file to upload, or - for standard input")
    return _made(upload_files(client, files, as_fields(options)))


def reweight(complex: Complex, options: Options) -> Result:
    return _made(complex.reweight(**as_fields(options)))


def sparsify(complex: Complex, options: Options) -> Result:
    return _made(complex.sparsify(**options))


def prepare(complex: Complex, options: Options) -> Result:
    complex.prepare(**options)
    kinds = ", ".join(sorted({factor.kind for factor in complex.factors}))
    return Result(_summary(complex), notes=[f"factors: {kinds or 'none'}"])


def list_complexes(client: Client, _: Options) -> Result:
    stored = client.complexes()
    return Result({"complexes": list(map(_summary, stored))}, lambda: _listing(stored))


def delete(client: Client, options: Options) -> Result:
    for id in options["ids"]:
        client.delete(id)
    return Result({"deleted": options["ids"]})


def describe(complex: Complex, _: Options) -> Result:
    return Result(_summary(complex), lambda: _listing([complex]))


def simplices(complex: Complex, options: Options) -> Result:
    k = options.get("k", 1)
    cells, weights = complex.simplices(k), complex.weights(k)
    return Result(
        {"simplices": cells, "weights": weights},
        lambda: label_columns(cells, k) | {"weight": weights.tolist()},
        # A weight on an edge is no flow, and a mesh has no other way to show it.
        mesh=lambda path: complex.write(path, **{} if k == 1 else {"weight": (k, weights)}),
    )


def points(complex: Complex, _: Options) -> Result:
    found = complex.points()
    axes = dict(zip("xyz", found.T, strict=False)) if found.shape[1] <= 3 else {"x": found.T}
    vectors = Vectors(complex, 0, axes)
    return vectors.result({"points": found}, found, archive=lambda: {"points": found})


def boundary(complex: Complex, options: Options) -> Result:
    matrix = complex.boundary(options.get("k", 2)).tocoo()
    entries: dict[str, Any] = {
        "row": matrix.row,
        "col": matrix.col,
        "data": matrix.data.astype(np.int8),
    }
    document = {"shape": matrix.shape, **entries}
    return Result(
        document,
        lambda: {name: array.tolist() for name, array in entries.items()},
        archive=lambda: document | {"format": np.array(b"coo")},  # for scipy.sparse.load_npz
    )


def factor(complex: Complex, options: Options) -> Result:
    found = complex.factor(**options)
    return Result(
        vars(found),
        lambda: {"pivot": found.pivots.tolist(), "coface": found.cofaces.tolist()},
        notes=[f"{found.weight_fraction:.1%} of the weight; cofaces in the 2-core: {found.core}"],
    )
