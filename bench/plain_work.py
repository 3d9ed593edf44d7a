"""What work that touches nothing active costs inside a transform, as a multiple of its cost in plain Python."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from harness import time_in_turns, write_results

import autodiff_nb as ad

STEPS = 20_000
NUMBERS = np.random.default_rng(0).random(STEPS)
LISTED, MATRIX = NUMBERS.tolist(), NUMBERS.reshape(-1, 4)
SETTINGS = {"gain": 0.5, "offset": 2.0}


def arithmetic():
    x, total = 0.3, 0.0
    for i in range(STEPS):
        x = 3.7 * x * (1 - x)
        if x > 0.5 and i % 3:
            total += x / (i + 1)
    return total


def math_calls():
    total = 0.0
    for i in range(STEPS):
        total += math.sin(i) * math.exp(-i / STEPS) + max(abs(i - 5), 3)
    return total


def numpy_scalars():
    total = 0.0
    for i in range(len(MATRIX)):
        total += np.sqrt(MATRIX[i, 0] ** 2 + NUMBERS[i])
    return total


def lists_and_dicts():
    smoothed, counts = [0.0], {}
    for i in range(1, len(LISTED)):
        smoothed.append(SETTINGS["gain"] * (LISTED[i] + smoothed[i - 1]))
        counts[i % 7] = counts.get(i % 7, 0) + 1
    return smoothed[-1] + counts[3]


def comprehensions():
    return sum([x * x for x in LISTED if x < 0.9]) + sum(a * b for a, b in zip(LISTED, LISTED[1:]))


def ramp(x, width):
    return x * x / (2 * width) if x < width else x - width / 2


def helpers():
    total = 0.0
    for x in LISTED:
        total += ramp(x, 0.5)
    return total


@dataclass
class Tank:
    level: float
    rate: float

    def step(self, inflow):
        self.level += inflow - self.rate * self.level
        return self.level


def methods():
    tank, total = Tank(1.0, 0.1), 0.0
    for x in LISTED:
        total += tank.step(x)
    return total


def new_array():
    "An array that is made in a transform may yet be given active values, so it is a handle."
    table = np.zeros(STEPS // 10)
    for i in range(1, len(table)):
        table[i] = 0.5 * table[i - 1] + LISTED[i]
    return table[-1]


def new_rows():
    table = np.zeros(MATRIX.shape)
    for i in range(1, len(table)):
        table[i] = 0.5 * table[i - 1] + MATRIX[i]
    return table[-1, -1]


def small_arrays():
    return sum([np.linalg.norm(np.array([a, b, 1.0])) for a, b, _, _ in MATRIX])


def trajectory():
    "Each array that outlives the loop has to become a handle."
    angle, speed, path = np.zeros(3), np.ones(3), []
    for _ in range(STEPS // 4):
        angle = angle + 0.01 * speed
        speed = speed - 0.01 * np.sin(angle)
        path.append(angle)
    return path[-1][0]


WORK = [
    arithmetic, math_calls, numpy_scalars, lists_and_dicts, comprehensions, helpers, methods, new_array, new_rows,
    small_arrays, trajectory,
]


def slowdown(work):
    slope = ad.grad(lambda t: t * work())
    assert slope(1.0) == work()
    times = time_in_turns({"plain": work, "inside": partial(slope, 1.0)}, rounds=9)
    return times["inside"] / times["plain"]


if __name__ == "__main__":
    results = {work.__name__: slowdown(work) for work in WORK}
    for name, ratio in results.items():
        print(f"{name:16} {ratio:5.1f} times plain Python")
    write_results("plain_work", results)
