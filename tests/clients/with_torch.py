"""hecs.torch against PyTorch's gradcheck and its dense algebra. test_torch.py runs this file."""

import pytest
import torch
from torch.autograd import gradcheck

import hecs
from support import complexes as cx
from support import pages

EXACT = {"tol": 1e-12}
SMALL = cx.closure([(0, 1, 2), (1, 2, 3), (3, 4), (4, 0)])  # one hole


@pytest.fixture(scope="module")
def kite(client):
    return client.upload(SMALL.B[1], SMALL.B[2])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(int(cx.random().integers(1000)))


def positive(*shape):
    return (0.5 + torch.rand(shape, dtype=torch.float64)).requires_grad_()


def dense_laplacian(w1, w2):
    B1, B2 = (torch.tensor(B.toarray()) for B in SMALL.B[1:3])
    down, up = B1 * w1.sqrt()[..., None, :], B2 * w2.sqrt()[..., None, :] / w1.sqrt()[..., None]
    return down.mT @ down + up @ up.mT


@pytest.mark.parametrize("scaling", ["symmetric", "cochain"])
@pytest.mark.parametrize("shift", [0, 0.3])
@pytest.mark.parametrize("operator", ["hodge", "up", "down"])
def test_gradcheck_of_a_solve(kite, operator, shift, scaling):
    def solve(rhs, w0, w1, w2):
        options = {"operator": operator, "shift": shift, "scaling": scaling, **EXACT}
        return hecs.torch.solve(kite, rhs, w0=w0, w1=w1, w2=w2, **options)

    assert gradcheck(solve, (positive(7), *map(positive, kite.sizes)), eps=1e-5)


def test_gradcheck_of_a_shift_one_number_and_a_rule(kite):
    def solve(shift, w0, w1):
        return hecs.torch.solve(kite, range(7), shift=shift, w0=w0, w1=w1, w2="product", **EXACT)

    assert gradcheck(solve, (positive(), positive(), positive(7)), eps=1e-5)


@pytest.mark.parametrize("options", [{}, {"kernel": True}, {"which": "largest", "k": 0}])
def test_gradcheck_of_eigenvalues(kite, options):
    def values(w0, w1, w2):
        return hecs.torch.eigenvalues(kite, 3, w0=w0, w1=w1, w2=w2, **options, **EXACT)

    assert gradcheck(values, tuple(map(positive, kite.sizes)), eps=1e-5)


@pytest.mark.parametrize(
    "batches",
    [
        [(7,), (), ()],
        [(2, 3), (), ()],
        [(), (3,), ()],
        [(), (1,), ()],
        [(3,), (3,), (1,)],
        [(2, 3), (2, 1), ()],
        [(2, 3), (1, 1), (3,)],
        [(3,), (2, 1), (3,)],
        [(4, 1, 3), (2, 1), ()],
    ],
    ids=str,
)
def test_batches_are_broadcast(kite, batches):
    inputs = rhs, w1, w2 = [positive(*b, m) for b, m in zip(batches, (7, 7, 2), strict=True)]
    L = dense_laplacian(w1, w2)
    x = (torch.linalg.inv(L + 0.5 * torch.eye(7)) @ rhs[..., None])[..., 0]
    for found, expected, wanted in (
        (hecs.torch.solve(kite, rhs, w1=w1, w2=w2, shift=0.5, **EXACT), x, inputs),
        (
            hecs.torch.eigenvalues(kite, 2, w1=w1, w2=w2, **EXACT),
            torch.linalg.eigvalsh(L)[..., 1:3],
            inputs[1:],
        ),
    ):
        torch.testing.assert_close(found, expected)
        cotangent = torch.randn_like(found)
        torch.testing.assert_close(
            torch.autograd.grad(found, wanted, cotangent),
            torch.autograd.grad(expected, wanted, cotangent, retain_graph=True),
        )


def test_single_precision_and_the_last_vectors(kite):
    w1 = positive(7).detach().float().requires_grad_()
    values, vectors = hecs.torch.eigenvalues(kite, 2, w1=w1, vectors=True)
    assert values.dtype == vectors.dtype == torch.float32 and not vectors.requires_grad
    torch.testing.assert_close(hecs.torch.eigenvalues(kite, 2, w1=w1, x0=vectors), values)
    x = hecs.torch.solve(kite, torch.ones(2, 7), w1=w1, x0=vectors[0])
    (x.sum() + values.sum()).backward()
    assert x.dtype == w1.grad.dtype == torch.float32


def test_what_cannot_work_is_refused(kite):
    with pytest.raises(hecs.InvalidInput, match="batch"):
        hecs.torch.solve(kite, positive(2, 7), w1=positive(3, 7))
    with pytest.raises(hecs.InvalidInput, match="7 by 2"):
        hecs.torch.solve(kite, positive(7, 2))
    w1 = positive(7)
    loss = hecs.torch.solve(kite, positive(7), w1=w1).square().sum()
    with pytest.raises(RuntimeError, match="twice"):
        torch.autograd.grad(loss, w1, create_graph=True)[0].sum().backward()


def test_the_page_learns_the_hidden_weights(hecsd, monkeypatch):
    monkeypatch.setenv("HECS_URL", hecsd.url)
    first, *_, last = pages.examples("learning.md")
    names = pages.run_examples([first, last])
    names["client"].close()
    torch.testing.assert_close(names["logs"].exp(), names["hidden"], rtol=0.01, atol=0)
