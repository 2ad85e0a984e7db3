"""A problem's operators applied to its fields. What is left is a formula in integrals."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.shapes import is_box
from fverify.domain.span import Span
from fverify.errors import InputError, naming
from fverify.exact.integrals import smoothness
from fverify.exact.integrals.averages import Averaged, line_term
from fverify.exact.integrals.bonds import Force, at_far_end, bonds, bonds_across_kinks
from fverify.exact.integrals.collar import Smoothed, averaged
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.kinks import (
    Cells,
    Pieces,
    joined,
    jumps_of,
    on_piece,
    require_continuous,
)
from fverify.exact.integrals.laplacians.periodic import periodic
from fverify.exact.integrals.laplacians.spectral import spectral
from fverify.exact.integrals.laplacians.waves import laplacian
from fverify.exact.integrals.laplacians.whole import whole as in_whole_space
from fverify.exact.integrals.laplacians.zero import zero
from fverify.exact.integrals.moments import Weight
from fverify.exact.integrals.one_sided import (
    LAG,
    Convolution,
    inner_derivatives,
    integrated,
    of_jump,
    one_sided,
)
from fverify.exact.integrals.parameter import OverParameter, in_shares, over_parameter
from fverify.exact.integrals.shifted import shifted
from fverify.expression.balls import LOCK, sign_of, to_float
from fverify.expression.doubles import Array
from fverify.expression.functions import checked
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr, IfPositive, r
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, is_strain, strains_in

_INTEGRALS = (operators.OneSided, operators.A, operators.bonds)
_LAPLACIANS: Mapping[str, Callable[[Expr, Expr, Builder], Expr]] = {
    "zero": zero,
    "whole": in_whole_space,
    "spectral": spectral,
    "periodic": periodic,
}


@dataclass(frozen=True)
class Applied:
    """A problem with a formula for each of its fields, at the points of one `cell` between their kinks."""

    problem: Problem
    given: tuple[Expr, ...]
    cells: Cells
    cell: Domain

    @property
    def collar(self) -> Expr:
        """How far beyond the cell its formulas are used."""
        return sp.S.Zero if self.cells.cuts_space else self.problem.collar

    @property
    def _samples(self) -> list[Array]:
        return smoothness.samples(self.cell, self.collar)

    def _one_branch(self, expr: Expr) -> Expr:
        return smoothness.without_switches(expr, self.cell.symbols, self._samples)

    def _smooth(self, expr: Expr) -> Expr:
        """A formula of the coordinates, checked for use under an operator."""
        expr = self._one_branch(expr)
        smoothness.require_smooth(expr, self.cell.symbols, self._samples)
        return expr

    @lazy
    def fields(self) -> Mapping[str, Expr]:
        with LOCK, naming("manufactured.field"):
            return dict(zip(self.problem.fields, map(self._smooth, self.given), strict=True))

    def formula(self, expr: Expr) -> Expr:
        """An expression of the model's language, in the coordinates, the cell's margins and `Call`s."""
        _ = self.fields
        with LOCK, naming("model"):
            return self._finished(self._applied(expr, self))

    def applied(self, expr: Expr) -> Expr:
        """The same with the fields and the moments put in, and its integrals left as they are."""
        with LOCK:
            return self._applied(expr, self)

    @lazy
    def _neighbours(self) -> dict[Span, "Applied"]:
        return dict.fromkeys(self.cell.spans, self)

    def _in(self, span: Span) -> "Applied":
        """In the cell that has this span in place of its own."""
        if span not in self._neighbours:
            self._neighbours[span] = replace(self, cell=self.cell.with_span(span))
        return self._neighbours[span]

    @lazy
    def _without_fields(self) -> "Applied":
        return replace(self, given=(sp.S.Zero,) * len(self.given))

    def _in_pieces(
        self, formula: Callable[["Applied"], Expr], along: Expr, derivatives: int = 0
    ) -> Expr:
        """A formula across the kinks of one coordinate, of which so many derivatives will be taken."""
        spans = self.cells.along(along)
        formulas = [formula(self._in(span)) for span in spans]
        if spans[1:] and not any(f.has(Convolution, Averaged) for f in formulas):
            require_continuous(formulas, spans, self.cell, derivatives)
        return Pieces(*formulas)

    def _derivative(self, formula: Callable[["Applied"], Expr], along: Expr, times: int) -> Expr:
        if times:
            self._in_pieces(formula, along, times)
        return sp.diff(formula(self), along, times)

    def _strain(self, q: Strain) -> Expr:
        f = self.fields[q.field]
        for place, times in zip(self.cell.places, q.derivative, strict=True):
            if times:
                self._in_pieces(lambda cell: cell.fields[q.field], place, times)
            for _ in range(times):
                f = f.diff(place)
        return f

    @lazy
    def _done(self) -> dict[tuple[Expr, int], Expr]:
        return {}

    def _applied(self, expr: Expr, far: "Applied") -> Expr:
        """The fields at each bond's far end are those of `far`."""
        if expr.is_Atom and not is_strain(expr):
            return expr
        key = expr, id(far)
        if key not in self._done:
            if is_strain(expr):
                self._done[key] = self._strain(Strain.of(expr))
            elif isinstance(expr, operators.Operator):
                self._done[key] = self._operator(expr, far)
            else:
                self._done[key] = expr.func(*(self._applied(arg, far) for arg in expr.args))
        return self._done[key]

    def _operand(self, node: operators.Operator) -> Expr:
        f = self._applied(node.args[0], self)
        return self._one_branch(f) if node.args[0].has(*_INTEGRALS) else self._smooth(f)

    def _require_smooth_in_space(self, operands: Iterable[Expr]) -> None:
        for f, place in product(operands, self.cell.places):
            smoothness.require_smooth_along(f, place, self.cell)

    def _operator(self, node: operators.Operator, far: "Applied") -> Expr:
        if any(strains_in(part) for part in node.args[1:]):
            raise InputError(f"the order or kernel of {node.func} holds a field: use coordinates")

        def operand(cell: "Applied") -> Expr:
            return cell._operand(node)

        if isinstance(node, operators.bonds):
            return self._bonds(node.args[0])
        if isinstance(node, operators.shifted):
            given = dict(zip(self.problem.fields, self.given, strict=True))
            return shifted(node, given, self.cell, self._samples)
        if isinstance(node, operators.integrate):
            return OverParameter(self._applied(in_shares(node), far))
        if isinstance(node, operators.moment):
            return self._moment(*node.args)
        if isinstance(node, operators.there):
            is_zero = far is vars(self).get("_without_fields")
            f = checked(far._applied(node.args[0], far)) if is_zero else operand(far)
            return at_far_end(f, self.cell)
        if isinstance(node, operators.diff):
            return self._derivative(operand, node.args[1], node.times)
        if isinstance(node, operators.laplacian):
            return sp.Add(*(self._derivative(operand, place, 2) for place in self.cell.places))
        if isinstance(node, operators.OneSided):
            return self._one_sided(node, operand)
        if isinstance(node, operators.fractional_laplacian):
            return self._fractional_laplacian(node, operand)
        f = self._in_pieces(operand, *self.cell.places)
        if isinstance(node, operators.A):
            return Averaged(f, int(isinstance(node, operators.D)))
        return self._line_term(f, is_adjoint=True)

    def _one_sided(self, node: operators.OneSided, operand: Callable[["Applied"], Expr]) -> Expr:
        along = node.args[1]
        f = self._in_pieces(operand, along, inner_derivatives(node, self.problem.domain))
        last = self._one_branch(node.args[2]).xreplace({r: LAG})
        return self._in_own_piece(one_sided(node, f, last, self.problem.domain), along)

    def _in_own_piece(self, expr: Expr, along: Expr) -> Expr:
        """Outside the convolutions, only the cell's own formula counts."""
        kept = {node: node for node in expr.atoms(Convolution)}
        index = self.cells.along(along).index(self.cell.span(along))
        return expr.xreplace({node: node.args[index] for node in expr.atoms(Pieces)} | kept)

    def _require_line(self, what: str) -> None:
        if self.cell.dimension > 1:
            raise InputError(
                f"a field or an operand has a kink in space. With {what}, that is supported on a "
                "line only: choose a smooth one"
            )

    def _require_one_formula(self, node: operators.fractional_laplacian) -> None:
        """The Laplacians other than that with zero outside continue the operand's formula."""
        name = f"the {node.variant} fractional Laplacian"
        is_plane = node.variant == "whole" or is_box(self.cell)
        if not (is_plane and self.cell.dimension in (1, 2)):
            raise InputError(f"{name} is for a line or a rectangle: give such a domain")
        given = dict(zip(self.problem.fields, self.given, strict=True))
        formulas = [node.args[0], *(given[q.field] for q in strains_in(node))]
        switches_outside = node.variant == "whole" and any(f.has(*SWITCHES) for f in formulas)
        if self.cells.cuts_space or switches_outside:
            raise InputError(
                f"{name} needs fields and coefficients with no kink: choose smooth ones"
            )

    def _fractional_laplacian(
        self, node: operators.fractional_laplacian, operand: Callable[["Applied"], Expr]
    ) -> Expr:
        places = self.cell.places
        s = node.args[1]
        if s.free_symbols or not sign_of(s) > 0 >= sign_of(s - 1):
            raise InputError(
                "the s of fractional_laplacian is out of range: give a number with 0 < s <= 1"
            )
        if node.variant != "zero":
            self._require_one_formula(node)
        self._require_smooth_in_space([operand(self)])
        builder = Builder(self.cell)
        if not self.cells.cuts_space:
            f = operand(self)
            return -laplacian(f, places) if s == 1 else _LAPLACIANS[node.variant](f, s, builder)
        self._require_line("the fractional Laplacian")
        f = self._in_pieces(operand, places[0], 2 if s == 1 else 0)
        found = -laplacian(f, places) if s == 1 else zero(f, s, builder, has_kinks=True)
        return self._in_own_piece(found, places[0])

    def _line_term(self, expr: Expr, *, is_adjoint: bool) -> Expr:
        (whole,) = self.problem.domain.space
        f = joined(expr, self.cells.along(whole.symbol))
        return line_term(f, self.problem.kernel, whole, self.cell.space[0], is_adjoint=is_adjoint)

    def _moment(self, n: Expr, dimension: Expr | None = None) -> Expr:
        tied = self.problem.bonds
        assert tied
        if not n.is_Rational or dimension not in (None, 1, 2, 3):
            raise InputError("in moment(n, d), give a number n, and 1, 2 or 3 for d")
        found = Weight(tied.profile, tied.horizon, int(dimension or self.cell.dimension)).moment(n)
        if to_float(found) == 0:
            raise InputError(f"the profile's moment of order {n} is zero: choose another profile")
        return found

    def _force(self, force: Expr, far: "Applied") -> Expr:
        return self._one_branch(self._applied(force, far))

    def _bonds(self, force: Expr) -> Expr:
        problem = self.problem
        assert problem.bonds
        horizon = problem.bonds.horizon
        if force.has(operators.bonds) and problem.exterior != "field":
            raise InputError(
                'bonds that nest, as in state-based, need a collar: set model.exterior = "field"'
            )
        if force.has(operators.bonds) and self.cells.cuts_space:
            raise InputError(
                "bonds that nest need fields with no kink in space: choose smooth ones"
            )
        outside = sp.S.Zero
        if problem.exterior == "zero":
            outside = self._applied(force, self._without_fields)
        if not self.cells.cuts_space:
            both = Force(self._force(force, self), outside)
            nests = problem.collar not in (0, horizon)
            return bonds(both, horizon, problem.exterior, self._bond_builder, nests=nests)
        self._require_line("bonds")
        (whole,) = problem.domain.space
        place = whole.symbol
        forces = {span: self._force(force, self._in(span)) for span in self.cells.along(place)}
        beyond = [
            Span(place, whole.low - horizon, whole.low),
            Span(place, whole.high, whole.high + horizon),
        ]
        return bonds_across_kinks(
            dict.fromkeys(beyond, outside) | forces, horizon, self._bond_builder
        )

    @lazy
    def _bond_builder(self) -> Builder:
        for place in self.cell.places:
            for applied in map(self._in, self.cells.along(place)):
                applied._require_smooth_in_space(applied.fields.values())
        return Builder(self.cell)

    def _integrated(self, node: Convolution, builder: Builder) -> Expr:
        f, kernel, along, side, derivatives = node.args
        if kernel.has(*SWITCHES):
            raise InputError("the kernel of memory has a kink or a jump: give a smooth one")
        spans = self.cells.along(along)
        formulas = [on_piece(f, k) for k in range(len(spans))]
        require_continuous(formulas, spans, self.cell, int(derivatives) - 1)
        for formula, span in zip(formulas, spans, strict=True):
            smoothness.require_smooth_along(formula, along, self.cell.with_span(span))
        if kernel.free_symbols == {LAG}:
            length = self.problem.domain.span(along).length
            smoothness.require_one_piece(kernel, LAG, sp.S.Zero, length)
        inside = [s for s in spans if s in {cell.span(along) for cell in self.cells.inside}]
        if len(inside) < len(spans):  # a collar's spans are for the bonds alone
            kept = {p: Pieces(*(p.args[spans.index(s)] for s in inside)) for p in f.atoms(Pieces)}
            node = node.xreplace(kept)
        total = integrated(node, builder, inside)
        if derivatives:
            own = [formulas[spans.index(span)] for span in inside]
            end = self.problem.domain.span(along).end(side)
            for kink, rise in jumps_of(own, inside, self.cell, int(derivatives) - 1).items():
                total += builder.whole(of_jump(node, self.cell, end, kink, rise))
        return total

    def _finished(self, expr: Expr) -> Expr:
        expr = self._one_branch(expr)
        usual = expr.xreplace({node: node.args[1] for node in expr.atoms(IfPositive)})
        if usual.has(sp.zoo, sp.nan, sp.oo):
            raise InputError("it divides by zero with these fields and constants: choose others")
        if expr.has(sp.Piecewise, sp.DiracDelta):
            raise InputError(
                "a coefficient jumps, and not at a fixed value of one coordinate of a box: give a smooth one"
            )
        nodes = {
            node: over_parameter(node, self.cell, self._integrated)
            for node in expr.atoms(OverParameter)
        }
        outside = expr.xreplace({node: sp.Dummy() for node in nodes}).atoms(Convolution)
        nodes |= {node: self._integrated(node, Builder(self.cell)) for node in outside}
        nodes |= {node: averaged(node, self._bond_builder) for node in expr.atoms(Smoothed)}
        nodes |= {node: self._line_term(node, is_adjoint=False) for node in expr.atoms(Averaged)}
        if self.collar == 0:
            stand_ins = {node: sp.Dummy() for node in nodes}
            expr = self.cell.in_margins(expr.xreplace(stand_ins))
            nodes = {stand_ins[node]: value for node, value in nodes.items()}
        return expr.xreplace(nodes)
