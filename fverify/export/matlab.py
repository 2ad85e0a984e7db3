"""A MATLAB or Octave function that returns a struct of function handles and arrays."""

import re

from fverify.errors import InputError
from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

_TAKEN = (
    "break|case|catch|classdef|continue|do|else|elseif|end(if|for|while|function|switch|parfor|spmd|classdef|_try_catch|_unwind_protect)?|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|until|unwind_protect.*|while"
    "|fverify_table|histc|max|min|numel|reshape|size|zeros|Inf|NaN"
)
_EVALUATE = """
% A polynomial on each panel, in t from -1 to 1. The result has the shape of x.
function value = fverify_table(x, edges, powers)
  points = x(:);
  edges = edges(:);
  powers = reshape(powers, [], numel(edges) - 1).';
  [~, panel] = histc(points, [-Inf; edges(2:end - 1); Inf]);
  panel = min(max(panel, 1), numel(edges) - 1);
  t = 2 * (points - edges(panel)) ./ (edges(panel + 1) - edges(panel)) - 1;
  value = zeros(size(points));
  for j = size(powers, 2):-1:1
    value = value .* t + powers(panel, j);
  end
  value(~(points >= -1e-14 * edges(end) & points <= (1 + 1e-14) * edges(end))) = NaN;
  value = reshape(value, size(x));
end
"""


def _array(name: str, values: Array) -> str:
    return f"  {name} = [" + ", ...\n    ".join(number_lines(values)) + "];"


def source(content: Content) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", content.name) or re.fullmatch(
        _TAKEN, content.name
    ):
        raise InputError(
            f"{content.name!r} cannot name a MATLAB function: name the file with letters, digits "
            "and _, and not after a keyword or a function that it calls"
        )
    parts = [
        f"function fv = {content.name}()",
        f"% Save as {content.name}.m. Then fv = {content.name}(); fv.flux(x)\n%",
        content.comment("%"),
        *(f"  fv.{name} = {size!r};" for name, size in content.sizes.items()),
        *(_array(f"fv.{name}", values) for name, values in content.arrays.items()),
    ]
    for name, table in content.tables.items():
        parts += [
            _array("edges", table.edges),
            _array("powers", table.powers),
            f"  {'fv.' * (not content.sums)}{name} = @(x) fverify_table(x, edges, powers);",
        ]
    for name, terms in content.sums.items():
        lines = "".join(f" ...\n    + {c!r} * {f}(x) .* {g}(y)" for c, f, g in terms)
        parts.append(f"  fv.{name} = @(x, y) 0 * x .* y{lines};")
    return "\n".join([*parts, "end", _EVALUATE])
