"""Functions that stretch the CUDA backend. They are run by test_device.py and assembled by test_cuda.py."""

import numpy as np

import autodiff_nb as ad

rng = np.random.default_rng(0)


def pendulum(q, v, steps=300):
    for _ in range(steps):
        v = v - 0.01 * np.sin(q)
        q = q + 0.01 * v
    return q * q + v * v


def walk(x, index):
    "A long scalar program in float32, with lookups by data, integers and booleans."
    total = x[0]
    for k in range(60):
        total = np.where(total > 0, total - x[index[k % 3] + k % 2] ** 2, total + np.cos(x[k % 5]))
    return total


def heat(u, steps=150):
    for _ in range(steps):
        u = u + 0.1 * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) + 0.01 * np.sin(u)
    return np.sum(u * u)


def chain(row):
    for _ in range(5):
        row = np.tanh(row * row[::-1] + row[0])
    return row


LARGE = {
    "long scalar program": (ad.value_and_grad(pendulum, (0, 1)), (0.3, 0.1)),
    "long mixed program": (ad.value_and_grad(walk), (rng.normal(size=40).astype(np.float32), np.array([3, 30, 3]))),
    "many steps": (ad.value_and_grad(heat), (rng.normal(size=24),)),
    "long body": (ad.vmap(ad.jacobian(chain)), (rng.normal(size=(20, 7)),)),
    "many arrays": (ad.value_and_grad(lambda xs: np.sum(np.sin(sum(xs)))), (tuple(rng.normal(size=(70, 18))),)),
    "many numbers": (ad.grad(lambda xs: np.sin(sum(x * x for x in xs))), (tuple(rng.normal(size=70).tolist()),)),
}
