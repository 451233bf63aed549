"""Sends the requests of one complex after another, and keeps the verdicts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from support import complexes as cx
from support.cases import pick
from truth import draw, judges

# The requests on each complex, which are sent in a random order.
REQUESTS = {"solve": 10, "decompose": 4, "spectrum": 5, "diffuse": 2}
REQUESTS |= {"harmonic": 1, "condition": 1, "sparsify": 1, "betti": 1}
REQUESTS |= {"filter": 2, "resistance": 1, "interpolate": 2}
RIGHT, WRONG, NEEDLESS, REFUSED, BROKEN = VERDICTS = (
    "right 200",
    "wrong 200",
    "needless 422",
    "other 422",
    "other status",
)


@dataclass
class Failure:
    number: int  # of the complex
    shape: str
    route: str
    verdict: str
    reason: str
    upload: dict
    request: dict

    def __str__(self):
        options = {key: v for key, v in self.request.items() if not isinstance(v, np.ndarray)}
        head = f"{self.verdict}, {self.route}, complex {self.number} ({self.shape})"
        return f"{head}: {self.reason}; {options}"


def _missed(route, K, options, answer, share=1):
    checks = getattr(judges, route)(K, options, answer)
    return [
        f"{what} {error:.3g} > {limit:.3g}"
        for what, error, limit in checks
        if not error <= share * limit
    ]


def _peer_succeeds(route, K, options):
    try:
        with np.errstate(all="ignore"):
            answer = getattr(judges, route + "_peer")(K, options)
    except np.linalg.LinAlgError:
        return False
    finite = answer is not None and all(np.isfinite(array).all() for array in answer.values())
    return finite and not _missed(route, K, options, answer, 1 / 3)


@dataclass
class Trial:
    hecsd: object
    routes: tuple = tuple(REQUESTS)
    counts: Counter = field(default_factory=Counter)  # by route and verdict

    def __post_init__(self):
        self._connection = self.hecsd.connect()

    def close(self):
        self._connection.close()

    def _call(self, verb, path, body=None, **query):
        return self.hecsd.call(verb, path, body, over=self._connection, **query)

    def _send(self, path, route, options):
        if route in ("harmonic", "condition", "betti"):
            return self._call("GET", f"{path}/{route}", **options)
        return self._call("POST", f"{path}/{route}", options)

    def _judge(self, K, path, route, options):
        """A verdict and its reason."""
        reply = self._send(path, route, options)
        answer = reply.json()
        if route == "condition" and options["preconditioner"] == "hecs":
            options = options | {"factor": self._call("GET", path + "/factor", k=options["k"]).ok()}
        if reply.status == 422 and answer["code"] == "not_converged":
            return NEEDLESS if _peer_succeeds(route, K, options) else REFUSED, answer["detail"]
        if reply.status not in (200, 201):
            return BROKEN, f"{reply.status} {answer['detail']}"
        if route == "sparsify":
            answer = self._call("GET", reply.path() + "/simplices", k=options["k"] + 1).ok()
            if reply.path() != path:
                self._call("DELETE", reply.path())
        missed = _missed(route, K, options, answer)
        return WRONG if missed else RIGHT, ", ".join(missed)

    def _set_cache(self, path, upload, options, rng):
        """Empties the cache, prepares for this request, or leaves what earlier ones built."""
        state = pick(rng, ["cold", "prepared", "as it is", "as it is"])
        if state == "cold":
            self._call("DELETE", path)
            self._call("POST", "/v1/complexes", upload).ok()
        elif state == "prepared":
            system = {key: options[key] for key in ("k", "operator", "shift") if key in options}
            self._call("POST", path + "/prepare", system)

    def run(self, number):
        """Yields the failures on this complex. It depends on HECS_TEST_SEED and `number` alone."""
        rng = cx.random(number)
        shape, K = draw.complex_(rng)
        upload = draw.upload(K)
        path = self._call("POST", "/v1/complexes", upload).path()
        order = rng.permutation([route for route, n in REQUESTS.items() for _ in range(n)]).tolist()
        for route, own in zip(order, rng.spawn(len(order)), strict=True):
            if route not in self.routes:
                continue
            options = {} if route == "betti" else getattr(draw, route)(K, own)
            if options.get("k", 0) is None:
                continue
            self._set_cache(path, upload, options, own)
            verdict, reason = self._judge(K, path, route, options)
            self.counts[route, verdict] += 1
            if verdict not in (RIGHT, REFUSED):
                yield Failure(number, shape, route, verdict, reason, upload, options)
        self._call("DELETE", path)

    def run_cases(self, cases):
        """Yields the failures of as many complexes as make this many requests."""
        number = 0
        while self.counts.total() < cases:
            yield from self.run(number)
            number += 1
