"""A MATLAB or Octave function that returns a struct of function handles and arrays."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fverify.errors import InputError
from fverify.exact.integrals.chebyshev import Chebyshev
from fverify.exact.integrals.sums import Sum
from fverify.export import adaptive
from fverify.export.content import Content, number_lines
from fverify.export.routines import Dialect, numbered
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps

_TAKEN = (
    "break|case|catch|classdef|continue|do|else|elseif|end(if|for|while|function|switch|parfor|spmd|classdef|_try_catch|_unwind_protect)?|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|until|unwind_protect.*|while"
    "|fverify_(table|batched|chosen|sum|product|real|series|own_.*|(part|rule)[0-9]+)|histc|max|min|numel|reshape|size|zeros|Inf|NaN|accumarray|repmat|isfinite|deal|find|prod|num2cell"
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


_BATCHED = """
% A function of columns, on so many points at a time. The arguments expand to one shape.
function value = fverify_batched(f, batch, varargin)
  value = 0;
  for k = 1:numel(varargin)
    varargin{k} = double(varargin{k});
    value = value + zeros(size(varargin{k}));
  end
  columns = cellfun(@(a) reshape(a + value, [], 1), varargin, 'UniformOutput', false);
  for first = 1:batch:numel(value)
    rows = first:min(first + batch - 1, numel(value));
    own = cellfun(@(a) a(rows), columns, 'UniformOutput', false);
    value(rows) = f(own{:});
  end
end

% NaN in place of a complex result, as other languages give.
function value = fverify_real(value)
  if ~isreal(value)
    value(imag(value) ~= 0) = NaN;
    value = real(value);
  end
end

function value = fverify_chosen(test, one, other)
  shape = zeros(size(test + one + other));
  holds = test + shape > 0;
  one = one + shape;
  value = other + shape;
  value(holds) = one(holds);
end

% A product Chebyshev series on a box, where the test is positive.
function value = fverify_series(counts, box, terms, test, varargin)
  value = terms(:).';
  for k = 1:numel(counts)
    t = (2 * varargin{k} - box(2 * k - 1) - box(2 * k)) / (box(2 * k) - box(2 * k - 1));
    basis = cos(acos(max(-1, min(1, t))) * (0:counts(k) - 1));
    if k == 1
      value = basis * reshape(value, [], counts(k)).';
    else
      value = sum(reshape(value, numel(t), [], counts(k)) .* reshape(basis, numel(t), 1, []), 3);
    end
  end
  value(~(test > 0)) = 0;
end
"""
_DIALECT = Dialect(
    "{0}({1})",
    {
        "add": "{0} + {1}",
        "times": "{0} .* {1}",
        "power": "fverify_real({0} .^ {1})",
        **{name: f"fverify_real({name}({{0}}))" for name in ("log", "asin", "acos")},
        "whole power": "{0} .^ {1}",
        "bearing": "atan2({0}, {1})",
        "chosen": "fverify_chosen({0}, {1}, {2})",
    },
    repr,
    "NaN",
)
_BATCH = 20_000
_HALVED_BATCH = 500
"""The points that are computed at a time: in general, and where each may have many boxes."""


def _function(name: str, arguments: Sequence[str], lines: Sequence[str]) -> str:
    body = "".join(f"{line}\n" for line in lines)
    return f"\nfunction value = fverify_{name}({', '.join(arguments)})\n{body}end"


def _formula(name: str, steps: Steps, arguments: Sequence[str], content: Content) -> str:
    names = {part: f"fverify_{own}" for part, own in content.parts.items()}
    assignments, result = _DIALECT.body(steps, arguments, names)
    lines = [f"  {variable} = {value};" for variable, value in assignments]
    return _function(name, arguments, [*lines, f"  value = {result};"])


def _part(part: Any, name: str, content: Content) -> str:
    if isinstance(part, Steps):
        return _formula(name, part, numbered(len(part.symbols)), content)
    if isinstance(part, Sum):
        arrays = {}
        functions = ", ".join(f"@fverify_{own}" for own in content.functions_of(part))
        axes = [", ".join(f"fverify_{rule}()" for rule in axis) for axis in content.rules_of(part)]
        numbers = f"{part.plan.most_boxes}, {part.plan.usual!r}"
        work = f"fverify_sum({{{functions}}}, {{{'; '.join(axes)}}}, {numbers}, varargin{{:}})"
        batch = _BATCH if part.plan.most_boxes == 1 else _HALVED_BATCH
    elif isinstance(part, Chebyshev):
        arrays = {"box": np.array(part.box), "terms": part.terms}
        work = f"fverify_series({list(part.terms.shape)}, box, terms, varargin{{:}})"
        batch = _BATCH // 10
    else:
        arrays = {"edges": part.edges, "powers": part.powers}
        work = "fverify_table(varargin{1}, edges, powers)"
        batch = _BATCH
    lines = [_array(own, values) for own, values in arrays.items()]
    lines.append(f"  value = fverify_batched(@(varargin) {work}, {batch}, varargin{{:}});")
    return _function(name, ["varargin"], lines)


def _formulas(content: Content) -> list[str]:
    at = content.domain.names
    parts = [
        _formula(f"own_{name}", steps, at, content) for name, steps in content.functions.items()
    ]
    parts += [_part(part, name, content) for part, name in content.parts.items()]
    parts += [_function(name, [], [_array("value", rule)]) for name, rule in content.rules.items()]
    parts += [_DIALECT.cubature(adaptive.MATLAB)] if content.has(Sum) else []
    return [*parts, _BATCHED] if parts else []


def source(content: Content) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", content.name) or re.fullmatch(
        _TAKEN, content.name
    ):
        raise InputError(
            f"{content.name!r} cannot name a MATLAB function: name the file with letters, digits "
            "and _, and not after a keyword or a function that it calls"
        )
    at = ", ".join(content.domain.names)
    parts = [
        f"function fv = {content.name}()",
        f"% Save as {content.name}.m. Then fv = {content.name}(); fv.{content.sampled[-1]}({at})\n%",
        content.comment("%"),
        *(f"  fv.{name} = {size!r};" for name, size in content.sizes.items()),
        *(_array(f"fv.{name}", values) for name, values in content.arrays.items()),
    ]
    for name in content.functions:
        parts.append(f"  fv.{name} = @({at}) fverify_batched(@fverify_own_{name}, {_BATCH}, {at});")
    return "\n".join([*parts, "end", *_formulas(content), _EVALUATE])
