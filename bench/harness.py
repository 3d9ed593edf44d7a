"""What the benchmarks share: timing in turns, peak memory, and a record of the results with the machine."""

import contextlib
import gc
import importlib.metadata
import json
import os
import platform
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parent / "results"


def seconds(call: Callable[[], object], repeats: int = 1) -> float:
    "The time of one call, averaged over `repeats` calls in a row."
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def time_in_turns(
    calls: Mapping[str, Callable[[], object]], rounds: int = 15, turn_seconds: float = 0.02
) -> dict[str, float]:
    """The median seconds per call of each contender, after a call that warms it up.

    They take turns, so a slow spell of the machine falls on all of them. A quick call is repeated to fill its turn.
    """
    repeats = {}
    for name, call in calls.items():
        call()
        repeats[name] = max(1, int(turn_seconds / max(seconds(call), 1e-7)))
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            times[name].append(seconds(call, repeats[name]))
    return {name: statistics.median(samples) for name, samples in times.items()}


def peak_bytes(call: Callable[[], object]) -> int:
    "The most memory that Python and NumPy hold at once during a call, beyond what they held before it."
    gc.collect()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def format_seconds(duration: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if duration >= size:
            return f"{duration / size:.3g} {unit}"
    return f"{duration * 1e6:.3g} µs"


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def machine() -> dict[str, Any]:
    "The hardware and the system, with nothing that identifies the host."
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return {"processor": _processor(), "cores": cores, "system": f"{platform.system()} {platform.machine()}"}


def versions(packages: Iterable[str] = ()) -> dict[str, str]:
    "The versions of Python, of this library's dependencies, and of those of `packages` that are installed."
    found = {"python": platform.python_version()}
    for name in ("autodiff_nb", "numpy", "numba", "scipy", *packages):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def write_results(topic: str, results: Any, packages: Iterable[str] = ()) -> Path:
    "Save `results` as `bench/results/<topic>.json`, with the machine and the versions of the peers in `packages`."
    record = {"machine": machine(), "versions": versions(packages), "results": results}
    path = RESULTS / f"{topic}.json"
    RESULTS.mkdir(exist_ok=True)
    path.write_text(json.dumps(record, indent=2, default=lambda x: x.tolist()) + "\n")
    return path
