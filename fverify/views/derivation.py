"""What `theory` gives for an energy or a weak form, with the averages left as symbols."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from fverify.case.case import Case
from fverify.expression.symbols import Expr, as_typed
from fverify.report.document import Document, Grid
from fverify.report.formulas import paragraph
from fverify.report.result import Result
from fverify.report.tables import latex_text
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, put, readable
from fverify.views.describe import held_by_side, point_terms, strain_latex, stress_latex, summary


class _Text(NamedTuple):
    """The same mathematics, as it is typed and in LaTeX."""

    plain: str
    latex: str

    def __add__(self, other: Any) -> "_Text":
        plain, latex = (other, other) if isinstance(other, str) else other
        return _Text(self.plain + plain, self.latex + latex)


def _formula(left: str, latex: str, expr: Expr) -> _Text:
    return _Text(f"{left} = {as_typed(readable(expr))}", f"{latex} = {stress_latex(expr)}")


def _name(q: Strain) -> _Text:
    return _Text(q.name, strain_latex(q))


def _sum(problem: Problem, name: str, lower: tuple[int, ...]) -> _Text:
    """What is left of a field's terms after integrating by parts down to `lower` derivatives.

    It is ``Σ (−1)^|n| ∂ⁿ A* S``, where n is what a strain's derivative has beyond `lower`.
    """
    total = _Text("", "")
    for number, (q, _) in enumerate(problem.residual.terms, 1):
        orders = [n - k for n, k in zip(q.derivative, lower, strict=True)]
        if q.field != name or min(orders, default=0) < 0:
            continue
        axes = [
            axis
            for axis, on in zip(
                [""] if problem.axes == 1 else "xyz"[: problem.axes], q.averaged, strict=True
            )
            if on
        ]
        term = _Text(
            "".join(f"A{a}* " for a in axes) + f"S{number}",
            "".join(f"A^{{*}}{'_' * len(a)}{a} " for a in axes) + f"S_{{{number}}}",
        )
        if letters := "".join(axis * n for axis, n in zip("xyz", orders, strict=False)):
            term = _Text("(", "(") + term + ")" if axes else term
            term += (
                "'" * len(letters) if problem.axes == 1 else (f"_{letters}", f"{{}}_{{,{letters}}}")
            )
        total = (
            total
            + ((" - " if total.plain else "-") if sum(orders) % 2 else " + " * bool(total.plain))
            + term
        )
    return total if total.plain else _Text("0", "0")


def _boundary(problem: Problem) -> dict[str, _Text]:
    """Each quantity that a support may hold, and what the applied load equals if it does not."""
    found = {}
    zero = (0,) * problem.axes
    for (name, order), axis in product(problem.orders.items(), range(problem.axes)):
        for k in range(order):
            where = problem.domain.side_word.format(problem.domain.names[axis])
            found[f"{Strain.local(name, *put(zero, axis, k)).name} at {where}"] = _sum(
                problem, name, put(zero, axis, k + 1)
            )
    for name, order in problem.orders.items() if problem.axes == 2 else ():
        corners = {
            f"{Strain.local(name, i, j).name} at a corner": _sum(problem, name, (i + 1, j + 1))
            for i, j in product(range(order), repeat=2)
        }
        found |= {key: text for key, text in corners.items() if text.plain != "0"}
    return found


@dataclass(frozen=True, repr=False)
class Derivation(Result):
    """The `measures`, and as text the `conjugates`, governing `equations` and `natural` conditions."""

    case: Case
    _problem: Problem

    def _parts(self) -> dict[str, dict[str, _Text]]:
        problem = self._problem
        zero = (0,) * self._problem.axes
        energy = problem.residual.energy
        load = {
            name: _Text(f" = q_{name}", f" = q_{{{sp.latex(sp.Symbol(name))}}}")
            for name in problem.fields
        }
        return {
            "energy": {} if energy is None else {"W": _formula("W", "W", energy)},
            "conjugates": {
                q.name: _formula(f"S{k}", f"S_{{{k}}}", sp.factor_terms(s))
                for k, (q, s) in enumerate(problem.residual.terms, 1)
            },
            "equations": {name: _sum(problem, name, zero) + load[name] for name in problem.fields},
            "natural": _boundary(problem),
        }

    def _plain(self, part: str) -> Mapping[str, str]:
        return {key: text.plain for key, text in self._parts()[part].items()}

    @property
    def measures(self) -> list[str]:
        return [q.name for q in self._problem.residual.trials]

    @property
    def conjugates(self) -> Mapping[str, str]:
        """By the test function's measure."""
        return self._plain("conjugates")

    @property
    def equations(self) -> Mapping[str, str]:
        """By field."""
        return self._plain("equations")

    @property
    def natural(self) -> Mapping[str, str]:
        """By what is not held: this, times the outward normal, equals the load that works on it."""
        return self._plain("natural")

    @property
    def latex(self) -> str:
        """All of it, as paragraphs whose formulas can break across lines."""
        blocks = []
        for part, rows in self._parts().items():
            if not rows:
                continue
            lines = [
                paragraph(text.latex, f"{latex_text(key)}: " * (part != "energy"))
                for key, text in rows.items()
            ]
            blocks += [rf"\paragraph{{{_TITLES[part].split(':')[0]}}}\mbox{{}}\par", *lines]
        return "\n".join(blocks)

    def to_dict(self) -> dict[str, Any]:
        texts = {part: dict(self._plain(part)) for part in ("conjugates", "equations", "natural")}
        return {
            "fields": list(self._problem.fields),
            "energy": self._plain("energy").get("W", "")[4:] or None,
            "measures": self.measures,
            **texts,
            "points": point_terms(self._problem),
            "held": held_by_side(self._problem),
            "latex": self.latex,
        }

    def _document(self) -> Document:
        parts = self._parts()
        heads = {"energy": "of", "conjugates": "of", "equations": "for", "natural": "on"}
        grids = [
            Grid(
                _TITLES[part], [heads[part], "formula"], [(key, t.plain) for key, t in rows.items()]
            )
            for part, rows in parts.items()
            if rows
        ]
        notes = [
            ("Strains", ", ".join(self.measures)),
            (
                "Supports hold",
                "; ".join(
                    f"{side} {', '.join(names) or 'nothing'}"
                    for side, names in held_by_side(self._problem).items()
                ),
            ),
            (
                "Notation",
                "A is the kernel's average, A* its adjoint, D(f) = A(f'), and q the load on a field.",
            ),
        ]
        notes += [("Point term", text) for text in point_terms(self._problem)]
        formulas = [(key, text.latex) for rows in parts.values() for key, text in rows.items()]
        return Document(
            summary(self.case, element=False),
            grids,
            notes=notes,
            formulas=lambda: formulas,
            case=self.case.to_toml(),
        )


_TITLES = {
    "energy": "Energy",
    "conjugates": "Stresses",
    "equations": "Governing equations",
    "natural": (
        "Natural boundary conditions: unless it is held, the load on each is this times the "
        "outward normal"
    ),
}
