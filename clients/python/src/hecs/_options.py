"""The options that routes share, for type checkers. The daemon holds the defaults and checks."""

from typing import Any, Literal, TypedDict

Backend = Literal["auto", "native", "petsc"]
Operator = Literal["hodge", "up", "down"]
Method = Literal["auto", "cgls", "cg", "direct"]
Repeats = Literal["sum", "mean", "max"]
Scaling = Literal["symmetric", "cochain"]
Preconditioner = Literal[
    "auto", "hecs", "hecs-compensated", "jacobi", "ichol", "approx-cholesky", "none", "multilevel"
]


class AnalysisOptions(TypedDict, total=False):
    k: int
    tol: float
    scaling: Scaling
    timeout: float


class VectorOptions(AnalysisOptions, total=False):
    axis: Literal["rows", "columns"]
    columns: str
    repeats: Repeats
    missing: Literal["zero"]


class WeightOptions(TypedDict, total=False):
    """For one request, in any form that `upload` takes. Higher levels have theirs too."""

    w0: Any
    w1: Any
    w2: Any
    w3: Any


class DecomposeOptions(VectorOptions, WeightOptions, total=False):
    potentials: bool
    backend: Backend
    output: Literal["gradient", "curl", "harmonic", "potential", "copotential"]
    best_effort: bool


class DiffuseOptions(VectorOptions, total=False):
    operator: Operator


class SpectrumOptions(VectorOptions, WeightOptions, total=False):
    operator: Operator
    which: Literal["smallest", "largest"]
    vectors: bool
    kernel: bool
    gradients: bool
    best_effort: bool


class SolverOptions(DiffuseOptions, total=False):
    method: Method
    preconditioner: Preconditioner
    max_iterations: int
    shift: float
    min_norm: bool
    backend: Backend
    history: bool
    best_effort: bool


class SolveOptions(SolverOptions, WeightOptions, total=False):
    pass


class FilterOptions(DiffuseOptions, total=False):
    power: float
    shift: float


class ResistanceOptions(TypedDict, total=False):
    k: int
    tol: float
    epsilon: float
    seed: int
    timeout: float
