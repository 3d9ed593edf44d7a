"""ad.strict finds trouble, says where it is, and raises no false alarms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from paths import assert_close, in_both_modes, on, on_every_backend
from scipy import special

import autodiff_nb as ad

X = np.array([0.0, 2.0, 2.0, -1.0])

TROUBLE = [
    (lambda x: np.log(x[3]), "`log` gives a value that is NaN"),
    (lambda x: 1 / (1 + np.exp(900 * x)), "`exp` gives a value that is infinite"),
    (lambda x: x[1] / x[0], "`divide` gives a value that is infinite"),
    (lambda x: x + np.array([1, np.nan, 1, 1]), "`add` gives a value that is NaN"),
    (lambda x: np.full(4, 1e308) @ x, "`matmul` gives a value that is infinite"),
    (lambda x: np.sum(x * 6e307), "`sum` gives a value that is infinite"),
    (lambda x: (x[0] * 1e200) * 1e200, "`multiply` gives a derivative that is infinite"),
    (lambda x: np.sqrt(x[0] ** 2), "`sqrt` has a slope"),
    (lambda x: np.arcsin(x[3]), "`arcsin` has a slope"),
    (lambda x: abs(x), "`absolute` is at a kink"),
    (lambda x: np.maximum(x, 0), "`maximum` is at a kink"),
    (lambda x: np.clip(x, -1, 5), "`clip` is at a kink"),
    (lambda x: np.floor(x), "`floor` is at a kink or a jump"),
    (lambda x: max(x[1], x[2]), "is at a kink"),
    (lambda x: x.max(), "`max` has a tie"),
    (lambda x: np.min(-x.reshape(1, 4), axis=1), "`min` has a tie"),
    (lambda x: np.sort(x), "`sort` has a tie"),
    (lambda x: np.median(x[:3]), "`median` has a tie"),
    (lambda x: np.linalg.eigvalsh(np.diag(x)), "`eigvalsh` has a tie"),
    (lambda x: np.interp(x[1], [0, 2, 3], [0, 1, 0]), "`interp` tests an active value"),
    (lambda x: np.linalg.norm(x[1:3] - 2) ** 2, "`norm`"),
    (lambda x: np.std(x[1:3]), "`std`"),
    (lambda x: 2.0 if x[0] == 0 else np.exp(x[0]), "`equal` tests an active value"),
    (lambda x: x[1] if x[0] else x[2], "`not_equal` tests an active value"),
    (lambda x: np.where(x > 0, x, 0), "`greater` tests an active value"),
    (lambda x: ad.checkpoint(np.sqrt)(x[3]), "`sqrt` gives a value that is NaN"),
    (lambda x: ad.primitive(np.log, partials=[1.0])(x), "`log` gives a value that is NaN"),
    (lambda x: ad.primitive(np.sin, partials=[np.inf])(x), "`sin` gives a derivative that is"),
]


@in_both_modes
@pytest.mark.parametrize(("f", "message"), TROUBLE, ids=[message for _, message in TROUBLE])
def test_trouble_is_named_with_its_line(mode, f, message):
    ad.jacobian(f, mode=mode)(X)
    line = rf"test_strict.py:{f.__code__.co_firstlineno}\b"
    with ad.strict(), pytest.raises(FloatingPointError, match=f"{message}.*{line}"):
        ad.jacobian(f, mode=mode)(X)


DATA = np.array([1.0, np.nan, 3.0, 0.0])
HARMLESS = [
    lambda x: np.sin(x) * x**2 + x**0 + x**3,
    lambda x: x.min(),
    lambda x: np.sort(x.reshape(2, 2)),
    lambda x: np.linalg.norm(x),
    lambda x: np.sinc(x),
    lambda x: np.logaddexp(x, x[::-1]),
    lambda x: np.hypot(x, 1) + np.arcsinh(x),
    lambda x: special.logsumexp(x) + special.softmax(x) + special.expit(x),
    lambda x: np.prod(x) + np.cumprod(x) + np.std(x),
    lambda x: np.linalg.det(x.reshape(2, 2)) + np.linalg.solve(x.reshape(2, 2), x[:2]),
    lambda x: np.clip(x, -np.inf, np.inf),
    lambda x: np.where(x != x, 0, x),
    lambda x: x[~np.isnan(2 * DATA)] * abs(DATA[2:].sum() * 0),
    lambda x: x * abs(ad.stop_gradient(x)),
    lambda x: x[0] if x[1] == 3 else x[3],
]


@pytest.mark.parametrize("f", HARMLESS)
def test_no_false_alarms(f):
    for transform in (ad.jacobian(f, mode="forward"), ad.jacobian(f, mode="reverse"), ad.hessian(f)):
        expected = transform(X)
        with ad.strict():
            assert_close(transform(X), expected)


@in_both_modes
def test_only_live_rows_count(mode):
    f = lambda t: np.log(t) + abs(t) if t > 0.5 else t
    for transform in (ad.vmap(ad.grad(f, mode=mode)), ad.grad(lambda x: ad.vmap(f)(x).sum(), mode=mode)):
        with ad.strict():
            assert transform(X).tolist() == [1, 1.5, 1.5, 1]
    with ad.strict(), pytest.raises(FloatingPointError, match="`log`"):
        ad.vmap(ad.grad(lambda t: np.log(t) if t < 0.5 else t, mode=mode))(X)


@in_both_modes
def test_second_derivatives_are_checked(mode):
    slope = ad.grad(lambda t: t**1.5, mode=mode)
    with ad.strict():
        assert slope(0.0) == 0
        for outer in ("forward", "reverse"):
            with pytest.raises(FloatingPointError, match="`power`"):
                ad.grad(slope, mode=outer)(0.0)


@on_every_backend
def test_compiled_functions_are_checked(backend):
    slope = on(backend, ad.grad(abs))
    assert slope(0.0) == 0
    with ad.strict(), pytest.raises(FloatingPointError, match="kink"):
        slope(0.0)
    assert slope(0.0) == 0


@pytest.mark.parametrize("x", [-1.0, -np.ones(2)])
def test_a_compiled_function_with_no_derivative_is_checked(x):
    with ad.strict(), pytest.raises(FloatingPointError, match="`log`"):
        ad.jit(lambda x: np.log(x), backend="pure")(x)


@pytest.mark.filterwarnings("ignore:ad.jit runs")
def test_strict_inside_a_compiled_function():
    def f(x):
        with ad.strict():
            return abs(x)

    slope = ad.jit(ad.grad(f), backend="pure")
    assert slope(1.0) == 1
    with pytest.raises(FloatingPointError):
        slope(0.0)


def test_by_hand():
    with ad.strict():
        for zero in (ad.Dual(0, 1), ad.Tape().variable(0)):
            with pytest.raises(FloatingPointError, match="kink"):
                abs(zero)


def test_it_nests_and_belongs_to_its_thread():
    with ad.strict(), ThreadPoolExecutor(1) as pool:
        with ad.strict():
            assert pool.submit(ad.grad(abs), 0.0).result() == 0
        with pytest.raises(FloatingPointError):
            ad.grad(abs)(0.0)
    assert ad.grad(abs)(0.0) == 0


@pytest.mark.parametrize("mode", ["forward", "reverse"])
def test_an_empty_array_has_no_kink(mode):
    with ad.strict():
        assert ad.grad(lambda x: np.linalg.norm(x[:0]) + x[0], mode=mode)(np.ones(2)).tolist() == [1, 0]
