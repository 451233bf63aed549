"""The same trial of solve and decompose, with backend=petsc."""

from dataclasses import dataclass

from truth.trial import Trial


@dataclass
class RanksTrial(Trial):
    routes: tuple = ("solve", "decompose")

    def _call(self, verb, path, body=None, **query):
        if verb == "DELETE":  # which would end the ranks
            return None
        if path.rpartition("/")[2] in (*self.routes, "prepare"):
            query["backend"] = "petsc"
            if body.get("method") != "cg" or body["preconditioner"] not in ("jacobi", "none"):
                body = {k: v for k, v in body.items() if k not in ("method", "preconditioner")}
        return super()._call(verb, path, body, **query)
