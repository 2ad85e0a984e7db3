"""C99, which also compiles as C++."""

from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

_EVALUATE = """
/* A polynomial on each panel, in t from -1 to 1. */
static double fv_table(double x, int panels, int terms, const double *edges, const double *powers)
{
    int low = 0, high = panels, j;
    double t, value = 0.0;
    if (!(x >= -1e-14 * fv_length && x <= (1.0 + 1e-14) * fv_length)) return (double)NAN;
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
    arrays = content.arrays
    parts = [
        f"/*\n{content.comment(' *')}\n */\n",
        '#include <math.h>\n\n#ifdef __cplusplus\nextern "C" {\n#endif\n',
        "extern const int fv_break_count, fv_point_count;",
        f"extern const double fv_length, {', '.join(f'fv_{name}[]' for name in arrays)};",
        *(f"double fv_{name}(double x);" for name in content.tables),
        f"\nconst double fv_length = {content.exact.length!r};",
        f"const int fv_break_count = {len(arrays['breaks'])}, fv_point_count = "
        f"{len(arrays['point_x'])};",
        *(_array(f"const double fv_{name}", values) for name, values in arrays.items()),
        _EVALUATE,
    ]
    for name, table in content.tables.items():
        panels, terms = table.powers.shape
        parts += [
            _array(f"static const double fv_{name}_edges", table.edges),
            _array(f"static const double fv_{name}_powers", table.powers),
            f"double fv_{name}(double "
            f"x)\n{{\n    return fv_table(x, {panels}, {terms}, fv_{name}_edges, fv_{name}_powers);\n}}\n",
        ]
    return "\n".join([*parts, "#ifdef __cplusplus\n}\n#endif\n"])
