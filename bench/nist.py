"""The 27 nonlinear regression problems of NIST's Statistical Reference Datasets (StRD).

The data are NIST's and are not part of this project. Put the `.dat` files in `$AUTODIFF_NB_DATA/nist`.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SOURCE = "https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml"
DIRECTORY = Path(os.environ.get("AUTODIFF_NB_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")) / "nist"
MISSING = f"The NIST StRD files were not found. Get them from {SOURCE} and put them in $AUTODIFF_NB_DATA/nist."
CERTIFIED_DIGITS = 11


def saturation(x, b1, b2):
    return b1 * (1 - np.exp(-b2 * x))


def chwirut(x, b1, b2, b3):
    return np.exp(-b1 * x) / (b2 + b3 * x)


def lanczos(x, b1, b2, b3, b4, b5, b6):
    return b1 * np.exp(-b2 * x) + b3 * np.exp(-b4 * x) + b5 * np.exp(-b6 * x)


def two_peaks(x, b1, b2, b3, b4, b5, b6, b7, b8):
    return b1 * np.exp(-b2 * x) + b3 * np.exp(-((x - b4) ** 2) / b5**2) + b6 * np.exp(-((x - b7) ** 2) / b8**2)


def cubic_ratio(x, b1, b2, b3, b4, b5, b6, b7):
    return (b1 + b2 * x + b3 * x**2 + b4 * x**3) / (1 + b5 * x + b6 * x**2 + b7 * x**3)


def three_cycles(x, b1, b2, b3, b4, b5, b6, b7, b8, b9):
    def cycle(period, a, b):
        return a * np.cos(2 * np.pi * x / period) + b * np.sin(2 * np.pi * x / period)

    return b1 + cycle(12, b2, b3) + cycle(b4, b5, b6) + cycle(b7, b8, b9)


# In NIST's order: eight of lower difficulty, eleven of average, eight of higher.
MODELS = {
    "Misra1a": saturation,
    "Chwirut2": chwirut,
    "Chwirut1": chwirut,
    "Lanczos3": lanczos,
    "Gauss1": two_peaks,
    "Gauss2": two_peaks,
    "DanWood": lambda x, b1, b2: b1 * x**b2,
    "Misra1b": lambda x, b1, b2: b1 * (1 - (1 + b2 * x / 2) ** -2),
    "Kirby2": lambda x, b1, b2, b3, b4, b5: (b1 + b2 * x + b3 * x**2) / (1 + b4 * x + b5 * x**2),
    "Hahn1": cubic_ratio,
    "Nelson": lambda x, b1, b2, b3: b1 - b2 * x[0] * np.exp(-b3 * x[1]),
    "MGH17": lambda x, b1, b2, b3, b4, b5: b1 + b2 * np.exp(-x * b4) + b3 * np.exp(-x * b5),
    "Lanczos1": lanczos,
    "Lanczos2": lanczos,
    "Gauss3": two_peaks,
    "Misra1c": lambda x, b1, b2: b1 * (1 - (1 + 2 * b2 * x) ** -0.5),
    "Misra1d": lambda x, b1, b2: b1 * b2 * x / (1 + b2 * x),
    "Roszman1": lambda x, b1, b2, b3, b4: b1 - b2 * x - np.arctan(b3 / (x - b4)) / np.pi,
    "ENSO": three_cycles,
    "MGH09": lambda x, b1, b2, b3, b4: b1 * (x**2 + x * b2) / (x**2 + x * b3 + b4),
    "Thurber": cubic_ratio,
    "BoxBOD": saturation,
    "Rat42": lambda x, b1, b2, b3: b1 / (1 + np.exp(b2 - b3 * x)),
    "MGH10": lambda x, b1, b2, b3: b1 * np.exp(b2 / (x + b3)),
    "Eckerle4": lambda x, b1, b2, b3: b1 / b2 * np.exp(-0.5 * ((x - b3) / b2) ** 2),
    "Rat43": lambda x, b1, b2, b3, b4: b1 / (1 + np.exp(b2 - b3 * x)) ** (1 / b4),
    "Bennett5": lambda x, b1, b2, b3: b1 * (b2 + x) ** (-1 / b3),
}


@dataclass(frozen=True)
class Dataset:
    "One problem: `model(x, *parameters)` is fitted to `y` from each row of `starts`."

    name: str
    model: Callable
    x: np.ndarray
    y: np.ndarray
    starts: np.ndarray
    parameters: np.ndarray
    standard_errors: np.ndarray
    residual_sum_of_squares: float


def available() -> bool:
    return all((DIRECTORY / f"{name}.dat").is_file() for name in MODELS)


def load(name: str) -> Dataset:
    "Read one of NIST's files, with its two starts and its certified values."
    model, path = MODELS[name], DIRECTORY / f"{name}.dat"
    if not path.is_file():
        raise FileNotFoundError(MISSING)
    text = path.read_text()
    table = np.loadtxt(re.findall(r"^ +b\d+ = (.+)$", text, re.MULTILINE)).T
    first_line = int(re.search(r"Data +\(lines +(\d+)", text)[1])
    y, *predictors = np.loadtxt(text.splitlines()[first_line - 1 :]).T.copy()
    return Dataset(
        name,
        model,
        x=np.squeeze(predictors),
        y=np.log(y) if name == "Nelson" else y,  # its model is stated for log y
        starts=table[:2],
        parameters=table[2],
        standard_errors=table[3],
        residual_sum_of_squares=float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1]),
    )


def simulate_thurber() -> Dataset:
    "For use without the files: noise on Thurber's certified model. Its `parameters` are the true ones."
    parameters = np.array(
        [1288.1396800, 1491.0792535, 583.23836877, 75.416644291, 0.96629502864, 0.39797285797, 0.049727297349]
    )
    x = np.linspace(-3, 2.2, 37)
    y = cubic_ratio(x, *parameters) + np.random.default_rng(0).normal(0, 13.7, x.size)
    starts = parameters * [[0.9], [1.05]]
    return Dataset("Thurber (simulated)", cubic_ratio, x, y, starts, parameters, np.full(7, np.nan), np.nan)


def correct_digits(found, certified) -> float:
    "-log10 of the worst relative error, between 0 and the number of digits that NIST certifies."
    error = np.max(np.abs(np.asarray(found) / certified - 1))
    return float(-np.log10(np.clip(error, 10.0**-CERTIFIED_DIGITS, 1))) + 0.0 if np.isfinite(error) else 0.0
