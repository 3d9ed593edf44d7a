"""How eager differentiation scales: long chains, loops over elements, a peer, and checkpoints.

Run `python bench/scaling.py`. With `--small` it only checks that everything runs, and saves nothing.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from harness import format_seconds, peak_bytes, seconds, time_in_turns, write_results
from scipy.optimize import rosen_der

import autodiff_nb as ad


def chain(y, operations):
    for _ in range(operations // 2):
        y = y - 1e-6 * y
    return y


def long_chain(operations):
    "Meant for a process of its own: the figure is the peak resident memory of that whole process."
    slopes = []
    duration = seconds(lambda: slopes.append(ad.grad(chain, mode="reverse")(1.0, operations)))
    np.testing.assert_allclose(slopes, (1 - 1e-6) ** (operations // 2), rtol=1e-9)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"operations": operations, "seconds": duration, "megabytes": peak / 1e6}


def fill_elements(x):
    y = np.zeros(len(x))
    for i in range(1, len(x)):
        y[i] = 0.5 * y[i - 1] + np.sin(x[i])
    return np.sum(y * y)


def fill_rows(x):
    states = np.zeros((len(x), 3))
    for i in range(1, len(x)):
        states[i] = np.cos(states[i - 1]) + x[i]
    return np.sum(states * states)


def assemble(x):
    force = np.zeros(len(x))
    for i in range(0, len(x) - 3, 4):
        nodes = np.array([i, i + 3])
        force[nodes] += np.sin(x[nodes])
    return np.sum(force * force)


def loop_growth(loop, n, rounds):
    "By what factors the time and the memory of a gradient grow when the loop is ten times as long."
    points = {"short": np.linspace(0, 1, n), "long": np.linspace(0, 1, 10 * n)}
    gradient = ad.grad(loop, mode="reverse")
    for x in points.values():
        np.testing.assert_allclose(gradient(x) @ x, (loop(x + 1e-6 * x) - loop(x - 1e-6 * x)) / 2e-6, rtol=1e-6)
    calls = {name: partial(gradient, x) for name, x in points.items()}
    times, peaks = time_in_turns(calls, rounds), {name: peak_bytes(call) for name, call in calls.items()}
    return {"n": n, "time": times["long"] / times["short"], "memory": peaks["long"] / peaks["short"]}


def rosenbrock(x, np=np):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def against_autograd(n, rounds):
    import autograd
    import autograd.numpy

    x = np.random.default_rng(0).uniform(-1, 1, n)
    gradients = {"autodiff_nb": ad.grad(rosenbrock), "autograd": autograd.grad(partial(rosenbrock, np=autograd.numpy))}
    for gradient in gradients.values():
        np.testing.assert_allclose(gradient(x), rosen_der(x), atol=1e-10)
    return time_in_turns({name: partial(gradient, x) for name, gradient in gradients.items()}, rounds)


def diffuse(u, steps):
    for _ in range(steps):
        u = u + 0.1 * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) + 0.01 * np.sin(u)
    return u


def simulate(u, block):
    "A thousand steps, in forty blocks."
    for _ in range(40):
        u = block(u, 25)
    return np.sum(u * u)


def checkpoint_memory(n):
    start = np.sin(np.linspace(0, 20, n))
    blocks = {"stored": diffuse, "checkpointed": ad.checkpoint(diffuse)}
    calls = {name: partial(ad.grad(simulate), start, block) for name, block in blocks.items()}
    np.testing.assert_allclose(calls["checkpointed"](), calls["stored"](), rtol=1e-10)
    return {"n": n, **{name: peak_bytes(call) / 1e6 for name, call in calls.items()}}


def main(small):
    shrink, rounds = (100, 1) if small else (1, 7)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        chained = pool.submit(long_chain, 1_000_000 // shrink).result()
    print(f"A chain of {chained['operations']:,} operations in reverse: {chained['megabytes']:.0f} MB (at most 500)")

    loops = {f.__name__: loop_growth(f, 2000 // shrink, rounds) for f in (fill_elements, fill_rows, assemble)}
    for name, growth in loops.items():
        print(f"{name}, ten times as long: {growth['time']:.1f}x time, {growth['memory']:.1f}x memory (at most 15)")

    eager = {n: against_autograd(n, 3 * rounds) for n in (10, 1_000_000 // shrink)}
    for n, times in eager.items():
        print(f"Eager Rosenbrock gradient, n = {n:,}:", ", ".join(f"{k} {format_seconds(t)}" for k, t in times.items()))

    peaks = checkpoint_memory(10_000 // shrink)
    print(
        f"1,000 steps on {peaks['n']:,} values: {peaks['stored']:.1f} MB stored, {peaks['checkpointed']:.1f} MB "
        f"checkpointed, {peaks['stored'] / peaks['checkpointed']:.1f}x less (at least 10)"
    )
    if not small:
        results = {"chain": chained, "loops": loops, "rosenbrock_seconds": eager, "checkpoint_megabytes": peaks}
        write_results("scaling", results, ["autograd"])


if __name__ == "__main__":
    main(small="--small" in sys.argv)
