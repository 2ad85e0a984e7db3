"""C99, which also compiles as C++."""

from collections.abc import Sequence

import numpy as np

from fverify.exact.integrals.chebyshev import Chebyshev
from fverify.exact.integrals.sums import Sum
from fverify.export import adaptive
from fverify.export.content import Content, number_lines
from fverify.export.routines import Dialect, numbered
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps

_EVALUATE = """
/* A polynomial on each panel, in t from -1 to 1. */
static double fv_table(double x, int panels, int terms, const double *edges, const double *powers)
{
    int low = 0, high = panels, j;
    double t, value = 0.0;
    if (!(x >= -1e-14 * edges[panels] && x <= (1.0 + 1e-14) * edges[panels])) return (double)NAN;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (x < edges[middle]) high = middle; else low = middle;
    }
    t = 2.0 * (x - edges[low]) / (edges[low + 1] - edges[low]) - 1.0;
    for (j = terms - 1; j >= 0; j--) value = value * t + powers[low * terms + j];
    return value;
}
"""


_SERIES = """
/* A product Chebyshev series on a box. The last coordinate's terms lie next to one another. */
static double fv_series(int axes, const int *counts, const double *box, const double *x, const double *terms)
{
    double t = fmax(-1.0, fmin(1.0, (2.0 * x[0] - box[0] - box[1]) / (box[1] - box[0])));
    double last = 0.0, later = 0.0;
    int stride = 1, j;
    for (j = 1; j < axes; j++) stride *= counts[j];
    for (j = counts[0] - 1; j >= 0; j--) {
        double term = axes > 1 ? fv_series(axes - 1, counts + 1, box + 2, x + 1, terms + j * stride) : terms[j];
        double next = term + 2.0 * t * last - later;
        later = last;
        last = next;
    }
    return last - t * later;
}
"""
_DIALECT = Dialect(
    "{0}({1})",
    {
        "abs": "fabs({0})",
        "sign": "(double)(({0} > 0.0) - ({0} < 0.0))",
        "gamma": "tgamma({0})",
        "cot": "1.0 / tan({0})",
        "add": "{0} + {1}",
        "times": "{0} * {1}",
        "max": "fmax({0}, {1})",
        "min": "fmin({0}, {1})",
        "power": "pow({0}, {1})",
        "whole power": "pow({0}, (double){1})",
        "bearing": "atan2({0}, {1})",
        "chosen": "{0} > 0.0 ? {1} : {2}",
    },
    repr,
    "(double)NAN",
)


def _head(name: str, arguments: Sequence[str]) -> str:
    return f"double fv_{name}({', '.join(f'double {own}' for own in arguments)})"


def _function(
    name: str, arguments: Sequence[str], lines: Sequence[str], *, public: bool = False
) -> str:
    body = "".join(f"    {line}\n" for line in lines)
    return f"{'' if public else 'static '}{_head(name, arguments)}\n{{\n{body}}}\n"


def _formula(steps: Steps, arguments: Sequence[str], content: Content) -> list[str]:
    names = {part: f"fv_{own}" for part, own in content.parts.items()}
    assignments, result = _DIALECT.body(steps, arguments, names)
    lines = [f"double {variable};" for variable in dict(assignments)]
    lines.append(" ".join(f"(void){own};" for own in arguments))
    lines += [f"{variable} = {value};" for variable, value in assignments]
    return [*lines, f"return {result};"]


def _sum(part: Sum, name: str, content: Content) -> list[str]:
    count = len(part.plan.rules)
    functions = content.functions_of(part)
    arguments = numbered(part.arguments)
    given = ", ".join(f"a[{k}]" for k in range(part.arguments + 2 * count))
    wrappers = [
        f"static double fv_{name}_{k}(const double *a) {{ return fv_{own}({given}); }}"
        for k, own in enumerate(functions)
    ]
    names = [rule for axis in content.rules_of(part) for rule in axis]
    rules = ", ".join(f"{{{content.rules[rule].shape[1]}, fv_{rule}}}" for rule in names)
    numbers = f"{part.arguments}, {count}, {part.plan.most_boxes}, {part.plan.usual!r}"
    lines = [
        f"static const fv_rule rules[] = {{{rules}}};",
        f"static const fv_plan plan = {{fv_{name}_0, fv_{name}_1, fv_{name}_2, rules, {numbers}}};",
        f"double a[{part.arguments + 2 * count}] = {{{', '.join(arguments)}}};",
        "return test > 0.0 ? fv_adaptive(&plan, a) : 0.0;",
    ]
    return [*wrappers, _function(name, ["test", *arguments], lines)]


def _series(part: Chebyshev, name: str) -> list[str]:
    arguments = numbered(len(part.box))
    lines = [
        f"static const int counts[] = {{{', '.join(map(str, part.terms.shape))}}};",
        f"const double x[] = {{{', '.join(arguments)}}};",
        f"return test > 0.0 ? fv_series({len(part.box)}, counts, {name}_box, x, {name}_terms) : 0.0;",
    ]
    return [
        _array(f"static const double {name}_box", np.array(part.box)),
        _array(f"static const double {name}_terms", part.terms),
        _function(name, ["test", *arguments], lines),
    ]


def _formulas(content: Content) -> list[str]:
    parts = [_SERIES] if content.has(Chebyshev) else []
    parts += [_DIALECT.cubature(adaptive.C)] if content.has(Sum) else []
    parts += [
        _array(f"static const double fv_{name}", rule) for name, rule in content.rules.items()
    ]
    for part, name in content.parts.items():
        if isinstance(part, Steps):
            arguments = numbered(len(part.symbols))
            parts.append(_function(name, arguments, _formula(part, arguments, content)))
        elif isinstance(part, Sum):
            parts += _sum(part, name, content)
        elif isinstance(part, Chebyshev):
            parts += _series(part, name)
    at = content.domain.names
    for name, steps in content.functions.items():
        parts.append(_function(name, at, _formula(steps, at, content), public=True))
    return parts


def _array(declaration: str, values: Array) -> str:
    return f"{declaration}[] = {{\n    " + ",\n    ".join(number_lines(values) or ["0.0"]) + "\n};"


def source(content: Content) -> str:
    arrays = content.arrays
    counts = {
        f"fv_{name}_count": len(arrays[key])
        for name, key in (("break", "breaks"), ("point", "point_x"))
        if key in arrays
    }
    constants = [*(f"fv_{name}" for name in content.sizes), *(f"fv_{name}[]" for name in arrays)]
    parts = [
        f"/*\n{content.comment(' *')}\n */\n",
        '#include <math.h>\n\n#ifdef __cplusplus\nextern "C" {\n#endif\n',
        *(f"extern const int {name};" for name in counts),
        f"extern const double {', '.join(constants)};",
        *(f"{_head(name, content.domain.names)};" for name in content.functions),
        "",
        *(f"const double fv_{name} = {size!r};" for name, size in content.sizes.items()),
        *(f"const int {name} = {count};" for name, count in counts.items()),
        *(_array(f"const double fv_{name}", values) for name, values in arrays.items()),
        _EVALUATE if content.tables else "",
    ]
    for k, (name, table) in enumerate(content.tables.items()):
        panels, terms = table.powers.shape
        parts += [
            _array(f"static const double fv{k}_edges", table.edges),
            _array(f"static const double fv{k}_powers", table.powers),
            f"static double fv_{name}(double x)\n{{",
            f"    return fv_table(x, {panels}, {terms}, fv{k}_edges, fv{k}_powers);\n}}\n",
        ]
    return "\n".join([*parts, *_formulas(content), "#ifdef __cplusplus\n}\n#endif\n"])
