"""The ways of taking one derivative, all of which must agree."""

import numpy as np
import pytest

import autodiff_nb as ad

WAYS = {
    "forward": lambda f: ad.jacobian(f, mode="forward"),
    "reverse": lambda f: ad.jacobian(f, mode="reverse"),
    "jit-pure": lambda f: ad.jit(ad.jacobian(f, mode="reverse"), backend="pure"),
    "jit-cpu": lambda f: ad.jit(ad.jacobian(f), backend="cpu"),
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
QUICK_WAYS = [WAYS["forward"], WAYS["reverse"], WAYS["jit-pure"]]


def central_differences(f, x, step=1e-6):
    """The Jacobian of `f` at the vector `x`, from plain calls alone."""
    columns = [(np.asarray(f(x + step * e)) - np.asarray(f(x - step * e))) / (2 * step) for e in np.eye(len(x))]
    return np.stack(columns, axis=-1)


def collector():
    """A dict of cases, and a decorator that adds a function to it."""
    cases = {}
    return cases, lambda f: cases.setdefault(f.__name__, f)
