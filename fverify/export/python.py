"""A Python module that needs only NumPy."""

from collections.abc import Sequence
from typing import Any

from fverify.exact.integrals.chebyshev import Chebyshev
from fverify.exact.integrals.sums import Sum
from fverify.export.content import Content, number_lines
from fverify.export.routines import Dialect, numbered
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps

_EVALUATE = '''

def _table(x, edges, powers):
    """A polynomial on each panel, in t from -1 to 1."""
    x = np.asarray(x, dtype=float)
    inside = (x >= -1e-14 * edges[-1]) & (x <= (1 + 1e-14) * edges[-1])
    panel = np.searchsorted(edges[1:-1], x, "right")
    t = 2 * (np.where(inside, x, np.nan) - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
    value = 0.0
    for column in powers.reshape(len(edges) - 1, -1).T[::-1]:
        value = value * t + column[panel]
    return value

'''


_BATCHED = '''
def _batched(function, size, *arguments):
    """A function of flat arrays, on so many points at a time."""
    arrays = np.broadcast_arrays(*[np.asarray(a, dtype=float) for a in arguments])
    flat = [a.ravel() for a in arrays]
    result = np.empty(flat[0].size)
    with np.errstate(all="ignore"):
        for k in range(0, result.size, size):
            result[k:k + size] = function(*[a[k:k + size] for a in flat])
    return result.reshape(arrays[0].shape)[()]


def _special(name, values):
    def one(value):
        try:
            return getattr(math, name)(value)
        except (ValueError, OverflowError):
            return math.nan

    return np.vectorize(one, otypes=[float])(values)

'''
_SUM = '''
def _sum(integrand, rules, test, *arguments):
    """A product rule, where the test is positive. A rule holds points from 0, from 1, and weights."""
    rules = [rule.reshape(3, -1) for rule in rules]
    shapes = [[-1 if k == axis else 1 for k in range(len(rules))] for axis in range(len(rules))]
    nodes = [row.reshape(shape) for rule, shape in zip(rules, shapes) for row in rule[:2]]
    counts = [rule.shape[1] for rule in rules]

    def total(*points):
        values = integrand(*[p.reshape([-1] + [1] * len(rules)) for p in points], *nodes)
        values = np.broadcast_to(values, [len(points[0])] + counts)
        for rule in rules[::-1]:
            values = values @ rule[2]
        return values

    test, *arrays = np.broadcast_arrays(test, *arguments)
    result = np.zeros(test.shape)
    size = 1 + 20000 // int(np.prod(counts))
    result[test > 0] = _batched(total, size, *[a[test > 0] for a in arrays])
    return result

'''
_SERIES = '''
def _series(terms, box, test, *points):
    """A product Chebyshev series on a box, where the test is positive."""
    def total(*points):
        values = terms.reshape(1, -1)
        for x, (low, high), count in zip(points, box, terms.shape):
            t = np.clip((2 * x - low - high) / (high - low), -1, 1)
            basis = np.polynomial.chebyshev.chebvander(t, count - 1)
            if len(values) == 1:
                values = basis @ values.reshape(count, -1)
            else:
                values = (basis[:, None, :] @ values.reshape(len(t), count, -1))[:, 0]
        return values[:, 0]

    return np.where(test > 0, _batched(total, 2048, *points), 0.0)

'''
_DIALECT = Dialect(
    "np.{0}({1})",
    {
        **{name: f"np.arc{name[1:]}({{0}})" for name in ("asin", "acos", "atan", "asinh")},
        **{name: f'_special("{name}", {{0}})' for name in ("erf", "erfc", "gamma")},
        "cot": "1 / np.tan({0})",
        "add": "{0} + {1}",
        "times": "{0} * {1}",
        "max": "np.maximum({0}, {1})",
        "min": "np.minimum({0}, {1})",
        "whole power": "{0} ** {1}",
        "bearing": "np.arctan2({0}, {1})",
        "chosen": "np.where({0} > 0, {1}, {2})",
    },
    repr,
    "np.nan",
)


def _formula(name: str, steps: Steps, arguments: Sequence[str], content: Content) -> str:
    names = {part: f"_{own}" for part, own in content.parts.items()}
    assignments, result = _DIALECT.body(steps, arguments, names)
    lines = [f"    {variable} = {value}\n" for variable, value in assignments]
    return f"def {name}({', '.join(arguments)}):\n{''.join(lines)}    return {result}\n\n"


def _part(part: Any, name: str, content: Content) -> list[str]:
    if isinstance(part, Steps):
        return [_formula(f"_{name}", part, numbered(len(part.symbols)), content)]
    head = f"def _{name}(*arguments):\n    return"
    if isinstance(part, Sum):
        rules = ", ".join(f"_{rule}" for rule in content.rules_of(part))
        return [f"{head} _sum(_{content.parts[part.integrand]}, [{rules}], *arguments)\n\n"]
    if isinstance(part, Chebyshev):
        work = f"_series(_{name}_terms.reshape{part.terms.shape}, {part.box}, *arguments)"
        return [f"{head} {work}\n\n", _array(f"_{name}_terms", part.terms), "\n"]
    return []


def _formulas(content: Content) -> list[str]:
    at = ", ".join(content.domain.names)
    parts = [_BATCHED]
    parts += [code for kind, code in ((Sum, _SUM), (Chebyshev, _SERIES)) if content.has(kind)]
    for name, steps in content.functions.items():
        parts.append(f"def {name}({at}):\n    return _batched(_{name}, 8192, {at})\n\n")
        parts.append(_formula(f"_{name}", steps, content.domain.names, content))
    parts += [text for part, name in content.parts.items() for text in _part(part, name, content)]
    return parts + [_array(f"_{name}", rule) for name, rule in content.rules.items()]


def _array(name: str, values: Array) -> str:
    return (
        f"{name} = np.array([\n" + "".join(f"    {line},\n" for line in number_lines(values)) + "])"
    )


def source(content: Content) -> str:
    parts = [
        content.comment("#"),
        "\nimport math\n\nimport numpy as np\n",
        *(f"{name} = {size!r}" for name, size in content.sizes.items()),
    ]
    parts += [_array(name, values) for name, values in content.arrays.items()]
    parts += [_EVALUATE if content.tables else "", *_formulas(content)]
    for name in content.tables:
        parts.append(f"def _{name}(x):\n    return _table(x, _{name}_edges, _{name}_powers)\n\n")
    parts += [
        _array(f"_{name}_{part}", getattr(table, part))
        for name, table in content.tables.items()
        for part in ("edges", "powers")
    ]
    return "\n".join(parts) + "\n"
