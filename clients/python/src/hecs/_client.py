"""A connection to a daemon."""

import os
from typing import Any, Self

from ._complex import Complex, complex_path, path_segment
from ._progress import someone_is_watching
from ._results import Job, record
from ._transport import DEFAULT_URL, Transport
from ._upload import encode_upload


class Client:
    """Talks to the daemon at `url`, by default HECS_URL or else http://127.0.0.1:8437.

    `api_key` defaults to HECS_API_KEY. `ca_file` names the certificate that signed the daemon's.
    A busy daemon is asked again up to `retries` times, each after the wait that it names.
    `progress` shows a bar on long work; by default it does so in a terminal or a notebook.
    Threads may share a client.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        ca_file: str | os.PathLike[str] | None = None,
        retries: int = 10,
        progress: bool | None = None,
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("HECS_URL") or DEFAULT_URL,
            os.environ.get("HECS_API_KEY") if api_key is None else api_key,
            ca_file,
            retries,
            someone_is_watching() if progress is None else progress,
        )

    @property
    def url(self) -> str:
        return self._transport.url

    @property
    def api_key(self) -> str | None:
        """For worker processes, which read it from HECS_API_KEY."""
        return self._transport.api_key

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def upload(self, *source: Any, id: str | None = None, **fields: Any) -> Complex:
        """Stores a complex under `id`, or under a hash of its content.

            upload(B1, B2)                      boundary matrices, from SciPy or NumPy
            upload([[0, 1, 2], [2, 3]])         simplices, closed under faces
            upload(edges=..., triangles=...)    in this order and orientation
            upload("bunny.obj")                 a file; meshio and NetworkX read further kinds
            upload(table, fill="cliques")       a pandas table of edges
            upload(graph_or_complex)            NetworkX, TopoNetX, XGI, GUDHI or meshio
            upload(points, radius=0.1)          a point cloud; or neighbors=10
            upload(grid=mask)                   the cubes of an array's true cells

        `fields` are those of the HTTP API: B1, B2t, w0, w1, weights, points, fixed, fill and so on.
        Give a single dense matrix as B1=. With `fill` or `repeats`, a list of pairs is a list of
        edges, kept as given. A label that is neither an integer nor a string is known by its text.

        A pandas table with other headings needs columns=("a", "b", "km"). A graph's loops are left
        out, with a warning. An XGI Hypergraph is a list of simplices, and geometry=True keeps a
        SimplexTree's filtration. Of a meshio mesh, tetrahedra are kept and polygons are cut; the
        labels are the points' numbers, and the further nodes of higher elements are no vertices.

        A cell complex, a TopoNetX or XGI complex above dimension 2, and a graph with parallel edges
        go as matrices. The daemon numbers their vertices by position, and so does `simplices`,
        except for the graph. Keyed values can use the labels in the Complex that is returned and
        in those made from it, but not in one from `get`.
        """
        body, options, rows = encode_upload(source, fields)
        verb, path = ("POST", "/v1/complexes") if id is None else ("PUT", complex_path(id))
        return Complex(self._transport, self._transport.call(verb, path, body, options), rows)

    def get(self, id: str) -> Complex:
        """A complex that is already stored."""
        return Complex(self._transport, self._transport.call("GET", complex_path(id)))

    def complexes(self) -> list[Complex]:
        summaries = self._transport.call("GET", "/v1/complexes")["complexes"]
        return [Complex(self._transport, summary) for summary in summaries]

    def delete(self, id: str) -> None:
        self._transport.call("DELETE", complex_path(id))

    def jobs(self) -> list[Job]:
        """What is queued or running."""
        return [record(Job, job) for job in self._transport.call("GET", "/v1/jobs")["jobs"]]

    def job(self, id: str) -> Job:
        """One of those, as it stands now."""
        return record(Job, self._transport.call("GET", f"/v1/jobs/{path_segment(id)}"))

    def cancel(self, job: Job | str) -> None:
        name = job.id if isinstance(job, Job) else job
        self._transport.call("DELETE", f"/v1/jobs/{path_segment(name)}")

    def alive(self) -> bool:
        """Whether the daemon is there, even if it is stopping."""
        return self._transport.probe("/healthz")

    def ready(self) -> bool:
        """Whether the daemon is there and takes work."""
        return self._transport.probe("/readyz")

    def status(self) -> dict[str, Any]:
        """The daemon's version, workers, limits and use of memory."""
        return dict(self._transport.call("GET", "/v1/status"))

    def metrics(self) -> str:
        """The daemon's metrics, in Prometheus's text format."""
        return str(self._transport.call("GET", "/metrics", accept="text/plain"))

    def openapi(self) -> dict[str, Any]:
        """The daemon's description of its API."""
        return dict(self._transport.call("GET", "/openapi.json"))
