"""A Fortran 2003 module, fverify_load, with elemental functions."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count, starmap
from typing import Any

import numpy as np

from fverify.exact.integrals.chebyshev import Chebyshev
from fverify.exact.integrals.sums import Sum
from fverify.export import adaptive
from fverify.export.content import Content, number_lines
from fverify.export.routines import Dialect, numbered
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps

_EVALUATE = """
  ! A polynomial on each panel, in t from -1 to 1.
  pure function table(x, edges, powers) result(total)
    double precision, intent(in) :: x, edges(:), powers(:)
    double precision :: total, t
    integer :: low, high, middle, terms, j
    total = ieee_value(x, ieee_quiet_nan)
    if (.not. (x >= -1d-14*edges(size(edges)) .and. x <= (1d0 + 1d-14)*edges(size(edges)))) return
    low = 1
    high = size(edges)
    terms = size(powers)/(high - 1)
    do while (high - low > 1)
      middle = (low + high)/2
      if (x < edges(middle)) then
        high = middle
      else
        low = middle
      end if
    end do
    t = 2d0*(x - edges(low))/(edges(low + 1) - edges(low)) - 1d0
    total = 0d0
    do j = terms, 1, -1
      total = total*t + powers((low - 1)*terms + j)
    end do
  end function table
"""
_FUNCTION = """  elemental function fv_{0}(x) result(total)
    double precision, intent(in) :: x
    double precision :: total
    total = table(x, {0}_edges, {0}_powers)
  end function fv_{0}
"""


def _array(name: str, values: Array, access: str = "") -> str:
    """Data statements, since the standard limits the continuation lines of one constructor."""
    lines = [f"  double precision{access} :: {name}({values.size})"]
    for row, numbers in enumerate(number_lines(values, 3)):
        lines.append(
            f"  data {name}({3 * row + 1}:{min(3 * row + 3, values.size)}) "
            f"/{numbers.replace('e', 'd')}/"
        )
    return "\n".join(lines)


def _double(value: float) -> str:
    return f"{value:.16e}".replace("e", "d")


_SERIES = """
  ! A product Chebyshev series on a box. The last coordinate's terms lie next to one another.
  pure recursive function series(counts, box, x, terms) result(total)
    integer, intent(in) :: counts(:)
    double precision, intent(in) :: box(:), x(:), terms(:)
    double precision :: total, t, last, later, term
    integer :: stride, j
    t = max(-1d0, min(1d0, (2d0*x(1) - box(1) - box(2))/(box(2) - box(1))))
    stride = size(terms)/counts(1)
    last = 0d0
    later = 0d0
    do j = counts(1), 1, -1
      term = terms(j)
      if (size(x) > 1) term = series(counts(2:), box(3:), x(2:), terms((j - 1)*stride + 1:j*stride))
      term = term + 2d0*t*last - later
      later = last
      last = term
    end do
    total = last - t*later
  end function series
"""
_DIALECT = Dialect(
    "{0}({1})",
    {
        "sign": "merge(sign(1d0, {0}), 0d0, abs({0}) > 0d0)",
        "asinh": "merge({0}*(1d0 - {0}**2/6d0*(1d0 - 0.45d0*{0}**2*(1d0 - {0}**2/1.68d0))), "
        "sign(log(abs({0}) + sqrt({0}**2 + 1d0)), {0}), abs({0}) < 0.02d0)",
        "cot": "1d0/tan({0})",
        "add": "{0} + {1}",
        "times": "{0} * {1}",
        "power": "{0}**{1}",
        "whole power": "{0}**{1}",
        "bearing": "atan2({0}, {1})",
        "chosen": "merge({1}, {2}, {0} > 0d0)",
    },
    _double,
    "ieee_value(0d0, ieee_quiet_nan)",
)
_WIDTH = 110


def _function(name: str, arguments: Sequence[str], lines: Sequence[str]) -> str:
    head = [
        f"elemental function fv_{name}({', '.join(arguments)}) result(total)",
        f"  double precision, intent(in) :: {', '.join(arguments)}",
        "  double precision :: total",
    ]
    return _wrapped([*head, *(f"  {line}" for line in lines), f"end function fv_{name}"])


def _wrapped(statements: Sequence[str]) -> str:
    wrapped = [
        textwrap.wrap(f"  {line}", _WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)
        for line in statements
    ]
    return "".join(" &\n".join(own) + "\n" for own in wrapped)


def _formula(name: str, steps: Steps, arguments: Sequence[str], content: Content) -> str:
    names = {part: f"fv_{own}" for part, own in content.parts.items()}
    assignments, result = _DIALECT.body(steps, arguments, names)
    lines = [f"double precision :: {variable}" for variable in dict(assignments)]
    lines += [f"total = {own}" for own in arguments if not _is_used(own, assignments, result)]
    lines += [f"{variable} = {value}" for variable, value in assignments]
    return _function(name, arguments, [*lines, f"total = {result}"])


def _is_used(argument: str, assignments: Sequence[tuple[str, str]], result: str) -> bool:
    """Compilers warn of an argument that is not."""
    return any(
        re.search(rf"\b{argument}\b", text) for text in (result, *(v for _, v in assignments))
    )


def _sum(part: Sum, name: str, content: Content) -> list[str]:
    axes = len(part.plan.rules)
    arguments = numbered(part.arguments)
    given = ", ".join(f"a({k + 1})" for k in range(part.arguments + 2 * axes))
    wrappers = [
        _wrapped(
            [
                f"pure function {name}_{k}(a) result(total)",
                "  double precision, intent(in) :: a(:)",
                "  double precision :: total",
                f"  total = fv_{own}({given})",
                f"end function {name}_{k}",
            ]
        )
        for k, own in enumerate(content.functions_of(part))
    ]
    names = [rule for axis in content.rules_of(part) for rule in axis]
    counts = [content.rules[rule].shape[1] for rule in names]
    value = (
        f"adaptive({name}_0, {name}_1, {name}_2, {counts}, [{', '.join(names)}], "
        f"{part.plan.most_boxes}, {_double(part.plan.usual)}, [{', '.join(arguments)}])"
    )
    lines = ["total = 0d0", f"if (test > 0d0) total = {value}"]
    return [*wrappers, _function(name, ["test", *arguments], lines)]


def _part(part: Any, name: str, content: Content) -> tuple[list[str], list[str]]:
    """Its arrays, and its function."""
    if isinstance(part, Steps):
        return [], [_formula(name, part, numbered(len(part.symbols)), content)]
    if isinstance(part, Sum):
        return [], _sum(part, name, content)
    if not isinstance(part, Chebyshev):
        return [], []

    arguments = numbered(len(part.box))
    value = f"series({list(part.terms.shape)}, {name}_box, [{', '.join(arguments)}], {name}_terms)"
    arrays = [_array(f"{name}_box", np.array(part.box)), _array(f"{name}_terms", part.terms)]
    lines = ["total = 0d0", f"if (test > 0d0) total = {value}"]
    return arrays, [_function(name, ["test", *arguments], lines)]


def _regardless_of_case(content: Content) -> Content:
    """Fortran takes ``Dw`` for ``dw``, so the later of two such names gets a number."""
    names: dict[str, str] = {}
    for name in (*content.functions, *content.arrays):
        taken = {other.lower() for other in names.values()}
        choices = chain([name], (f"{name}_{k}" for k in count(2)))
        names[name] = next(choice for choice in choices if choice.lower() not in taken)
    changes = [f"{old} is called {new}" for old, new in names.items() if old != new]
    if not changes:
        return content
    return replace(
        content,
        functions={names[name]: function for name, function in content.functions.items()},
        arrays={names[name]: array for name, array in content.arrays.items()},
        paragraphs=[*content.paragraphs, f"Fortran ignores case, so {', and '.join(changes)}."],
    )


def source(content: Content) -> str:
    content = _regardless_of_case(content)
    arrays = content.arrays
    tables = content.tables
    counts = {
        name: len(arrays[key])
        for name, key in (("break", "breaks"), ("point", "point_x"))
        if key in arrays
    }
    routines = [_part(part, name, content) for part, name in content.parts.items()]
    at = content.domain.names
    parts = [
        content.comment("!"),
        "\nmodule fverify_load",
        "  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan",
        "  implicit none\n  private",
        *(f"  public :: fv_{name}" for name in content.functions),
        *(
            f"  double precision, parameter, public :: fv_{name} = {_double(size)}"
            for name, size in content.sizes.items()
        ),
        *(
            f"  integer, parameter, public :: fv_{name}_count = {size}"
            for name, size in counts.items()
        ),
        *(_array(f"fv_{name}", values, ", public, protected") for name, values in arrays.items()),
        *(
            _array(f"{name}_{part}", getattr(table, part))
            for name, table in tables.items()
            for part in ("edges", "powers")
        ),
        *starmap(_array, content.rules.items()),
        *(array for own, _ in routines for array in own),
        adaptive.FORTRAN_TYPES if content.has(Sum) else "",
        "\ncontains",
        _EVALUATE if tables else "",
        _SERIES if content.has(Chebyshev) else "",
        _DIALECT.cubature(adaptive.FORTRAN) if content.has(Sum) else "",
        *(function for _, own in routines for function in own),
        *(_formula(name, steps, at, content) for name, steps in content.functions.items()),
        *map(_FUNCTION.format, tables),
    ]
    return "\n".join([*parts, "end module fverify_load\n"])
