"""The published worked examples, in both modes, eagerly and on both backends."""

import numpy as np
from paths import assert_close, in_both_modes, on, on_every_backend

import autodiff_nb as ad


def g(x):
    return x - np.exp(-2 * np.sin(4 * x) ** 2)


def g_slope(x):
    return 1 + 16 * np.exp(-2 * np.sin(4 * x) ** 2) * np.sin(4 * x) * np.cos(4 * x)


def newton_steps(slope, x):
    "The root of g by plain Newton, and the size of each step, the last of which is below the tolerance."
    steps = []
    while not steps or steps[-1] > 1e-8:
        step = g(x) / slope(x)
        x -= step
        steps.append(abs(step))
    return x, steps


@in_both_modes
@on_every_backend
class TestExactDerivatives:
    def test_g_and_its_trace(self, mode, backend):
        def trace(x):
            sine = np.sin(4 * x)
            return np.stack([4 * x, sine, sine**2, -2 * sine**2, np.exp(-2 * sine**2), g(x)])

        values, tangents = on(backend, ad.value_and_jacobian(trace, mode=mode))(np.pi / 16)
        assert_close(values, [0.7853982, 0.7071068, 0.5, -1, 0.3678794, -0.1715299], rtol=3e-7)
        assert_close(tangents, [4, 2.828427, 4, -8, -2.943036, 3.943036], rtol=3e-7)

    def test_newton_on_g(self, mode, backend):
        slope = on(backend, ad.grad(g, mode=mode))
        root, steps = newton_steps(slope, 0.1)
        assert len(steps) == 5
        assert_close(steps[:4], [1.218877e-1, 2.339599e-2, 2.066548e-3, 1.500080e-5], rtol=1e-6)
        roots = [root, newton_steps(slope, 0.6)[0], newton_steps(slope, 0.9)[0]]
        assert_close(roots, [0.2473652, 0.6692328, 0.8560317], atol=1e-7)

    def test_log_product_and_sine(self, mode, backend):
        both = on(backend, ad.value_and_grad(lambda x, y: np.log(x) + x * y - np.sin(y), (0, 1), mode=mode))
        value, gradient = both(2, 5)
        assert_close(value, 11.652, atol=5e-4)
        assert_close(gradient, [5.5, 1.71633781453677])

    def test_sine_plus_cosine(self, mode, backend):
        gradient = on(backend, ad.grad(lambda v: np.sin(v[0]) + np.cos(v[1]), mode=mode))([2, 3])
        assert_close(gradient, [-0.416, -0.141], atol=5e-4)

    def test_four_variables(self, mode, backend):
        f = lambda a, b, c, d: a * np.cos(b) + c * np.sin(d)
        value, gradient = on(backend, ad.value_and_grad(f, (0, 1, 2, 3), mode=mode))(0.5, 2, 0.7, 3)
        assert_close([value, *gradient], [-0.109, -0.416, -0.455, 0.141, -0.693], atol=5e-4)

    def test_directional_derivative(self, mode, backend):
        f = lambda v: np.stack([v[0] * v[1], np.sin(v[0]) + v[1] ** 2])
        along = {
            "forward": lambda x, v: ad.jvp(f, (x,), (v,))[1],
            "reverse": lambda x, v: ad.jacobian(f, mode="reverse")(x) @ v,
        }
        assert_close(on(backend, along[mode])(np.array([2.0, 3.0]), np.array([1.0, 2.0])), [7, 12 + np.cos(2)])


def test_newton_with_forward_differences():
    root, steps = newton_steps(ad.finite_difference(g, step=1e-2), 0.1)
    assert len(steps) == 7
    assert_close(abs(g(root)), 1.8e-10, atol=5e-12)


def test_forward_difference_error_is_v_shaped():
    points, steps = np.linspace(0, 2, 1000), [1e-13, 1e-11, 1e-10, 1e-9, 3e-9, 1e-8, 1e-7, 1e-5, 1e-3, 0.1, 10]
    slopes = [np.diag(ad.finite_difference(g, step=h)(points)) for h in steps]
    errors = np.linalg.norm(slopes - g_slope(points), axis=1)
    best = errors.argmin()
    assert steps[best] == 3e-9
    assert_close(errors[best], 1.4e-6, rtol=0.1)
    assert (np.diff(errors[: best + 1]) < 0).all() and (np.diff(errors[best:]) > 0).all()
