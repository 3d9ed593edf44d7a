"""Models, optimisers, training and saved files."""

import copy
import multiprocessing
import os
import pickle
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import autodiff_nb as ad
from autodiff_nb.backends.cpu.library import counts
from autodiff_nb.ml import MLP, SGD, Adam, Linear, Model, Momentum, Optimizer, load, training

X = np.random.default_rng(0).uniform(-1, 1, (103, 2))
Y = X @ [5.0, -1.0] - 2 + 0.1 * np.random.default_rng(1).normal(size=103)
backends = pytest.mark.parametrize("backend", ["pure", "cpu"])


def line(p, X):
    return X @ p["w"] + p["b"]


def new_line(function=line):
    return Model(function, {"w": np.zeros(2), "b": 0.0})


def descend_by_hand(lr, epochs, rows_per_step):
    "Least squares by gradient descent over the rows in order, with the closed-form gradient."
    design, p, losses = np.column_stack([X, np.ones(len(X))]), np.zeros(3), []
    for _ in range(epochs):
        squares = 0.0
        for start in range(0, len(X), rows_per_step):
            rows = design[start : start + rows_per_step]
            residual = rows @ p - Y[start : start + rows_per_step]
            p, squares = p - lr * 2 * rows.T @ residual / len(rows), squares + residual @ residual
        losses.append(squares / len(X))
    return p, losses


class TestOptimizers:
    # On the loss p**2 from p = 1, worked out from the published formulas.
    @backends
    @pytest.mark.parametrize(
        ("optimizer", "want"),
        [
            (SGD(0.1), [0.8, 0.64, 0.512]),
            (Momentum(0.1, 0.9), [0.8, 0.46, 0.062]),
            (Adam(0.1), [0.9000000005, 0.8004122286917928, 0.7015862729460303]),
        ],
    )
    def test_steps(self, optimizer, want, backend):
        model, found = Model(lambda p, x: p["p"] * x, {"p": 1.0}), []
        record = lambda epoch, loss: found.append(model.parameters[0])
        model.fit([1.0], [0.0], optimizer, epochs=3, backend=backend, progress=record)
        assert_allclose(found, want, rtol=1e-12)

    def test_adam_follows_the_paper_over_many_steps(self):
        adam, p, want, m, v = Adam(0.01, 0.8, 0.99, 1e-3), np.zeros(4), np.zeros(4), 0, 0
        memory = adam.start(p)
        for t, g in enumerate(np.random.default_rng(0).normal(size=(300, 4)), start=1):
            p, memory = adam.step(p, g, memory)
            m, v = 0.8 * m + 0.2 * g, 0.99 * v + 0.01 * g**2
            want -= 0.01 * m / (1 - 0.8**t) / (np.sqrt(v / (1 - 0.99**t)) + 1e-3)
        assert_allclose(p, want, rtol=1e-11)

    @pytest.mark.parametrize(
        "make",
        [lambda: SGD(0), lambda: SGD(np.nan), lambda: Adam("0.1"), lambda: Adam(beta2=1), lambda: Momentum(1, -1)],
    )
    def test_bad_settings(self, make):
        with pytest.raises(ValueError, match="must be"):
            make()

    def test_a_users_own_optimizer(self):
        class PerParameter(Optimizer):
            def __init__(self, rates):
                self.rates = rates

            def step(self, parameters, gradient, memory):
                return parameters - self.rates * gradient, memory

        model = new_line().fit(X, Y, PerParameter(np.full(3, 0.05)), 2, 103, shuffle=False)
        assert_allclose(model.parameters, descend_by_hand(0.05, 2, 103)[0])

    def test_an_optimizer_that_changes_itself_is_refused(self):
        class Decaying(SGD):
            def step(self, parameters, gradient, memory):
                self.lr = 0.9 * self.lr
                return super().step(parameters, gradient, memory)

        with pytest.raises(TypeError, match="Keep what changes in its memory"):
            new_line().fit(X, Y, Decaying(0.1))


class TestTraining:
    @backends
    @pytest.mark.parametrize("mode", ["forward", "reverse"])
    @pytest.mark.parametrize("dtype", [np.float64, np.float32])
    def test_every_way_takes_the_same_steps(self, backend, mode, dtype):
        model = new_line().fit(X.astype(dtype), Y, SGD(0.05), 3, 20, mode=mode, backend=backend, shuffle=False)
        want, losses = descend_by_hand(0.05, 3, 20)
        assert model.parameters.dtype == model.predict(X).dtype == dtype
        assert_allclose([*model.parameters, *model.loss_curve_], [*want, *losses], rtol=200 * np.finfo(dtype).eps)

    @backends
    @pytest.mark.parametrize("workers", [2, 3, 4, 30])  # the last round has 1, 3, 1 and 21 batches
    def test_workers_weigh_a_ragged_end_by_its_rows(self, backend, workers):
        model = new_line().fit(X, Y, SGD(0.05), 3, 5, workers=workers, backend=backend, shuffle=False)
        want, losses = descend_by_hand(0.05, 3, 5 * workers)
        assert_allclose([*model.parameters, *model.loss_curve_], [*want, *losses], rtol=1e-12)

    @pytest.mark.parametrize("activation", ["tanh", "relu"])
    def test_a_deep_network_steps_along_its_numerical_gradient(self, activation):
        targets, model = np.column_stack([Y, -Y]), MLP([2, 3, 4, 2], activation)
        start, probe = model.parameters.copy(), copy.deepcopy(model)

        def loss(parameters):
            probe.parameters = parameters
            return np.mean((probe.predict(X) - targets) ** 2)

        want = [(loss(start + step) - loss(start - step)) / 2e-6 for step in 1e-6 * np.eye(start.size)]
        model.fit(X, targets, SGD(1), 1, 1000)
        assert_allclose(start - model.parameters, want, atol=1e-7)

    def test_a_seed_fixes_a_run_however_it_is_cut_into_blocks(self):
        def run(seed, **options):
            return MLP([2, 3, 1], seed=seed).fit(X, Y, Adam(0.03), 30, 5, workers=3, **options).parameters

        assert_array_equal(run(1), run(1))
        assert_array_equal(run(1), run(1, progress=lambda epoch, loss: None))
        assert not np.allclose(run(1), run(2))

    def test_a_fit_restarts_unless_it_is_warm_or_the_parameters_were_set(self):
        model = new_line().fit(X, Y, epochs=6)
        six, losses = model.parameters.copy(), model.loss_curve_
        assert_array_equal(model.fit(X, Y, epochs=6).parameters, six)
        assert_array_equal(model.fit(X, Y, epochs=2).fit(X, Y, epochs=4, warm_start=True).parameters, six)
        assert model.loss_curve_ == losses
        model.parameters = [5, -1, -2]
        assert model.fit(X, Y, epochs=1).loss_curve_[0] < 0.02

    def test_nothing_is_compiled_twice_and_no_step_runs_in_python(self, monkeypatch):
        MLP([2, 3, 1]).fit(X, Y, Adam(0.03), 1, 5)
        before = counts["compiled"]
        monkeypatch.setattr("autodiff_nb.staging.jit.Recording", None)
        monkeypatch.setattr(training.epochs, "run_alone", None)
        MLP([2, 3, 1], seed=5).fit(X[:53], Y[:53], Adam(0.01), 3, 5)
        assert counts["compiled"] == before

    @pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
    @pytest.mark.filterwarnings("ignore:.*fork")
    def test_workers_in_a_forked_process(self):
        want = fit_with_workers()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_array_equal(pool.apply_async(fit_with_workers).get(60), want)

    @backends
    @pytest.mark.parametrize("workers", [1, 3])
    def test_divergence_keeps_the_last_finite_parameters(self, backend, workers):
        options = dict(optimizer=SGD(50), batch_size=5, workers=workers, backend=backend)
        model = new_line()
        with pytest.raises(FloatingPointError, match="Lower the learning rate") as caught:
            model.fit(X, Y, epochs=500, **options)
        finished = len(model.loss_curve_)
        assert f"epoch {finished + 1} of 500" in str(caught.value) and np.isfinite(model.parameters).all()
        assert_array_equal(model.parameters, new_line().fit(X, Y, epochs=finished, **options).parameters)

    @pytest.mark.parametrize("workers", [1, 3])
    def test_an_interrupt_inside_an_epoch_keeps_the_epochs_before_it(self, workers):
        def identity(x):
            if next(calls) == 60:
                raise KeyboardInterrupt
            return x

        calls, threads = iter(range(10**6)), threading.active_count()
        tripwire = ad.primitive(identity, partials=(lambda x: 1.0,))
        model = new_line(lambda p, X: tripwire(line(p, X)))
        with pytest.raises(KeyboardInterrupt):
            model.fit(X[:30], Y[:30], SGD(0.05), 100, 5, workers=workers)
        want = new_line().fit(X[:30], Y[:30], SGD(0.05), len(model.loss_curve_), 5, workers=workers)
        assert 1 < len(model.loss_curve_) < 100 and threading.active_count() == threads
        assert_allclose(model.parameters, want.parameters)

    def test_the_progress_bar(self, capsys):
        new_line().fit(X, Y, epochs=4, progress=True)
        assert "epoch 4/4, loss" in capsys.readouterr().err
        new_line().fit(X, Y, epochs=4)
        assert capsys.readouterr() == ("", "")


def fit_with_workers():
    return new_line().fit(X, Y, SGD(0.05), 3, 5, workers=3).parameters


class TestUsersFunctions:
    @pytest.mark.parametrize("workers", [1, 2])
    def test_a_loss_that_branches(self, workers):
        def rooted(prediction, y):
            error = np.mean((prediction - y) ** 2)
            return 2 * np.sqrt(error) - 1 if error > 1 else error

        def without_a_branch(prediction, y):
            error = np.mean((prediction - y) ** 2)
            return np.where(error > 1, 2 * np.sqrt(error) - 1, error)

        found, want = (
            new_line().fit(X[:100], Y[:100], SGD(0.1), 20, 10, loss=loss, workers=workers, backend=backend)
            for loss, backend in ((rooted, "cpu"), (without_a_branch, "pure"))
        )
        assert found.loss_curve_[0] > 1 > found.loss_curve_[-1]
        assert_allclose(found.parameters, want.parameters)

    @pytest.mark.filterwarnings("error")
    def test_captured_values_are_never_stale(self):
        offset = [0.0]
        model = Model(lambda p, x: p["b"] + offset[0] + 0 * x, {"b": 0.0})
        for offset[0] in range(12):
            assert model.fit([0.0], [0.0], SGD(0.5), 1).parameters == -offset[0]

        def move_the_goal(epoch, loss):
            assert model.parameters == -offset[0]
            offset[0] -= 1

        model.fit([0.0], [0.0], SGD(0.5), 3, progress=move_the_goal)

    def test_random_numbers_are_drawn_at_every_step(self):
        rng = np.random.default_rng(0)
        with pytest.warns(RuntimeWarning, match="uncompiled"):
            model = new_line(lambda p, X: line(p, X) + rng.normal()).fit(X, Y, SGD(1e-300), 4, 103)
        assert len(set(np.round(model.loss_curve_, 6))) == 4

    def test_integer_labels_and_a_preallocated_array(self):
        def logits(p, X):
            out = np.zeros((len(X), 2))
            out[:, 1] = line(p, X)
            return out

        def cross_entropy(logits, labels):
            return np.mean(np.log(np.sum(np.exp(logits), axis=1)) - logits[np.arange(len(labels)), labels])

        labels = (X[:, 0] > X[:, 1]).astype(int)
        model = new_line(logits).fit(X, labels, Adam(0.1), 200, 103, loss=cross_entropy)
        assert np.mean(model.predict(X).argmax(axis=1) == labels) > 0.97
        with pytest.raises(IndexError):
            model.fit(X, np.append(labels[1:], 7), Adam(0.1), 1, 1, loss=cross_entropy, shuffle=False)


class TestInterface:
    def test_linear_finds_the_least_squares_solution_from_a_table(self):
        model = Linear().fit(pd.DataFrame(X), pd.Series(Y), Momentum(0.2), 600, 103)
        want = np.linalg.lstsq(np.column_stack([X, np.ones(103)]), Y)[0]
        assert_allclose([*model.coef_, model.intercept_], want)
        assert model.n_features_in_ == 2 and model.predict(X.tolist()).shape == (103,)
        assert model.score(X, Y) == pytest.approx(np.corrcoef(model.predict(X), Y)[0, 1] ** 2)
        assert model.fit(X[:, 0], X, epochs=1, backend="pure").predict([1, 2, 3]).shape == (3, 2)

    def test_swapped_columns_are_refused_even_after_saving(self, tmp_path):
        table = pd.DataFrame(X, columns=["a", "b"])
        Linear().fit(table, Y, epochs=1, backend="pure").save(tmp_path / "model.npz")
        model = load(tmp_path / "model.npz")
        assert_array_equal(model.predict(table), model.predict(X))
        with pytest.raises(ValueError, match="same order"):
            model.predict(table[["b", "a"]])

    def test_layers_are_views_of_one_buffer(self):
        model = MLP([2, 3, 1])
        weights = model.layers[0].weights
        assert np.shares_memory(model.fit(X, Y, epochs=1, backend="pure").parameters, weights)
        for each in (model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
            each.parameters[:] = 0
            each.layers[-1].bias[:] = 7
            assert each.parameters[-1] == 7 and each.predict(X[:1]) == 7

    def test_get_and_set_params(self):
        model = MLP([2, 3, 1]).set_params(activation="relu", seed=4)
        assert model.get_params() == {"sizes": [2, 3, 1], "activation": "relu", "seed": 4, "dtype": None}

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            (dict(y=Y[:-1]), "same length"),
            (dict(X=np.where(X == X[7, 1], np.nan, X)), "X holds NaN.*row 7"),
            (dict(y=np.full(103, np.inf)), "y holds NaN, infinity"),
            (dict(X=X.astype(np.float32), y=1e60 * Y), "too large for float32"),
            (dict(X=X[:0], y=Y[:0]), "empty"),
            (dict(X=X + 1j), "real numbers"),
            (dict(X=[[1, 2], [3]]), "array of numbers"),
            (dict(X=X[:, :1]), r"2 input.*\(103, 1\)"),
            (dict(y=X), "one output per column"),
            (dict(batch_size=0), "batch_size must be"),
            (dict(epochs=1.5), "epochs must be"),
            (dict(workers=0), "workers must be"),
            (dict(optimizer="adam"), "optimizer must be"),
            (dict(loss="mse"), "loss must be"),
            (dict(mode="backward"), "mode"),
            (dict(backend="gpu"), "Unknown backend"),
        ],
    )
    def test_bad_input_is_refused_and_changes_nothing(self, changes, message):
        model = MLP([2, 3, 1]).fit(X, Y, epochs=1, backend="pure")
        before = model.parameters.copy()
        with pytest.raises((ValueError, TypeError), match=message):
            model.fit(**{"X": X, "y": Y, **changes})
        assert_array_equal(model.parameters, before)

    @pytest.mark.parametrize(
        ("call", "message"),
        [
            (lambda: MLP([3]), "sizes must"),
            (lambda: MLP([1, 0, 1]), "Each size"),
            (lambda: MLP([1, 1], "sigmoid"), "activation must"),
            (lambda: MLP([1, 1], dtype=int), "dtype must"),
            (lambda: Linear().predict(X), "not been fitted"),
            (lambda: Model(line, np.zeros(3)), "dict of named arrays"),
        ],
    )
    def test_bad_models(self, call, message):
        with pytest.raises((ValueError, TypeError), match=message):
            call()


class TestFiles:
    @pytest.mark.parametrize("make", [Linear, lambda: MLP([2, 3, 1], "relu", 2**70, dtype=np.float32), new_line])
    def test_round_trip(self, make, tmp_path):
        model = make().fit(X, Y, epochs=2, backend="pure")
        model.save(tmp_path / "model")
        loaded = load(tmp_path / "model", line if make is new_line else None)
        assert (type(loaded), loaded.seed, loaded.loss_curve_) == (type(model), model.seed, model.loss_curve_)
        assert_array_equal(loaded.predict(X), model.predict(X), strict=True)

    def test_version_1_is_read_for_ever(self):
        model = load(Path(__file__).parent / "data" / "model_v1.npz")  # |x| + 0.5, from two ReLUs
        assert model.predict([-2, 3]).tolist() == [2.5, 3.5] and (model.seed, model.loss_curve_) == (7, [0.0])

    def test_no_damage_goes_unnoticed(self, tmp_path):
        path, model = tmp_path / "model.npz", MLP([2, 3, 1])
        model.save(path)
        good = path.read_bytes()
        flipped = [good[:k] + bytes([good[k] ^ 4]) + good[k + 1 :] for k in range(0, len(good), 23)]
        for contents in [b"", b"hello", good[:-30], good[:100], *flipped]:
            path.write_bytes(contents)
            try:
                found = load(path).parameters
            except ValueError as error:
                assert "is damaged" in str(error)
            else:  # the bit was one that means nothing, such as a date
                assert_array_equal(found, model.parameters)

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            (dict(version=2), "Upgrade"),
            (dict(array_1=np.zeros(5)), "do not fit together"),
            (dict(kind=np.array([print], object)), "is damaged"),
            (dict(kind="Model"), "function of your own"),
        ],
    )
    def test_foreign_contents(self, changes, message, tmp_path):
        MLP([2, 3, 1]).save(path := tmp_path / "model.npz")
        with np.load(path) as archive:
            entries = dict(archive)
        np.savez(path, **entries | changes)
        with pytest.raises(ValueError, match=message):
            load(path)

    def test_a_failed_save_leaves_the_old_file(self, tmp_path, monkeypatch):
        def full_disk(file, **entries):
            file.write(b"half")
            raise OSError("No space left on device")

        MLP([2, 3, 1]).save(path := tmp_path / "model.npz")
        monkeypatch.setattr(np, "savez", full_disk)
        with pytest.raises(OSError, match="No space"):
            Linear().save(path)
        assert type(load(path)) is MLP and os.listdir(tmp_path) == ["model.npz"]
