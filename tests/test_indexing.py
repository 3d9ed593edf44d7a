"""Reads and writes through random keys and chains of views, against NumPy.

Indexing only moves numbers about. So the tangent of any such program is the same program run by NumPy on the tangents.
"""

import numpy as np
import pytest
from paths import assert_close
from random_programs import random_key

import autodiff_nb as ad

SHAPES = [(5,), (3, 4), (2, 3, 4), (3, 1, 2, 2), (0, 3), (1500,), (40, 30), (11, 10, 12)]


def check_linear(f, shape, rng):
    x, v = rng.normal(size=(2, *shape))
    try:
        expected = f(x.copy())
    except (IndexError, ValueError) as error:
        with pytest.raises(type(error)):
            ad.jvp(f, (x,), (v,))
        return
    value, tangent = ad.jvp(f, (x,), (v,))
    assert_close(value, expected)
    assert_close(tangent, f(v.copy()))
    u = rng.normal(size=value.shape)
    assert_close(np.sum(ad.vjp(f, x)[1](u)[0] * v), np.sum(u * tangent), atol=1e-10)
    assert_close(ad.vmap(f)(np.stack([x, v])), [value, tangent])


def random_view(rng, a):
    "A function that gives a view of arrays like `a`, or a copy where NumPy has to make one."
    key, axes = random_key(rng, a.shape, advanced=False), rng.permutation(a.ndim).tolist()
    shape = [(-1,), a.shape[::-1], (1, *a.shape)][rng.integers(3)]
    views = [lambda a: a[key], lambda a: a[key], lambda a: a.transpose(axes), lambda a: a.reshape(shape)]
    return views[rng.integers(4)]


@pytest.mark.parametrize("shape", SHAPES)
def test_reads(shape):
    rng = np.random.default_rng(shape)
    for trial in range(60):
        key = random_key(rng, shape, advanced=trial % 3)
        check_linear(lambda x, key=key: x[key], shape, rng)


@pytest.mark.parametrize("shape", SHAPES)
def test_writes(shape):
    rng = np.random.default_rng(shape)
    for trial in range(60):
        key = random_key(rng, shape, advanced=trial % 3)

        def f(x, key=key, kind=trial % 4):
            old = x[key]
            new = [x.sum(), 2 * np.flip(old), old.sum(axis=0) if old.ndim else 3 * old, None][kind]
            if new is None:
                x[key] += 2 * old
            else:
                x[key] = new
            return x

        check_linear(f, shape, rng)


def run_steps(steps, x):
    arrays, reads = [x], []
    for which, view, key, source in steps:
        a = arrays[which]
        if view is not None:
            arrays.append(view(a))
        elif source is None:
            reads.append(np.ravel(a[key]).copy())
        else:
            a[key] = 2 * a[key] - reads[source].sum() / 100
    return arrays, reads


def random_steps(rng, shape, count):
    steps = [(0, None, (0,) * len(shape), None)]
    while len(steps) < count:
        arrays, reads = run_steps(steps, np.zeros(shape))
        which = int(rng.integers(len(arrays)))
        a, kind = arrays[which], rng.random()
        key = random_key(rng, a.shape, advanced=rng.random() < 0.2)
        view = random_view(rng, a) if kind < 0.25 else None
        step = (which, view, key, int(rng.integers(len(reads))) if kind > 0.6 else None)
        try:
            if run_steps([*steps, step], np.zeros(shape))[0][-1].ndim:
                steps.append(step)
        except (IndexError, ValueError):
            continue
    return steps


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if 0 not in shape])
def test_reads_between_writes_through_aliases(shape, seed=0):
    rng = np.random.default_rng([seed, *shape])
    for _ in range(10):
        steps = random_steps(rng, shape, 25)

        def f(x, steps=steps):
            arrays, reads = run_steps(steps, x)
            return np.concatenate([*reads, *map(np.ravel, arrays)])

        check_linear(f, shape, rng)


@pytest.mark.parametrize("key", [5, -6, [0, 5], (0, 0), 1.0, "a", np.ones(4, bool), (..., ...), np.array([0.0])])
def test_bad_keys_raise_as_in_numpy(key):
    with pytest.raises(IndexError):
        np.ones(5)[key]
    with pytest.raises(IndexError):
        ad.jvp(lambda x: x[key], (np.ones(5),), (np.ones(5),))


@pytest.mark.parametrize("key", [np.True_, np.False_, None, ..., (), (True, None)])
def test_writes_to_an_array_with_no_axes(key):
    def f(x):
        a = np.zeros_like(x[0])
        a[key] = x[1][key]
        return a

    check_linear(f, (3,), np.random.default_rng(0))


def test_an_array_made_from_a_scalar_is_no_view_of_it():
    def f(x):
        total = x.sum()
        total[None][0] = 0
        return total

    check_linear(f, (3,), np.random.default_rng(0))


@pytest.mark.parametrize("key", [True, False, (np.True_, 1), [], ([], 1), (), (np.uint8([1, 1]), np.int8(1)), range(2)])
def test_unusual_keys(key):
    def write(x):
        x[key] = x[0, 0]
        return x

    for f in (lambda x: x[key], write):
        check_linear(f, (2, 3), np.random.default_rng(0))


NEW_ARRAYS = """
2 * a; -a; +a; a + a.copy(); a * np.ones(a.shape[::-1]).T; np.where(a > 0, a, a); np.add(a, a, order="F"); a.copy()
np.copy(a); a.copy("F"); np.array(a); np.array(a, order="C"); a.astype(float); np.zeros_like(a); np.asfortranarray(a)
np.ascontiguousarray(a); np.roll(a, 1, 0); np.cumsum(a, 1); np.pad(a, 1); np.hstack([a, a]); np.stack([a, a])
a[:, [1, 0]]; a[[1, 0]]; a.ravel("K")
"""


@pytest.mark.parametrize("source", NEW_ARRAYS.strip().replace("\n", "; ").split("; "))
def test_a_new_array_aliases_as_numpys_layout_decides(source):
    make = eval(f"lambda a: {source}")
    for axes in [(0, 1, 2), (2, 1, 0), (1, 2, 0)]:

        def f(x, axes=axes):
            new = make(x.transpose(axes))
            new.ravel()[1] = x[0, 0, 0]
            new.T.reshape(-1)[2] = x[1, 1, 1]
            return np.append(new, x)

        check_linear(f, (2, 3, 4), np.random.default_rng(0))


@pytest.mark.parametrize("step", [np.rot90, lambda a: a[::-1, None].T[:, 0], lambda a: a.T[None].reshape(a.T.shape)])
def test_views_nest_to_any_depth(step):
    def f(x):
        a = x[1:, ::2]
        for k in range(601):
            a = step(a)
            if k % 100 == 0:
                a[0, 1] = a[1, 0] + x[0, 0]
                a[-1] += a[0]
        a.ravel()[0] = x[0, 1]
        return np.append(a, x)

    check_linear(f, (4, 4), np.random.default_rng(0))


def test_a_deep_view_of_a_read_only_one_is_read_only():
    def f(x):
        a = np.broadcast_to(x, (2, 3))
        for _ in range(40):
            a = np.rot90(a)
        a[0, 0] = 0

    check_linear(f, (3,), np.random.default_rng(0))


def test_an_element_that_was_read_before_follows_every_kind_of_write():
    def f(x):
        a, seen = x * 1.0, []
        for write in (a.copy, lambda: a.__setitem__(0, x[1] ** 3), lambda: a.__imul__(x[2]), a.sort):
            write()
            seen += [a[0], a[0], a.sum(), a[0]]
        return np.array(seen)

    x = np.array([1.0, 2.0, 3.0])
    expected = np.stack([(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)], axis=1)
    for jacobian in (ad.jacobian(f, mode="forward"), ad.jacobian(f, mode="reverse"), ad.jit(ad.jacobian(f), "pure")):
        np.testing.assert_allclose(jacobian(x), expected, atol=1e-7)
