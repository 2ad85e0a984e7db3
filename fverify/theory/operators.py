"""The operators of a model, as they are typed. They stay unevaluated until fields are given."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import sympy as sp

from fverify.errors import InputError
from fverify.expression.symbols import Expr, as_typed, r, t
from fverify.theory.strain import is_strain

MOST_DERIVATIVES = 8


class Operator(sp.Function):
    """Its first argument is the operand.

    `usage` shows its arguments, of which `optional` ones may be left out. It may have the kinds of
    operator that it `holds` directly inside it, besides plain derivatives.
    """

    is_number = False
    usage: ClassVar[str] = "f"
    optional: ClassVar[int] = 0
    kind: ClassVar[str] = ""
    holds: ClassVar[tuple[str, ...]] = ()
    notation: ClassVar[str] = ""
    """In LaTeX, with the arguments as ``#0``, ``#1`` and ``#2``."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self.notation
        for k, argument in enumerate(self.args):
            shown = printer._print(argument)
            text = text.replace(
                f"#{k}", shown if k or argument.is_Atom else rf"\left({shown}\right)"
            )
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class Plain(Operator):
    holds = ("one-sided", "shifted")


class diff(Plain):
    usage = "f, x, n"
    optional = 1

    @property
    def times(self) -> int:
        return int(self.args[2]) if self.args[2:] else 1

    @property
    def notation(self) -> str:  # type: ignore[override]
        return r"\partial_{#1}^{#2} #0" if self.args[2:] else r"\partial_{#1} #0"


class laplacian(Plain):
    notation = r"\Delta #0"


class OneSided(Operator):
    """It reaches from the point to the lower end for `side` −1, and to the upper for 1."""

    usage = "f, x, a"
    kind = "one-sided"
    side: ClassVar[int] = -1


class caputo(OneSided):
    notation = r"{}^{C}D_{#1}^{#2} #0"


class riemann_liouville(OneSided):
    notation = r"D_{#1}^{#2} #0"


class integral(OneSided):
    notation = r"I_{#1}^{#2} #0"


class right_caputo(caputo):
    side = 1
    notation = r"{}^{C}D_{#1-}^{#2} #0"


class right_riemann_liouville(riemann_liouville):
    side = 1
    notation = r"D_{#1-}^{#2} #0"


class right_integral(integral):
    side = 1
    notation = r"I_{#1-}^{#2} #0"


class riesz(OneSided):
    notation = r"\partial_{|#1|}^{#2} #0"


class memory(OneSided):
    usage = "f, t, k"
    notation = r"\left[#2\right] \ast_{#1} #0"


class A(Operator):
    kind = "average"
    notation = "A #0"


class D(A):
    notation = "D #0"


class riesz_rl(Operator):
    kind = "adjoint"
    holds = ("average",)
    notation = r"\partial_x A^{*} #0"


class bonds(Operator):
    usage = "F"
    kind = "bonds"
    holds = ("there", "bonds")
    notation = r"\int_{r<\delta} #0 \, d\xi"


class there(Operator):
    kind = "there"
    holds = ("bonds",)
    notation = r"{#0}\vert_{+\xi}"

    @classmethod
    def eval(cls, operand: Expr) -> Expr | None:
        return operand if operand.is_number else None


class moment(Operator):
    """``∫ k rⁿ dξ`` over the whole ball of the horizon, in the domain's dimensions or in d."""

    usage = "n, d"
    optional = 1
    notation = "M_{#0}"


class fractional_laplacian(Operator):
    """A third argument names the `variant`."""

    usage = "f, s, KIND"
    optional = 1
    kind = "laplacian"
    variant: ClassVar[str] = "zero"
    notation = r"(-\Delta)^{#1} #0"

    def _sympystr(self, printer: Any) -> str:
        named = [self.variant] * (self.variant != "zero")
        return f"fractional_laplacian({', '.join([*map(printer._print, self.args), *named])})"


class whole_laplacian(fractional_laplacian):
    variant = "whole"
    notation = r"(-\Delta)_{\mathrm{whole}}^{#1} #0"


class spectral_laplacian(fractional_laplacian):
    variant = "spectral"
    notation = r"(-\Delta)_{\mathrm{spectral}}^{#1} #0"


class periodic_laplacian(fractional_laplacian):
    variant = "periodic"
    notation = r"(-\Delta)_{\mathrm{periodic}}^{#1} #0"


LAPLACIANS: Mapping[str, type[fractional_laplacian]] = {
    own.variant: own for own in (fractional_laplacian, *fractional_laplacian.__subclasses__())
}


class integrate(Operator):
    usage = "F, a, low, high"
    kind = "parameter"
    holds = ("one-sided",)
    notation = r"\int_{#2}^{#3} #0 \, d#1"


class shifted(Operator):
    """The operand at another point, whose coordinates follow it. It is typed as in ``u(x, t - 1)``."""

    kind = "shifted"

    @classmethod
    def at(cls, coordinates: Mapping[str, Expr], operand: Expr, moved: Mapping[str, Expr]) -> Expr:
        point = {**coordinates, **moved}
        return operand if point == coordinates else cls(operand, *point.values())

    def _shown(self, printer: Any, opening: str, closing: str) -> str:
        operand, *point = map(printer._print, self.args)
        operand = operand if self.args[0].is_Atom else f"{opening}{operand}{closing}"
        return f"{operand}{opening}{', '.join(point)}{closing}"

    def _sympystr(self, printer: Any) -> str:
        return self._shown(printer, "(", ")")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._shown(printer, r"\left(", r"\right)")
        return text if exp is None else f"{text}^{{{exp}}}"


def _kinds(parent: type[Operator]) -> list[type[Operator]]:
    return [kind for child in parent.__subclasses__() for kind in (child, *_kinds(child))]


OPERATORS: Mapping[str, type[Operator]] = {
    kind.__name__: kind
    for kind in _kinds(Operator)
    if kind not in (Plain, OneSided, shifted, *fractional_laplacian.__subclasses__())
}


def acts_in_time(expr: Expr) -> bool:
    """Whether the outermost part is a derivative or an integral in time."""
    return isinstance(expr, diff | OneSided) and expr.args[1] == t


def is_rate(expr: Expr) -> bool:
    """Whether it is a velocity or an acceleration."""
    is_of_field = isinstance(expr, diff) and is_strain(expr.args[0])
    return is_of_field and expr.args[1] == t and expr.times in (1, 2)


def _typed(kind: type[Operator], coordinates: tuple[Expr, ...], *arguments: Expr) -> Expr:
    wanted = kind.usage.split(", ")
    usage = f"{kind.__name__}({kind.usage})"
    if len(arguments) < len(wanted) - kind.optional:
        raise InputError(f"{kind.__name__} lacks an argument: write {usage}")
    if wanted[1:2] in (["x"], ["t"]) and arguments[1] not in coordinates:
        raise InputError(
            f"in {usage}, {as_typed(arguments[1])[:40]} is no coordinate of the domain: use "
            f"{' or '.join(map(str, coordinates))}, or add it to model.domain"
        )
    if kind is diff and arguments[2:] and arguments[2] not in range(MOST_DERIVATIVES + 1):
        raise InputError(f"in {usage}, give a whole n up to {MOST_DERIVATIVES}")
    if kind is fractional_laplacian and arguments[2:]:
        if str(arguments[2]) not in LAPLACIANS:
            raise InputError(f"in {usage}, give one of {', '.join(LAPLACIANS)} for KIND")
        return LAPLACIANS[str(arguments[2])](*arguments[:2])
    return kind(*arguments)


def vocabulary(coordinates: tuple[Expr, ...]) -> dict[str, Any]:
    """The parser's name for each operator."""
    names = {}
    for name, kind in OPERATORS.items():
        names[name] = partial(_typed, kind, coordinates)
        names[name].most = len(kind.usage.split(", "))  # type: ignore[attr-defined]
        names[name].binds = kind is integrate  # type: ignore[attr-defined]
    names["fractional_laplacian"].words = tuple(LAPLACIANS)  # type: ignore[attr-defined]
    return names


def require_nesting(expr: Expr, outer: tuple[Operator, ...] = ()) -> None:
    """Refuse operators that lie inside others that cannot hold them, and a bond's terms outside bonds."""
    kinds = [own.kind for own in outer]
    if expr == r and "bonds" not in kinds:
        raise InputError("r is the length of a bond or of a memory: use it in bonds or memory")
    if expr == r and kinds[-1] == "there":
        raise InputError("r is no property of a bond's far end: move it out of there(...)")
    if not isinstance(expr, Operator):
        for part in expr.args:
            require_nesting(part, outer)
        return

    if expr.kind:
        _require_held(expr, outer)
    require_nesting(expr.args[0], (*outer, expr))
    for part in expr.args[1:]:
        if part.has(Operator) or (part.has(r) and not isinstance(expr, memory)):
            raise InputError(
                f"the order or kernel of {expr.func} holds an operator or r: use constants and coordinates"
            )


def _require_held(inner: Operator, outer: tuple[Operator, ...]) -> None:
    kinds = [own.kind for own in outer]
    if inner.kind == "there" and kinds[-1:] != ["bonds"]:
        raise InputError("there(f) is f at a bond's far end: use it directly inside bonds(...)")
    if inner.kind == "average":  # it commutes with a derivative in time
        outer = tuple(own for own in outer if not (isinstance(own, diff) and acts_in_time(own)))
    holders = [own for own in outer if own.kind][-1:] or list(outer[-1:])
    refusing = [own for own in (*holders, *outer[-1:]) if inner.kind not in own.holds]
    if refusing and "shifted" in (inner.kind, refusing[0].kind):
        raise InputError(
            "a field at other arguments may be combined with plain derivatives only: make it a "
            "field of its own, with its own equation"
        )
    if refusing or (inner.kind == "bonds" and kinds.count("bonds") > 1):
        raise InputError(
            f"{inner.func} cannot be inside {(refusing or holders)[0].func}: only diff and integrate may hold a "
            "one-sided operator, riesz_rl may hold D, and there may hold bonds, once. Make the "
            "inner part a field of its own, with its own equation"
        )
