"""What every target language is given."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.domain.base import Domain
from fverify.exact.integrals.sums import Sum
from fverify.export.routines import sources
from fverify.expression.doubles import Array
from fverify.expression.polynomials import Polynomials
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr
from fverify.lazy import lazy


@dataclass(frozen=True)
class Content:
    """Exact `functions`, `sizes` and `arrays` by name. `name` is the exported file's own.

    Each function takes the domain's coordinates, and those that are `sampled` go into tables of
    values. `paragraphs` and the text of the `case` head the file. `definitions` are in LaTeX, and
    `equations` gives closed forms: a left side in LaTeX, and an expression.
    """

    name: str
    title: str
    domain: Domain
    sizes: Mapping[str, float]
    functions: Mapping[str, Steps]
    sampled: Sequence[str]
    arrays: Mapping[str, Array]
    paragraphs: Sequence[str]
    case: str
    definitions: Callable[[], Sequence[str]]
    equations: Callable[[], Sequence[tuple[str, Expr]]]

    @lazy
    def tables(self) -> dict[str, Polynomials]:
        return {name: part for part, name in self.parts.items() if isinstance(part, Polynomials)}

    @lazy
    def parts(self) -> dict[Any, str]:
        """What the `functions` call, with a name for each: sums, their integrands, series and tables."""
        return {
            source: f"part{k}" for k, source in enumerate(sources(list(self.functions.values())), 1)
        }

    @lazy
    def rules(self) -> dict[str, Array]:
        """The rules of the sums, each once, by name. Their rows are the points from 0, from 1, and the weights."""
        sums = [part for part in self.parts if isinstance(part, Sum)]
        rules = [rule for part in sums for axis in part.plan.rules for rule in axis]
        distinct = {rule.tobytes(): rule for rule in rules}
        return {f"rule{k}": rule for k, rule in enumerate(distinct.values(), 1)}

    def rules_of(self, part: Sum) -> list[list[str]]:
        """The three of each axis."""
        names = {rule.tobytes(): name for name, rule in self.rules.items()}
        return [[names[rule.tobytes()] for rule in axis] for axis in part.plan.rules]

    def functions_of(self, part: Sum) -> list[str]:
        """Its integrand, the round-off of that, and its test for hidden features."""
        return [self.parts[function] for function in part.plan[:3]]

    def has(self, kind: type) -> bool:
        """Whether the file needs the code that evaluates this kind of thing."""
        return any(isinstance(own, kind) for own in self.parts)

    @lazy
    def header(self) -> list[str]:
        """Lines of printable ASCII, safe in a comment of any target language."""
        lines = [
            line
            for text in (*self.paragraphs, "The case:")
            for line in (*textwrap.wrap(text, 92), "")
        ]
        for line in self.case.split("\n"):
            lines += [
                f"  {part}"
                for part in textwrap.wrap(
                    "".join(c if " " <= c <= "~" else f"<U+{ord(c):04X}>" for c in line), 90
                )
            ]
        for unsafe, safe in (("*/", "* /"), ("/*", "/ *"), ("??", "? ? "), ("\\", "\\ .")):
            lines = [line.replace(unsafe, safe) for line in lines]
        return lines

    def comment(self, mark: str) -> str:
        """The header, with `mark` before each line."""
        return "\n".join(f"{mark} {line}".rstrip() for line in self.header)


def number_lines(values: Array, each: int = 4) -> list[str]:
    """Numbers that read back exactly, a few to a line, separated by commas."""
    texts = [f"{value:.16e}" if abs(value) > 1e-300 else "0.0e0" for value in np.ravel(values)]
    return [", ".join(texts[i : i + each]) for i in range(0, len(texts), each)]
