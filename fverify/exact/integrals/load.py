"""An equation's operators applied to its fields. What is left is a formula in integrals."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError, naming
from fverify.exact.integrals import smoothness
from fverify.exact.integrals.averages import Averaged, line_term
from fverify.exact.integrals.bonds import Force, at_far_end, bonds
from fverify.exact.integrals.collar import Smoothed, averaged
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.laplacian import fractional_laplacian
from fverify.exact.integrals.moments import Weight
from fverify.exact.integrals.one_sided import LAG, Convolution, integrated, one_sided
from fverify.expression.balls import LOCK, to_float
from fverify.expression.doubles import Array
from fverify.expression.functions import checked
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr, r
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.equation import Equation


@dataclass(frozen=True)
class Manufactured:
    """An equation, and a formula for each of its fields."""

    equation: Equation
    given: tuple[Expr, ...]

    @property
    def _samples(self) -> list[Array]:
        return smoothness.samples(self.equation.domain, self.equation.collar)

    def _smooth(self, expr: Expr) -> Expr:
        """A formula of the coordinates, checked for use under an operator."""
        symbols = self.equation.domain.symbols
        expr = smoothness.without_switches(expr, symbols, self._samples)
        smoothness.require_smooth(expr, symbols, self._samples)
        return expr

    @lazy
    def fields(self) -> Mapping[str, Expr]:
        with LOCK, naming("manufactured.field"):
            return dict(zip(self.equation.fields, map(self._smooth, self.given), strict=True))

    @lazy
    def loads(self) -> Mapping[str, Expr]:
        """In the coordinates, the domain's margins and `Call`s."""
        _ = self.fields
        with LOCK, naming("model.equation"):
            sides = [self._finished(self._applied(side)) for side in self.equation.sides]
        return dict(zip(self.equation.fields, sides, strict=True))

    def applied(self, expr: Expr) -> Expr:
        """Any formula of the equation's language, with the fields and the moments put in."""
        with LOCK:
            return self._applied(expr)

    def _unknown(self, symbol: Expr) -> Expr:
        domain = self.equation.domain
        field, letters = self.equation.unknowns[symbol]
        f = self.fields[field]
        for letter in letters:
            f = f.diff(domain.symbols[domain.names.index(letter)])
        return f

    @lazy
    def _done(self) -> dict[tuple[Expr, bool], Expr]:
        return {}

    def _applied(self, expr: Expr, *, beyond: bool = False) -> Expr:
        """With `beyond`, the fields are zero at each bond's far end."""
        if expr in self.equation.unknowns:
            return self._unknown(expr)
        if expr.is_Atom:
            return expr
        if (expr, beyond) not in self._done:
            if isinstance(expr, operators.Operator):
                self._done[expr, beyond] = self._operator(expr, beyond=beyond)
            else:
                parts = [self._applied(arg, beyond=beyond) for arg in expr.args]
                self._done[expr, beyond] = expr.func(*parts)
        return self._done[expr, beyond]

    def _builder(
        self, operands: list[Expr], along: tuple[Expr, ...], share: float = 1.0
    ) -> Builder:
        """For integrals that span a `share` of the domain."""
        domain = self.equation.domain
        counts = [smoothness.points_along(f, symbol, domain) for f in operands for symbol in along]
        return Builder(domain, int(share * max(counts, default=0)))

    def _operator(self, node: operators.Operator, *, beyond: bool) -> Expr:
        equation, domain = self.equation, self.equation.domain
        if any(part.has(*self.equation.unknowns) for part in node.args[1:]):
            raise InputError(f"the order or kernel of {node.func} holds a field: use coordinates")
        if isinstance(node, operators.bonds):
            return self._bonds(node.args[0])
        if isinstance(node, operators.moment):
            return self._moment(*node.args)
        if isinstance(node, operators.there) and beyond:
            zeros = dict.fromkeys(node.free_symbols & set(self.equation.unknowns), sp.S.Zero)
            return at_far_end(checked(self._applied(node.args[0].xreplace(zeros))), domain)

        f = smoothness.without_switches(self._applied(node.args[0]), domain.symbols, self._samples)
        if not node.args[0].has(operators.OneSided, operators.A, operators.bonds):
            f = self._smooth(f)
        if isinstance(node, operators.there):
            return at_far_end(f, domain)
        if isinstance(node, operators.diff):
            return sp.diff(f, *node.args[1:])
        if isinstance(node, operators.laplacian):
            return sp.Add(*(f.diff(place, 2) for place in domain.places))
        if isinstance(node, operators.OneSided):
            return one_sided(node, f, node.args[2].xreplace({r: LAG}), domain)
        if isinstance(node, operators.fractional_laplacian):
            return fractional_laplacian(f, node.args[1], self._builder([f], domain.places))
        if isinstance(node, operators.A):
            return Averaged(f, int(isinstance(node, operators.D)))
        assert equation.kernel
        return line_term(f, equation.kernel, domain, is_adjoint=True)

    def _moment(self, n: Expr, dimension: Expr | None = None) -> Expr:
        own = self.equation.bonds
        assert own
        if not n.is_Rational or dimension not in (None, 1, 2, 3):
            raise InputError("in moment(n, d), give a number n, and 1, 2 or 3 for d")
        found = Weight(
            own.profile, own.horizon, int(dimension or self.equation.domain.dimension)
        ).moment(n)
        if to_float(found) == 0:
            raise InputError(f"the profile's moment of order {n} is zero: choose another profile")
        return found

    def _bonds(self, force: Expr) -> Expr:
        equation = self.equation
        assert equation.bonds
        if equation.exterior != "field" and force.has(operators.bonds):
            raise InputError(
                'bonds that nest, as in state-based, need a collar: set model.exterior = "field"'
            )
        inside = self._applied(force)
        outside = self._applied(force, beyond=True) if equation.exterior == "zero" else sp.S.Zero
        inside = smoothness.without_switches(inside, equation.domain.symbols, self._samples)
        return bonds(
            Force(inside, outside), equation.bonds.horizon, equation.exterior, self._bond_builder
        )

    @lazy
    def _bond_builder(self) -> Builder:
        equation = self.equation
        assert equation.bonds
        share = to_float(equation.bonds.horizon / equation.domain.width)
        return self._builder(list(self.fields.values()), equation.domain.places, share)

    def _integrated(self, node: Convolution) -> Expr:
        f, kernel, along = node.args[:3]
        domain = self.equation.domain
        builder = self._builder([f], (along,))
        if kernel.free_symbols == {LAG}:
            of_kernel = smoothness.points_across(kernel, LAG, sp.S.Zero, domain.span(along).length)
            builder = Builder(domain, max(builder.least_points, of_kernel))
        if kernel.has(*SWITCHES):
            raise InputError("the kernel of memory has a kink or a jump: give a smooth one")
        return integrated(node, builder)

    def _finished(self, expr: Expr) -> Expr:
        equation, domain = self.equation, self.equation.domain
        expr = smoothness.without_switches(expr, domain.symbols, self._samples)
        if expr.has(sp.zoo, sp.nan, sp.oo):
            raise InputError("it divides by zero with these fields and constants: choose others")
        if expr.has(sp.Piecewise, sp.DiracDelta):
            raise InputError("a coefficient jumps inside the domain: give a smooth one")

        nodes = {node: self._integrated(node) for node in expr.atoms(Convolution)}
        nodes |= {node: averaged(node, self._bond_builder) for node in expr.atoms(Smoothed)}
        for node in expr.atoms(Averaged):
            assert equation.kernel
            nodes[node] = line_term(node, equation.kernel, domain, is_adjoint=False)
        if equation.collar == 0:
            held = {node: sp.Dummy() for node in nodes}
            expr = domain.in_margins(expr.xreplace(held))
            nodes = {held[node]: value for node, value in nodes.items()}
        return expr.xreplace(nodes)
