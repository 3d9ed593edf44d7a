"""The CPU backend as a process sees it: threads, forks, memory and the disk cache."""

import gc
import os
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import autodiff_nb as ad
from autodiff_nb.backends.cpu import cache

PRELUDE = """
import sys
import numpy as np
import autodiff_nb as ad
x = np.linspace(0, 50, 300_001)
slope = ad.jit(ad.grad(lambda a, x: np.sum(np.sin(a * x))))
def check(a):
    assert np.isclose(slope(a, x), np.sum(x * np.cos(a * x)), rtol=1e-9)
    return float(slope(a, x))
"""


def start(script, **environment):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    return subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


def output(process):
    try:
        text = process.communicate(timeout=200)[0]
    finally:
        process.kill()
    assert process.returncode == 0
    return text.strip()


def test_import_loads_nothing_heavy():
    heavy = "{'numba', 'llvmlite', 'scipy', 'matplotlib', 'pandas', 'dask', 'nbdev', 'fastcore'}"
    assert output(start(f"print({heavy} & set(sys.modules))")) == "set()"


@pytest.mark.exhaustive
def test_sums_do_not_depend_on_the_number_of_threads():
    script = "print({check(1.5).hex() for _ in range(30)})"
    results = {output(start(script, NUMBA_NUM_THREADS=count)) for count in ("1", "2", "7")}
    assert len(results) == 1 and "," not in results.pop()


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads through /proc")
def test_large_work_starts_threads_and_small_work_does_not():
    script = """
    import os
    count = lambda: len(os.listdir("/proc/self/task"))
    slope(1.0, x[:100])
    before = count()
    check(1.0)
    print(count() - before)
    """
    assert output(start(script, NUMBA_NUM_THREADS="3")) == "2"


def test_one_function_from_many_threads():
    x = np.linspace(0, 50, 200_000)
    slope = ad.jit(ad.grad(lambda a, x: np.sum(np.sin(a * x) / np.sum(a * x + 1))))
    points = np.linspace(1, 2, 200).tolist()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda a: slope(a, x), points))
    assert together == [slope(a, x) for a in points]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("layer", ["workqueue", "default"])
def test_forked_workers_after_numba_has_started_its_own_threads(layer):
    script = """
    import multiprocessing, numba
    numba.get_num_threads()
    expected = [check(a) for a in (1.0, 2.0, 3.0)]
    def work(a):
        return check(a) + ad.jit(lambda t: t - a)(a)  # compiles in the child too
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(pool.map(work, (1.0, 2.0, 3.0)) == expected)
    """
    assert output(start(script, NUMBA_THREADING_LAYER=layer)) == "True"


@pytest.mark.parametrize("bad", [100, -101, 2**40, -(2**62)])
def test_index_out_of_range_raises(bad):
    slope = ad.jit(ad.grad(lambda v, index: np.sum(v[index] ** 2)))
    v, index = np.arange(100.0), np.arange(-25, 25)
    expected = slope(v, index)
    with pytest.raises(IndexError, match=str(bad)):
        slope(v, np.where(index == 7, bad, index))
    np.testing.assert_array_equal(slope(v, index), expected)


def test_error_of_a_numpy_step_reaches_the_caller():
    solve = ad.jit(np.linalg.solve)
    assert solve(2 * np.eye(2), np.ones(2)).tolist() == [0.5, 0.5]
    with pytest.raises(np.linalg.LinAlgError):
        solve(np.zeros((2, 2)), np.ones(2))


def test_results_are_the_callers_own():
    table = np.arange(40.0)
    f = ad.jit(lambda v: (v, v, table, np.zeros(40), v.reshape(4, 10)))
    v = np.ones(40)
    for result in f(v):
        result += 1
    assert [result.sum() for result in f(v)] == [40, 40, 780, 0, 40] and v.sum() == 40


def test_calls_leave_no_memory_and_no_references_behind():
    f = ad.jit(lambda v, a: (np.exp(v) / np.sum(np.exp(v)), a * v[0]))
    v = np.ones(20_000)[::2]  # converted on each call
    f(v, 2.0)
    gc.collect()
    references = sys.getrefcount(v), sys.getrefcount(v.dtype)
    tracemalloc.start()
    for _ in range(200):
        f(v, 2.0)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 20_000 and (sys.getrefcount(v), sys.getrefcount(v.dtype)) == references


COUNT = "check(1.0); from autodiff_nb.backends.cpu.library import counts; print(counts['compiled'])"


def test_cache_serves_later_processes_and_survives_races_and_damage(tmp_path):
    where = {"AUTODIFF_NB_CACHE": str(tmp_path / "cache")}
    assert any([int(output(process)) for process in [start(COUNT, **where) for _ in range(2)]])
    assert output(start(COUNT, **where)) == "0"
    entries = list((tmp_path / "cache" / "kernels").iterdir())
    assert all(path.stat().st_mode & 0o077 == 0 for path in [*entries, entries[0].parent])
    for path in entries:
        path.write_bytes(path.read_bytes()[:-10])
    assert int(output(start(COUNT, **where))) > 0
    assert output(start(COUNT, **where)) == "0"


def test_cache_that_cannot_be_written_is_skipped(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # no folder can be made here, even by root
    monkeypatch.setenv("AUTODIFF_NB_CACHE", str(tmp_path / "file" / "cache"))
    assert ad.jit(lambda t: t * 1.2345)(2.0) == 2.469

    def read_only(*args, **kwargs):
        raise PermissionError

    monkeypatch.setenv("AUTODIFF_NB_CACHE", str(tmp_path))
    cache.keep("earlier", b"code")
    monkeypatch.setattr(cache.tempfile, "NamedTemporaryFile", read_only)
    monkeypatch.setattr(cache.os, "utime", read_only)
    assert ad.jit(lambda t: t * 5.4321)(2.0) == 10.8642 and cache.fetch("earlier") == b"code"


def test_cache_that_others_can_write_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTODIFF_NB_CACHE", str(tmp_path))
    cache.keep("key", b"code")
    (tmp_path / "kernels").chmod(0o777)
    assert cache.fetch("key") is None


def test_cache_drops_the_entries_used_longest_ago(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTODIFF_NB_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    for age, key in enumerate("abc"):
        cache.keep(key, bytes(1000))
        os.utime(tmp_path / "kernels" / key, (age, age))
    cache.fetch("a")
    cache.keep("d", bytes(1000))
    assert sorted(path.name for path in (tmp_path / "kernels").iterdir()) == ["a", "c", "d"]


def test_calls_that_compete_for_the_spare_block_keep_their_temporaries_apart():
    softmax = ad.jit(lambda x: (e := np.exp(x)) / e.sum())
    points = np.random.default_rng(0).normal(size=(8, 200_000))
    with ThreadPoolExecutor(4) as callers:
        for x, found in zip([*points] * 5, callers.map(softmax, [*points] * 5)):
            np.testing.assert_allclose(found, np.exp(x) / np.exp(x).sum(), rtol=1e-12)
