"""The keys of a case file, and the type of each. Meaning and ranges are checked in `case`."""

from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fverify.errors import InputError, suggestion
from fverify.theory.catalogue import Formula, families, theories

MOST_ELEMENTS = 10**7
MOST_DEGREE = 12


def _choice(value: Any) -> Any:
    return (
        value.strip().lower().replace("_", "-").replace(" ", "-")
        if isinstance(value, str)
        else value
    )


def _listed(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _word_or_listed(value: Any) -> Any:
    return value if value is None or isinstance(value, str) else _listed(value)


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value)
    huge = isinstance(value, Decimal) and value.is_finite() and value.adjusted() > 30
    return 10**30 if huge else value


def _by_field(value: Any) -> Any:
    """One value for all fields goes under the empty name."""
    return value if isinstance(value, dict) else {"": value}


Choice = BeforeValidator(_choice)
Listed = BeforeValidator(_listed)
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=MOST_ELEMENTS)]
Degree = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=MOST_DEGREE)]
if TYPE_CHECKING:
    Structure = str
    KernelType = str
else:  # the choices are the files that exist
    Structure = Annotated[Literal[(*theories(), "custom")], Choice]
    KernelType = Annotated[Literal[tuple(families())], Choice]

BY_NAME = ("constants", "field", "distributed", "degree", "force", "equation", "where")
"""Keys whose tables are by the user's own names, in which upper and lower case differ."""


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class PointTermSection(_Section):
    at: Formula
    energy: Formula = None
    inertia: Formula = None
    holds: Annotated[list[str], Listed] = []


class ModelSection(_Section):
    structure: Structure = "beam"
    fields: Annotated[list[str], Listed, Field(min_length=1, max_length=8)] | None = None
    energy: Formula = None
    weak: Formula = None
    equation: Formula = None
    domain: dict[str, Any] | None = None
    where: dict[str, Formula] = {}
    exterior: Annotated[Literal["field", "zero", "none"], Choice] | None = None
    inertia: Formula = None
    prestress: Formula = None
    constants: dict[str, Formula] = {}
    frequency: Formula = 0
    compression: Formula = 0
    length: Formula = None
    stiffness: Formula = None
    EI: Formula = None
    EA: Formula = None
    E: Formula = None
    nu: Formula = None
    density: Formula = None
    width: Formula = None
    height: Formula = None
    supports: Annotated[Any, BeforeValidator(_word_or_listed)] = None
    point: Annotated[list[PointTermSection], Listed, Field(max_length=100)] = []
    formulation: Annotated[Literal["fractional", "eringen"], Choice] = "fractional"

    @property
    def theory(self) -> str:
        """The built-in theory's name, or ``custom``. A case that states its own model need not say that."""
        is_stated = any(text is not None for text in (self.energy, self.weak, self.equation))
        return (
            "custom" if is_stated and "structure" not in self.model_fields_set else self.structure
        )

    @property
    def is_equation(self) -> bool:
        built_in = theories().get(self.theory)
        return self.equation is not None or bool(built_in and built_in.equation)


class KernelSection(_Section):
    type: KernelType = "power-law"
    radial: bool = False
    alpha: Formula = None
    horizon: Formula = None
    scale: Formula = None
    profile: Formula = None
    local_fraction: Formula = 0
    normalise: Annotated[Literal["sides", "none"], Choice] | None = None


class ManufacturedSection(_Section):
    field: Formula
    reactions: bool = True


class PointSection(_Section):
    at: Formula
    force: Formula = 0
    moment: Formula = 0


class EdgeSection(_Section):
    side: Annotated[Literal["left", "right", "bottom", "top", "back", "front"], Choice]
    force: Formula = 0
    moment: Formula = 0


class LoadSection(_Section):
    distributed: Formula = 0
    point: Annotated[list[PointSection], Listed, Field(max_length=1000)] = []
    edge: Annotated[list[EdgeSection], Listed, Field(max_length=100)] = []


class DiscretisationSection(_Section):
    degree: Annotated[dict[str, Degree], BeforeValidator(_by_field)] | None = None
    elements: Annotated[list[Count], Listed, Field(min_length=1, max_length=40)] | None = None
    grading: Annotated[Formula, Choice] = "uniform"
    nodes: Annotated[list[Formula], Listed, Field(min_length=2)] | None = None
    points: Annotated[Literal["nodes", "lattice"], Choice] = "nodes"
    integration: Annotated[Literal["exact", "published"], Choice] = "exact"
    element: Annotated[Literal["standard", "lagrange", "hermite", "custom"], Choice] = "standard"
    shapes: Annotated[list[Formula], Field(min_length=2, max_length=MOST_DEGREE + 1)] | None = None
    dofs: Annotated[list[str], Field(min_length=2, max_length=MOST_DEGREE + 1)] | None = None


class CaseFile(_Section):
    format: Annotated[int, Field(ge=1)] = 1
    title: str = ""
    model: ModelSection = Field(default_factory=ModelSection)
    kernel: KernelSection = Field(default_factory=KernelSection)
    manufactured: ManufacturedSection | None = None
    load: LoadSection | None = None
    discretisation: DiscretisationSection = Field(default_factory=DiscretisationSection)


_SECTIONS: dict[str, type[_Section]] = {
    "": CaseFile,
    "model": ModelSection,
    "kernel": KernelSection,
    "manufactured": ManufacturedSection,
    "load": LoadSection,
    "point": PointSection,
    "edge": EdgeSection,
    "discretisation": DiscretisationSection,
}
_SPELLINGS = {
    "e": "E",
    "ei": "EI",
    "ea": "EA",
    "thickness": "height",
    "discretization": "discretisation",
    "normalize": "normalise",
}


def canonical(key: Any) -> str:
    """A key in the one spelling that the schema knows."""
    plain = str(key).strip().lower().replace("-", "_")
    return _SPELLINGS.get(plain, plain)


def _describe(error: Any) -> str:
    path = [part for part in error["loc"] if isinstance(part, str) and part]
    key = ".".join(path)
    given = error["input"]
    if error["type"] == "extra_forbidden" and path[:2] == ["model", "point"]:
        return f"{key}: unknown key: {suggestion(path[-1], PointTermSection.model_fields)}"
    if error["type"] == "extra_forbidden" and path[-1] in ("shape", *"xyzt"):
        return (
            f"{key}: this key is misplaced: move it into model.domain, as in "
            'domain = { x = [-1, 1], y = [-1, 1], shape = "ball" }'
        )
    if error["type"] == "extra_forbidden":
        word = canonical(path[-1])
        homes = [name for name, section in _SECTIONS.items() if word in section.model_fields]
        if homes:
            return f"{key}: this key is misplaced: move it " + (
                f"to [{homes[0]}]" if homes[0] else "to the top"
            )
        known = _SECTIONS[path[-2] if len(path) > 1 else ""].model_fields
        return f"{key}: unknown key: {suggestion(word, known)}"
    if error["type"] == "missing":
        return f"{key}: it is missing: add it (`fverify examples clamped` prints a whole case)"
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{key}: {given!r} is not a choice: {suggestion(str(given), choices)}"
    if error["type"] == "model_type":
        return f"{key}: it must be a table: write [{key}] with keys below it"
    advice = error["msg"].replace("Input should be", "it must be").replace(" after validation", "")
    return f"{key}: {str(given)[:60]} cannot be used: {advice[0].lower()}{advice[1:]}"


def validate(data: dict[str, Any]) -> CaseFile:
    """The case's keys, or an error that lists what is wrong with them."""
    if isinstance(version := data.get("format"), int) and version > 1:
        raise InputError(f"format: {version} is newer than this release reads: upgrade fverify")
    try:
        return CaseFile.model_validate(data)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError("\n".join(map(_describe, problems[:5]))) from None
