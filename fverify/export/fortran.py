"""A Fortran 2003 module, fverify_load, with elemental functions."""

from fverify.export.content import Content, number_lines
from fverify.expression.doubles import Array

_EVALUATE = """
  ! A polynomial on each panel, in t from -1 to 1.
  pure function table(x, edges, powers) result(total)
    double precision, intent(in) :: x, edges(:), powers(:)
    double precision :: total, t
    integer :: low, high, middle, terms, j
    total = ieee_value(x, ieee_quiet_nan)
    if (.not. (x >= -1d-14*fv_length .and. x <= (1d0 + 1d-14)*fv_length)) return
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


def source(content: Content) -> str:
    arrays, tables = content.arrays, content.tables
    parts = [
        content.comment("!"),
        "\nmodule fverify_load\n  use, intrinsic :: ieee_arithmetic, only: ieee_value, "
        "ieee_quiet_nan\n  implicit none\n  private",
        "  public :: " + ", ".join(f"fv_{name}" for name in tables),
        "  double precision, parameter, public :: fv_length = "
        f"{f'{content.exact.length:.16e}'.replace('e', 'd')}",
        f"  integer, parameter, public :: fv_break_count = {len(arrays['breaks'])}, fv_point_count "
        f"= {len(arrays['point_x'])}",
        *(_array(f"fv_{name}", values, ", public, protected") for name, values in arrays.items()),
        *(
            _array(f"{name}_{part}", getattr(table, part))
            for name, table in tables.items()
            for part in ("edges", "powers")
        ),
        "\ncontains",
        _EVALUATE,
        *map(_FUNCTION.format, tables),
    ]
    return "\n".join([*parts, "end module fverify_load\n"])
