"""Solutions and eigenvalues as differentiable PyTorch functions of the weights.

    w1 = torch.ones(K.sizes[1], requires_grad=True)
    hecs.torch.solve(K, flows, w1=w1, shift=0.1).square().sum().backward()

The daemon computes in double precision. Results have the type and the device of the tensors that
went in, and first derivatives only.
"""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._complex import Complex
from ._errors import InvalidInput, optional_import
from ._forms import WEIGHTS
from ._results import Array

if TYPE_CHECKING:
    import torch
else:
    torch = optional_import("torch")

__all__ = ["eigenvalues", "solve"]

_Tensors = Mapping[str, torch.Tensor]


def solve(complex: Complex, rhs: Any, **options: Any) -> torch.Tensor:
    """x = (L + shift I)^+ rhs, with the options of `Complex.solve`.

    Gradients flow to `rhs`, and to those of `w0`, `w1`, ... and `shift` that are tensors. The last
    axis runs over the simplices, and the others are broadcast: vectors that share their weights
    are solved in one request. A weight without axes stands for its whole level.
    """
    tensors, plain = _split(options, "shift")
    tensors["rhs"] = rhs if torch.is_tensor(rhs) else torch.tensor(np.asarray(rhs, np.float64))
    if tensors["rhs"].ndim == 0 or ("shift" in tensors and tensors["shift"].ndim > 0):
        raise InvalidInput("rhs needs an axis for the simplices, and shift is one number")

    def one(each: _Tensors) -> tuple[torch.Tensor, ...]:
        return (_Solve.apply(complex, plain | {"axis": "rows"}, list(each), *each.values()),)

    return _for_each_weighting(one, tensors)[0]


def eigenvalues(complex: Complex, count: int = 6, **options: Any) -> Any:
    """The values of `Complex.spectrum`, with its options, and for a batch of weights one row each.

    With `vectors=True` it returns the values and the vectors, which can be the next step's `x0`.
    No gradient flows through the vectors.
    """
    tensors, plain = _split(options)
    plain["gradients"] = torch.is_grad_enabled() and any(t.requires_grad for t in tensors.values())

    def one(each: _Tensors) -> tuple[torch.Tensor, ...]:
        return tuple(_Spectrum.apply(complex, plain | {"count": count}, list(each), *each.values()))

    found = _for_each_weighting(one, tensors)
    return found if options.get("vectors") else found[0]


def _split(options: Mapping[str, Any], *also: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tensors that a gradient can reach, and the other options without any tensor."""
    tensors, plain = {}, {}
    for name, value in options.items():
        if torch.is_tensor(value) and (WEIGHTS.fullmatch(name) or name in also):
            tensors[name] = value
        else:
            plain[name] = _array(value) if torch.is_tensor(value) else value
    return tensors, plain


def _for_each_weighting(
    one: Callable[[_Tensors], tuple[torch.Tensor, ...]], tensors: _Tensors
) -> tuple[torch.Tensor, ...]:
    """Takes the weights' batch axes apart, the first one first, and stacks the results."""
    depth = max((t.ndim for name, t in tensors.items() if name != "rhs"), default=0)
    if depth <= 1:
        return one(tensors)
    lengths = {name: t.shape[-depth] for name, t in tensors.items() if t.ndim >= depth}
    if len(set(lengths.values()) - {1}) > 1 or 0 in lengths.values():
        raise InvalidInput(f"the lengths of a batch must be 1 or agree, and not be 0: {lengths}")
    count = max(length for name, length in lengths.items() if name != "rhs")
    if count == 1 and "rhs" in lengths:
        return _for_each_weighting(
            one, {n: t[0] if n in lengths and n != "rhs" else t for n, t in tensors.items()}
        )
    results = []
    for index in range(count):
        picked = {name: tensors[name].select(-depth, index % n) for name, n in lengths.items()}
        results.append(_for_each_weighting(one, {**tensors, **picked}))
    axis = max(0, tensors["rhs"].ndim - depth) if "rhs" in tensors else 0
    return tuple(torch.stack(each, axis) for each in zip(*results, strict=True))


def _array(tensor: torch.Tensor) -> Array:
    array: Array = tensor.detach().to("cpu", torch.float64).numpy()
    return array


def _arguments(names: list[str], tensors: tuple[torch.Tensor, ...]) -> dict[str, Any]:
    arrays = {name: _array(tensor) for name, tensor in zip(names, tensors, strict=True)}
    if "rhs" in arrays:
        arrays["rhs"] = arrays["rhs"].reshape(-1, arrays["rhs"].shape[-1])
    return arrays


def _result(array: Array, inputs: tuple[torch.Tensor, ...]) -> torch.Tensor:
    types = [tensor.dtype for tensor in inputs if tensor.is_floating_point()] or [torch.float64]
    device = next((tensor.device for tensor in inputs if tensor.device.type != "cpu"), "cpu")
    return torch.from_numpy(array).to(device, functools.reduce(torch.promote_types, types))


def _gradients(ctx: Any, found: Mapping[str, Any]) -> tuple[Any, ...]:
    """For each argument of a `forward`. One number for a level gets the sum over the level."""
    gradients = [
        torch.as_tensor(found[name].reshape(tensor.shape) if tensor.ndim else found[name].sum())
        for name, tensor in zip(ctx.names, ctx.saved_tensors, strict=True)
    ]
    pairs = zip(gradients, ctx.saved_tensors, ctx.needs_input_grad[3:], strict=True)
    return None, None, None, *(each.to(like) if needed else None for each, like, needed in pairs)


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, complex: Complex, options: dict[str, Any], names: list[str], *inputs: Any
    ) -> torch.Tensor:
        shape = inputs[names.index("rhs")].shape
        if options.get("x0") is not None:
            options = options | {"x0": np.broadcast_to(options["x0"], shape).reshape(-1, shape[-1])}
        x = complex.solve(**_arguments(names, inputs), **options).x
        ctx.save_for_backward(*inputs)
        ctx.complex, ctx.names, ctx.options = complex, names, options | {"x0": x, "history": None}
        return _result(x.reshape(shape).copy(), inputs)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, cotangent: torch.Tensor) -> tuple[Any, ...]:
        x, given = ctx.options["x0"], _arguments(ctx.names, ctx.saved_tensors)
        found = ctx.complex.vjp(
            cotangent=_array(cotangent).reshape(x.shape), **given, **ctx.options
        )
        if "shift" in given:
            found["shift"] = -found["rhs"] * x * (given["shift"] > 0)
        return _gradients(ctx, found)


class _Spectrum(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, complex: Complex, options: dict[str, Any], names: list[str], *inputs: Any
    ) -> tuple[torch.Tensor, ...]:
        found = complex.spectrum(**_arguments(names, inputs), **options)
        ctx.save_for_backward(*inputs)
        ctx.names, ctx.gradients = names, found.gradients
        vectors = [] if found.vectors is None else [_result(found.vectors, inputs)]
        ctx.mark_non_differentiable(*vectors)
        return _result(found.values, inputs), *vectors

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, cotangent: torch.Tensor, *_: torch.Tensor) -> tuple[Any, ...]:
        shares = _array(cotangent)
        return _gradients(ctx, {name: shares @ ctx.gradients[name] for name in ctx.names})
