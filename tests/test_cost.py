"""Cost follows the work: no quadratic loops, no recursion, and nothing left behind. Work is counted, never timed."""

import gc
import tracemalloc
import weakref

import numpy as np
import pytest
from paths import assert_close, on

import autodiff_nb as ad
from autodiff_nb.backends import pure


def running_total(x):
    total = 0.0
    for i in range(len(x)):
        total += x[i] * x[i - 1]
    return total


def recurrence(x):
    y = np.zeros_like(x)
    for i in range(1, len(x)):
        y[i] = 0.5 * y[i - 1] + x[i]
    return y.sum()


def rows(x):
    table = x.reshape(-1, 4).copy()
    for i in range(1, len(table)):
        table[i] = np.sin(table[i - 1]) + table[i]
        table[i][0] += table[i, 1]
    return table.sum()


def columns(x):
    table = x.reshape(4, -1).copy()
    for j in range(1, table.shape[1]):
        table[:, j] += np.sin(table.T[j - 1])
    return table.sum()


def windows(x):
    y = x.copy()
    for i in range(0, len(x) - 3, 2):
        y[i : i + 3] *= np.cos(y[i + 1 : i + 4])
    return y.sum()


def assembly(x):
    force = np.zeros_like(x)
    for i in range(0, len(x) - 7, 8):
        nodes = np.array([i, i + 7, i + 2])
        force[nodes] += np.sin(x[nodes])
    return force.sum()


def flat_view(x):
    grid = x.reshape(-1, 8).copy()
    flat = grid.ravel()
    for i in range(0, len(x) - 2, 8):
        flat[i : i + 2] = grid[i // 8, 2:4] ** 2
    return grid.sum()


def blocks(x):
    y = x.copy()
    matrices = y.reshape(-1, 4, 4)
    for i in range(1, len(matrices)):
        matrices[i] += np.sin(matrices[i - 1])
    return y.sum()


class Counting:
    "A backend that adds up the elements that a program computes. Views and constants cost nothing."

    def compile(self, graph):
        free = ("input", "constant", "reshape", "transpose", "broadcast")
        self.elements = sum(node.size for node in graph.nodes if node.op not in free)
        return pure.compile(graph)


def elements_computed(f, *args):
    ad.backends.register("counting", backend := Counting())
    ad.jit(f, backend="counting")(*args)
    return backend.elements


TRANSFORMS = {
    "forward": lambda f: lambda x: ad.jvp(f, (x,), (x,)),
    "reverse": ad.grad,
    "batched": lambda f: lambda x: ad.vmap(ad.grad(f))(np.stack([x, -x])),
}


@pytest.fixture
def own_registry(monkeypatch):
    monkeypatch.setattr(ad.backends.registry, "_loaded", {})


@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
@pytest.mark.parametrize("loop", [running_total, recurrence, rows, columns, windows, assembly, flat_view, blocks])
def test_loops_over_elements_do_linear_work(loop, transform, own_registry):
    n = 1024 if loop in (assembly, flat_view, blocks) else 256  # a whole pass is taken over small arrays
    assert elements_computed(transform(loop), np.linspace(0, 1, n)) < 60 * n


def chain(y):
    for _ in range(3000):
        y = y - 1e-5 * y
    return y


@pytest.mark.parametrize("f", [chain, ad.checkpoint(chain)])
@pytest.mark.parametrize("backend", [None, "pure"])
def test_long_chains_do_not_recurse(f, backend):
    assert_close(on(backend, ad.grad(f, mode="reverse"))(1.0), (1 - 1e-5) ** 3000, rtol=1e-10)


@pytest.mark.parametrize("view", [lambda a: a[::-1], lambda a: a.T, lambda a: a.reshape(4).reshape(2, 2)])
def test_long_chains_of_views_do_not_recurse(view):
    def f(x):
        a = x
        for _ in range(2000):
            a = view(a)
        a[0, 1] *= 3
        return x.sum()

    assert ad.grad(f)(np.ones((2, 2))).tolist() == [[1, 3], [1, 1]]


def model(x):
    y = np.outer(np.ones(2000), x)
    y[1:, 0] = np.sin(y[:-1, 1])
    return np.mean(y[[0, 5]] ** 2) + y.max() if x[0] > 0 else y.sum()


def by_tape(x):
    tape = ad.Tape()
    variable = tape.variable(x)
    return tape.gradient(model(variable), variable)


def strictly(x):
    with ad.strict():
        return ad.grad(lambda x: np.sum(np.sin(np.outer(np.ones(2000), x))))(x)


CALLS = {
    "grad": ad.grad(model),
    "forward": ad.grad(model, mode="forward"),
    "hessian": ad.hessian(model),
    "vmap": lambda x: ad.vmap(ad.grad(model))(np.stack([x, -x])),
    "checkpoint": ad.grad(ad.checkpoint(model)),
    "primitive": ad.grad(lambda x: ad.primitive(np.sin, partials=np.cos)(np.outer(np.ones(2000), x)).sum()),
    "dual": lambda x: model(ad.Dual(x, x)).tangent,
    "tape": by_tape,
    "strict": strictly,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_nothing_is_kept_and_nothing_waits_for_the_collector(call):
    x = np.array([1.0, 2.0])
    call(x)
    gc.disable()
    tracemalloc.start()
    try:
        for _ in range(5):
            call(x)
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < 32_000  # one of the model's arrays


def test_a_sum_keeps_no_array_on_the_tape():
    tape = ad.Tape()
    y = tape.variable(np.ones(10)) + 1
    array = weakref.ref(y._value.value)
    y = (y + 1)[:5].sum()
    assert array() is None and y.value == 15
