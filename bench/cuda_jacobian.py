"""Forward-mode Jacobians of random functions on each backend, as the inputs and then the outputs grow.

GPU times are taken only where there is a GPU. The kernels' registers and spills need only the cuda extra.
"""

import argparse
import functools
import importlib.util

import numpy as np
from harness import format_seconds, time_in_turns, write_results

import autodiff_nb as ad
from autodiff_nb.backends.cuda import assembly, device

SWEEPS = {
    "inputs": [(n, 512) for n in (2, 5, 10, 20, 30, 40, 50)],
    "outputs": [(50, 2**k) for k in range(1, 11)],
}
RUNS = 3
# Each term: how many variables it takes, its value, and its partials for the check.
TERMS = [
    (1, np.sin, lambda a: [np.cos(a)]),
    (1, np.cos, lambda a: [-np.sin(a)]),
    (1, np.abs, lambda a: [np.sign(a)]),
    (1, lambda a: np.sqrt(a**2 + 0.01), lambda a: [a / np.sqrt(a**2 + 0.01)]),
    (1, lambda a: np.log(a**2 + 1), lambda a: [2 * a / (a**2 + 1)]),
    (1, lambda a: np.exp(0.1 * a), lambda a: [0.1 * np.exp(0.1 * a)]),
    (2, lambda a, b: a * b, lambda a, b: [b, a]),
    (3, lambda a, b, c: a * b * c, lambda a, b, c: [b * c, a * c, a * b]),
]


def random_function(inputs, outputs, seed=0):
    """A function, a point, and the exact Jacobian there.

    Each output is a sum of one term of every kind, with coefficients and variables of its own.
    """
    rng = np.random.default_rng([seed, inputs, outputs])
    x, exact, terms = rng.uniform(-2, 2, inputs), np.zeros((outputs, inputs)), []
    for arity, term, partials in TERMS:
        weights, variables = rng.uniform(-1, 1, outputs), rng.integers(inputs, size=(arity, outputs))
        weights.flags.writeable = variables.flags.writeable = False  # so that jit need not watch them
        terms.append((term, weights, tuple(variables)))
        for chosen, partial in zip(variables, partials(*x[variables])):
            exact[np.arange(outputs), chosen] += weights * partial

    def f(x):
        return sum(weights * term(*[x[chosen] for chosen in variables]) for term, weights, variables in terms)

    return f, x, exact


def kernel_report(jacobian, x):
    "What NVIDIA's assembler says of the kernels that a GPU would run."
    ad.backends.register("cuda dry run", dry_run := assembly.DryRun())
    ad.jit(jacobian, backend="cuda dry run")(x)
    assembled = [assembly.assemble(source) for source in dry_run.sources]
    return {
        "launches": len(dry_run.jobs),
        "threads": max(source.threads for source in dry_run.sources),
        **{key: max(getattr(a, key) for a in assembled) for key in ("registers", "spilled_bytes", "local_bytes")},
    }


def measure(inputs, outputs):
    "One row of the results. A GPU's time includes copying the point to it and the Jacobian back."
    f, x, exact = random_function(inputs, outputs)
    jacobian = ad.jacobian(f, mode="forward")
    can_assemble = importlib.util.find_spec("numba_cuda") is not None and not device.is_simulated()
    backends = ["pure", "cpu"] + ["cuda"] * (can_assemble and "cuda" in ad.backends.available())
    calls = {name: functools.partial(ad.jit(jacobian, backend=name), x) for name in backends}
    for name, call in calls.items():
        np.testing.assert_allclose(call(), exact, rtol=1e-12, atol=1e-13, err_msg=name)
    seconds = time_in_turns(calls, rounds=RUNS, turn_seconds=0.05)
    kernels = kernel_report(jacobian, x) if can_assemble else None
    return {"inputs": inputs, "outputs": outputs, "seconds": seconds, "kernels": kernels}


def describe(row):
    times = "  ".join(f"{name} {format_seconds(duration):>8}" for name, duration in row["seconds"].items())
    kernels = ", ".join(f"{value} {key.replace('_', ' ')}" for key, value in (row["kernels"] or {}).items())
    return f"{row['outputs']:>5} x {row['inputs']:<3} {times}  {kernels}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the ends of each sweep, and write no file")
    quick, results = parser.parse_args().quick, {}
    for name, sizes in SWEEPS.items():
        print(f"More {name} (outputs x inputs, median of {RUNS} runs)")
        results[name] = []
        for size in (sizes[0], sizes[-1]) if quick else sizes:
            results[name].append(measure(*size))
            print(describe(results[name][-1]), flush=True)
    if not quick:
        write_results("cuda_jacobian", results, ["numba-cuda"])


if __name__ == "__main__":
    main()
