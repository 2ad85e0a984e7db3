"""C99, which also compiles as C++."""

from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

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


def _array(declaration: str, values: Array) -> str:
    return f"{declaration}[] = {{\n    " + ",\n    ".join(number_lines(values) or ["0.0"]) + "\n};"


def source(content: Content) -> str:
    arrays, private = content.arrays, "static " * bool(content.sums)
    counts = {
        f"fv_{name}_count": len(arrays[key])
        for name, key in (("break", "breaks"), ("point", "point_x"))
        if key in arrays
    }
    constants = [*(f"fv_{name}" for name in content.sizes), *(f"fv_{name}[]" for name in arrays)]
    parts = [
        f"/*\n{content.comment(' *')}\n */\n",
        '#include <math.h>\n\n#ifdef __cplusplus\nextern "C" {\n#endif\n',
        f"extern const int {', '.join(counts)};",
        f"extern const double {', '.join(constants)};",
        *(
            f"double fv_{name}(double x{', double y' * bool(content.sums)});"
            for name in content.functions
        ),
        "",
        *(f"const double fv_{name} = {size!r};" for name, size in content.sizes.items()),
        *(f"const int {name} = {count};" for name, count in counts.items()),
        *(_array(f"const double fv_{name}", values) for name, values in arrays.items()),
        _EVALUATE,
    ]
    for k, (name, table) in enumerate(content.tables.items()):
        panels, terms = table.powers.shape
        parts += [
            _array(f"static const double fv{k}_edges", table.edges),
            _array(f"static const double fv{k}_powers", table.powers),
            f"{private}double fv_{name}(double x)\n{{",
            f"    return fv_table(x, {panels}, {terms}, fv{k}_edges, fv{k}_powers);\n}}\n",
        ]
    for name, products in content.sums.items():
        lines = "".join(f"\n        + {c!r} * fv_{f}(x) * fv_{g}(y)" for c, f, g in products)
        parts.append(
            f"double fv_{name}(double x, double y)\n{{\n    return 0.0 * x * y{lines};\n}}\n"
        )
    return "\n".join([*parts, "#ifdef __cplusplus\n}\n#endif\n"])
