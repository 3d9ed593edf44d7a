"""The 14 square systems of Moré, Garbow and Hillstrom (1981), and the 55 runs of them in MINPACK's tests."""

import numpy as np


def rosenbrock(x):
    return [1 - x[0], 10 * (x[1] - x[0] ** 2)]


def powell_singular(x):
    a, b, c, d = x
    return [a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2]


def powell_badly_scaled(x):
    return [1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001]


def wood(x):
    a, b, c, d = x
    return [
        -200 * a * (b - a**2) - (1 - a),
        200 * (b - a**2) + 20.2 * (b - 1) + 19.8 * (d - 1),
        -180 * c * (d - c**2) - (1 - c),
        180 * (d - c**2) + 20.2 * (d - 1) + 19.8 * (b - 1),
    ]


def helical_valley(x):
    turns = np.arctan2(x[1], x[0]) / (2 * np.pi)
    turns = np.where(turns < -0.25, turns + 1, turns)
    return [10 * (x[2] - 10 * turns), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def watson(x):
    "Half the gradient of Watson's sum of squares."
    t, k = np.arange(1, 30)[:, None] / 29, np.arange(len(x))
    powers, slopes, unit = t**k, k * t ** (k - 1.0), np.eye(len(x))
    polynomial, last = powers @ x, x[1] - x[0] ** 2 - 1
    misfit = slopes @ x - polynomial**2 - 1
    return misfit @ slopes - 2 * (misfit * polynomial) @ powers + unit[0] * x[0] * (1 - 2 * last) + unit[1] * last


def chebyquad(x):
    before, polynomial, residuals = 1.0, 2 * x - 1, []
    for degree in range(1, len(x) + 1):
        residuals.append(np.mean(polynomial) + (1 / (degree**2 - 1) if degree % 2 == 0 else 0))
        before, polynomial = polynomial, 2 * (2 * x - 1) * polynomial - before
    return residuals


def brown_almost_linear(x):
    return np.where(np.arange(len(x)) < len(x) - 1, x + np.sum(x) - len(x) - 1, np.prod(x) - 1)


def grid(n):
    return np.arange(1, n + 1) / (n + 1)


def boundary_value(x):
    n = len(x)
    return 2 * x - (np.eye(n, k=1) + np.eye(n, k=-1)) @ x + (x + grid(n) + 1) ** 3 / (2 * (n + 1) ** 2)


def integral_equation(x):
    t = grid(len(x))
    kernel = np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
    return x + kernel @ (x + t + 1) ** 3 / (2 * (len(x) + 1))


def trigonometric(x):
    return len(x) - np.sum(np.cos(x)) + np.arange(1, len(x) + 1) * (1 - np.cos(x)) - np.sin(x)


def variably_dimensioned(x):
    k = np.arange(1, len(x) + 1)
    total = np.sum(k * (x - 1))
    return x - 1 + k * total * (1 + 2 * total**2)


def broyden_tridiagonal(x):
    return (3 - 2 * x) * x - (np.eye(len(x), k=-1) + 2 * np.eye(len(x), k=1)) @ x + 1


def broyden_banded(x):
    band = sum(np.eye(len(x), k=k) for k in (-5, -4, -3, -2, -1, 1))
    return x * (2 + 5 * x**2) + 1 - band @ (x * (1 + x))


# Each system, its standard start, and how many of the multiples 1, 10 and 100 of that start are run.
CASES = [
    (rosenbrock, [-1.2, 1], 3),
    (powell_singular, [3, -1, 0, 1], 3),
    (powell_badly_scaled, [0, 1], 2),
    (wood, [-3, -1, -3, -1], 3),
    (helical_valley, [-1, 0, 0], 3),
    *[(watson, np.zeros(n), 2) for n in (6, 9)],
    *[(chebyquad, grid(n), count) for n, count in [(5, 3), (6, 3), (7, 3), (8, 1), (9, 1)]],
    *[(brown_almost_linear, np.full(n, 0.5), count) for n, count in [(10, 3), (30, 1), (40, 1)]],
    (boundary_value, grid(10) * (grid(10) - 1), 3),
    *[(integral_equation, grid(n) * (grid(n) - 1), 3) for n in (1, 10)],
    (trigonometric, np.full(10, 0.1), 3),
    (variably_dimensioned, 1 - np.arange(1, 11) / 10, 3),
    (broyden_tridiagonal, -np.ones(10), 3),
    (broyden_banded, -np.ones(10), 3),
]
# A start of zero has no multiples, so the factor itself stands in for them.
RUNS = [
    (f, factor * np.array(x0, float) if factor == 1 or np.any(x0) else np.full(len(x0), float(factor)))
    for f, x0, count in CASES
    for factor in (1, 10, 100)[:count]
]
