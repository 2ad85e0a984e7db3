"""A Fortran 2003 module, fverify_load, with elemental functions."""

from dataclasses import replace
from itertools import chain, count, starmap

from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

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


def _sum(name: str, terms: list[tuple[float, str, str]]) -> str:
    lines = [
        f"  elemental function fv_{name}(x, y) result(total)",
        "    double precision, intent(in) :: x, y",
    ]
    lines += ["    double precision :: total", "    total = 0d0*x*y"]
    lines += [f"    total = total + ({_double(c)})*fv_{f}(x)*fv_{g}(y)" for c, f, g in terms]
    return "\n".join([*lines, f"  end function fv_{name}\n"])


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
    arrays, tables = content.arrays, content.tables
    counts = {
        name: len(arrays[key])
        for name, key in (("break", "breaks"), ("point", "point_x"))
        if key in arrays
    }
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
        "\ncontains",
        _EVALUATE,
        *map(_FUNCTION.format, tables),
        *starmap(_sum, content.sums.items()),
    ]
    return "\n".join([*parts, "end module fverify_load\n"])
