"""What every target language is given."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fverify.exact.fast.products import Products
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.lazy import lazy


@dataclass(frozen=True)
class Content:
    """Exact `functions` and `arrays` by name. `name` is the exported file's own.

    `paragraphs` and the text of the `case` head the file. `definitions` are in LaTeX, and
    `equations` gives closed forms: a left side in LaTeX, and an expression.
    """

    name: str
    title: str
    lengths: tuple[float, ...]
    functions: Mapping[str, Table | Products]
    arrays: Mapping[str, Array]
    paragraphs: Sequence[str]
    case: str
    definitions: Callable[[], Sequence[str]]
    equations: Callable[[], Sequence[tuple[str, Expr]]]

    @lazy
    def tables(self) -> dict[str, Table]:
        """The functions of one variable: those of a line, or a plate's factors."""
        factors = dict.fromkeys(
            t
            for f in self.functions.values()
            if isinstance(f, Products)
            for _, *pair in f.terms
            for t in pair
        )
        own = {name: f for name, f in self.functions.items() if isinstance(f, Table)}
        return own | {f"factor{k}": table for k, table in enumerate(factors, 1)}

    @lazy
    def sums(self) -> dict[str, list[tuple[float, str, str]]]:
        """A plate's functions, as terms: a number, and the `tables` of x and of y."""
        names = {table: name for name, table in self.tables.items()}
        return {
            name: [(c, names[f], names[g]) for c, f, g in own.terms]
            for name, own in self.functions.items()
            if isinstance(own, Products)
        }

    @property
    def sizes(self) -> dict[str, float]:
        return dict(zip(("length", "width"), self.lengths, strict=False))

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
