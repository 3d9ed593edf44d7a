"""The ways to run a derivative, for tests that must hold on all of them."""

import numpy as np
import pytest

import autodiff_nb as ad

in_both_modes = pytest.mark.parametrize("mode", ["forward", "reverse"])
on_every_backend = pytest.mark.parametrize("backend", [None, "pure", "cpu"])


def on(backend, f):
    "`f` compiled with a backend, or as it is for None."
    return f if backend is None else ad.jit(f, backend=backend)


def assert_close(found, expected, rtol=1e-12, atol=1e-14):
    "Like NumPy's `assert_allclose`, but shapes must be equal too."
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=atol)
