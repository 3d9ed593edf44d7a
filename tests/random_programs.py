"""Seeded random NumPy programs, with views, assignments, broadcasting, reductions, fancy indexing and branches.

A program is Python source, so a failure can be read and cut down by hand. It is written one statement at a time, and
each statement is tried on plain arrays first: NumPy decides what is valid. Values stay of order one, and thresholds are
odd constants, so that finite differences are reliable.
"""

import math
from dataclasses import dataclass

import numpy as np

# The compiler unrolls short axes, vectorises longer ones and threads large arrays: (axis lengths, most elements).
SIZES = {
    "tiny": ((1, 2, 3, 4, 5), 60),
    "medium": ((1, 3, 16, 17, 33, 130, 301), 3000),
    "large": ((2, 150, 257), 70_000),
}

UNARY = [
    "np.sin({})", "np.cos({})", "np.tanh({})", "np.arctan({})", "-{}", "abs({} - 0.0137)", "np.exp(-{} ** 2)",
    "np.sqrt(1 + {} ** 2)", "np.log(2 + np.sin({}))", "1 / (2 + np.cos({}))", "np.maximum({}, 0.0731)", "0.5 * {}",
    "np.tanh({}) ** 3", "({} + 0) * 1", "np.log1p({} ** 2)", "1.5 ** np.sin({})",
]
BINARY = [
    "{0} + {1}", "{0} - {1}", "{0} * np.cos({1})", "np.tanh({0} * {1})", "{0} / (1 + {1} ** 2)",
    "np.minimum({0}, {1} + 0.0519)", "np.hypot({0}, 2 + np.sin({1}))", "np.where({0} > 0.0913, {1}, -{0})",
    "np.where({0} > 0.2113, np.sqrt({0} - 0.1), {1})", "np.logaddexp({0}, {1})", "({0} < 0.0377) * {1}",
]


@dataclass
class Program:
    "`f` maps an array shaped like `x` to a vector."

    source: str
    constants: dict
    x: np.ndarray

    @property
    def f(self):
        namespace = {"np": np, "__name__": "random_program", **self.constants}
        exec(compile(self.source, "<random program>", "exec"), namespace)
        return namespace["f"]


def random_slice(rng, n):
    if rng.random() < 0.3:
        return slice(None, None, rng.choice([None, None, -1, 2, -2]))
    start, stop = sorted(rng.integers(0, n + 1, 2).tolist())
    start, stop, step = start - n * (rng.random() < 0.2), stop + 1, int(rng.choice([1, 1, 1, 2, 3, -1, -2]))
    return slice(start, stop, step) if step > 0 else slice(stop - 1, start - 1 if start else None, step)


def random_key(rng, shape, advanced):
    "An index for an array of this shape. If `advanced`, it probably holds index arrays or a mask."
    items, axis, count = [], 0, int(rng.integers(1, 5) if rng.random() < 0.8 else max(shape, default=1) + 1)
    while axis < len(shape):
        n, kind = shape[axis], rng.random()
        if advanced and kind < 0.15:
            width = int(rng.integers(1, len(shape) - axis + 1))
            items.append(rng.random(shape[axis : axis + width]) < 0.6)
            axis += width - 1
        elif advanced and kind < 0.6 and n:
            index = rng.integers(-n, n, [(count,), (count,), (2, 1), ()][rng.integers(4)])
            items.append(index.tolist() if rng.random() < 0.3 else np.asarray(index))
        else:
            items.append(int(rng.integers(-n, n)) if n and rng.random() < 0.3 else random_slice(rng, n))
        axis += 1
    if rng.random() < 0.3:
        start = int(rng.integers(len(items) + 1))
        items[start : start + rng.integers(3)] = [...] * int(rng.random() < 0.7)
    if rng.random() < 0.2:
        items.insert(rng.integers(len(items) + 1), None)
    return tuple(items)


class _Writer:
    def __init__(self, seed, size):
        self.rng = np.random.default_rng(seed)
        self.lengths, self.limit = SIZES[size]
        self.x = self.rng.uniform(-1.5, 1.5, self.shape())
        self.constants, self.lines = {}, []
        self.variables = {"x": self.x.copy()}

    def choose(self, options):
        return options[self.rng.integers(len(options))]

    def shape(self):
        while math.prod(shape := [self.choose(self.lengths) for _ in range(self.rng.integers(1, 4))]) > self.limit:
            pass
        return tuple(shape)

    def constant(self, value):
        self.constants[name := f"c{len(self.constants)}"] = value
        return name

    def variable(self):
        names = list(self.variables)
        return self.choose(names[-3:] if self.rng.random() < 0.5 else names)

    def array(self):
        name = self.choose([name for name, value in self.variables.items() if value.ndim])
        return name, self.variables[name]

    def key(self, shape, advanced):
        def text(item):
            if isinstance(item, slice):
                return ":".join("" if end is None else str(end) for end in (item.start, item.stop, item.step))
            return self.constant(item) if isinstance(item, np.ndarray) else "..." if item is ... else repr(item)

        return ", ".join(map(text, random_key(self.rng, shape, advanced))) or "..."

    def value(self, expression):
        return eval(expression, {"np": np, **self.constants, **self.variables})

    def fitting(self, shape):
        "An expression that broadcasts to `shape`."
        name, size = self.variable(), math.prod(shape)
        found = self.variables[name]
        if found.ndim <= len(shape) and all(n in (1, m) for n, m in zip(found.shape[::-1], shape[::-1])):
            return name
        if found.size >= size and self.rng.random() < 0.7:
            return f"{name}.ravel()[:{size}].reshape({shape})"
        data = self.rng.uniform(-1, 1, [n if self.rng.random() < 0.7 else 1 for n in shape[self.rng.integers(2) :]])
        return f"({name}.mean() * {self.constant(data)})"

    def elementwise(self):
        name = self.variable()
        if self.rng.random() < 0.4:
            return self.choose(UNARY).format(name)
        other = self.variable() if self.rng.random() < 0.3 else self.fitting(self.variables[name].shape)
        if math.prod(np.broadcast_shapes(self.variables[name].shape, self.value(other).shape)) > self.limit:
            raise ValueError("too large")
        return self.choose(BINARY).format(*self.rng.permutation([name, other]))

    def reduction(self):
        name, a = self.array()
        axes = tuple(k for k in range(a.ndim) if self.rng.random() < 0.5) or None
        function = self.choose(["np.sum", "np.mean", "np.max", "np.min"])
        call = f"{function}({name}, axis={axes}, keepdims={self.rng.random() < 0.3})"
        return f"{call} / {math.sqrt(a.size):.2f}" if function == "np.sum" else call

    def structure(self):
        name, a = self.array()
        axis, n = int(self.rng.integers(a.ndim)), a.shape[-1]
        matrix = self.fitting(shape := (n, min(self.choose(self.lengths), self.limit // n)))
        return self.choose([
            f"{name} @ np.broadcast_to({matrix}, {shape}) / {n}",
            f"{name} @ {self.constant(self.rng.uniform(-1, 1, shape[: self.rng.integers(1, 3)]) / n)}",
            f"np.concatenate([{name}, np.sin({name})], {axis})",
            f"np.stack([{name}, np.broadcast_to({self.fitting(a.shape)}, {a.shape})], {axis})",
            f"{name}[{self.key(a.shape, advanced=True)}].copy()",
            f"{name}.ravel()[np.argmax({name} + {self.constant(self.rng.uniform(0, 0.1, a.shape))})]",
            f"np.zeros({a.shape})",
            f"np.array([{name}, -{name}])",
            f"np.cumsum({name}, {axis}) / {a.shape[axis]}",
            f"np.roll({name}, {self.rng.integers(-2, 3)}, {axis})",
            f"{name}.copy()",
        ])

    def view(self):
        name, a = self.array()
        return self.choose([
            f"{name}[{self.key(a.shape, advanced=False)}]",
            f"{name}[{self.key(a.shape, advanced=False)}]",
            f"{name}.transpose({self.rng.permutation(a.ndim).tolist()})",
            f"{name}.reshape({self.choose([-1, (-1, a.shape[0]), (a.shape[-1], -1), (1, *a.shape)])})",
            name,
        ])

    def write(self):
        name, a = self.array()
        target = f"{name}[{self.key(a.shape, advanced=self.rng.random() < 0.4)}]"
        new = self.choose(UNARY).format(self.fitting(self.value(target).shape))
        return self.choose([
            f"{target} = {new}",
            f"{target} = {new}",
            f"{target} {self.choose(['+=', '-=', '*='])} np.sin({new})",
            f"{target} = 0.25",
            f"{name} *= np.cos({self.fitting(a.shape)})",
            f"{name}[{name} > 0.3119] = {self.variable()}.mean()",
            f"for i in range(1, {min(len(a), 5)}):\n    {name}[i] = np.sin({name}[i - 1]) + 0.5 * {name}[i]",
        ])

    def branch(self):
        body, otherwise = (self.write().replace("\n", "\n    ") for _ in range(2))
        return f"if {self.variable()}.ravel()[0] > 0.0171:\n    {body}\nelse:\n    {otherwise}"

    def run(self, statement):
        namespace = {"np": np, **self.constants, **self.variables}
        exec(statement, namespace)
        self.lines.append(statement)
        return namespace

    def define(self, expression, is_view):
        value = self.value(expression)
        if not 0 < value.size <= self.limit or value.ndim > 4 or type(value) is np.ndarray and not value.ndim:
            raise ValueError("an unsuitable shape")
        if not is_view and not value.flags.c_contiguous:  # the library lays every new array out in C order
            expression = f"({expression}).copy()"
        name = f"v{len(self.variables)}"
        self.variables[name] = self.run(f"{name} = {expression}")[name]

    def add_statement(self):
        kind = self.choose([self.elementwise] * 4 + [self.view, self.write, self.structure] * 3
                           + [self.reduction] * 2 + [self.branch])
        try:
            text = kind()
            if kind in (self.write, self.branch):
                self.run(text)
            else:
                self.define(text, kind == self.view)
        except (ValueError, IndexError):
            pass  # NumPy refused it, and changed nothing

    def program(self):
        weights = {name: self.constant(self.rng.uniform(-1, 1, a.shape)[()]) for name, a in self.variables.items()}
        kept = [name for name in weights if self.rng.random() < 0.6] or ["x"]
        sums = ", ".join(f"np.mean({name} * {weights[name]})" for name in kept)
        lines = ["x = x.copy()", *self.lines, f"return np.concatenate([np.ravel({self.variable()}), [{sums}]])"]
        return Program("def f(x):\n    " + "\n".join(lines).replace("\n", "\n    "), self.constants, self.x)


def random_program(seed, size="tiny", statements=12):
    writer = _Writer(seed, size)
    with np.errstate(invalid="ignore"):  # the untaken side of a `where`
        while len(writer.lines) < statements:
            writer.add_statement()
    return writer.program()
