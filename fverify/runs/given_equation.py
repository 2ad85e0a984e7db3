"""An equation's exact load as a solver or a notebook uses it."""

from typing import Any

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.errors import InputError, suggestion
from fverify.exact.integrals.solution import solution_of
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps, in_batches

_BATCH = 65_536


class EquationLoad:
    """An equation's manufactured fields and loads in double precision. Make one with `exact_load`.

    Each function takes one array for each of the `coordinates`, in their order or by name, and
    broadcasts them. Where no field is named, the first is meant. Outside the domain the result is
    NaN, but for a collar, and for fields that are zero there.
    """

    def __init__(self, case: Case, problem: EquationParts) -> None:
        self.case = case
        self._solution = solution_of(problem)
        self._domain = problem.domain

    @property
    def fields(self) -> tuple[str, ...]:
        """Their names."""
        return self._solution.equation.fields

    @property
    def coordinates(self) -> tuple[str, ...]:
        """Those of x, y, z and t that the domain has."""
        return self._domain.names

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The two ends of each coordinate."""
        return {span.name: span.ends for span in self._domain.spans}

    def _name(self, field: str | None) -> str:
        if field is not None and field not in self.fields:
            raise InputError(f"field: there is no {field!r}: {suggestion(field, self.fields)}")
        return field or self.fields[0]

    def _at(self, function: Steps, at: tuple[Any, ...], named: dict[str, Any]) -> Array:
        names = self.coordinates
        if len(at) > len(names) or sorted(named) != sorted(names[len(at) :]):
            raise InputError(f"give the coordinates {', '.join(names)}, and field= by keyword")
        return in_batches(function, [*at, *(named[name] for name in names[len(at) :])], _BATCH)

    def load(self, *at: Any, field: str | None = None, **named: Any) -> Array:
        """The value of a field's equation."""
        return self._at(self._solution.loads[self._name(field)], at, named)

    def field(self, *at: Any, field: str | None = None, **named: Any) -> Array:
        """A field, as for initial and boundary values."""
        return self._at(self._solution.field(self._name(field)), at, named)

    displacement = field

    def slope(self, *at: Any, field: str | None = None, axis: int | str = 0, **named: Any) -> Array:
        """Its derivative along a coordinate, which is given by its name or its position."""
        names = self.coordinates
        if axis not in (*names, *range(len(names))):
            raise InputError(f"axis: there is no {axis!r}: use one of {', '.join(names)}")
        along = self._domain.symbols[names.index(axis) if isinstance(axis, str) else axis]
        return self._at(self._solution.field(self._name(field), along), at, named)
