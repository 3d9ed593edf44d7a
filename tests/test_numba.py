"""Compiled functions called from users' own @njit code."""

import gc
import os
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy.optimize import rosen_der

import autodiff_nb as ad


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@numba.njit(nogil=True)
def call(function, *args):
    return function(*args)


@pytest.fixture(params=["direct", "native"])
def prepare(request):
    "Both ways of making a function callable from Numba."
    return lambda f, *examples: ad.jit(f) if request.param == "direct" else ad.jit(f).for_numba(*examples)


X = np.array([0.5, -1.0, 2.0, 1.5])


def test_a_global_function_is_called_in_a_loop_and_outlives_its_name(prepare):
    gradient = prepare(ad.grad(rosenbrock), X)

    @numba.njit
    def total(rows):
        result = 0.0
        for row in rows:
            result += gradient(row)[1]
        return result

    rows = np.random.default_rng(0).random((5, 4))
    want = sum(rosen_der(row)[1] for row in rows)
    assert total(rows) == pytest.approx(want)
    gradient = None
    gc.collect()
    assert total(rows) == pytest.approx(want)


FIRST_USE = """
import sys
import autodiff_nb as ad
slope = ad.jit(ad.grad(lambda t: t**3))
assert "numba" not in sys.modules
import numba
assert numba.njit(lambda t: slope(t))(2.0) == 12
"""


def test_the_first_use_needs_no_registration():
    subprocess.run([sys.executable, "-c", FIRST_USE], check=True)


def test_strided_and_read_only_arguments(prepare):
    gradient = prepare(ad.grad(rosenbrock), X)
    for x in (np.arange(8.0)[::2], X[::-1], np.broadcast_to(2.0, 4)):
        np.testing.assert_allclose(call(gradient, x), rosen_der(x))
    matrix = np.arange(6.0).reshape(2, 3)
    square = prepare(ad.grad(lambda a: np.sum(a * a)), matrix)
    np.testing.assert_array_equal(call(square, np.asfortranarray(matrix)), 2 * matrix)


def test_tuples_scalars_and_constants_cross_in_both_directions(prepare):
    def f(pair, n):
        return ad.value_and_grad(lambda p: p[0] * np.sum(p[1] ** n))(pair), pair[0] > 0, 7

    function = prepare(f, (2.0, X), 2)
    for scale, n in ((3.0, 2), (-1.0, 3)):
        (value, (by_scale, by_x)), is_positive, seven = call(function, (scale, X), n)
        assert (value, by_scale, is_positive, seven) == (scale * np.sum(X**n), np.sum(X**n), scale > 0, 7)
        np.testing.assert_allclose(by_x, scale * n * X ** (n - 1))


def test_float32_stays_float32_on_either_branch(prepare):
    x, two = X.astype(np.float32), np.float32(2)
    function = prepare(lambda v, s: v * s if s > 0 else v / s, x, two)
    for scale, want in ((two, 2 * x), (-two, -x / 2)):
        np.testing.assert_array_equal(call(function, x, scale), want, strict=True)


def test_no_branch_is_frozen_and_integers_are_differentiated_as_floats(prepare):
    slope = prepare(ad.grad(lambda t: t**3 if t > 0 else -4 * t), 1)
    assert [call(slope, t) for t in (1.0, -2.0, 3, -1)] == [3, -4, 27, -4]


def test_an_index_out_of_range_raises(prepare):
    gradient = prepare(ad.grad(lambda x, i: np.sum(x[i] ** 2)), X, np.array([0, 1]))
    assert call(gradient, X, np.array([2, -1])).tolist() == [0, 0, 4, 3]
    with pytest.raises(IndexError):
        call(gradient, X, np.array([2, 10**9]))


def test_a_failed_factorisation_raises_only_on_the_branch_that_is_taken(prepare):
    function = prepare(lambda a, t: np.linalg.solve(a, np.ones(2)) if t > 0 else a[0], np.eye(2), 1.0)
    assert call(function, 2 * np.eye(2), 1.0).tolist() == [0.5, 0.5]
    assert call(function, np.ones((2, 2)), -1.0).tolist() == [1, 1]
    with pytest.raises(np.linalg.LinAlgError):
        call(function, np.ones((2, 2)), 1.0)


def test_a_result_that_changes_its_type_raises(prepare):
    f = lambda x: x if x[0] > 0 else x[0]
    with pytest.raises(TypeError, match="number of axes"):
        call(prepare(f, X), -X)


def test_threads_share_a_function_even_when_it_falls_back(prepare):
    slope = prepare(ad.grad(lambda t: t**3 if t > 0 else -4 * t), 1.0)
    points = np.linspace(-2, 2, 200)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda t: call(slope, t), points))
    np.testing.assert_allclose(found, np.where(points > 0, 3 * points**2, -4))


def test_calls_leak_no_references(prepare):
    function = prepare(lambda x: 2 * x if x[0] > 0 else 3 * x, X)
    for sign in (1, -1, 1, -1):
        x = sign * X
        watched = weakref.ref(x), weakref.ref(call(function, x))
        del x
    gc.collect()
    assert [reference() for reference in watched] == [None, None]


def test_direct_calls_follow_shapes_and_captured_values():
    gain = np.array([2.0])
    gradient = ad.jit(ad.grad(lambda x: gain[0] * np.sum(x**2)))
    assert call(gradient, np.ones(2)).tolist() == [4, 4]
    gain[0] = 5
    assert call(gradient, np.ones(2)).tolist() == [10, 10] and call(gradient, np.ones(3)).tolist() == [10] * 3


def test_the_result_type_is_found_without_shapes():
    matrix = np.arange(74.0).reshape(2, 37)
    np.testing.assert_array_equal(call(ad.jit(ad.jacobian(lambda x: matrix @ x)), np.ones(37)), matrix)
    np.testing.assert_array_equal(call(ad.jit(ad.grad(lambda a: np.sum(a * matrix))), matrix), matrix)
    product = ad.jit(lambda a: a * matrix)
    with pytest.raises(RuntimeError, match="Call it once from Python"):
        call(product, matrix)
    product(matrix)
    np.testing.assert_array_equal(call(product, matrix), matrix**2)


def test_native_calls_stay_out_of_python_and_share_one_compiled_loop(monkeypatch):
    @numba.njit(nogil=True)
    def total(function, x):
        result = 0.0
        for i in range(len(x)):
            result += function(x, i)
        return result

    squares, cubes = (ad.jit(f).for_numba(X, np.array(0)) for f in (lambda x, i: x[i] ** 2, lambda x, i: x[i] ** 3))
    monkeypatch.setattr(type(ad.jit(abs)), "__call__", None)
    assert (total(squares, X), total(cubes, X)) == (np.sum(X**2), np.sum(X**3))
    assert len(total.signatures) == 1


IN_PRANGE = """
import numba, numpy as np
import autodiff_nb as ad
slope = ad.jit(ad.grad(lambda t: t**3 if t > 0 else -4 * t)).for_numba(1.0)

@numba.njit(parallel=True)
def slopes(points, out):
    for i in numba.prange(len(points)):
        out[i] = slope(points[i])

points, out = np.linspace(2, -2, 50), np.empty(50)
slopes(points, out)
assert np.allclose(out, np.where(points > 0, 3 * points**2, -4))
fit = lambda **options: ad.ml.Linear().fit(points, out, epochs=3, **options).parameters
assert np.allclose(fit(batch_size=5, workers=2), fit(batch_size=10, backend="pure"))
"""


def test_native_calls_and_training_beside_numbas_own_threads():
    "In a process of its own, because a threading layer cannot be unloaded. This one aborts if it is entered twice."
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    subprocess.run([sys.executable, "-c", IN_PRANGE], check=True, env=environment)


def test_a_native_argument_is_freed_with_its_last_reference():
    native = ad.jit(ad.grad(rosenbrock)).for_numba(X)
    np.testing.assert_allclose(call(native, X), rosen_der(X))
    watched = weakref.ref(native)
    del native
    gc.collect()
    assert watched() is None


def test_a_native_function_notices_that_what_it_froze_has_changed():
    gain = np.array([2.0])
    compiled = ad.jit(lambda t: gain[0] * t)
    native = compiled.for_numba(1.0)
    assert call(native, 3.0) == native(3.0) == 6
    gain[0] = 5
    with pytest.raises(RuntimeError, match="has changed"):
        call(native, 3.0)
    assert call(compiled.for_numba(1.0), 3.0) == 15


def test_a_native_function_refuses_what_it_was_not_made_for():
    gradient = ad.jit(ad.grad(rosenbrock)).for_numba(X)
    with pytest.raises(ValueError, match=r"shape \(4,\).*shape \(5,\)"):
        call(gradient, np.ones(5))
    for wrong in ((X.astype(np.float32),), (np.ones((4, 1)),), (X, X), ()):
        with pytest.raises(TypingError, match="examples of the types"):
            call(gradient, *wrong)
    with pytest.raises(TypeError, match="one process"):
        pickle.dumps(gradient)
    with pytest.raises(ValueError, match="'cpu' backend"):
        ad.jit(rosenbrock, backend="pure").for_numba(X)
    with pytest.raises(TypeError, match="not a dict"):
        ad.jit(lambda x: {"y": x}).for_numba(X)


@pytest.mark.filterwarnings("ignore:ad.jit runs")
def test_random_numbers_are_never_frozen():
    rng = np.random.default_rng(0)
    noisy = ad.jit(lambda t: t + rng.random())
    assert len({call(noisy, 1.0) for _ in range(3)}) == 3
    with pytest.raises(TypeError, match="native"):
        noisy.for_numba(1.0)
