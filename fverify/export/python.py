"""A Python module that needs only NumPy."""

from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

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


def _array(name: str, values: Array) -> str:
    return (
        f"{name} = np.array([\n" + "".join(f"    {line},\n" for line in number_lines(values)) + "])"
    )


def source(content: Content) -> str:
    parts = [
        content.comment("#"),
        "\nimport numpy as np\n",
        *(f"{name} = {size!r}" for name, size in content.sizes.items()),
    ]
    parts += [*(_array(name, values) for name, values in content.arrays.items()), _EVALUATE]
    parts += [
        f"def {'_' * bool(content.sums)}{name}(x):\n    return _table(x, _{name}_edges, _{name}_powers)\n\n"
        for name in content.tables
    ]
    for name, terms in content.sums.items():
        lines = "".join(f"        {c!r} * _{f}(x) * _{g}(y),\n" for c, f, g in terms)
        parts.append(
            f"def {name}(x, y):\n    return sum([\n{lines}    ], 0 * np.multiply(x, y))\n\n"
        )
    parts += [
        _array(f"_{name}_{part}", getattr(table, part))
        for name, table in content.tables.items()
        for part in ("edges", "powers")
    ]
    return "\n".join(parts) + "\n"
