"""Rewrites that move or drop work on whole arrays, on seeded random programs, against plain NumPy."""

import linecache
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import autodiff_nb as ad

ROWS = 120
rng = np.random.default_rng(0)
GRID, MIX, WEIGHTS = rng.normal(size=(ROWS, 3)), rng.normal(size=(3, 3)), rng.normal(size=(ROWS, ROWS)) / ROWS
ON_ROWS = [
    "np.sin(a) * b", "a @ (MIX * x[0])", "(MIX @ a.T).T", "a - a.mean(axis=1, keepdims=True)", "a - a.mean(axis=0)",
    "np.stack([a[:, 2], b[:, 0] * x[1], a.max(axis=1)], axis=1)", "np.cross(a, x)", "a + b[::-1]", "WEIGHTS @ a",
    "np.tanh(a.ravel() * x[2]).reshape(-1, 3)", "np.cos(a.T.reshape(-1, 2)).reshape(3, -1).T", "np.cumsum(a, 0) / 50",
    "np.einsum('vi,vj,j->vi', a, b, x) / 3", "np.where(b > 0, a, x)", "np.roll(a, 1, axis=1)", "a + np.roll(b, 1, 0)",
    "(a[:, None] * b).mean(axis=1)", "np.sin(a.reshape(2, -1, 3)).reshape(-1, 3)", "np.concatenate([a[:9], b[9:]])",
]


def function_of(lines, seed, **names):
    source, name = "\n    ".join(lines) + "\n", f"<array program {len(lines)} {seed}>"
    linecache.cache[name] = len(source), None, source.splitlines(True), name
    names |= {"np": np, "GRID": GRID, "MIX": MIX, "WEIGHTS": WEIGHTS, "__name__": "generated"}
    exec(compile(source, name, "exec"), names)
    return names["f"], source


def differences(f, x):
    return np.stack([(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))], axis=-1)


@pytest.mark.parametrize("seed", range(60))
def test_picking_a_few_rows_of_any_work(seed):
    pick, (x, seen) = random.Random(seed).choice, (np.array([0.3, -0.7, 0.5]), np.array([5, 119, 5, 0, 64, 33]))
    steps = [f"a, b = {pick(ON_ROWS)}, {pick('ab')}" for _ in range(pick([1, 2, 4]))]
    last = pick(["a[seen]", "a[seen] * b[seen]", "a[seen] + b.mean()", "a.T[:, seen]"])
    lines = ["def f(x, seen=SEEN):", "a, b = GRID * x, np.cos(GRID + x)", *steps, f"return {last}"]
    f, source = function_of(lines, seed, SEEN=seen)
    backend, given = "pure" if seed % 4 else "cpu", [seen] * (seed % 2)
    assert_allclose(ad.jit(f, backend)(x, *given), f(x), atol=1e-12, err_msg=source)
    assert_allclose(ad.jit(ad.jacobian(f), backend)(x, *given), differences(f, x), atol=1e-6, err_msg=source)


def test_rows_that_are_not_picked_are_not_computed():
    f = lambda x: np.cross(np.sin(GRID * x) @ MIX, x)[[3, 7]]
    compiled = ad.jit(ad.jacobian(f, mode="forward"), "pure")
    assert_allclose(compiled(np.ones(3)), differences(f, np.ones(3)), atol=1e-8)
    assert max(node.size for node in compiled.variants[0].graph.nodes) < ROWS


IN_A_LOOP = [
    "u = u + 0.1 * np.sin(m[i % 5])", "u += 0.1 * v * DATA[i]", "v = np.tanh(u + m[(i + 1) % 5])", "u, v = v, u",
    "m[i % 5] = np.sin(u * x[0])", "m[i % 5] += 0.1 * np.cos(m[(i + 2) % 5])", "m[i % 5] *= np.cos(v)",
    "u = u + u / 99",
    "row = m[i % 5].copy(); m[i % 5] = v; v = row", "u, v = u + 0.1 * np.sin(v), v + 0.1 * np.sin(u)", "v = u",
    "s += np.sin(m[i % 5] @ u)", "u = u + 0.1 * np.sin(u[::-1])", "m[i % 5, :20] = m[i % 5, -20:] * x[1]",
    "u = 0.5 * (u + v.mean())", "v = np.concatenate([v[20:], 0.9 * u[:20]])", "m = m + 0.01 * np.sin(u)",
    "if np.sin(s + i) > 0.1: u = u + 0.1 * np.cos(m[i % 5])", "for j in range(i % 3): v = v + 0.1 * DATA[j] * m[j]",
]


@pytest.mark.parametrize("seed", range(24))
def test_rows_and_states_that_a_loop_moves_about(seed):
    pick, x = random.Random(seed).choice, np.array([0.3, -0.7, 0.5])
    data = np.random.default_rng(seed).normal(size=(33, 37 if seed % 2 else 137))
    f, source = function_of(
        [
            "def f(x):", "u, v, m, s = DATA[0] * x[0], DATA[1] + x[1], np.sin(DATA[:5] * x[2]), x[0]",
            "for i in range(33):", *["    " + pick(IN_A_LOOP) for _ in range(5)],
            "return s + np.sum(np.sin(u) * DATA[2]) + np.sin(v).sum() + np.sum(np.sin(m) * DATA[5:10])",
        ],
        seed, DATA=data,
    )
    value, slope = ad.jit(ad.value_and_grad(f))(x)
    assert_allclose(value, f(x), rtol=1e-9, err_msg=source)
    assert_allclose(slope, ad.grad(f)(x), rtol=1e-7, atol=1e-9, err_msg=source)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "far",
    [
        lambda x, c: c.T[:, :70], lambda x, c: c[::-1, ::-1].T[:, 3:73], lambda x, c: x[:70, 5],
        lambda x, c: c[9:79, 1],
        lambda x, c: x[::-1][2:72, 7] * c.T[:, 1:71], lambda x, c: np.stack([c.T[:, :70] * x[:70, k] for k in (0, 1)]),
    ],
)
def test_elements_that_lie_far_apart(far, dtype):
    x, table = np.random.default_rng(0).random((2, 90, 90)).astype(dtype)
    f = lambda x: np.sin(x[:, :70]) * x[:, 1:71] + far(x, table)
    assert_allclose(ad.jit(f)(x), f(x), rtol=20 * np.finfo(dtype).eps)
