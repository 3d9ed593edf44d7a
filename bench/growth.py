"""How time grows: with the rows, with the threads, and with the inputs and outputs of a function."""

import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
from harness import time_in_turns, write_results
from peers import TOOLS
from workloads import WORKLOADS

import autodiff_nb as ad

ROWS = [1000, 5000, 20_000, 50_000, 100_000, 500_000]
SIZES = [1, 2, 4, 8, 16, 32, 64, 128, 256]
THREADED = ["friedman1", "friedman2", "rosenbrock_1m", "student_t", "mixture", "projection", "lennard_jones", "springs"]


def against_rows(tools, dtype):
    results = {}
    for name in ("friedman1", "friedman2"):
        workload, results[name] = WORKLOADS[name], []
        for rows in ROWS:
            x = np.random.default_rng(0).random((rows, workload.inputs()[0].shape[1]), dtype)
            calls = {tool: TOOLS[tool](workload, (x,), "reverse") for tool in tools}
            found = [np.asarray(call()) for call in calls.values()]
            assert all(y.dtype == dtype and np.allclose(y, found[0], atol=200 * np.finfo(dtype).eps) for y in found)
            results[name].append({"rows": rows, **time_in_turns(calls, rounds=5, turn_seconds=0.05)})
    return results


def float32_rows():
    import torch

    torch.set_num_threads(1)
    return against_rows(["autodiff_nb", "torch"], np.float32)


def threaded_times():
    calls = {WORKLOADS[n].title: TOOLS["autodiff_nb"](WORKLOADS[n], WORKLOADS[n].inputs(), "auto") for n in THREADED}
    return time_in_turns(calls, rounds=9, turn_seconds=0.05)


def relative_cost(inputs, outputs):
    "The time of a full Jacobian in each mode, over that of the function, all compiled."
    rng = np.random.default_rng(0)
    A, B, x = rng.normal(size=(512, inputs)), rng.normal(size=(outputs, 512)), rng.normal(size=inputs) / inputs
    f = lambda x, A, B: B @ np.tanh(np.sin(A @ x) + 1)
    calls = {mode: partial(ad.jit(ad.jacobian(f, mode=mode)), x, A, B) for mode in ("forward", "reverse")}
    exact = B @ ((np.cos(A @ x) / np.cosh(np.sin(A @ x) + 1) ** 2)[:, None] * A)
    assert all(np.allclose(call(), exact) for call in calls.values())
    times = time_in_turns(calls | {"function": partial(ad.jit(f), x, A, B)}, rounds=7)
    return {"inputs": inputs, "outputs": outputs, **{mode: times[mode] / times["function"] for mode in calls}}


def with_threads(count, part):
    environment = os.environ | {"NUMBA_NUM_THREADS": str(count)}
    return json.loads(subprocess.check_output([sys.executable, __file__, part.__name__], env=environment))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps({part.__name__: part for part in (float32_rows, threaded_times)}[sys.argv[1]]()))
    else:
        results = {
            "threads": {count: with_threads(count, threaded_times) for count in (1, 2)},
            "rows_float32_one_thread": with_threads(1, float32_rows),
            "growing_inputs": [relative_cost(n, 1) for n in SIZES],
            "growing_outputs": [relative_cost(1, m) for m in SIZES],
            "rows": against_rows(["autodiff_nb", "jax", "torch"], np.float64),
        }
        print("Saved", write_results("growth", results, ["jax", "torch"]).name)
