"""vmap against a Python loop."""

import random

import numpy as np
import pytest
import scipy.stats
from paths import assert_close, in_both_modes, on, on_every_backend

import autodiff_nb as ad

RNG = np.random.default_rng(0)
ROWS = RNG.uniform(-2, 2, (40, 3))
TABLE = RNG.normal(size=(5, 3))

pytestmark = pytest.mark.filterwarnings("ignore:ad.jit runs", "ignore:invalid value")


def branches(x):
    if x[0] > 0 and x[1] > 0:
        return np.sqrt(x[0]) * np.log(x[1])
    return x[2] ** 2 if x[0] > -1 else 7


def loops(x):
    total = x @ x
    while total > 0.05:
        total = 0.8 * total
    return total


def indexes(x):
    position = int(abs(x[0]) * 1.4)
    y = x.copy()
    y[position] = y[position - 1] * x[np.argmax(x)]
    return y @ TABLE[position]


def index_is_valid_only_on_its_branch(x):
    position = np.floor(3 * x[0]).astype(int)
    return x[position] ** 2 if 0 <= position < 3 else x[1]


def masks(x):
    return np.sum(x[x > 0] ** 2)


def built_ins(x):
    return max(x) * min(x[0], x[1]) + sorted(x)[1]


def counts(x):
    return sum(x[0] ** k for k in range(int(10 * abs(x[1]))))


ROW_FUNCTIONS = [branches, loops, indexes, index_is_valid_only_on_its_branch, masks, built_ins, counts]


@pytest.mark.parametrize("f", ROW_FUNCTIONS)
class TestRowsThatDisagree:
    @pytest.mark.parametrize("backend", [None, "pure"])
    def test_values(self, f, backend):
        mapped = on(backend, ad.vmap(f))
        for rows in (ROWS, ROWS[::-1], abs(ROWS)):
            assert_close(mapped(rows), [f(row) for row in rows])

    @in_both_modes
    def test_derivatives_inside_and_outside(self, f, mode):
        rows = ROWS[:20]
        expected = [ad.finite_difference(f, scheme="central")(row) for row in rows]
        assert_close(ad.vmap(ad.grad(f, mode=mode))(rows), expected, rtol=1e-6, atol=1e-5)
        assert_close(ad.grad(lambda rows: ad.vmap(f)(rows).sum(), mode=mode)(rows), expected, rtol=1e-6, atol=1e-5)

    def test_nested(self, f):
        assert_close(ad.vmap(ad.vmap(f))(ROWS[:12].reshape(3, 4, 3)).ravel(), [f(row) for row in ROWS[:12]])

    def test_no_rows(self, f):
        assert ad.vmap(f)(ROWS[:0]).shape == (0,)


@pytest.mark.parametrize("f", [branches, index_is_valid_only_on_its_branch])
def test_rows_that_disagree_in_kernels(f):
    compiled = ad.jit(ad.vmap(ad.grad(f)))
    for rows in (ROWS, ROWS[::-1], abs(ROWS)):
        assert_close(compiled(rows), [ad.grad(f)(row) for row in rows])


@on_every_backend
def test_in_axes(backend):
    f = lambda p, column, k, *, shift: {"y": p["w"] @ column * p["b"] ** k + shift, "one": 1.0}
    mapped = on(backend, ad.vmap(f, ({"w": None, "b": 0}, -1, None)))
    found = mapped({"w": TABLE, "b": ROWS[:, 0]}, ROWS.T, 2, shift=1.0)
    assert_close(found["y"], ROWS @ TABLE.T * ROWS[:, :1] ** 2 + 1)
    assert_close(found["one"], np.ones(40))


def test_an_inner_batch_closes_over_an_outer_one():
    a, b = ROWS[:5, 0], ROWS[:7, 1]
    table = ad.vmap(lambda x: ad.vmap(lambda y: x - y if x > y else x * y)(b))(a)
    assert_close(table, np.where(a[:, None] > b, a[:, None] - b, a[:, None] * b))


def test_each_row_writes_to_its_own_copy_of_a_shared_argument():
    def f(x, index, scratch):
        scratch[index] += x[:2]
        return scratch

    index, scratch = RNG.integers(-4, 4, (40, 2)), np.arange(4.0)
    assert_close(ad.vmap(f, (0, 0, None))(ROWS, index, scratch), [f(*row, scratch.copy()) for row in zip(ROWS, index)])
    assert scratch.tolist() == [0, 1, 2, 3]


def test_one_call_serves_all_rows():
    calls = []
    ad.vmap(lambda x: calls.append(1) or np.sin(x))(ROWS)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ad.vmap(np.add)(ROWS, TABLE), ValueError, r"different lengths: \[5, 40\]"),
        (lambda: ad.vmap(np.add)(ROWS, 1.0), ValueError, "None in in_axes"),
        (lambda: ad.vmap(np.sin, None)(ROWS), ValueError, "at least one"),
        (lambda: ad.vmap(np.add, (0,))(ROWS, ROWS), ValueError, "in_axes"),
        (lambda: ad.vmap(np.sin, "0")(ROWS), TypeError, "in_axes"),
        (lambda: ad.vmap(lambda x: x[x > 0])(ROWS), ValueError, "one shape"),
        (lambda: ad.vmap(lambda x: (x, x) if x[0] > 0 else x)(ROWS), ValueError, "one structure"),
        (lambda: ad.vmap(lambda x, k: x[k])(ROWS, np.arange(40)), IndexError, "index 3 is out of bounds"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("wrap", [lambda f: f, ad.grad, ad.checkpoint, ad.jit])
@pytest.mark.parametrize("outside", [lambda f: f, lambda f: ad.jit(f, "pure")])
def test_each_row_draws_as_in_a_loop(wrap, outside):
    rng = np.random.default_rng(3)
    noisy = outside(ad.vmap(ad.vmap(wrap(lambda t: t * rng.normal()))))
    assert_close([noisy(np.ones((2, 3))) for _ in range(2)], np.random.default_rng(3).normal(size=(2, 2, 3)))


@pytest.mark.parametrize(
    "draw", [np.random.rand, random.random, scipy.stats.norm.rvs, lambda: np.random.default_rng().random()]
)
def test_rows_never_share_a_draw(draw):
    assert len(set(ad.grad(lambda x: np.sum(ad.vmap(lambda t: t * draw())(x)))(np.ones(4)))) == 4


def test_a_generator_seeded_inside_keeps_one_call_for_all_rows():
    calls = []

    def seeded(t):
        calls.append(None)
        return t * np.random.default_rng(0).random()

    assert_close(ad.vmap(seeded)(np.ones(3)), [np.random.default_rng(0).random()] * 3)
    assert len(calls) == 1


def test_none_is_shared_by_all_rows():
    assert_close(ad.vmap(lambda x, weights: x.sum() if weights is None else x @ weights)(ROWS, None), ROWS.sum(1))
