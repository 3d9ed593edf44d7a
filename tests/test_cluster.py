"""Pickled functions, and vmap over Dask arrays: in this process, and on two workers over loopback."""

import os
import pickle
import signal
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest

import autodiff_nb as ad
from autodiff_nb.backends import pure, registry

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
rng = np.random.default_rng(0)
ROWS = rng.normal(size=(60, 3))


def copy_of(f):
    return pickle.loads(cloudpickle.dumps(f))


def test_transformed_functions_travel_to_a_new_process():
    def cubic(x):
        out = np.zeros(2)
        out[0], out[1] = x[0] ** 3, x[0] * x[1]
        return out

    total, x = lambda x: np.sum(cubic(x)), np.array([2.0, 5.0])
    halve = ad.primitive(lambda t: t / 2, partials=[lambda *_: 0.5])
    both, sparse = ad.value_and_grad(total, mode="forward"), ad.jacobian(cubic, sparse=True)
    calls = [
        (ad.grad(total), (x,), [17, 2]),
        (lambda x: np.hstack(both(x)), (x,), [18, 17, 2]),
        (ad.jacobian(cubic), (x,), [[12, 0], [5, 2]]),
        (ad.hessian(total), (x,), [[12, 1], [1, 0]]),
        (ad.hvp(total), (x, np.ones(2)), [13, 1]),
        (ad.derivative(np.sin, order=2), (1.0,), -np.sin(1)),
        (ad.vmap(ad.grad(total)), (x[None],), [[17, 2]]),
        (ad.grad(ad.checkpoint(total)), (x,), [17, 2]),
        (ad.grad(halve), (3.0,), 0.5),
        (ad.finite_difference(np.square, step=0.5, scheme="central"), (3.0,), 6),
        (lambda x: sparse(x).toarray(), (x,), [[12, 0], [5, 2]]),
    ]
    calls += [(ad.jit(f, backend="pure"), *rest) for f, *rest in calls] + [(ad.jit(calls[0][0]), *calls[0][1:])]
    for f, args, _ in calls:
        f(*args)  # whatever a call leaves behind must not stop the pickling
    script = """import pickle, sys, numpy as np
for f, args, expected in pickle.load(sys.stdin.buffer):
    np.testing.assert_allclose(f(*args), expected)"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], input=cloudpickle.dumps(calls), check=True)


@pytest.fixture
def compilations(monkeypatch):
    "The graphs that the backend 'counting' has compiled."

    class Counting(list):
        def compile(self, graph):
            self.append(graph)
            return pure.compile(graph)

    monkeypatch.setitem(registry._loaded, "counting", graphs := Counting())
    return graphs


class Model:
    def __init__(self):
        self.weights = np.arange(3.0)
        self.gradient = ad.jit(ad.grad(self.loss), backend="counting")

    def loss(self, x):
        return np.sum(self.weights * x[::-1] ** 2)


def test_copies_compile_once_and_stay_independent(compilations):
    copies = [copy_of(Model()) for _ in range(5)]
    assert [copy.gradient(np.ones(3)).tolist() for copy in copies] == [[4, 2, 0]] * 5 and len(compilations) == 1
    copies[0].weights[2] = 10
    copies[1].weights = np.ones(3)
    assert [copy.gradient(np.ones(3))[0] for copy in copies] == [20, 2, 4, 4, 4]
    assert copy_of(Model()).gradient(np.ones(3))[0] == 4


@pytest.mark.parametrize(
    "finish", [lambda f: f, lambda f: ad.jit(f, backend="pure"), ad.jit], ids=["eager", "pure", "cpu"]
)
def test_blocks_are_lazy_and_right(finish):
    loaded = []
    rows = da.from_array(ROWS, (25, 2)).map_blocks(lambda block: loaded.append(1) or block, meta=ROWS[:0])
    jacobians = finish(ad.vmap(ad.jacobian(lambda x: np.sin(x) * x[0])))(rows)
    assert isinstance(jacobians, da.Array) and jacobians.chunks == ((25, 25, 10), (3,), (3,)) and not loaded
    expected = [np.diag(np.cos(x) * x[0]) + np.outer(np.sin(x), [1, 0, 0]) for x in ROWS]
    np.testing.assert_allclose(jacobians.compute(), expected, atol=1e-14)


def test_trees_axes_and_mixed_arguments():
    def f(p, x, y, power, *, shift):
        return {"loss": (p["w"] @ x + p["b"] - y) ** power + shift[0], "parts": (x.astype(np.float32), y > 0)}

    mapped, y, w = ad.vmap(f, in_axes=(None, -1, 0, None)), ROWS[:, 0], np.arange(3.0)
    expected = mapped({"w": w, "b": 0.5}, ROWS.T, y, 2, shift=w + 1)
    for lazy_w, lazy_y in [(w, list(y)), (da.from_array(w, 2), da.from_array(y, 7))]:
        found = mapped({"w": lazy_w, "b": 0.5}, da.from_array(ROWS.T, (2, 16)), lazy_y, 2, shift=w + 1)
        for a, b in zip([found["loss"], *found["parts"]], [expected["loss"], *expected["parts"]]):
            assert a.dtype == b.dtype and a.shape == b.shape and np.allclose(a.compute(), b)


def test_a_shared_array_is_read_when_the_call_is_made():
    w = np.ones(3)
    products = ad.vmap(np.dot, in_axes=(0, None))(da.from_array(ROWS, (25, 3)), w)
    w[:] = 0
    assert np.allclose(products.compute(), ROWS.sum(1))
    assert np.allclose(ad.vmap(np.dot, in_axes=(0, None))(ROWS, da.ones(3, chunks=2)).compute(), ROWS.sum(1))


def test_blocks_of_unknown_length_and_empty_ones():
    rows = da.from_array(ROWS, (5, 3))
    chosen, expected = rows[rows[:, 0] > 1], ROWS[ROWS[:, 0] > 1]
    assert np.allclose(ad.jit(ad.vmap(np.dot), backend="pure")(chosen, chosen).compute(), (expected**2).sum(1))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        ad.vmap(np.dot)(chosen, expected)


def test_rows_take_their_own_branches():
    rows = da.from_array(ROWS[:, 0], 1)
    assert np.allclose(ad.vmap(lambda t: t if t > 0 else 0)(rows).compute(), np.maximum(ROWS[:, 0], 0))
    with pytest.raises(ValueError, match="one dtype on every path"):
        ad.vmap(lambda t: 0 if t > 0 else t)(rows).compute()


def test_a_function_that_rejects_made_up_rows():
    def checked(p):
        if abs(np.sum(p) - 1) > 1e-9:
            raise ValueError("not a distribution")
        return np.sum(p * p)

    assert np.allclose(ad.vmap(checked)(da.full((8, 4), 0.25, chunks=3)).compute(), 0.25)
    with pytest.raises(ValueError, match="not a distribution"):
        ad.vmap(checked)(da.ones((8, 4), chunks=3))


def test_a_derivative_through_dask_data_is_right():
    rows = da.from_array(ROWS, (25, 3))
    as_argument = lambda w: np.sum(ad.vmap(np.dot, in_axes=(0, None))(rows, w))
    as_closure = lambda w: np.sum(ad.vmap(lambda x: x @ w)(rows))
    for f in (as_argument, as_closure):
        for gradient in (ad.grad(f), ad.jit(ad.grad(f), backend="pure")):
            assert np.allclose(gradient(np.ones(3)), ROWS.sum(0))


@pytest.fixture(scope="module")
def client():
    # With no dashboard the scheduler still serves its health checks, by default on a fixed port.
    status = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": status}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_on_a_cluster_each_worker_compiles_once(client, tmp_path):
    class Noting:
        def compile(self, graph):
            with open(tmp_path / str(os.getpid()), "a") as file:
                file.write("compiled\n")
            return pure.compile(graph)

    client.run(ad.backends.register, "noting", Noting())
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(registry._loaded, "noting", Noting())
        gradients = ad.jit(ad.vmap(ad.grad(lambda w, x: (w @ x) ** 2), in_axes=(None, 0)), backend="noting")
        for w in rng.normal(size=(3, 3)):
            total = client.compute(gradients(w, da.from_array(ROWS, (5, 3))).sum(0)).result()
            assert np.allclose(total, 2 * ROWS.T @ ROWS @ w)
        futures = [client.submit(gradients, w, block) for block in np.split(ROWS, 12)]
        assert np.allclose(sum(client.gather(futures)).sum(0), total)
    workers = client.run(os.getpid).values()
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {str(pid): "compiled\n" for pid in workers}


def test_a_workers_own_threads_do_not_stop_a_function_from_compiling(client):
    def slow_to_record(x):
        for _ in range(30_000_000):  # long enough for the worker's event loop to draw a random number
            pass
        return np.sin(x)

    def variants_after_a_call(f):
        f(ROWS)
        return len(f.variants)

    assert client.submit(variants_after_a_call, ad.jit(slow_to_record, backend="pure")).result() == 1


def test_a_worker_killed_mid_job_changes_nothing(client, tmp_path):
    before, marker = set(client.run(os.getpid).values()), tmp_path / "killed"

    def load(block, block_id=None):
        if block_id[0] == 6 and os.getpid() in before and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return block

    rows = da.from_array(ROWS, (5, 3)).map_blocks(load, meta=ROWS[:0])
    gradients = ad.jit(ad.vmap(ad.grad(lambda x: np.sum(np.sin(x)))))(rows)
    assert np.allclose(client.compute(gradients).result(timeout=300), np.cos(ROWS))
    assert int(marker.read_text()) in before


SPAWNING = """import multiprocessing, numpy as np, autodiff_nb as ad

def cube(t):
    return t**3

@ad.jit
@ad.grad
def slope(t):
    return t**3

def call(f):
    return f(2.0)

if __name__ == "__main__":
    functions = [slope, ad.grad(cube), ad.hessian(ad.checkpoint(cube)), ad.jit(ad.derivative(cube, order=2), "pure")]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map_async(call, functions).get(60) == [12] * 4
"""


def test_plain_pickle_takes_transformed_and_decorated_functions_to_spawned_workers(tmp_path):
    (script := tmp_path / "script.py").write_text(SPAWNING)
    subprocess.run([sys.executable, script], check=True)
