"""A long loop goes on as plain code once it can reach no handle. Nothing but its speed may tell."""

import collections
import functools
import math
import sys
import types
import weakref

import numpy as np
import pytest

import autodiff_nb as ad

STEPS = 3000
LAST = STEPS - 1


class Box:
    def __init__(self, item):
        self.item = item

    def get(self):
        return self.item


class Slotted:
    __slots__ = ("item",)


def in_slots(t):
    box = Slotted()
    box.item = t
    return box


def in_module(t):
    module = types.ModuleType("settings")
    module.item = t
    return module


def in_global(t):
    namespace = {"__name__": "settings", "item": t}
    exec("def get(): return item\ndef by_name(): return globals()['it' + 'em']", namespace)
    return namespace


def in_objects(t):
    array = np.empty(1, object)
    array[0] = t
    return array


def item_of(box):
    return box.item


def called(f):
    return f()


def last_of(items):
    return items[-1]


HIDING_PLACES = {
    "attribute": (Box, item_of),
    "slot": (in_slots, item_of),
    "module": (in_module, item_of),
    "class": (lambda t: type("Made", (), {"item": t}), item_of),
    "base class": (lambda t: type("Made", (type("Base", (), {"item": t}),), {})(), item_of),
    "namespace": (lambda t: types.SimpleNamespace(item=t), item_of),
    "method": (lambda t: Box(t).get, called),
    "closure": (lambda t: lambda: t, called),
    "global": (lambda t: in_global(t)["get"], called),
    "globals()": (lambda t: in_global(t)["by_name"], called),
    "partial": (lambda t: functools.partial(last_of, [t]), called),
    "generator": (lambda t: (x for x in [t]).__next__, called),
    "iterator": (lambda t: iter([t]).__next__, called),
    "end of a long list": (lambda t: [0.0] * 50_000 + [t], last_of),
    "dict": (lambda t: {-1: t}, last_of),
    "deque": (lambda t: collections.deque([t]), last_of),
    "array of objects": (in_objects, last_of),
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_an_active_value_is_found_wherever_it_waits(place):
    hide, fetch = HIDING_PLACES[place]

    def f(t):
        hidden, total = hide(t), 0.0
        for i in range(STEPS):
            total += math.sin(fetch(hidden)) if i == LAST else 1.0
        return total

    assert ad.grad(f)(0.5) == pytest.approx(math.cos(0.5))


def test_an_active_value_in_what_is_looped_over_or_behind_a_weak_reference():
    def f(t):
        total, box = 0.0, Box(t)
        weak = weakref.ref(box)
        for _, x in enumerate([0.0] * STEPS + [t]):
            total += math.sin(x)
        other = 0.0
        for i in range(STEPS):
            other += math.sin(weak().item) if i == LAST else 0.0
        return total + other

    assert ad.grad(f)(0.5) == pytest.approx(2 * math.cos(0.5))


def step(k):
    return k + 1


def breaks(t):
    for i in range(STEPS):
        if step(i) == 2000:
            break
    else:
        i = 0
    return math.sin(i * t)


def finishes(t):
    count = 0
    while count < 1999:
        count = step(count)
    else:
        return math.sin(count * t)


def returns(t):
    def search():
        count = 0
        while True:
            if (count := step(count)) == 1999:
                return count

    return math.sin(search() * t)


def raises(t):
    try:
        for i in range(STEPS):
            1 / (step(i) - 2000)
    except ZeroDivisionError:
        return math.sin(i * t)


def nests(t):
    count = 0
    for i in range(100):
        if i % 2:
            continue
        j = 0
        while True:
            count, j = step(count), j + 1
            if j == 40:
                break
    return math.sin((count - 1) * t)


def comprehends(t):
    return math.sin(sum([step(0) for i in range(STEPS) if i < 1999]) * t)


@pytest.mark.parametrize("f", [breaks, finishes, returns, raises, nests, comprehends])
def test_each_way_out_of_a_plain_loop_leads_back_to_aware_code(f):
    codes = []
    sys.setprofile(lambda frame, event, _: codes.append(frame.f_code))
    try:
        slope = ad.grad(f)(0.5)
    finally:
        sys.setprofile(None)
    assert slope == pytest.approx(1999 * math.cos(1999 * 0.5))
    assert any(code is step.__code__ for code in codes)


def test_arrays_that_a_long_loop_makes_can_take_active_values():
    def f(t):
        rows = tuple([np.zeros(2) for _ in range(STEPS)])
        rare = []
        for i in range(STEPS):
            if i == LAST:
                rare.append(np.zeros(2))
        rows[-1][0] = rare[0][1] = t
        return rows[-1].sum() * rare[0].sum()

    assert ad.grad(f)(3.0) == 6


def test_jit_still_watches_what_a_long_loop_reads_late():
    box = Box(2.0)

    def f(t):
        total, seen = 0.0, set()
        for i in range(STEPS):
            seen.add(i)
            total += box.item if i == LAST else 0.0
        return total * t

    slope = ad.jit(ad.grad(f), backend="pure")
    assert slope(1.0) == 2
    box.item = 5.0
    assert slope(1.0) == 5


def test_writing_plain_numbers_in_place_changes_nothing_that_was_read_before():
    def f(t):
        table = np.zeros((2, 3))
        row, products = table[1], []
        for k in range(1, 4):
            table[1, 0] = k
            products += [t * table, t * row, t * table[1, :2], t * row[0]]
            table[1, 1] = 10 * k
            table[1, 2] = table[1, 1] + row.sum()
        table[0, 0] = t
        table[0, 1] = 7.0
        return sum(np.sum(x) for x in products) + t * table[0, 1] + table[0, 0]

    for slope in (ad.grad(f), ad.grad(f, mode="forward"), ad.jit(ad.grad(f))):
        assert slope(2.0) == f(1.0)


def ran_plain(f, t):
    "The slope of `f`, which must have called `step` itself, and not a copy."
    codes = []
    sys.setprofile(lambda frame, event, _: codes.append(frame.f_code))
    try:
        slope = ad.grad(f)(t)
    finally:
        sys.setprofile(None)
    assert any(code is step.__code__ for code in codes)
    return slope


def fill(table):
    for i in range(1, len(table)):
        table[i] = step(table[i - 1])


def in_a_helper(t):
    table = alias = np.zeros((STEPS, 2))
    fill(table)
    for row in table[-3:]:
        row *= t
    return alias[-4:].sum() + (alias is table)


def in_an_attribute(t):
    box = Box(np.zeros(3))
    for _ in range(STEPS):
        box.item = step(box.item)
    pair = (box.item, box)
    pair[0][1] *= t
    return box.item.sum()


def in_tuples(t):
    state, path = (0, np.zeros(2)), []
    while state[0] < STEPS:
        state = step(state[0]), step(state[1])
        if state[0] > 1000:
            path.append(state)
    for _, y in path[-2:]:
        y *= t
    return state[1].sum() + path[-2][1][0]


def in_comprehensions(t):
    rows = tuple([np.ones(2) * step(i) for k in range(3) for i in range(STEPS) if i % 7 != k])
    by_key = {i: (np.ones(2) * step(i),) for i in range(STEPS)}
    rows[STEPS][0] *= t
    by_key[LAST][0][1] *= t
    return rows[STEPS].sum() + by_key[LAST][0].sum()


def in_fortran_order(t):
    table = np.zeros((3, 2)).T.copy(order="F")
    for _ in range(STEPS):
        table[0] = step(table[0])
    table.reshape(-1)[0] = 7 * t  # a copy
    table.T.reshape(-1)[2] = t  # a view
    return table.sum()


def after_a_product(t):
    table = np.ones(2)
    before = t * table
    for _ in range(STEPS):
        table[0] = step(table[0])
    return before.sum() + t * table[0]


def after_a_break(t):
    for _ in range(2):
        tables = (np.zeros(2), np.zeros(2))
        for i in range(10 * STEPS):
            tables[i % 2][0] = step(i)
            if i == STEPS:
                break
        tables[0][0] *= t
    return tables[0][0] + tables[1][0]


def after_an_exception(t):
    table = np.zeros(STEPS)
    try:
        for i in range(2 * STEPS):
            table[i] = step(i)
    except IndexError:
        table[-1] *= t
    return table.sum()


@pytest.mark.parametrize(
    "f",
    [
        in_a_helper, in_an_attribute, in_tuples, in_comprehensions, in_fortran_order, after_a_product, after_a_break,
        after_an_exception,
    ],
)
def test_arrays_that_were_plain_for_a_loop_keep_their_aliases_and_take_active_values(f):
    stays_aware = sys.version_info >= (3, 14) and f in (in_tuples, after_a_break)  # a frame keeps its old tuples
    assert (ad.grad(f)(2.0) if stays_aware else ran_plain(f, 2.0)) == f(3.0) - f(2.0) != 0
    assert ad.value_and_grad(f, mode="forward")(2.0) == (f(2.0), f(3.0) - f(2.0))


def test_an_array_with_a_view_or_an_unseen_name_stays_in_step_with_it():
    def f(t):
        table, other = np.zeros(4), np.zeros(2)
        tail, unseen = table[2:], functools.partial(np.sum, other)
        for i in range(STEPS):
            table[i % 4] += 1
        for i in range(STEPS):
            other[i % 2] += 1
        table[3] *= t
        other[0] *= t
        return tail.sum() + unseen()

    assert ad.value_and_grad(f)(2.0) == (f(2.0), f(3.0) - f(2.0))


def test_an_array_that_waits_as_an_argument_sees_what_a_later_argument_writes():
    def ends(table, _):
        return table[-1, 0]

    def f(t):
        table = np.zeros((STEPS, 2))
        return t * ends(table, fill(table))

    assert ad.grad(f)(1.0) == LAST


def test_what_a_plain_loop_leaves_outside_is_plain_afterwards():
    box, history, data = Box(None), [], np.ones(2)
    held = [(data, 1)]
    entry = held[0]

    def f(t):
        y = np.zeros(2)
        for i in range(STEPS):
            y = step(y) * held[0][0]
            if i > 1000:
                box.item = y
                history.append((y,))
        return t * y[0]

    assert ran_plain(f, 1.0) == STEPS and held[0] is entry and held[0][0] is data
    assert type(box.item) is np.ndarray and box.item is history[-1][0] and type(history[0][0]) is np.ndarray


@pytest.mark.parametrize(
    "empty",
    [([None] * 100).copy, ([0.0] * 100).copy, dict.fromkeys(range(100), 0.0).copy, collections.deque([0] * 100).copy],
)
def test_an_array_that_is_made_late_in_a_long_container_keeps_its_aliases(empty):
    def f(t):
        out = empty()
        for i in range(STEPS):
            if step(i) > 2000:
                out[50 + i % 2] = np.ones(2) * i
        out[50][0] = t
        alias = out[51]
        alias *= t
        return out[50].sum() + out[51].sum()

    assert ran_plain(f, 2.0) == 1 + 2 * LAST
