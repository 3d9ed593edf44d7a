"""Each tool's way to differentiate a workload.

A tool is a function from a workload, its inputs and a mode to a call with no arguments. Inputs are converted to the
tool's own arrays beforehand, and a call returns only when its result is ready. A tool imports its package itself, so
that a fresh process can measure one tool alone.
"""

import types
from functools import partial

import numpy as np


def autodiff_nb(workload, inputs, mode):
    import autodiff_nb as ad

    derivative = (ad.jacobian if "Jacobian" in workload.kind else ad.grad)(workload.function(np))
    return partial(ad.jit(ad.vmap(derivative) if "row" in workload.kind else derivative), *inputs)


def jax(workload, inputs, mode):
    import jax

    jax.config.update("jax_enable_x64", True)

    def scan(step, state, count):
        return jax.lax.scan(lambda carried, _: (step(*carried), None), state, length=count)[0]

    f = workload.function(jax.numpy, scan) if workload.steps else workload.function(jax.numpy)
    derivative = (jax.jacfwd if mode == "forward" else jax.jacrev if "Jacobian" in workload.kind else jax.grad)(f)
    compiled = jax.jit(jax.vmap(derivative) if "row" in workload.kind else derivative)
    arrays = [jax.numpy.asarray(x) for x in inputs]
    return lambda: compiled(*arrays).block_until_ready()


def torch(workload, inputs, mode):
    import torch

    func = torch.func
    derivative = func.jacfwd if mode == "forward" else func.jacrev if "Jacobian" in workload.kind else func.grad
    derivative = derivative(workload.function(torch))
    return partial(func.vmap(derivative) if "row" in workload.kind else derivative, *map(torch.asarray, inputs))


def autograd(workload, inputs, mode):
    import autograd
    import autograd.numpy as xp

    f = workload.function(xp)
    if workload.kind == "row gradients":  # it has no vmap, but the gradient of the sum over rows is the same thing
        return partial(autograd.elementwise_grad(lambda rows: f(rows.T)), *inputs)
    return partial((autograd.jacobian if "Jacobian" in workload.kind else autograd.grad)(f), *inputs)


def _casadi_function(workload, x):
    import casadi

    xp = types.SimpleNamespace(sin=casadi.sin, exp=casadi.exp, tanh=casadi.tanh, sum=casadi.sum1, asarray=casadi.DM)
    symbol = (casadi.SX if x.shape[-1] < 1000 else casadi.MX).sym("x", x.shape[-1])
    y = workload.function(xp)(symbol)
    # CasADi stores by columns, so the transposed Jacobian lies as NumPy's does.
    derivative = casadi.jacobian(y, symbol).T if "Jacobian" in workload.kind else casadi.gradient(y, symbol)
    function = casadi.Function("derivative", [symbol], [casadi.densify(derivative)], {"cse": symbol.numel() < 1000})
    return function.map(len(x)) if "row" in workload.kind else function


def casadi(workload, inputs, mode):
    import casadi

    function, x = _casadi_function(workload, inputs[0]), casadi.DM(inputs[0].T)
    return partial(function, x)


def casadi_buffers(workload, inputs, mode):
    "CasADi writing into an array that is made once, with no conversion and no checks."
    function = _casadi_function(workload, inputs[0])
    buffer, evaluate = function.buffer()
    result = np.zeros(function.size_out(0)[::-1])
    buffer.set_arg(0, memoryview(inputs[0]))
    buffer.set_res(0, memoryview(result))

    def call(keep_alive=(buffer, function)):
        evaluate()
        return result

    return call


TOOLS = {tool.__name__: tool for tool in (autodiff_nb, jax, torch, autograd, casadi, casadi_buffers)}


def as_array(tool, result):
    return np.array(result).T if tool == "casadi" else np.asarray(result)


def contenders(workload):
    "The tools that can run a workload, with the modes worth trying for each."
    both = ["reverse", "forward"] if workload.kind != "gradient" else ["reverse"]
    found = {"autodiff_nb": ["auto"], "jax": both + ["forward"] * (workload.steps and workload.inputs()[0].size < 10)}
    found["torch"] = both
    if workload.kind != "row Jacobians":
        found["autograd"] = ["reverse"]
    if workload.has_casadi_form:
        found |= {"casadi": ["auto"], "casadi_buffers": ["auto"]}
    return found
