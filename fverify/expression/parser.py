"""Mathematics as people type it, read into SymPy without running any of it."""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import sympy as sp

from fverify.errors import InputError, suggestion
from fverify.expression.arguments import Dependent, Token, bound_name, replaced_coordinates
from fverify.expression.balls import LOCK
from fverify.expression.functions import FUNCTIONS, LIMITS, checked, raise_to
from fverify.expression.symbols import Expr

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eEdD]|\*\^)[-+]?[0-9]+)?)(?:_(?:[dw]p|8)\b)?"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*'*)|\.?(?P<sign>\*\*|<=|>=|[-+*/^(),<>&|\[\]{}])|(?P<other>\S))"
)
_LIBRARY = re.compile(r"\b(?:(?:np|numpy|jnp|math|Math|sp|sympy|mp|mpmath|torch|ufl)\.|std::)(\w+)")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">="}
    | {"π": " pi ", "α": " alpha ", "ξ": " xi ", "θ": " theta", "ν": " nu "}
    | {"′": "'", "’": "'", "″": "''", "‴": "'''"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_CONSTANTS = {"pi": sp.pi, "Pi": sp.pi, "PI": sp.pi, "M_PI": sp.pi, "e": sp.E, "E": sp.E}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}


_EULER = (
    "E is not defined, so it is read as Euler's number, 2.718.... If it is a modulus, give its "
    "value. If not, write exp(1)."
)


def expression(
    value: Any,
    names: Mapping[str, Expr],
    warnings: list[str] | None = None,
    dependent: Dependent | None = None,
) -> Expr:
    """An exact expression from text, a number or SymPy. Decimals are exact: 0.8 is 4/5.

    `names` says what each allowed symbol stands for; a `partial` among them is applied to what
    follows it in brackets: one argument, or as many as its attribute `most`.
    Readings that the writer may not have meant are added to `warnings`. The `dependent` names may be
    typed with their arguments. By default they are those whose values hold a coordinate.

    >>> expression("0.8 x^2", {"x": sp.Symbol("x")})
    4*x**2/5
    """
    if isinstance(value, bool) or not isinstance(value, str | sp.Expr | numbers.Real | Decimal):
        raise InputError(f"{_short(repr(value))} is not a number or an expression: give one")
    if isinstance(value, numbers.Integral) and abs(int(value)) > 10**LIMITS.digits:
        raise InputError(f"a number has more than {LIMITS.digits} digits: shorten it")
    if isinstance(value, sp.Expr):
        # Through text, so that SymPy input meets the same functions, names and limits.
        value = sp.sstr(
            value.xreplace({s: sp.Symbol(s.name) for s in value.free_symbols}), full_prec=False
        )
    text = str(value)
    if len(text) > LIMITS.characters:
        raise InputError(
            f"the expression is longer than {LIMITS.characters} characters: shorten it"
        )
    try:
        with LOCK:
            return _Parser(text, names, [] if warnings is None else warnings, dependent).whole()
    except InputError:
        raise
    except (ArithmeticError, RecursionError, TypeError, ValueError):
        raise InputError(f"{_short(text)!r} has no real value: check its domain") from None


def _short(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def _number(text: str) -> Expr:
    text = text.lower().replace("d", "e").replace("*^", "e")
    digits, _, exponent = text.partition("e")
    if len(digits) > LIMITS.digits + 2:
        raise InputError(f"a number has more than {LIMITS.digits} digits: shorten it")
    if len(exponent) > 8 or abs(int(exponent or 0)) > LIMITS.exponent:
        raise InputError(
            f"{_short(text)} is out of range: keep exponents within ±{LIMITS.exponent}"
        )
    return sp.Rational(*Decimal(text).as_integer_ratio())


class _Parser:
    """Recursive descent. An implied product binds as ``*`` does, so ``1/2 x`` is x/2."""

    def __init__(
        self, text: str, names: Mapping[str, Expr], warnings: list[str], dependent: Dependent | None
    ) -> None:
        text = re.sub(r"α(?=\()", " alpha", text)
        text = _LIBRARY.sub(lambda m: "e" if m[1] == "E" else m[1], text)
        text = re.sub(r"\bx\[([012])\]", lambda m: "xyz"[int(m[1])], text)
        plain = str.maketrans(_RAISED, "0123456789-")
        self.text = re.sub(
            f"[{_RAISED}]+", lambda m: f"^({m[0].translate(plain)})", text
        ).translate(_TYPOGRAPHY)
        self.warnings = warnings
        self.names = {**_CONSTANTS, **names}
        self.has_modulus = "E" in names
        self.dependent = dependent
        self.tokens = [
            Token(m.lastgroup, m[m.lastgroup or 0], not m[0][0].isspace())
            for m in _TOKEN.finditer(self.text.strip())
        ]
        if len(self.tokens) > LIMITS.tokens:
            raise InputError(f"the expression has more than {LIMITS.tokens} parts: shorten it")
        self.tokens.append(Token("end", ""))
        self.index = self.depth = 0

    def whole(self) -> Expr:
        result = self.sum()
        if self.tokens[self.index].kind != "end":
            raise self.unexpected("an operator")
        return result

    def unexpected(self, wanted: str) -> InputError:
        kind, token, _ = self.tokens[self.index]
        found = "the end" if kind == "end" else repr(_short(token))
        return InputError(
            f"found {found} where {wanted} should be, in {_short(self.text)!r}: write mathematics "
            "such as 2 x^2 + sin(pi x), not program code"
        )

    def take(self, *signs: str) -> str:
        token = self.tokens[self.index].text
        if token not in signs:
            return ""
        self.index += 1
        return token

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(repr(sign))

    def nested(self, rule: Callable[[], Expr]) -> Expr:
        self.depth += 1
        if self.depth > LIMITS.nesting:
            raise InputError(
                f"the expression nests deeper than {LIMITS.nesting} levels: flatten it"
            )
        result = rule()
        self.depth -= 1
        return result

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return checked(sp.Add(*terms))

    def product(self) -> Expr:
        factors = [self.signed()]
        while True:
            kind, token, _ = self.tokens[self.index]
            if self.take("/"):
                factors.append(raise_to(self.signed(), sp.S.NegativeOne))
            elif self.take("*") or kind == "name" or token in _CLOSING:
                factors.append(self.signed())
            else:
                return checked(sp.Mul(*factors)) if len(factors) > 1 else factors[0]

    def signed(self) -> Expr:
        if sign := self.take("+", "-"):
            return self.nested(self.signed) * (1 if sign == "+" else -1)
        first = self.index
        base = self.atom()
        if not self.take("^", "**"):
            return base
        exponent = self.nested(self.signed)
        self.warn_of_power(first, base, exponent)
        return raise_to(base, exponent)

    def warn_of_power(self, first: int, base: Expr, exponent: Expr) -> None:
        written = "".join(token.text for token in self.tokens[first : self.index])
        before = self.tokens[self.index - 1].kind
        kind, token, _ = self.tokens[self.index]
        if written[:2] in ("E^", "E*") and base != sp.E and exponent.free_symbols:
            self.warnings.append(
                f"In {_short(written)}, E is the case's modulus. For Euler's number write exp(...)."
            )
        elif (
            base == sp.E
            and before != "sign"
            and exponent.is_number
            and (kind == "name" or token == "(")
        ):
            rest = "(...)" if token == "(" else token
            self.warnings.append(
                f"{_short(written)}{rest} is read as ({_short(written)}) times {rest}. If more "
                "belongs in the exponent, put it in brackets."
            )

    def atom(self) -> Expr:
        kind, token, _ = self.tokens[self.index]
        if opening := self.take(*_CLOSING):
            inside = self.nested(self.sum)
            self.expect(_CLOSING[opening])
            return inside
        if kind not in ("number", "name"):
            raise self.unexpected("a number or a name")
        self.index += 1
        if kind == "number":
            return _number(token)
        if token in self.names and not isinstance(self.names[token], partial):
            return self.named(token)
        return self.nested(lambda: self.call(token))

    def named(self, name: str) -> Expr:
        following = self.tokens[self.index :]
        if name == "E" and not self.has_modulus and following[0].text not in ("^", "**"):
            self.warnings.append(_EULER)
        if following[0].text == "(" and self.names[name] not in _CONSTANTS.values():
            self.dependent = self.dependent or Dependent.of(self.names)
            if replaced := replaced_coordinates(name, following, self.dependent, self.warnings):
                return self.with_arguments(self.names[name], replaced)
        return self.names[name]

    def with_arguments(self, function: Expr, replaced: list[str]) -> Expr:
        moved = {}
        for coordinate in replaced:
            self.take("(", ",")
            if self.tokens[self.index + 1].text in (",", ")"):
                self.index += 1
            else:
                moved[coordinate] = self.nested(self.sum)
        self.expect(")")
        if not moved:
            return function
        assert self.dependent
        assert self.dependent.shifted
        return self.dependent.shifted(function, moved)

    def call(self, name: str) -> Expr:
        key = name.lower()
        if key in ("nan", "inf", "infinity", "oo", "zoo"):
            raise InputError(f"{name} is not a finite number: give one")
        if (
            key != "piecewise"
            and name not in self.names
            and (key not in FUNCTIONS or name == "Gamma")
        ):
            called = self.tokens[self.index].text in ("(", "[")
            own = [
                n
                for n, v in self.names.items()
                if isinstance(v, partial) == called
                and not re.search(r"'''|_[xyzt]{3}|PI|Pi|^[eE]$", n)
            ]
            advice = suggestion(name, [*own, *FUNCTIONS, "Piecewise"] if called else own)
            raise InputError(
                f"unknown {'function' if called else 'symbol'} {_short(name)!r}: {advice}"
            )
        exponent = (
            self.atom()
            if self.take("^", "**") and self.tokens[self.index].text != "-"
            else sp.S.One
        )
        if self.tokens[self.index].text == "-" or not exponent.is_positive:
            raise InputError(
                f"a negative power of {name} may mean its inverse: write 1/{name}(...), or the "
                "inverse's name"
            )
        outer = self.names
        if getattr(outer.get(name), "binds", False):
            self.names = outer | self.bound(name)
        if not (opening := self.take("(", "[")):
            raise InputError(f"{name} needs brackets: write {name}(...)")
        rule = self.branch if key == "piecewise" else self.sum
        arguments = [rule()]
        while self.take(","):
            arguments.append(self.word(outer.get(name), len(arguments)) or rule())
        self.expect(_CLOSING[opening])
        self.names = outer
        if key == "piecewise":
            return sp.Piecewise(*arguments)
        if name in self.names:
            function = self.names[name]
            most = getattr(self.names[name], "most", 1)
        else:
            function, most = FUNCTIONS[key]
        if key == "log" and opening == "[":  # Mathematica puts the base first
            arguments.reverse()
        if key in ("pow", "power") and len(arguments) < 2:
            raise InputError(f"{name} takes a base and an exponent: give both")
        if len(arguments) > most:
            raise InputError(
                f"{name} takes at most {most} argument{'s' * (most > 1)}: remove the others"
            )
        value = checked(function(*arguments))
        return value if exponent == 1 else raise_to(value, exponent)

    def word(self, operator: Any, index: int) -> Expr | None:
        """An operator that has `words` takes one as its last argument. It may be in quotes."""
        if not hasattr(operator, "words") or index + 1 != operator.most:
            return None
        self.take("'", '"')
        kind, token, _ = self.tokens[self.index]
        if kind != "name":
            raise self.unexpected(f"one of {', '.join(operator.words)}")
        self.index += 1
        self.take('"')
        return sp.Symbol(token.rstrip("'").lower())

    def bound(self, operator: str) -> dict[str, Expr]:
        """The name that an operator such as integrate defines within its bracket."""
        name = bound_name(self.tokens[self.index :])
        if name is None or name in self.names:
            raise InputError(
                f"the second argument of {operator} is its parameter: give a name that is not in "
                f"use, as in {operator}(caputo(u, t, beta), beta, 0, 1)"
            )
        return {name: sp.Symbol(name, real=True)}

    def branch(self) -> tuple[Expr, Expr]:
        self.expect("(")
        value = self.sum()
        self.expect(",")
        condition = self.either()
        self.expect(")")
        return value, condition

    def either(self) -> Expr:
        options = [[self.comparison()]]
        while sign := self.take("&", "|"):
            options += [[]] * (sign == "|")
            options[-1].append(self.comparison())
        return sp.Or(*(sp.And(*option) for option in options))

    def comparison(self) -> Expr:
        if self.take("True", "true", "otherwise"):
            return sp.true
        if self.bracket_holds_condition():
            self.expect("(")
            inside = self.nested(self.either)
            self.expect(")")
            return inside
        left = self.sum()
        links = []
        while sign := self.take(*_RELATIONS):
            right = self.sum()
            links.append(
                _RELATIONS[sign](left, right, evaluate=left.is_Rational and right.is_Rational)
            )
            left = right
        if not links:
            raise self.unexpected("a comparison")
        return sp.And(*links)

    def bracket_holds_condition(self) -> bool:
        depth = 0.0
        for _, token, _ in self.tokens[self.index :]:
            depth += {"(": 1, ")": -1, ",": -math.inf}.get(token, 0)
            if depth <= 0 or token in _RELATIONS:
                return depth > 0
        return False
