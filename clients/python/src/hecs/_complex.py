"""A complex that a daemon holds, and everything that can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack
from urllib.parse import quote

import numpy as np
from numpy.typing import ArrayLike

from ._bodies import NPZ, Body, json_body, multipart_body, real_array
from ._errors import InvalidInput, NotConverged, NotFound
from ._forms import encode_request, gradients_in
from ._geometry import Shape
from ._known import KnownRows, name_pairs
from ._labels import Cell, Rows
from ._matching import KEYED_OPTIONS, Level
from ._options import (
    AnalysisOptions,
    DecomposeOptions,
    DiffuseOptions,
    FilterOptions,
    Preconditioner,
    ResistanceOptions,
    SolveOptions,
    SolverOptions,
    SpectrumOptions,
)
from ._paths import count_steps
from ._persistence import Persistence, PersistentOptions, persistence_of
from ._results import (
    Array,
    Cycle,
    Decomposition,
    Factor,
    Solution,
    Spectrum,
    Subcomplex,
    read_stats,
    record,
    worst,
)
from ._stream import Result, Stream, decomposition_of, solution_of
from ._transport import Created, Transport
from ._upload import arrange_weights, encode_fields, name_fixed
from ._vectors import Vectors, VectorsLike, in_batches, options_left
from ._writing import write_mesh

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array
    from scipy.sparse.linalg import LinearOperator

PARTS = ("gradient", "curl", "harmonic")
_POTENTIALS = ("potential", "copotential")


def path_segment(name: str) -> str:
    """Quoted so that no name can lead to another route."""
    if not isinstance(name, str) or not name.strip(".") or "/" in name:
        raise InvalidInput(f"{name!r} is not an id, which is a string of letters, digits and . _ -")
    return quote(name, safe="")


def complex_path(id: str) -> str:
    return f"/v1/complexes/{path_segment(id)}"


class Complex:
    """Made by `Client.upload` or `Client.get`. `sizes[k]` is the number of k-simplices; `bytes` and
    `factors` are as they were then, or at the last `refresh`.

    Vectors are one array, a two-dimensional array of them (rows, or columns if only those fit), a
    file, or values that name their simplices: a dictionary, or a pandas object by its index or its
    columns `source` and `target`. Options are those of the HTTP API; `w0`, `w1`, ... among them
    hold for that call alone.

    A frozenset as a key counts as ascending. A pandas table may name its keys by `columns`, and its
    several vectors come back as rows. An index that names no simplex is no key: the values are then
    taken in order, with a warning if the index suggests another order.

    As a `with` block it deletes the complex at the end, if the call that returned it created it.
    A pickled one holds no key, and takes HECS_API_KEY where it is loaded.
    """

    def __init__(
        self, transport: Transport, summary: Mapping[str, Any], rows: Rows | None = None
    ) -> None:
        self._transport = transport
        self._rows = rows or Rows()
        self.id: str = summary["id"]
        self.format: str | None = summary.get("format")
        self._created = isinstance(summary, Created)
        self._describe(summary)

    def _describe(self, summary: Mapping[str, Any]) -> None:
        self.sizes: list[int] = summary["sizes"]
        self.bytes: int = summary["bytes"]
        self.factors = [record(Factor, factor) for factor in summary["factors"]]

    def __repr__(self) -> str:
        return f"Complex(id={self.id!r}, sizes={self.sizes})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._created:
            with suppress(NotFound):
                self.delete()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_created": False}

    def _get(self, route: str, **options: Any) -> Any:
        return self._transport.call("GET", complex_path(self.id) + route, None, options)

    def _post(
        self, route: str, body: Body, options: Mapping[str, Any], accept: str = "application/json"
    ) -> Any:
        return self._transport.call("POST", complex_path(self.id) + route, body, options, accept)

    def _stored_simplices(self, k: int) -> list[Cell]:
        return list(map(tuple, self._get("/simplices", k=k)["simplices"]))

    def _level(self, k: int, weights: bool = False) -> Level:
        size = self.sizes[k] if k in range(len(self.sizes)) else 0
        return Level(k, size, self._rows, lambda: self._stored_simplices(k), weights)

    def _level_of(self, options: Mapping[str, Any]) -> Level:
        k = str(options.get("k"))  # one that is no level is for the daemon to refuse
        return self._level(int(k) if k.isdecimal() else 1)

    def _vectors(self, name: str, given: Any, options: Mapping[str, Any]) -> Vectors:
        return Vectors(name, given, self._level_of(options), options)

    def _ask(
        self, route: str, options: Mapping[str, Any], accept: str = NPZ, /, **vectors: Vectors
    ) -> Any:
        body, query = encode_request(vectors, options, lambda k: self._level(k, True))
        return self._post(route, body, query, accept)

    def _guess(self, x0: VectorsLike | None, options: Mapping[str, Any]) -> dict[str, Vectors]:
        return {} if x0 is None else {"x0": self._vectors("x0", x0, options)}

    def _stream(
        self,
        route: str,
        field: str,
        read: Callable[[dict[str, Any]], Result],
        options: Mapping[str, Any],
        as_json: bool = False,
    ) -> Stream[Result]:
        level = self._level_of(options)

        def as_array(name: str, given: VectorsLike) -> Array:
            arranged = level.arrange(name, given, options)
            return real_array(name, given) if arranged is None else arranged.vectors

        query = {name: value for name, value in options.items() if name not in KEYED_OPTIONS}
        socket = self._transport.upgrade(complex_path(self.id) + route, query)
        return Stream(socket, field, as_array, read, as_json)

    # ---- What is stored

    def refresh(self) -> None:
        self._describe(self._get(""))

    def delete(self) -> None:
        self._transport.call("DELETE", complex_path(self.id))
        self._created = False

    def simplices(self, k: int = 1) -> list[Cell]:
        """What each entry of a vector on level k means: a simplex, in its orientation."""
        levels = self._rows.levels if self._rows.shown else None
        return list(levels[k]) if levels and 0 <= k < len(levels) else self._stored_simplices(k)

    def weights(self, k: int = 1) -> Array:
        return np.array(self._get("/simplices", k=k)["weights"], dtype=np.float64)

    def filtration(self, k: int = 1) -> Array:
        """When each simplex of level k enters."""
        listing = self._get("/simplices", k=k)
        if "filtration" not in listing:
            raise InvalidInput(
                "the complex has no filtration; upload it with f0, f1, ... or radius"
            )
        return np.array(listing["filtration"], dtype=np.float64)

    def points(self) -> Array:
        """The coordinates, one row a vertex in the order of `simplices(0)`."""
        return np.array(self._get("/points")["points"], dtype=np.float64)

    def boundary(self, k: int) -> csc_array:
        """B_k, without weights."""
        from scipy.sparse import csc_array

        matrix = self._get("/boundary", k=k)
        rows, columns = (np.array(matrix[name], dtype=np.int64) for name in ("row", "col"))
        return csc_array((matrix["data"], (rows, columns)), tuple(matrix["shape"]), np.float64)

    def paths(self, walks: Iterable[Iterable[Hashable]]) -> csr_array:
        """One row for each walk of vertex labels: its steps along each edge, less those against.
        Staying at a vertex is no step."""
        return count_steps(walks, self._level(1))

    def factor(self, k: int = 1) -> Subcomplex:
        """The heavy collapsible subcomplex behind the HeCS preconditioner."""
        answer = self._get("/factor", k=k)
        indices = {name: np.array(answer[name], dtype=np.int64) for name in ("pivots", "cofaces")}
        return record(Subcomplex, answer, **indices)

    def reweight(self, **weights: Any) -> Complex:
        """A new complex with other `w0`, `w1`, ..., `weights` or `fixed`, on the same topology."""
        fields = arrange_weights(weights, lambda k: self._level(k, True))
        parts, options = encode_fields(name_fixed(fields, self._rows))
        body = multipart_body(parts) if parts else json_body({})
        return Complex(self._transport, self._post("/reweight", body, options), self._rows)

    def sparsify(self, samples: int, seed: int = 0, **options: Unpack[AnalysisOptions]) -> Complex:
        """A new complex whose (k+1)-simplices are sampled by effective resistance."""
        fields = {"samples": samples, "seed": seed, **options}
        return Complex(self._transport, self._post("/sparsify", json_body({}), fields), self._rows)

    # ---- In space

    def _shape(self, points: Array | None = None) -> Shape:
        return Shape(self._get, self.sizes, self.points() if points is None else points)

    def flow(self, vectors: ArrayLike) -> Array:
        """The edge flow of one vector a vertex: the mean at an edge's ends, dotted with the edge.
        It is a cochain, so on a weighted complex it goes with scaling="cochain"."""
        return self._shape().flow(vectors)

    def field(self, flow: ArrayLike | Mapping[Any, Any]) -> Array:
        """One vector a vertex, by least squares over its edges. On a surface it is tangent."""
        arranged = self._level(1).arrange("flow", flow, {})
        return self._shape().field(arranged.vectors if arranged else real_array("flow", flow))

    def write(self, path: str | os.PathLike[str], /, **arrays: Any) -> None:
        """Writes the mesh through meshio; a .vtu is for ParaView. An array's length tells its
        level, or give (k, array). A flow is written as its `field`, and several vectors as name_0,
        name_1, ... Values on cells have the signs of `simplices`; removed cells are left out."""
        write_mesh(self._shape(), path, arrays)

    # ---- Solving

    def prepare(self, **options: Unpack[SolveOptions]) -> None:
        """Builds now what many solves with these options would want."""
        self._describe(self._ask("/prepare", options, "application/json"))

    def solve(
        self, rhs: VectorsLike, x0: VectorsLike | None = None, **options: Unpack[SolveOptions]
    ) -> Solution:
        """x = (L + shift I)^+ rhs. Raises NotConverged, with the best x, if `tol` is missed."""
        vectors = self._vectors("rhs", rhs, options)
        return _solution(
            vectors, lambda: self._ask("/solve", options, rhs=vectors, **self._guess(x0, options))
        )

    def interpolate(
        self,
        values: VectorsLike,
        rows: VectorsLike | None = None,
        rhs: VectorsLike | None = None,
        x0: VectorsLike | None = None,
        **options: Unpack[SolverOptions],
    ) -> Solution:
        """The x with these `values` on `rows` (numbers or a mask) and (L + shift I) x = rhs on the
        others. Values that name their simplices need no `rows`."""
        known = KnownRows(self._level_of(options), rows)
        sent = {"values": Vectors("values", values, known, options), **self._guess(x0, options)}
        if rhs is not None:
            sent["rhs"] = self._vectors("rhs", rhs, options)
        parts = {name: vectors.body for name, vectors in sent.items()}
        body = multipart_body(parts if known.body is None else parts | {"rows": known.body})
        query = options_left(options, *sent.values())
        return _solution(sent["values"], lambda: self._post("/interpolate", body, query, NPZ))

    def vjp(
        self,
        rhs: VectorsLike,
        cotangent: VectorsLike,
        x0: VectorsLike | None = None,
        **options: Unpack[SolveOptions],
    ) -> dict[str, Array]:
        """The gradient of cotangent . x for `solve`'s x, by `rhs`, `w0`, `w1`, ... Those by the
        weights are summed over several vectors. If you have that x, pass it as `x0`."""
        vectors, others = self._vectors("rhs", rhs, options), self._guess(x0, options)
        others["cotangent"] = self._vectors("cotangent", cotangent, options)
        found = gradients_in(self._ask("/vjp", options, rhs=vectors, **others))
        return found | {"rhs": vectors.like_input(found["rhs"])}

    def solve_each(
        self,
        vectors: Iterable[VectorsLike],
        batch: int | None = None,
        **options: Unpack[SolveOptions],
    ) -> Iterator[Solution]:
        """Solves a stream of any length, in order, reading at most `batch` vectors ahead (by
        default 32, or fewer if they pass 64 MiB)."""

        def one(rhs: Array) -> Solution:
            return self.solve(rhs, **options)

        def many(block: Array) -> list[Solution]:
            solved = one(block)
            pairs = zip(solved.x, solved.all_stats, strict=True)
            return [Solution(x.copy(), stats, (stats,)) for x, stats in pairs]

        return in_batches(vectors, batch, one, many)

    def solve_stream(self, **options: Unpack[SolveOptions]) -> Stream[Solution]:
        """Opens a WebSocket, on which each answer can feed the next right-hand side."""
        return self._stream("/solve", "rhs", solution_of, options)

    def pseudoinverse(self, **options: Unpack[SolveOptions]) -> LinearOperator:
        """(L + shift I)^+ for SciPy. With the default scaling and `min_norm` it is symmetric, and
        its largest eigenvalues are the reciprocals of the smallest non-zero ones of L + shift I."""
        from scipy.sparse.linalg import LinearOperator

        def apply(columns: Array) -> Array:
            return self.solve(columns.T, **options).x.T

        self.prepare(**options)
        size = self.sizes[options.get("k", 1)]
        symmetric = options.get("scaling") != "cochain" and options.get("min_norm", True)
        adjoint = apply if symmetric else None
        return LinearOperator(
            (size, size), apply, rmatvec=adjoint, matmat=apply, rmatmat=adjoint, dtype=np.float64
        )

    # ---- Analysis

    def decompose(self, flow: VectorsLike, **options: Unpack[DecomposeOptions]) -> Decomposition:
        """Splits a flow into its gradient, curl and harmonic parts. With `output`, only that array
        is fetched, and the others are None."""
        vectors = self._vectors("flow", flow, options)
        answer = self._ask("/decompose", options, flow=vectors)
        arrays: dict[str, Any] = {
            name: vectors.like_input(answer[name]) if name in answer else None
            for name in PARTS + _POTENTIALS
        }
        shares = answer["shares"]
        if any(np.ndim(array) == 2 for array in arrays.values()):
            each = shares if isinstance(shares, list) else [shares]
            shares = {name: np.array([one[name] for one in each]) for name in PARTS}
        all_stats = read_stats(answer["stats"])
        return Decomposition(**arrays, shares=shares, stats=worst(all_stats), all_stats=all_stats)

    def decompose_each(
        self,
        flows: Iterable[VectorsLike],
        batch: int | None = None,
        **options: Unpack[DecomposeOptions],
    ) -> Iterator[Decomposition]:
        """Splits a stream of flows, as `solve_each` solves one."""

        def one(flow: Array) -> Decomposition:
            return self.decompose(flow, **options)

        def many(block: Array) -> Iterator[Decomposition]:
            whole = one(block)
            return (_one_of(whole, index) for index in range(len(block)))

        return in_batches(flows, batch, one, many)

    def decompose_stream(self, **options: Unpack[DecomposeOptions]) -> Stream[Decomposition]:
        """Opens a WebSocket for flows, as `solve_stream` does for right-hand sides."""
        other_arrays = bool(options.get("potentials") or options.get("output"))
        return self._stream("/decompose", "flow", decomposition_of, options, other_arrays)

    def betti(self, timeout: float | None = None) -> list[int]:
        """The exact Betti numbers over the reals, one for each entry of `sizes`."""
        return list(self._get("/betti", timeout=timeout)["betti"])

    def cycles(
        self, count: int | None = None, k: int = 1, timeout: float | None = None
    ) -> list[Cycle]:
        """A short cycle round each hole, shortest first, or the first `count` of them."""
        return [
            Cycle(np.array(cycle["rows"]), np.array(cycle["coefficients"]), float(cycle["length"]))
            for cycle in self._get("/cycles", count=count, k=k, timeout=timeout)["cycles"]
        ]

    def harmonic(
        self,
        count: int | None = None,
        basis: Literal["orthonormal", "cycles"] | None = None,
        **options: Unpack[AnalysisOptions],
    ) -> Array:
        """An orthonormal basis of the Hodge Laplacian's kernel, or `count` of its rows. With
        `basis="cycles"`, row j as a cochain sums to 1 round cycle j and to 0 round the others."""
        path = complex_path(self.id) + "/harmonic"
        fields = {"count": count, "basis": basis, **options}
        vectors: Array = self._transport.call("GET", path, None, fields, NPZ)["vectors"]
        return vectors

    def spectrum(
        self, count: int = 6, x0: VectorsLike | None = None, **options: Unpack[SpectrumOptions]
    ) -> Spectrum:
        """The smallest or largest eigenvalues, with multiplicity, and without the zeros unless
        `kernel=True`. `x0` holds vectors to start from, such as those for nearby weights."""
        answer = self._ask("/spectrum", {"count": count, **options}, **self._guess(x0, options))
        stats, gradients = read_stats(answer["stats"])[0], gradients_in(answer) or None
        return Spectrum(answer["values"], answer.get("vectors"), stats, gradients)

    def persistent(
        self, pairs: ArrayLike | None = None, count: int = 6, **options: Unpack[PersistentOptions]
    ) -> Persistence:
        """For each pair (a, b) of filtration values, the persistent Betti number and the smallest
        non-zero eigenvalues of the persistent Laplacian. `intervals=True` needs no pairs."""
        body = json_body({} if pairs is None else {"pairs": real_array("pairs", pairs)})
        return persistence_of(self._post("/persistent", body, {"count": count, **options}))

    def diffuse(
        self, signal: VectorsLike, times: ArrayLike, **options: Unpack[DiffuseOptions]
    ) -> Array:
        """exp(-t L) signal: like `signal` for one time, and with a new first axis for a list."""
        vectors, moments = self._vectors("signal", signal, options), real_array("times", times)
        fields = {"times": moments.ravel().tolist(), **options_left(options, vectors)}
        x = self._post("/diffuse", vectors.body, fields, NPZ)["x"]
        stacked = np.stack([vectors.like_input(each) for each in x])
        return stacked.reshape(moments.shape + stacked.shape[1:])

    def filter(
        self,
        signal: VectorsLike,
        numerator: ArrayLike | None = None,
        denominator: ArrayLike | None = None,
        **options: Unpack[FilterOptions],
    ) -> Array:
        """g(L) signal. g is the ratio of two polynomials, whose coefficients run from the constant
        up, or with `power` it is (lambda + shift)^power."""
        vectors = self._vectors("signal", signal, options)
        fields = options_left(options, vectors)
        for name, given in (("numerator", numerator), ("denominator", denominator)):
            if given is not None:
                fields[name] = real_array(name, given).ravel().tolist()
        return vectors.like_input(self._post("/filter", vectors.body, fields, NPZ)["x"])

    def resistance(
        self,
        pairs: Iterable[Iterable[Hashable]] | None = None,
        **options: Unpack[ResistanceOptions],
    ) -> Array:
        """The effective resistance of each (k+1)-simplex, or between `pairs` of vertices; that is
        infinite across components. With `epsilon` it is estimated, to within that share."""
        body = {} if pairs is None else {"pairs": name_pairs(pairs, self._level(0))}
        resistance: Array = self._post("/resistance", json_body(body), options, NPZ)["resistance"]
        return resistance

    def condition(
        self, preconditioner: Preconditioner | None = None, **options: Unpack[AnalysisOptions]
    ) -> float:
        """The ratio of the extreme non-zero eigenvalues of the preconditioned up-Laplacian."""
        return float(self._get("/condition", preconditioner=preconditioner, **options)["condition"])


def _solution(given: Vectors, ask: Callable[[], Any]) -> Solution:
    """With an x that is laid out like `given`, also where it missed its tolerance."""
    try:
        answer = ask()
    except NotConverged as error:
        if error.x is not None:
            error.x = given.like_input(error.x)
        raise
    all_stats = read_stats(answer["stats"])
    return Solution(given.like_input(answer["x"]), worst(all_stats), all_stats)


def _one_of(whole: Decomposition, index: int) -> Decomposition:
    arrays: dict[str, Any] = {
        name: None if getattr(whole, name) is None else getattr(whole, name)[index].copy()
        for name in PARTS + _POTENTIALS
    }
    shares = {name: float(whole.shares[name][index]) for name in PARTS}
    stats = whole.all_stats[index]
    return Decomposition(**arrays, shares=shares, stats=stats, all_stats=(stats,))
