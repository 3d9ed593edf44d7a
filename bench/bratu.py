"""The sparse Jacobian of the 2-D Bratu residual beside asdex and CasADi, and the memory that Newton's method takes.

Run it as `python bench/bratu.py`. Set-up is the time from a function to its first Jacobian, in a new process with an
empty compile cache. Importing each tool is not counted, but whatever it imports later, such as Numba, is.
"""

import argparse
import importlib
import multiprocessing
import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import format_seconds, seconds, time_in_turns, write_results
from scipy import sparse

import autodiff_nb as ad

LAMBDA = 6.0


def bratu(n, xp=np):
    "The residual on an n x n grid with zero boundary values, written with the array library `xp`."

    def residual(x):
        u = x.reshape(n, n)
        p = xp.pad(u, 1)
        return (4 * u - p[:-2, 1:-1] - p[2:, 1:-1] - p[1:-1, :-2] - p[1:-1, 2:] - source(n) * xp.exp(u)).ravel()

    return residual


def source(n):
    return LAMBDA / (n + 1) ** 2


def exact_jacobian(n, x):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return sparse.kronsum(line, line) - sparse.diags_array(source(n) * np.exp(x))


# Each contender returns the call that is timed, and a function that turns its result into a SciPy matrix.


def ours(n, x):
    jacobian = ad.jit(ad.jacobian(bratu(n), sparse=True))
    return lambda: jacobian(x), lambda matrix: matrix


def with_asdex(n, x):
    import asdex
    import jax

    jax.config.update("jax_enable_x64", True)
    x = jax.numpy.asarray(x)
    jacobian = jax.jit(asdex.jacobian(bratu(n, jax.numpy), x))
    return (
        lambda: jax.block_until_ready(jacobian(x)),
        lambda matrix: sparse.coo_array((np.asarray(matrix.data), np.asarray(matrix.indices).T), matrix.shape),
    )


def with_casadi(n, x, kind):
    import casadi

    symbols = getattr(casadi, kind)
    unknowns = symbols.sym("x", n * n)
    u = casadi.reshape(unknowns, n, n)
    p = casadi.diagcat(symbols(1, 1), u, symbols(1, 1))
    residual = 4 * u - p[:-2, 1:-1] - p[2:, 1:-1] - p[1:-1, :-2] - p[1:-1, 2:] - source(n) * casadi.exp(u)
    jacobian = casadi.Function("jacobian", [unknowns], [casadi.jacobian(casadi.vec(residual), unknowns)])
    point = casadi.DM(x)
    return lambda: jacobian(point), lambda matrix: matrix.sparse()


CONTENDERS = {  # the module to import beforehand, and the contender
    "autodiff_nb": ("autodiff_nb", ours),
    "asdex": ("asdex", with_asdex),
    "CasADi SX": ("casadi", lambda n, x: with_casadi(n, x, "SX")),
    "CasADi MX": ("casadi", lambda n, x: with_casadi(n, x, "MX")),
}


def in_new_process(function, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def set_up_seconds(name, n, x):
    module, contender = CONTENDERS[name]
    with tempfile.TemporaryDirectory() as cache:
        os.environ["AUTODIFF_NB_CACHE"] = cache
        importlib.import_module(module)
        return seconds(lambda: contender(n, x)[0]())


def solve(n):
    "Newton's method from zero. The peak is that of the whole process, so it includes the sparse factorisation."
    residual, found = bratu(n), []
    duration = seconds(lambda: found.append(ad.newton(residual, np.zeros(n * n), sparse=True)))
    (result,) = found
    assert result.success and np.abs(residual(result.x)).max() < 1e-10, result.message
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": duration, "iterations": result.nit, "peak_bytes": peak, "largest_value": result.x.max()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=300, help="grid points along each side")
    n = parser.parse_args().size
    x = np.random.default_rng(0).random(n * n)

    newton = in_new_process(solve, n)  # first, because a child inherits the peak memory of its parent
    set_up = {name: in_new_process(set_up_seconds, name, n, x) for name in CONTENDERS}
    calls = {}
    for name, (_, contender) in CONTENDERS.items():
        calls[name], to_scipy = contender(n, x)
        assert abs(to_scipy(calls[name]()) - exact_jacobian(n, x)).max() < 1e-12, name
    per_call = time_in_turns(calls)

    print(f"Bratu, {n} x {n}\n{'':12} {'per call':>10} {'set-up':>10}")
    for name in CONTENDERS:
        print(f"{name:12} {format_seconds(per_call[name]):>10} {format_seconds(set_up[name]):>10}")
    print(
        f"ad.newton: {newton['iterations']} iterations in {format_seconds(newton['seconds'])}, "
        f"peak memory {newton['peak_bytes'] / 1e6:.0f} MB"
    )
    results = {"size": n, "seconds_per_call": per_call, "set_up_seconds": set_up, "newton": newton}
    write_results("bratu", results, ["asdex", "jax", "casadi"])


if __name__ == "__main__":
    main()
