"""The names in which every model is typed: fields, their derivatives, operators and tests."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import product
from typing import Any

import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.expression.symbols import Expr, as_typed, r, t
from fverify.theory import operators
from fverify.theory.strain import Strain, is_strain, readable, strains_in

Names = dict[str, Any]
"""What the parser puts for each name: an expression, or a `partial` for a function."""

_MOST_NAMES = 700
"""Derivatives have names such as ``u_xxt`` up to the order at which there would be more than this."""


class test(sp.Function):
    """A generalised strain of the test function."""

    is_number = False
    __test__ = False


def derivative_names(
    fields: Sequence[str], coordinates: Sequence[str]
) -> Mapping[str, tuple[str, str]]:
    """The field and the letters of each name. Primes are along the one axis of space, or else in time."""
    return _derivative_names(tuple(fields), tuple(coordinates))


@lru_cache(maxsize=32)
def _derivative_names(
    fields: Sequence[str], coordinates: Sequence[str]
) -> Mapping[str, tuple[str, str]]:
    primed = [name for name in coordinates if name != "t"] or coordinates
    names = {field: (field, "") for field in fields}
    for order in range(1, operators.MOST_DERIVATIVES + 1):
        if len(coordinates) ** order > _MOST_NAMES:
            break
        for field, letters in product(fields, product(coordinates, repeat=order)):
            in_order = "".join(sorted(letters, key="xyzt".index))
            names[f"{field}_{''.join(letters)}"] = field, in_order
            if list(primed) == list(set(letters)) and len(primed) == 1:
                names[field + "'" * order] = field, in_order
    return names


def unknown(field: str, letters: str, domain: Domain) -> Expr:
    """A field, or its derivative along the coordinates that `letters` name."""
    strain = Strain.local(field, *(letters.count(span.name) for span in domain.space))
    rate = letters.count("t")
    return operators.diff(strain.symbol, t, rate) if rate else strain.symbol


def _subscripted(field: str, letters: str) -> Expr:
    return sp.Symbol(f"{field}_{letters}" if letters else field)


def with_subscripts(expr: Expr, domain: Domain) -> Expr:
    """For display: plain derivatives as ``u_xxt``."""
    names = {
        q.symbol: _subscripted(q.field, domain.letters(q.derivative))
        for q in strains_in(expr)
        if q == q.plain
    }
    for node in expr.atoms(operators.diff):
        if node.args[0] in names and node.args[1] == t:
            q = Strain.of(node.args[0])
            names[node] = _subscripted(q.field, domain.letters(q.derivative) + "t" * node.times)
    return readable(expr.xreplace(names))


def _averages(domain: Domain) -> Iterator[tuple[str, int, int]]:
    """The name, axis and number of derivatives of ``A`` and ``D``, or with more axes of ``Ax`` to ``Dz``."""
    suffixes = {1: [""], 2: ["x", "y"], 3: ["x", "y", "z"]}.get(domain.dimension, [])
    for (axis, suffix), times in product(enumerate(suffixes), (0, 1)):
        yield "AD"[times] + suffix, axis, times


def average_names(domain: Domain) -> list[str]:
    return [name for name, _, _ in _averages(domain)]


def _distributed(
    expr: Expr, change: Callable[[Strain], Expr], commutes: Callable[[Expr], bool]
) -> Expr | None:
    """A linear operator, from its `change` of each strain. It is `None` if the operand is not linear.

    `commutes` says which factors, and which operators in time, it may pass.
    """
    if is_strain(expr):
        return change(Strain.of(expr))
    if expr.is_Add:
        terms = [_distributed(term, change, commutes) for term in expr.args]
        return None if None in terms else sp.Add(*terms)
    if expr.is_Mul:
        operands = [factor for factor in expr.args if strains_in(factor)]
        others = sp.Mul(*(factor for factor in expr.args if factor not in operands))
        if len(operands) != 1 or not commutes(others):
            return None
        inner = _distributed(operands[0], change, commutes)
        return None if inner is None else others * inner
    if operators.acts_in_time(expr) and commutes(sp.Tuple(*expr.args[1:])):
        inner = _distributed(expr.args[0], change, commutes)
        return None if inner is None else expr.func(inner, *expr.args[1:])
    return sp.S.Zero if expr == 0 else None


def no_strain(name: str, operand: Expr) -> InputError:
    """Why an average of this operand is no generalised strain."""
    typed = f"{name}({readable(operand)})"
    if any(any(q.averaged) for q in strains_in(operand)):
        return InputError(
            f"in {typed} an average holds another, and they do not nest: use a plain derivative inside"
        )
    return InputError(
        f"{typed} is not linear: an average takes a sum of fields and their derivatives with "
        "constant factors, so move powers, products and coefficients outside it"
    )


class Language:
    """For some fields on a domain. Averaged strains are listed in `seen` as they are read."""

    def __init__(self, fields: Sequence[str], domain: Domain) -> None:
        self.domain = domain
        self.seen: list[Strain] = []
        self._derivatives = derivative_names(fields, domain.names)

    def _names(self, meaning: Callable[[str, str], Expr]) -> Names:
        meanings = {key: meaning(*key) for key in set(self._derivatives.values())}
        names: Names = operators.vocabulary(self.domain.symbols)
        names |= self.domain.coordinates
        names["r"] = r
        return names | {name: meanings[key] for name, key in self._derivatives.items()}

    def as_typed(self) -> Names:
        """Names that leave all as it was typed, for display."""
        kept = [name for name in (*average_names(self.domain), "test") if name not in ("A", "D")]
        return {name: partial(sp.Function(name)) for name in kept} | self._names(_subscripted)

    def names(self) -> Names:
        """Names that turn derivatives and averages of the fields into strains."""
        names = self._names(partial(unknown, domain=self.domain))
        meanings: Names = {
            "diff": partial(self._derivative, names["diff"]),
            "laplacian": partial(self._laplacian),
            "test": partial(self._test),
        }
        meanings["diff"].most = names["diff"].most
        for name, axis, times in _averages(self.domain):
            meanings[name] = partial(self._average, name, axis, times)
        return names | {k: v for k, v in meanings.items() if k not in self._derivatives}

    def _along(self, operand: Expr, axis: int, times: int) -> Expr | None:
        if any(q.averaged[axis] for q in strains_in(operand)):
            return None
        # A name that is left as a symbol may stand for a constant that varies.
        return _distributed(
            operand,
            lambda q: q.differentiated(axis, times).symbol,
            lambda part: part.free_symbols <= {t},
        )

    def _derivative(self, as_operator: Callable[..., Expr], *arguments: Expr) -> Expr:
        node = as_operator(*arguments)
        operand, along = node.args[:2]
        if along not in self.domain.places:
            return node
        strains = self._along(operand, self.domain.places.index(along), node.times)
        return node if strains is None else strains

    def _laplacian(self, operand: Expr) -> Expr:
        terms = [self._along(operand, axis, 2) for axis in range(self.domain.dimension)]
        return operators.laplacian(operand) if None in terms else sp.Add(*terms)

    def _average(self, name: str, axis: int, times: int, operand: Expr) -> Expr:
        def change(q: Strain) -> Expr:
            self.seen.append(q.differentiated(axis, times).with_average(axis))
            return self.seen[-1].symbol

        strains = None
        if not any(q.averaged[axis] for q in strains_in(operand)):
            strains = _distributed(operand, change, lambda part: not part.has(*self.domain.places))
        if strains is not None:
            return strains
        if name not in operators.OPERATORS:
            raise no_strain(name, operand)
        return operators.OPERATORS[name](operand)

    def _test(self, operand: Expr) -> Expr:
        found = None
        if not operand.has(operators.Operator, test):
            found = _distributed(operand, lambda q: test(q.symbol), lambda _: True)
        if found is None:
            raise InputError(
                f"test({as_typed(readable(operand))[:60]}) holds no generalised strain: give it a "
                "sum of fields, their derivatives in space and their averages, as in test(D(u))"
            )
        return found
